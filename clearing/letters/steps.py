"""The layout of a step's letter."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from clearing.letters import wording
from clearing.letters.parties import rulebook
from clearing.letters.paying import how_to_pay, left_to_pay
from clearing.letters.reading import Reading
from clearing.letters.stationery import Stationery
from clearing.models import Notice
from documents import formats
from documents.writing import Block, Facts, Field, Paragraph, Section, Style
from market import labels
from market.exchange import CURRENCY
from rulebook.terms import Recipient, StepName, Venue
from rulebook.version import NO_ARTICLE


def body(notice: Notice, stationery: Stationery | None = None) -> Iterator[Block]:
    """The paragraphs and tables of a step's letter."""
    reading = Reading(notice, stationery)
    yield Facts(list(_heading(reading)))
    if background := " ".join(wording.background(reading)):
        yield Paragraph(background)
    yield Paragraph(" ".join(wording.decision(reading)), strong=True)
    # Staff write it freely, so it may speak of other brokers.
    if reading.sees_all and reading.facts.get("reason"):
        yield Facts([(_("Reason"), reading.facts["reason"])])
    yield _trades(reading)
    if reading.splits:
        yield from _splits(reading)
    if reading.parts:
        yield _parts(reading)
    if reading.charges:
        yield from _charges(reading)
    yield from how_to_pay(reading)
    # Once a counterparty's trade is cleared, what follows is about the defaulter's other trades.
    if not (reading.step.name == StepName.CORRECTED and reading.counterparty and not reading.missing_value):
        yield from _what_follows(reading)
    if warnings := " ".join(wording.warnings(reading)):
        yield Paragraph(warnings)


def _heading(reading: Reading) -> Iterator[tuple[str, object]]:
    case, facts = reading.case, reading.facts
    yield _("Case"), wording.case_line(case)
    yield _("Defaulter"), f"{formats.isolate(facts['defaulter_name'])} · {formats.ltr(case.defaulter.code)}"
    if case.security:
        yield _("Security"), f"{formats.isolate(facts['security_name'])} · {formats.ltr(case.security.isin)}"
    if reading.stationery:
        yield rulebook(case.version, off_market=case.venue == Venue.OFF_MARKET)
    if reading.step.article not in ("", NO_ARTICLE):
        cited = {"article": formats.ltr(reading.step.article), "version": formats.ltr(case.version)}
        yield _("Article"), _("%(article)s of the rules of %(version)s") % cited


def _trades(reading: Reading) -> Section:
    fields = [
        Field("trade_id", _("Trade")),
        Field("trade_date", _("Trade date"), Style.DATE),
        Field("isin", "ISIN"),
        Field("counterparty", _("Counterparty")),
        Field("failed", _("Quantity failed"), Style.INTEGER),
        Field("missing", _("Quantity missing"), Style.INTEGER),
        wording.amount_field("missing_value", _("Value missing")),
    ]
    if reading.recipient == Recipient.BULLETIN:  # which is public
        fields = [field for field in fields if field.key != "counterparty"]
    typed = (
        t | {"trade_date": date.fromisoformat(t["trade_date"]), "missing_value": Decimal(t["missing_value"])}
        for t in reading.trades
    )
    return Section("trades", _("Trades"), fields, [[trade[f.key] for f in fields] for trade in typed])


def _splits(reading: Reading) -> Iterator[Block]:
    fields = [
        Field("trade_id", _("Trade")),
        Field("new", _("New units"), Style.INTEGER),
        Field("old", _("For old units"), Style.INTEGER),
        Field("isin", "ISIN"),
        Field("missing", _("Missing, in new units"), Style.INTEGER),
        Field("remainder", _("Remainder, in old units"), Style.INTEGER),
    ]
    rows = [[split[field.key] for field in fields] for split in reading.splits]
    yield Section("splits", _("After the split or change of ISIN"), fields, rows)
    yield Paragraph(_("A buy-in's price is for one new unit. The other tables are in the trade's own units."))


def _parts(reading: Reading) -> Section:
    fields = [
        Field("trade_id", _("Trade")),
        Field("date", _("Date"), Style.DATE),
        Field("outcome", _("Outcome")),
        Field("quantity", _("Quantity"), Style.INTEGER),
    ]
    rows = [(p.fail.trade.trade_id, p.date, str(labels.ENDINGS[p.ending]), p.quantity) for p in reading.parts]
    return Section("parts", _("Outcome to date"), fields, rows)


def _charges(reading: Reading) -> Iterator[Block]:
    fields = [
        Field("charge", _("Number")),
        Field("kind", _("Kind")),
        Field("trade_id", _("Trade")),
        Field("payee", _("Owed to")),
        Field("formula", _("Formula")),
        Field("article", _("Article")),
        wording.amount_field("amount", _("Amount")),
    ]
    rows = [
        (
            charge.reference,
            str(labels.CHARGE_KINDS[charge.kind]),
            charge.fail.trade.trade_id if charge.fail else None,
            charge.payee.code if charge.payee else _("Exchange"),
            formats.formula(charge.formula),
            charge.article,
            charge.amount,
        )
        for charge in reading.charges
    ]
    title = _("Charged to date") if reading.stationery else _("Charges to date")
    yield Section("charges", title, fields, rows)
    totals = [(_("Total charged"), wording.money(sum((c.amount for c in reading.charges), CURRENCY.zero)))]
    reversed_ids = {charge.reverses_id for charge in reading.charges}
    new = [c for c in reading.charges if c.date == reading.step.date and c.pk not in reversed_ids]
    today = sum((charge.amount for charge in new if not charge.reverses_id), CURRENCY.zero)
    if today < 0:
        totals.append((_("Credited today"), wording.money(-today)))
    if reading.stationery:
        totals += left_to_pay(reading.debts, to_payee=bool(reading.counterparty))
    elif today > 0:
        due = {"amount": wording.money(today), "day": formats.long_day(reading.day("charges_due_on"))}
        totals.append((_("Charged today"), _("%(amount)s, due on %(day)s") % due))
    yield Facts(totals)
    if any(charge.amount < 0 and not charge.reverses_id for charge in reading.charges):
        yield Paragraph(
            _(
                "Negative buy-in costs are a credit to the defaulter: the bond was bought in after a coupon "
                "or an instalment."
            )
        )


def _what_follows(reading: Reading) -> Iterator[Block]:
    if to_come := wording.to_come(reading):
        fields = [
            Field("date", _("At the close of"), Style.DATE),
            Field("step", _("Step")),
            Field("article", _("Article")),
        ]
        yield Section("ahead", _("What follows if the fail is not cured"), fields, to_come)
    elif reading.facts["still_missing"]:
        yield Paragraph(
            _("No deadline runs. The case ends when the trades settle, or the exchange cancels them.")
        )
    elif reading.step.name != StepName.WITHDRAWN:
        yield Paragraph(_("No further delivery or settlement deadline runs in this case."))
