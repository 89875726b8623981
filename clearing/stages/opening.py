"""Stage 1: open cases for the fails reported that day."""

from collections import defaultdict

from django.db.models import Q

from clearing.docket import Docket, insert_with_ids
from clearing.dossier import Dossier, fill_order
from clearing.models import Case, Fail, SettlementReport
from market import bulk
from market.presence import any_row
from matching.models import Trade
from rulebook.ladder import days_watched
from rulebook.terms import Side, StepName

Status = SettlementReport.Status


def take_up_live_cases(docket: Docket) -> None:
    """Puts on the docket the cases with something missing, and the cash cases that may yet worsen."""
    ladders = (ladder for version in docket.registry.rules.versions for ladder in version.ladders.values())
    watched = max(map(days_watched, ladders))
    since = docket.calendar.shift(docket.day, -watched)
    docket.take_up(Case.objects.filter(Q(ended_on=None) | Q(ended_on__gte=since, side=Side.CASH)))


def open_cases(docket: Docket) -> list[Dossier]:
    """Marks the fail reports now due as counted, and returns the cases that they open."""
    if not any_row(SettlementReport, counted_on=None):
        return []
    # By the trade's date, not the report's, since a holiday declared since may have moved it.
    reports = SettlementReport.objects.filter(counted_on=None, trade__settlement_date__lte=docket.day)
    reports = reports.exclude(status=Status.SETTLED)
    standing = list(reports.filter(trade__cancelled_on=None).select_related("trade__valuation"))
    reports.update(counted_on=docket.day)
    return open_cases_for(docket, standing)


def open_cases_for(docket: Docket, reports: list[SettlementReport]) -> list[Dossier]:
    """Groups these fails into new cases, stores them, and charges each its penalty."""
    return _open(docket, _grouped(docket, reports))


def open_as_numbered(docket: Docket, reports: list[SettlementReport], number: int) -> Dossier:
    """The same for fails that make one case, to which another system had given this number."""
    ((case, fails),) = _grouped(docket, reports)
    case.number = number
    return _open(docket, [(case, fails)])[0]


def open_or_join(docket: Docket, reports: list[SettlementReport]) -> dict[int, list[Fail]]:
    """The same for fails reported late, but each joins the case that it belongs in, if there is one.

    Returns the new fails by case id.
    """
    groups = _grouped(docket, reports)
    alike = Case.objects.filter(
        due_date__in={case.due_date for case, _fails in groups},
        defaulter__in={case.defaulter_id for case, _fails in groups},
    ).exclude(steps__name=StepName.WITHDRAWN)
    # Earlier releases opened a case for each late fail. The latest of those still open leaves most time.
    held = {_key(case): case.pk for case in sorted(alike, key=lambda case: (not case.ended_on, case.number))}
    joining = {held[_key(case)]: fails for case, fails in groups if _key(case) in held}
    for dossier in docket.take_up(Case.objects.filter(pk__in=list(joining))):
        _join(docket, dossier, joining[dossier.case.pk])
    Fail.objects.bulk_create([fail for fails in joining.values() for fail in fails], batch_size=1000)
    opened = _open(docket, [(case, fails) for case, fails in groups if _key(case) not in held])
    return joining | {dossier.case.pk: list(dossier.fails) for dossier in opened}


def _key(case: Case) -> tuple[object, ...]:
    return case.due_date, case.defaulter_id, case.side, case.venue, case.security_id


def _join(docket: Docket, dossier: Dossier, fails: list[Fail]) -> None:
    case, rules = dossier.case, docket.registry.rules
    if not dossier.missing:
        dossier.start_again(docket.day)
    for fail in fails:
        fail.case = case
    dossier.fails = sorted([*dossier.fails, *fails], key=fill_order)
    case.ended_on = None
    # Its charges and notices rest on its figures, so an older trade cannot bring others.
    oldest = min(fail.trade.trade_date for fail in fails)
    if oldest < case.rules_date and rules.on(oldest) == rules.on(case.rules_date):
        case.rules_date = oldest
        case.save(update_fields=["rules_date"])


def _grouped(docket: Docket, reports: list[SettlementReport]) -> list[tuple[Case, list[Fail]]]:
    """Unsaved cases, in the order of their numbers, each with its unsaved fails."""
    registry = docket.registry
    by_trade: dict[Trade, dict[str, int]] = defaultdict(dict)
    for report in reports:
        by_trade[report.trade][report.status] = report.quantity or report.trade.quantity

    grouped: dict[tuple[object, ...], list[Fail]] = defaultdict(list)
    blank_cases = {}
    for trade, quantities in by_trade.items():
        trade.security = registry.securities[trade.security_id]
        seller, buyer = registry.brokers[trade.seller_id], registry.brokers[trade.buyer_id]
        # If both sides fail, the securities fail governs.
        if quantity := quantities.get(Status.SECURITIES_FAIL):
            side, defaulter, counterparty, security = Side.SECURITIES, seller, buyer, trade.security
        else:
            side, defaulter, counterparty, security = Side.CASH, buyer, seller, None
            quantity = quantities[Status.CASH_FAIL]
        key = (trade.settlement_date, defaulter.code, side, trade.venue, security.isin if security else "")
        if key not in blank_cases:
            blank_cases[key] = Case(
                defaulter=defaulter,
                side=side,
                venue=trade.venue,
                security=security,
                due_date=trade.settlement_date,
                opened_on=docket.day,
            )
        grouped[key].append(
            Fail(
                trade=trade,
                counterparty=counterparty,
                quantity=quantity,
                missing=quantity,
                cash_failed_too=len(quantities) > 1,
            )
        )

    return [(blank_cases[key], sorted(grouped[key], key=fill_order)) for key in sorted(blank_cases)]


def _open(docket: Docket, groups: list[tuple[Case, list[Fail]]]) -> list[Dossier]:
    dossiers = []
    for case, fails in groups:
        case.rules_date = min(fail.trade.trade_date for fail in fails)
        dossier = docket.registry.dossier(case)
        case.version = dossier.tariff.version.name
        dossier.fails = fails
        for fail in fails:
            fail.case = case
        dossiers.append(dossier)
    _store(docket, dossiers)
    return dossiers


def _store(docket: Docket, dossiers: list[Dossier]) -> None:
    cases = [dossier.case for dossier in dossiers]
    bulk.give_numbers([case for case in cases if not case.number])
    Case.objects.bulk_create(cases, batch_size=1000)
    insert_with_ids([fail for dossier in dossiers for fail in dossier.fails])
    for dossier in dossiers:
        docket.dossiers[dossier.case.pk] = dossier
        for penalty in dossier.tariff.penalty(dossier.case.due_date):
            docket.charge(dossier, None, penalty)
