"""The clearing session's agenda, and its outcome for each trade (OM 3.2)."""

from collections import Counter
from dataclasses import dataclass
from datetime import date

from django.db.models import Prefetch
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from auctions.models import ClearingSession
from clearing.inputs import SETTLEMENTS
from clearing.interventions import business_date
from clearing.models import Fail, Replacement, SettlementReport
from clearing.withdrawing import withdraw_row
from documents.problems import Refused
from market.audit import Actor
from market.books import books_locked
from market.bulk import give_numbers
from market.intake import load_records
from matching.models import Trade
from rulebook.terms import Venue

Status = SettlementReport.Status
BOTH_FAIL, NO_OUTCOME = "both_fail", "none"
OUTCOMES = {**dict(Status.choices), BOTH_FAIL: gettext_lazy("Both sides fail")}


@dataclass(frozen=True)
class Item:
    """A trade that is due, or one that is suspended, in which case it has a `fail`."""

    trade: Trade
    fail: Fail | None
    presented: int  # the quantity to settle as the session opens
    reports: list[SettlementReport]  # those that tonight's close will count

    @property
    def awaits_outcome(self) -> bool:
        return not (self.fail or self.reports)

    @property
    def is_minuted(self) -> bool:
        return any(hasattr(report, "minuted") for report in self.reports)

    @property
    def _failed(self) -> dict[str, int]:
        if self.fail:
            return {f"{self.fail.case.side}_fail": self.presented}
        return {r.status: r.quantity or self.presented for r in self.reports if r.status != Status.SETTLED}

    @property
    def missing(self) -> int:
        # If both sides fail, the securities fail governs.
        failed = self._failed.get(Status.SECURITIES_FAIL) or self._failed.get(Status.CASH_FAIL, 0)
        arrived = sum(r.quantity or failed for r in self.reports if r.status == Status.SETTLED)
        return max(failed - arrived, 0)

    @property
    def outcome(self) -> str:
        if not self.missing:
            return Status.SETTLED.value
        return BOTH_FAIL if len(self._failed) > 1 else next(iter(self._failed))

    @property
    def outcome_label(self) -> str:
        return str(OUTCOMES[self.outcome])


def agenda(day: date) -> list[Item]:
    """What is due on the open day, then what is suspended, oldest first."""
    waiting = SettlementReport.objects.filter(counted_on=None, date__lte=day).select_related("minuted")
    trades = (
        Trade.objects.standing().filter(venue=Venue.OFF_MARKET).select_related("security", "buyer", "seller")
    )
    trades = trades.prefetch_related(Prefetch("reports", waiting)).order_by("settlement_date", "id")
    items = [Item(t, None, t.quantity, list(t.reports.all())) for t in trades.filter(settlement_date=day)]

    live = Fail.objects.filter(case__ended_on=None, case__venue=Venue.OFF_MARKET, missing__gt=0)
    fails = {fail.trade_id: fail for fail in live.select_related("case")}
    replaced = Counter[int]()
    for row in Replacement.objects.filter(trade__in=fails, counted_on=None, date__lte=day):
        replaced[row.trade_id] += row.quantity
    for trade in trades.filter(pk__in=fails):
        if (presented := fails[trade.pk].missing - replaced[trade.pk]) > 0:
            items.append(Item(trade, fails[trade.pk], presented, list(trade.reports.all())))
    return items


def session_in_progress() -> ClearingSession | None:
    return ClearingSession.objects.filter(status=ClearingSession.Status.OPEN).first()


def begin_session(day: date, secretary: Actor) -> ClearingSession:
    """Or goes on with the one in progress. The books must be locked."""
    if session := session_in_progress():
        return session
    session = ClearingSession(date=day, secretary=secretary)
    give_numbers([session])
    session.save()
    return session


def require_open_day(day: date) -> None:
    if day != business_date():
        raise Refused(_("The business date has changed since this page was shown. Check the agenda again."))


def record_outcome(day: date, trade: Trade, outcome: str, quantity: int | None, actor: Actor) -> None:
    """Replaces the trade's outcome of the day. `quantity` is the part that fails, or that arrives late."""
    with books_locked():
        require_open_day(day)
        item = next((each for each in agenda(day) if each.trade == trade), None)
        if item is None:
            raise Refused(_("This trade is not on the agenda."))
        if item.is_minuted:
            raise Refused(_("This outcome stands in the minutes of a clearing session."))
        # Deliveries first, since they rest on the fail.
        for report in sorted(item.reports, key=lambda report: report.status != Status.SETTLED):
            withdraw_row(report, "", actor)
        if outcome == NO_OUTCOME:
            return
        session = begin_session(day, actor)
        row = {"date": day, "trade_id": trade.trade_id, "trade_date": trade.trade_date, "quantity": quantity}
        statuses = (
            [Status.SECURITIES_FAIL.value, Status.CASH_FAIL.value] if outcome == BOTH_FAIL else [outcome]
        )
        rows = [row | {"isin": trade.security.isin, "status": status} for status in statuses]
        load_records(SETTLEMENTS, rows, actor, name=session.reference)
