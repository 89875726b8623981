"""One reader for every table that users send. docs/spreadsheets.md says what it accepts."""

from documents.reading.records import read_records
from documents.reading.table import read_rows

__all__ = ["read_records", "read_rows"]
