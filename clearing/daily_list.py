"""The regulator's list of open fails and closures, as they stood after one day's close, whenever drawn."""

import io
from collections.abc import Iterator
from datetime import date
from typing import Any

from django.db.models import OuterRef, Q, Subquery, Sum
from django.utils.translation import gettext as _

from clearing.joining import with_day_recorded
from clearing.letters.parties import body_lines, letterhead, rulebook
from clearing.models import Case, Fail, Part, Step
from clearing.splits import converted
from documents import formats
from documents.writing import Document, Facts, Field, Letter, Section, Style, write_document, write_letter
from market import labels
from market.events import load_timeline
from market.exchange import CURRENCY
from market.identity import identity_on
from market.models import AccessClosure, CorporateAction, Security
from market.rules import load_rules
from rulebook.terms import Recipient, StepName


def title_of(day: date) -> str:
    """The title of a day's list for the regulator, in the active language."""
    return _("Open fails and closures of access on %(day)s") % {"day": formats.day(day)}


def file_name(day: date, format: str) -> str:
    return f"fails-{day}.{format}"


def daily_list(day: date) -> Document:
    """The regulator's list of a day's fails, in the active language.

    It names brokers and securities by their codes, which never change.
    """
    missing, closures = list(_missing(day)), list(_closures(day))
    fails = [_fail_row(fail, quantity) for fail, quantity in missing]
    fail_fields = [
        Field("case", _("Case")),
        Field("defaulter", _("Defaulter")),
        Field("fail", _("Kind")),
        Field("venue", _("Venue")),
        Field("trade_id", _("Trade")),
        Field("isin", "ISIN"),
        Field("counterparty", _("Counterparty")),
        Field("due_date", _("Settlement date"), Style.DATE),
        Field("step", _("Last step")),
        Field("missing", _("Quantity missing"), Style.INTEGER),
        Field("value", _("Value missing") + f" ({CURRENCY.code})", Style.DECIMAL, CURRENCY.places),
    ]
    closure_fields = [
        Field("broker", _("Broker")),
        Field("case", _("Case")),
        Field("closed_on", _("Closed on"), Style.DATE),
        Field("article", _("Article")),
        Field("bars_floor", _("Barred from the floor")),
        Field("reopened_on", _("Reopened on"), Style.DATE),
    ]
    identity = identity_on(day)
    facts = [
        (_("Sender"), identity.name),
        (_("Recipient"), identity.body(Recipient.REGULATOR).name),
        (_("Open cases"), len({row[0] for row in fails})),
        (_("Value missing"), formats.money(sum(row[-1] for row in fails), CURRENCY.code, CURRENCY.places)),
        (_("Brokers with access closed"), len({row[0] for row in closures if not row[-1]})),
    ]
    sections = [
        Section("fails", _("Open fails"), fail_fields, fails),
        Section("closures", _("Closures of access"), closure_fields, closures),
    ]
    if splits := list(_splits(missing, day)):
        split_fields = [
            Field("case", _("Case")),
            Field("trade_id", _("Trade")),
            Field("new", _("New units"), Style.INTEGER),
            Field("old", _("For old units"), Style.INTEGER),
            Field("isin", "ISIN"),
            Field("missing", _("Missing, in new units"), Style.INTEGER),
            Field("remainder", _("Remainder, in old units"), Style.INTEGER),
        ]
        sections.append(Section("splits", _("After the split or change of ISIN"), split_fields, splits))
    return Document(title_of(day), facts, sections)


def draw(day: date, format: str) -> bytes:
    """The day's list as the bytes of a file. A PDF is on the letterhead, if one had been entered by then."""
    output, document, identity = io.BytesIO(), daily_list(day), identity_on(day)
    if format == "pdf" and identity.row_id:
        _sender, _recipient, *totals = document.facts
        letter = Letter(
            letterhead=letterhead(identity),
            address=identity.address,
            logo=identity.logo(),
            dated=day,
            recipient=body_lines(Recipient.REGULATOR, identity),
            title=document.title,
            body=[Facts([rulebook(load_rules().on(day).name), *totals]), *document.sections],
            wide=True,
        )
        write_letter(letter, output)
    else:
        write_document(document, format, output)
    return output.getvalue()


def _missing(day: date) -> Iterator[tuple[Fail, int]]:
    # By posting dates, so that a later correction leaves the day's list as it was sent.
    parts = Part.objects.filter(fail=OuterRef("pk"), posted_on__lte=day).values("fail")
    steps = Step.objects.filter(case=OuterRef("case"), date__lte=day).exclude(name=StepName.CORRECTED)
    cases = Case.objects.filter(Q(ended_on=None) | Q(ended_on__gt=day), opened_on__lte=day)
    known = with_day_recorded(Fail.objects.filter(case__in=cases)).filter(recorded_on__lte=day)
    fails = known.annotate(
        ended=Subquery(parts.annotate(total=Sum("quantity")).values("total")),
        stage=Subquery(steps.order_by("-id").values("name")[:1]),
    )
    related = ("case__defaulter", "counterparty", "trade__security", "trade__valuation")
    for fail in fails.select_related(*related).order_by("case__number", "id"):
        if missing := fail.quantity - (fail.ended or 0):
            yield fail, missing


def _fail_row(fail: Any, missing: int) -> tuple[Any, ...]:
    case = fail.case
    return (
        case.reference,
        case.defaulter.code,
        str(labels.SIDES[case.side]),
        str(labels.VENUES[case.venue]),
        fail.trade.trade_id,
        fail.trade.security.isin,
        fail.counterparty.code,
        case.due_date,
        str(labels.STEPS.get(fail.stage, "")),
        missing,
        CURRENCY.round(fail.terms.value_of(missing)),
    )


def _splits(missing: list[tuple[Fail, int]], day: date) -> Iterator[tuple[object, ...]]:
    """By the splits counted by that night, so that one loaded later leaves the list as it was sent."""
    splits = CorporateAction.objects.filter(kind=CorporateAction.Kind.SPLIT, counted_on__lte=day)
    timeline, securities = load_timeline(splits), Security.objects.in_bulk() if splits else {}
    for fail, quantity in missing:
        trade = fail.trade
        units = timeline.units(trade.security_id, trade.trade_date, day)
        if now := converted(trade.security_id, quantity, units, securities):
            yield (
                fail.case.reference,
                trade.trade_id,
                now.new,
                now.old,
                now.security.isin,
                now.missing,
                now.remainder,
            )


def _closures(day: date) -> Iterator[tuple[object, ...]]:
    """Those in force that night, and those lifted that day."""
    closures = AccessClosure.objects.filter(Q(reopened_on=None) | Q(reopened_on__gte=day), closed_on__lte=day)
    for closure in closures.select_related("broker").order_by("broker__code", "id"):
        yield (
            closure.broker.code,
            Case(number=closure.case_number).reference if closure.case_number else None,
            closure.closed_on,
            closure.article,
            formats.shown(closure.bars_floor),
            day if closure.reopened_on == day else None,
        )
