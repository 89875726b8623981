"""The fund's stage of the close. It reads totals, never trades one by one, and it refuses nothing."""

from collections.abc import Iterable
from datetime import date

from clearing.models import Book, Obligation, Step
from clearing.payments import apply_credits
from fgm.accounts import FundLedger
from fgm.calls import at_the_desk
from fgm.custody import keep_custody
from fgm.deposits import call_shortfalls, count_deposits, refund_excess_shares, refund_surpluses
from fgm.exceptional import call_missing_cash
from fgm.models import Assessment, FundDay, Liquidation
from fgm.policy import policy_on
from fgm.recoveries import recover
from fgm.risk import assess
from market import bulk
from market.exchange import CURRENCY, EXCHANGE
from market.presence import any_row
from market.rules import load_rules
from rulebook.fund import Policy
from rulebook.terms import StepName


def close_fund(day: date, obligations: Iterable[Obligation]) -> None:
    """Works the fund's night and records it, with nothing in between."""
    record_night(day, work_night(day, obligations))


def work_night(day: date, obligations: Iterable[Obligation]) -> list[Assessment]:
    """Counts deposits, passes recoveries back, assesses each broker, then calls and refunds."""
    if not EXCHANGE.has_fund:
        return []
    _open_liquidations(day)
    with at_the_desk(day, closing=True) as desk:
        count_deposits(desk)
        recover(desk)
        call_missing_cash(desk)
        refund_excess_shares(desk.ledger)
        cycle = load_rules().on(day).cycle
        assessments = assess(desk.ledger, obligations, desk.policy, cycle, desk.calendar)
        call_shortfalls(desk, assessments)
        refund_surpluses(desk, assessments)
    _release(desk.ledger)
    return assessments


def record_night(day: date, assessments: list[Assessment]) -> None:
    """Stores the fund's totals, once the night's last transfer is posted."""
    if EXCHANGE.has_fund:
        _record_day(FundLedger(day), assessments, policy_on(day), load_rules().on(day).cycle)


def catch_up(day: date) -> None:
    """Draws the consequences of a correction or a sale at once, rather than leave them to the close."""
    if EXCHANGE.has_fund:
        with at_the_desk(day) as desk:
            recover(desk)
        _release(desk.ledger)


def _release(ledger: FundLedger) -> None:
    if ledger.in_credit(Book.FUND_CALL_CREDIT):
        apply_credits(ledger.day)  # a liquidation's surplus may pay a later call
    keep_custody(ledger.day)


def _open_liquidations(day: date) -> None:
    if not any_row(Step, date=day, name=StepName.LIQUIDATION):
        return
    steps = Step.objects.filter(date=day, name=StepName.LIQUIDATION).exclude(
        case__defaulter__in=Liquidation.objects.filter(concluded_on=None).values("broker")
    )
    opened: dict[int, Liquidation] = {}
    for case_id, broker_id in steps.order_by("case__number").values_list("case", "case__defaulter"):
        opened.setdefault(broker_id, Liquidation(broker_id=broker_id, case_id=case_id, opened_on=day))
    liquidations = list(opened.values())
    bulk.give_numbers(liquidations)
    bulk.insert(liquidations)


def _record_day(ledger: FundLedger, assessments: list[Assessment], policy: Policy, cycle: int) -> None:
    FundDay.objects.create(
        date=ledger.day,
        cash=ledger.cash,
        contributions=-ledger.total(Book.CONTRIBUTION),
        provisions=-ledger.total(Book.PROVISION),
        risk=sum((each.risk for each in assessments), CURRENCY.zero),
        claims=sum(map(ledger.claims_on, ledger.brokers), CURRENCY.zero),
        adverse_move=policy.adverse_move,
        contribution_move=policy.contribution_move,
        cycle=cycle,
    )
