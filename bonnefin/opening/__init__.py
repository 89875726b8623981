"""The opening workbook, from which an exchange that has a past starts its books. See docs/opening.md."""
