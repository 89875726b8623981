"""The letter that gives one party the dates that a change of calendar has moved."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _

from clearing.letters.parties import rulebook
from clearing.letters.references import printed
from clearing.letters.stationery import Stationery
from clearing.letters.wording import amount_field
from clearing.models import Notice
from clearing.models.charges import EXCHANGE_CODE, FUND_CODE
from documents import formats
from documents.writing import Block, Facts, Field, Paragraph, Section, Style
from market import labels


def body(notice: Notice, stationery: Stationery) -> Iterator[Block]:
    """From the facts that clearing.moved_dates stored."""
    facts = notice.facts or {}
    causes = [
        (label, formats.long_day(date.fromisoformat(day)))
        for key, label in (("closed", _("Market closed on")), ("opened", _("Market open on")))
        for day in facts[key]
    ]
    yield Facts([rulebook(facts["version"]), *causes])
    yield Paragraph(
        _("The exchange's calendar has changed. The dates below take the place of those that you were told."),
        strong=True,
    )
    if rows := facts.get("steps"):
        fields = [Field("case", _("Case")), Field("step", _("Step")), Field("article", _("Article"))]
        cells = [(row["case"], str(labels.STEPS[row["step"]]), row["article"], *_days(row)) for row in rows]
        yield Section("steps", _("What follows if the fail is not cured"), [*fields, *_day_fields()], cells)
        yield Paragraph(_("Each step is taken at the close of its day."))
    if rows := facts.get("buy_ins"):
        fields = [Field("security", _("Security")), Field("isin", "ISIN"), *_day_fields()]
        yield Section("buy_ins", _("Buy-ins"), fields, [(r["security"], r["isin"], *_days(r)) for r in rows])
    if rows := facts.get("owed"):
        fields = [Field("number", _("Number")), *_sum_fields()]
        title = _("Owed to you") if notice.broker else _("Charges")
        yield Section("owed", title, fields, [(row["number"], *_sum(row)) for row in rows])
    if rows := facts.get("to_pay"):
        yield from _to_pay(rows, stationery)
    yield Paragraph(_("Nothing else in the earlier letters changes."))


def _day_fields() -> list[Field]:
    return [Field("old", _("Former date"), Style.DATE), Field("new", _("New date"), Style.DATE)]


def _days(row: dict[str, Any]) -> tuple[date, date]:
    return date.fromisoformat(row["old"]), date.fromisoformat(row["new"])


def _sum_fields() -> list[Field]:
    return [*_day_fields(), amount_field("left", _("Left to pay"))]


def _sum(row: dict[str, Any]) -> tuple[date, date, Decimal]:
    return *_days(row), Decimal(row["left"])


def _to_pay(rows: list[dict[str, Any]], stationery: Stationery) -> Iterator[Block]:
    """A table for each account that is to be paid into."""
    fields = [Field("number", _("Number")), Field("reference", _("Payment reference")), *_sum_fields()]
    for house, title in ((EXCHANGE_CODE, _("To pay to the exchange")), (FUND_CODE, _("To pay to the fund"))):
        if own := [row for row in rows if row["house"] == house]:
            cells = [(row["number"], printed(row["payment_reference"]), *_sum(row)) for row in own]
            yield Section(f"to_pay_{house.lower()}", title, fields, cells)
            yield stationery.account(house)
    yield Paragraph(_("Quote the payment reference on your transfer."))
