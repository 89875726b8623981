"""The flags that settle what a file leaves open."""

from argparse import ArgumentParser
from typing import Any

from documents.columns import ReadOptions
from portal.layouts import named


def add_reading_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--decimal", choices=["point", "comma"], help="the decimal mark, if the file leaves a doubt"
    )
    parser.add_argument("--dates", choices=["day-first", "month-first"], help="how to read 04/02/2026")
    parser.add_argument("--encoding", metavar="NAME", help="such as windows-1256, if the file leaves a doubt")
    parser.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook to read")


def add_layout_flag(parser: ArgumentParser) -> None:
    parser.add_argument("--layout", metavar="NAME", help="a layout saved on the upload page")


def reading_options(options: dict[str, Any]) -> ReadOptions:
    given = {name: options[name] for name in ("decimal", "dates", "encoding", "sheet")}
    return ReadOptions(**given, layout=None if options.get("layout") is None else named(options["layout"]))
