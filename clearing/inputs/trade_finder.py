"""Finding the trade that a later file means, when engines reuse their ids."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date
from functools import cached_property

from django.db.models import Exists, F, OuterRef, Q
from django.utils.translation import gettext as _

from clearing.models import Fail, FundCall, Part, Replacement, SettlementReport
from clearing.stages.depository_payments import left_to_repay
from market import bulk
from market.intake import Intake
from matching.models import Trade

Status = SettlementReport.Status


class TradeFinder:
    """Reads, in a few queries, the trades that a file's rows could mean, and what is held about them."""

    def __init__(
        self, intake: Intake, trade_ids: Collection[str], days: Collection[date], due_from: date | None = None
    ) -> None:
        """`due_from` also reads the trades due from that day on, of which a status advice may speak."""
        self.intake = intake
        self.candidates: dict[str, list[Trade]] = defaultdict(list)
        self.reports: dict[int, list[SettlementReport]] = defaultdict(list)
        self.replacements: dict[int, list[Replacement]] = defaultdict(list)
        self.fails: dict[int, Fail] = {}
        if not trade_ids:
            return
        reported = Exists(SettlementReport.objects.filter(trade=OuterRef("pk")))
        likely = Q(settlement_date__range=(min(days), max(days))) | Q(reported)
        if due_from:
            likely |= Q(settlement_date__gte=due_from)
        for batch in bulk.batches(sorted(trade_ids)):
            trades = list(Trade.objects.filter(trade_id__in=batch).filter(likely))
            for trade in trades:
                self.candidates[trade.trade_id].append(trade)
            for ids in bulk.batches(trade.pk for trade in trades):
                for report in SettlementReport.objects.filter(trade__in=ids):
                    self.reports[report.trade_id].append(report)
                for replacement in Replacement.objects.filter(trade__in=ids):
                    self.replacements[replacement.trade_id].append(replacement)
                self.fails |= {
                    f.trade_id: f for f in Fail.objects.filter(trade__in=ids).select_related("case")
                }

    @cached_property
    def taken_back(self) -> set[int]:
        """The ids of the fails that have something missing after a late fact took a part back."""
        parts = Part.objects.filter(fail__in=Fail.objects.filter(missing__gt=0), quantity__lt=0)
        return set(parts.values_list("fail", flat=True))

    def failed(self, trade: Trade) -> bool:
        """Whether a fail has been reported for the trade."""
        return any(report.status != Status.SETTLED for report in self.reports[trade.pk])

    def find(
        self, line: int, trade_id: str, trade_date: date | None, isin: str | None, day: date, *, is_fail: bool
    ) -> Trade | None:
        """The row's own date narrows the choice: a fail is dated S, and a delivery follows a fail."""
        if isin and not self.intake.security(line, isin):
            return None
        found = self._meant(trade_id, trade_date, isin, day, is_fail=is_fail)
        if len(found) == 1:
            return found[0]
        cause = _("several trades have this id: add the columns trade_date and isin")
        self.intake.problems.add(line, "trade_id", trade_id, cause if found else _("unknown trade"))
        return None

    def find_instructed(self, trade_id: str, trade_date: date | None, isin: str, day: date) -> Trade | None:
        """The same for a status, which may come before the trade is due. Finding none reports no problem."""
        if isin and isin not in self.intake.securities:
            return None
        named = self._named(trade_id, trade_date, isin)
        to_come = len(named) == 1 and named[0].settlement_date >= day
        found = named if to_come else self._meant(trade_id, trade_date, isin, day, is_fail=False)
        return found[0] if len(found) == 1 else None

    def _narrowing(self, trade_date: date | None, isin: str | None) -> dict[str, object]:
        narrowing: dict[str, object] = {"trade_date": trade_date} if trade_date else {}
        return narrowing | ({"security_id": self.intake.securities[isin].pk} if isin else {})

    def _named(self, trade_id: str, trade_date: date | None, isin: str | None) -> list[Trade]:
        wanted = self._narrowing(trade_date, isin).items()
        return [t for t in self.candidates[trade_id] if all(getattr(t, k) == v for k, v in wanted)]

    def _meant(
        self, trade_id: str, trade_date: date | None, isin: str | None, day: date, *, is_fail: bool
    ) -> list[Trade]:
        named, narrowing = self._named(trade_id, trade_date, isin), self._narrowing(trade_date, isin)
        if named and trade_date and isin:
            return named
        due = [trade for trade in named if trade.settlement_date == day]
        failing = [] if is_fail else [trade for trade in named if self._could_arrive(trade, day)]
        reported_that_day = [t for t in named if any(r.date == day for r in self.reports[t.pk])]
        # A `settled` row may be the late delivery of one trade, or the confirmation of another.
        found = [*failing, *(trade for trade in due if trade not in failing)] or reported_that_day
        # With nothing likely, any trade of that id will do to tell the user what is wrong with the row.
        found = found or list(
            Trade.objects.filter(trade_id=trade_id, **narrowing).order_by("-trade_date")[:2]
        )
        return [trade for trade in found if not trade.cancelled_on] or found

    def _owed_to_fund(self, fail: Fail) -> bool:
        calls = FundCall.objects.filter(case=fail.case_id, paid__lt=F("amount"))
        return bool(left_to_repay(fail)) and calls.exists()

    def _could_arrive(self, trade: Trade, day: date) -> bool:
        fail = self.fails.get(trade.pk)
        arrivals = [r.date for r in self.reports[trade.pk] if r.status == Status.SETTLED]
        arrivals += [replacement.date for replacement in self.replacements[trade.pk]]
        owed = not fail or fail.missing > 0 or self._owed_to_fund(fail)
        still_failing = self.failed(trade) and trade.settlement_date <= day and owed
        return still_failing or (self.failed(trade) and day in arrivals)
