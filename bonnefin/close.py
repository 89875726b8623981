"""The close of one day."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import Any

from auctions.closing import end_business, publish_day
from auctions.schedule import open_lots
from bonnefin.seals.sealing import seal_day
from clearing.completeness import missing_reports, open_doubts
from clearing.docket import Docket
from clearing.dossier import Dossier
from clearing.models import BuyIn, Charge, Notice, Obligation, Step
from clearing.obligations import record_obligations
from clearing.payments import apply_credits, count_payments
from clearing.stages.buy_ins import fill_buy_ins
from clearing.stages.claims import raise_claims
from clearing.stages.deadlines import apply_deadlines, charge_ended_parts, record_resolutions
from clearing.stages.depository_payments import count_depository_payments
from clearing.stages.late_settlement import count_late_settlements
from clearing.stages.opening import open_cases, take_up_live_cases
from documents.problems import Refused
from fgm.night import record_night, work_night
from fgm.substitution import substitute
from market.books import books_locked_to_close
from market.collecting import seldom_collecting
from market.exchange import CURRENCY
from market.models import ClosedDay
from market.progress import Stage, reach
from matching.blocks.declarations import end_block_session
from matching.cancellation_requests import lapse_requests
from matching.regrouping.changes import follow_groups
from matching.schedule import open_day
from portal.statements.names import record_names
from treasury.night import order_payouts


@seldom_collecting()
def close_next_day(through: date) -> ClosedDay | None:
    """Closes the open day in one transaction, unless it is after `through`."""
    with books_locked_to_close():
        day = open_day()
        if day is None or day > through:
            return None
        if blockers := [*open_doubts(day), *missing_reports(day), *open_lots()]:
            raise Refused(" ".join(blocker.message for blocker in blockers))
        end_business(day)
        closed = _close(day)
        publish_day(day)
        follow_groups()
        seal_day(day)
        return closed


@contextmanager
def rehearsal() -> Iterator[ClosedDay | None]:
    """Inside the block the open day is closed, missing reports or not. Leaving it undoes everything."""
    with books_locked_to_close(rehearsing=True):
        day = open_day()
        yield _close(day) if day else None


def _close(day: date) -> ClosedDay:
    reach(Stage.OBLIGATIONS)
    end_block_session(day)
    lapse_requests(day)
    obligations = record_obligations(day)
    count_depository_payments(day)
    count_payments(day)

    reach(Stage.CASES)
    docket = Docket(day)
    take_up_live_cases(docket)
    opened = open_cases(docket)
    count_late_settlements(docket)
    fill_buy_ins(docket)
    record_resolutions(docket)
    raise_claims(docket, opened)
    apply_deadlines(docket)
    charge_ended_parts(docket)
    docket.save()

    reach(Stage.MONEY)
    substitute(day)
    apply_credits(day)
    record_names(day)
    assessments = work_night(day, obligations)
    order_payouts(day, closing=True)
    record_night(day, assessments)
    return ClosedDay.objects.create(date=day, counts=_counts(day, obligations, opened))


def _counts(day: date, obligations: list[Obligation], opened: list[Dossier]) -> dict[str, Any]:
    fails = [fail for dossier in opened for fail in dossier.fails]
    return {
        "trades_due": sum(obligation.purchases for obligation in obligations),
        "value_due": sum((obligation.to_pay for obligation in obligations), CURRENCY.zero),
        "trades_failed": len(fails),
        "value_failed": CURRENCY.round(sum(fail.terms.value_of(fail.quantity) for fail in fails)),
        "cases_opened": len(opened),
        "steps": Step.objects.filter(date=day).count(),
        "buy_ins": BuyIn.objects.filter(held_on=day).count(),
        "charges": Charge.objects.filter(date=day).count(),
        "notices": Notice.objects.filter(date=day).count(),
    }
