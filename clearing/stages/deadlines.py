"""Stage 5: apply the deadlines to what is still missing, and charge for every part that ended."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from functools import cache, partial

from django.db.models import Q

from clearing.docket import Docket
from clearing.dossier import Dossier, standing_parts
from clearing.models import BuyIn, Case, Debt, Fail, FundCall, Part
from clearing.stages.buy_ins import announce_buy_in
from market.books import once_trades_stop
from market.bulk import batches
from market.exchange import CURRENCY
from market.models import AccessClosure
from market.presence import any_row
from matching.models import Trade
from rulebook.charges import EndedPart
from rulebook.ladder import rungs_due
from rulebook.terms import Ending, Side, StepName
from rulebook.version import Rung, Trigger


def apply_deadlines(docket: Docket) -> None:
    """Announces tonight's buy-ins, takes every step that is due, and ends what those steps end."""
    due = list(_rungs_due(docket))

    rounds: dict[tuple[int, int], list[tuple[Dossier, Rung]]] = defaultdict(list)
    for dossier, rung in due:
        if rung.buy_in_round:
            sought = docket.registry.units_sought(dossier.missing[0], docket.day)
            rounds[sought.security, rung.buy_in_round].append((dossier, rung))
    buy_ins: dict[tuple[int, int], BuyIn] = {}
    for members in rounds.values():
        buy_in = announce_buy_in(docket, members[0][1], [dossier for dossier, _ in members])
        buy_ins |= {(dossier.case.pk, buy_in.round): buy_in for dossier, _ in members}

    # Steps first, then endings, so that all of a night's letters state the same missing quantities.
    for dossier, rung in due:
        _take(docket, dossier, rung, buy_ins.get((dossier.case.pk, rung.buy_in_round)))
    for dossier, rung in due:
        if rung.ends:
            _end_what_is_missing(docket, dossier, rung.ends)
    _flag_later_trades(docket, {dossier.case.defaulter_id for dossier, rung in due if rung.closes_access})


def record_resolutions(docket: Docket) -> None:
    """Records the step `resolved` on each case whose last part has just ended."""
    for dossier in docket.in_order():
        if not dossier.missing and not dossier.case.ended_on:
            record_first_step(docket, dossier)
            docket.record_step(dossier, StepName.RESOLVED, dossier.ladder.resolved_article, dossier.fails)


def record_first_step(docket: Docket, dossier: Dossier) -> None:
    """For a case cured before any notice: the fail still happened, and its first step says so."""
    if not dossier.notified:
        first = dossier.ladder.rungs[0]
        docket.record_step(dossier, first.step, first.article, dossier.fails)


def charge_ended_parts(docket: Docket) -> None:
    """Charges the damages, differences, costs and indemnities of the parts that ended tonight."""
    parts = standing_parts(docket.parts)
    before = cache(partial(_parts_before, list(parts), docket.day))

    def earlier(fail: Fail) -> Iterator[EndedPart]:
        """Read only if asked for, which most tariffs never do."""
        yield from before().get(fail.pk, ())

    for dossier in docket.in_order():
        for fail in dossier.fails:
            if fail.pk in parts:
                for assessment in dossier.tariff.for_parts(fail.terms, parts[fail.pk], earlier(fail)):
                    docket.charge(dossier, fail, assessment)


def _parts_before(fail_ids: list[int], day: date) -> dict[int, list[EndedPart]]:
    held = Part.objects.filter(date__lt=day).order_by("id")
    return standing_parts(part for batch in batches(fail_ids) for part in held.filter(fail__in=batch))


def _rungs_due(docket: Docket) -> Iterator[tuple[Dossier, Rung]]:
    overdue, sessions = _overdue_kinds(docket), docket.calendar.sessions
    dossiers = docket.in_order()
    new_cash_cases = defaultdict(list)
    for dossier in dossiers:
        # A case with no fails only carries debts from before these books.
        is_new = dossier.case.opened_on == docket.day and dossier.fails
        if dossier.case.side == Side.CASH and is_new and not dossier.withdrawn:
            new_cash_cases[dossier.case.defaulter_id].append(dossier.case)
    for dossier in dossiers:
        case, triggers = dossier.case, []
        if any(is_second_fail(new, case) for new in new_cash_cases[case.defaulter_id]):
            triggers.append(Trigger.ANOTHER_CASH_CASE)
        if overdue[case.pk] & dossier.ladder.overdue_closes_access:
            triggers.append(Trigger.CHARGE_OVERDUE)
        runs = dossier.situations(sessions, docket.day, triggers, session_held=sessions.is_open(docket.day))
        due = (rung for _start, situation in runs for rung in rungs_due(dossier.ladder, situation))
        for rung in {(rung.step, rung.buy_in_round): rung for rung in due}.values():
            yield dossier, rung


def is_second_fail(new: Case, first: Case) -> bool:
    """Of two cash cases of one broker. Earlier releases opened one for each late row of the same fail."""
    return new.opened_on > first.opened_on and (new.due_date, new.venue) != (first.due_date, first.venue)


def _overdue_kinds(docket: Docket) -> dict[int, set[str]]:
    """By case id: the kinds of charge that fall due tonight unpaid, and that the fund does not cover."""
    if not any_row(Debt, due_on=docket.day):
        return defaultdict(set)
    overdue = Debt.objects.filter(due_on=docket.day, unpaid__gt=0, covered=False)
    docket.take_up(Case.objects.filter(pk__in=overdue.values("charge__case")))
    kinds = defaultdict(set)
    for case_id, kind in overdue.values_list("charge__case", "charge__kind"):
        kinds[case_id].add(kind)
    return kinds


def _take(docket: Docket, dossier: Dossier, rung: Rung, buy_in: BuyIn | None) -> None:
    case = dossier.case
    facts: dict[str, object] = {}
    if buy_in:
        facts = {"buy_in_price": buy_in.price, "buy_in_date": buy_in.held_on}
        facts |= {"buy_in_name": buy_in.security.name} if buy_in.security != case.security else {}
    if rung.closes_access:
        facts = {"bars_floor": dossier.ladder.closure_bars_floor}
        AccessClosure.objects.create(
            broker=case.defaulter,
            closed_on=docket.day,
            bars_floor=dossier.ladder.closure_bars_floor,
            article=rung.article,
            case_number=case.number,
        )
    concerned = dossier.missing or dossier.fails
    docket.record_step(
        dossier, rung.step, rung.article, concerned, also_told=rung.also_told, buy_in=buy_in, facts=facts
    )


def _end_what_is_missing(docket: Docket, dossier: Dossier, ending: Ending) -> None:
    if ending == Ending.FUND_PAID:
        advanced = sum((fail.missing_value for fail in dossier.missing), CURRENCY.zero)
        # A case has one call, which grows if the fund pays for a fail that joined late.
        dossier.call = dossier.call or FundCall(case=dossier.case, date=docket.day, amount=CURRENCY.zero)
        dossier.call.amount += advanced
        dossier.call.save()
    for fail in dossier.missing:
        docket.end_part(fail, ending, fail.missing)


def _flag_later_trades(docket: Docket, broker_ids: set[int]) -> None:
    """Trades of the following days may have been loaded before this close, or during it."""
    if broker_ids:
        theirs = Q(buyer__in=broker_ids) | Q(seller__in=broker_ids)
        later = Trade.objects.filter(theirs, trade_date__gt=docket.day, access_closed=False)
        once_trades_stop(lambda: later.update(access_closed=True))
