"""What the page of a case shows."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from django.http import HttpRequest
from django.utils.translation import gettext as _

from bonnefin.console.case_actions import owed_to_fund
from bonnefin.console.cells import badge
from bonnefin.console.open_cases import is_open
from bonnefin.console.proposal_buttons import late_fact_button
from bonnefin.console.records import Button, button
from clearing.dossier import Dossier, Registry
from clearing.interventions import business_date
from clearing.models import BuyIn, Case, Charge, Debt, Notice, Part
from clearing.prospects import prospects, waiting_arrivals
from clearing.splits import converted
from documents import formats
from market import labels
from market.exchange import CURRENCY
from market.rules import MissingRate, load_rules
from reporting.chains import may_come_from, may_have_caused
from rulebook.calendar import ONE_DAY, Calendar
from rulebook.terms import IMPOSED_ENDINGS, Ending, Side, StepName


@dataclass
class Event:
    date: date
    title: object
    article: str = ""
    detail: str = ""
    coming: bool = False
    buy_in: BuyIn | None = None
    notices: list[Notice] = field(default_factory=list)


def case_state(case: Case) -> str:
    label = case.get_stage_display() or _("Opened")
    if not is_open(case):
        return badge("resolved" if case.stage == StepName.RESOLVED else "", label)
    return badge("open", label)


def case_buttons(request: HttpRequest, case: Case) -> Iterator[Button]:
    ladder = load_rules().on(case.rules_date).ladder(case.venue, case.side)

    def action(label: str, permission: str, name: str, style: str = "") -> Iterator[Button]:
        return button(request, label, f"clearing.{permission}", f"clearing_case_{name}", case.pk, style=style)

    if not case.ended_on:
        label = _("Record a delivery") if case.side == Side.SECURITIES else _("Record a payment")
        yield from action(label, "add_settlementreport", "arrival", "primary")
        if ladder.replacement_days:
            yield from action(_("Record a replacement"), "add_replacement", "replacement")
        if ladder.cancellation_article:
            yield from action(_("Cancel for default"), "change_case", "cancel", "danger")
    elif owed_to_fund(case):
        yield from action(_("Record a payment"), "add_settlementreport", "arrival", "primary")
    if case.steps.filter(buy_in__isnull=False).exists():
        yield from action(_("Enter buy-in costs"), "change_case", "costs")
    if ladder.damages_by_hand:
        yield from action(_("Enter the buyer's loss"), "change_case", "loss")
    yield from action(_("Add a note"), "add_casenote", "note")
    yield from late_fact_button(request, case)


def case_context(case: Case) -> dict[str, Any]:
    registry, today = Registry(), business_date()
    dossier = registry.read(Case.objects.filter(pk=case.pk))[case.pk]
    charges = list(
        Charge.objects.filter(case=case).select_related("payee", "debt", "fail__trade").order_by("number")
    )
    debts = [charge.debt for charge in charges if charge.status in Debt.OWING]
    charged = sum((charge.amount for charge in charges), CURRENCY.zero)
    now = [
        converted(fail.trade.security_id, fail.missing, registry.units_on(fail, today), registry.securities)
        for fail in dossier.fails
    ]
    return {
        "case": dossier.case,
        "state": case_state(case),
        "currency": CURRENCY.code,
        "fails": dossier.fails,
        "trades": list(zip(dossier.fails, now, strict=True)),
        "is_converted": any(now),
        "call": dossier.call,
        "failed": sum(fail.quantity for fail in dossier.fails),
        "missing": sum(fail.missing for fail in dossier.fails),
        "value_missing": CURRENCY.round(sum(fail.terms.value_of(fail.missing) for fail in dossier.fails)),
        "charges": charges,
        "charged": charged,
        "unpaid": sum((debt.unpaid + debt.owed_to_fund for debt in debts), CURRENCY.zero),
        "waiting": [(row, row._meta) for row in waiting_arrivals(dossier.fails)],
        "timeline": _timeline(dossier, registry.calendar, today),
        "chain": _chain(case),
        "notes": case.notes.select_related("author").order_by("-id"),
        **_outlook(dossier, registry.calendar, today, charged),
    }


def _chain(case: Case) -> list[tuple[str, list[Case]]]:
    linked = [(_("It may come from"), may_come_from(case)), (_("It may have caused"), may_have_caused(case))]
    return [(title, cases) for title, cases in linked if cases]


def _outlook(dossier: Dossier, calendar: Calendar, today: date, charged: Any) -> dict[str, Any]:
    titles = {
        Ending.SETTLED: _("If it settles today"),
        Ending.BOUGHT_IN: _("If it is bought in"),
        Ending.REPLACED: _("If the buyer replaces it"),
        Ending.RESCINDED: _("If it is rescinded"),
        Ending.FUND_PAID: _("If the fund pays"),
        Ending.CANCELLED: _("If it is cancelled"),
    }
    try:
        found = prospects(dossier, calendar, today)
    except MissingRate as error:
        return {"no_outlook": str(error)}
    return {
        "outlook": [
            {
                "title": titles[each.ending],
                "prospect": each,
                "lines": [(fail, charge, labels.CHARGE_KINDS[charge.kind]) for fail, charge in each.charges],
                "total": charged + each.amount,
            }
            for each in found
        ]
    }


def _timeline(dossier: Dossier, calendar: Calendar, today: date) -> list[Event]:
    case = dossier.case
    notices = defaultdict(list)
    for notice in Notice.objects.filter(step__case=case).select_related("broker").order_by("number"):
        notices[notice.step_id].append(notice)
    quantities: dict[tuple[date, date, str], int] = defaultdict(int)
    for part in Part.objects.filter(fail__case=case).order_by("id"):
        quantities[part.posted_on, part.date, part.ending] += part.quantity
    imposed = {(posted, ending): count for (posted, _day, ending), count in quantities.items()}
    ends = {rung.step: rung.ends for rung in dossier.ladder.rungs if rung.ends}

    # Within a day the close counts what arrived, then applies the deadlines.
    events = [
        Event(
            posted, labels.ENDINGS[ending], detail=_quantity(count, "" if day == posted else formats.day(day))
        )
        for (posted, day, ending), count in quantities.items()
        if count < 0 or ending not in IMPOSED_ENDINGS
    ]
    for step in case.steps.select_related("buy_in__security").order_by("id"):
        count = imposed.get((step.date, ends.get(step.name, "")))  # type: ignore[call-overload]
        detail = step.facts.get("reason") or (_quantity(count) if count else "")
        title = step.get_name_display()
        events.append(Event(step.date, title, step.article, detail, False, step.buy_in, notices[step.pk]))
    for notice in Notice.objects.filter(case=case).select_related("broker").order_by("number"):
        events.append(Event(notice.date, notice.get_kind_display(), notices=[notice]))
    for buy_in in BuyIn.objects.filter(steps__case=case, held_on__gte=today) if dossier.missing else ():
        events.append(Event(buy_in.held_on, _("Buy-in held"), buy_in.article, coming=True, buy_in=buy_in))
    for day, rung in dossier.ahead(calendar, today - ONE_DAY):
        events.append(Event(day, labels.STEPS[rung.step], rung.article, coming=True))
        if rung.buy_in_round:
            events.append(Event(calendar.shift(day, 1), _("Buy-in held"), rung.article, coming=True))
    return sorted(events, key=lambda event: (event.coming, event.date))


def _quantity(count: int, effective: str = "") -> str:
    facts = {"quantity": formats.number(abs(count)), "day": effective}
    if count < 0:
        return _("Taken back by a correction: %(quantity)s") % facts
    return (_("Quantity: %(quantity)s, as of %(day)s") if effective else _("Quantity: %(quantity)s")) % facts
