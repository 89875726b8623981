"""A trade has one open doubt for as long as a trouble that the depository reported of it stands."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import date

from clearing.iso20022.meanings import CONFIRMATIONS, FAILS, TROUBLES, Meaning
from clearing.iso20022.standing import standing_troubles
from clearing.models import Fail, SettlementReport, StatusRecord
from market import bulk
from market.audit import Actor, audit
from market.doubts import doubt_on, end_doubts, store_doubts
from market.models import Doubt
from market.models.doubts import DoubtQuerySet
from matching.models import Trade
from matching.schedule import open_day
from rulebook.terms import Ending


def depository_doubts() -> DoubtQuerySet:
    """Open or not. The `first_id` of each is its trade's."""
    return Doubt.objects.filter(kind=Doubt.Kind.DEPOSITORY, object_type=Trade._meta.label_lower)


def subject_of(trade: Trade) -> str:
    """How a doubt names a trade."""
    return f"{trade} {trade.security.isin}"


def troubles_of(trades: Collection[Trade]) -> dict[int, list[StatusRecord]]:
    """What stands against each of these trades, the gravest last. A cancelled trade was not to settle."""
    records: dict[int, list[StatusRecord]] = defaultdict(list)
    failed: set[int] = set()
    ended: set[int] = set()
    for batch in bulk.batches(trade.pk for trade in trades if not trade.cancelled_on):
        for record in StatusRecord.objects.filter(trade__in=batch).order_by("id"):
            records[record.trade_id].append(record)
        reports = SettlementReport.objects.filter(trade__in=batch, status__in=FAILS)
        failed.update(reports.exclude(trade__fail__outcome=Ending.WITHDRAWN).values_list("trade", flat=True))
        ended.update(Fail.objects.filter(trade__in=batch, missing=0).values_list("trade", flat=True))
    return {
        pk: standing_troubles(records[pk], failed=pk in failed, ended=pk in ended and pk in failed)
        for pk in (trade.pk for trade in trades)
    }


def review(trades: Collection[Trade], actor: Actor, reason: str) -> dict[Trade, StatusRecord]:
    """Brings these trades' open doubts up to date. Returns the gravest trouble of those that have none."""
    troubles = troubles_of(trades)
    covered = set()
    for batch in bulk.batches(troubles):
        doubts = list(depository_doubts().open().filter(first_id__in=batch))
        end_doubts([d for d in doubts if not troubles[d.first_id]], Doubt.Status.CORRECTED, actor, reason)
        for doubt in doubts:
            covered.add(doubt.first_id)
            if doubt.is_open and _restate(doubt, troubles[doubt.first_id][-1]):
                doubt.save(update_fields=["cause_key", "value", "facts"])
    return {
        trade: troubles[trade.pk][-1] for trade in trades if troubles[trade.pk] and trade.pk not in covered
    }


def doubt_about(trade: Trade, trouble: StatusRecord, today: date, line: int = 0) -> Doubt:
    """Not yet stored. It holds up the settlement date, or the open day if that has closed."""
    day = max(trade.settlement_date, today)
    doubt = doubt_on(
        trade, Doubt.Kind.DEPOSITORY, "", day=day, subject=subject_of(trade), value="", line=line
    )
    _restate(doubt, trouble)
    return doubt


def _restate(doubt: Doubt, trouble: StatusRecord) -> bool:
    """Says whether that changed it."""
    before = (doubt.cause_key, doubt.value, doubt.facts)
    doubt.cause_key, doubt.value = TROUBLES[Meaning(trouble.meaning)], trouble.codes
    doubt.facts = {"quantity": str(trouble.quantity), "day": str(trouble.date)} if trouble.quantity else {}
    return before != (doubt.cause_key, doubt.value, doubt.facts)


def answer_doubts(reports: Iterable[SettlementReport], actor: Actor, reason: str = "") -> None:
    """Takes rows from a table, a form or a late fact as the word of staff on what became of their trades."""
    answers = []
    for batch in bulk.batches(reports):
        doubts = depository_doubts().filter(first_id__in=[report.trade_id for report in batch])
        doubted = set(doubts.values_list("first_id", flat=True))
        answers += [report for report in batch if report.trade_id in doubted]
    bulk.insert([StatusRecord(trade=each.trade, meaning=each.status, date=each.date) for each in answers])
    review({report.trade for report in answers}, actor, reason)


def forget_row(report: SettlementReport, actor: Actor, reason: str) -> None:
    """A withdrawn row no longer says what became of its trade, so the doubt that it ended is open again."""
    trade = Trade.objects.get(pk=report.trade_id)
    records = StatusRecord.objects.filter(trade=trade)
    if report.status in FAILS:
        records.filter(meaning=report.status).delete()
    else:
        records.filter(meaning__in=CONFIRMATIONS, date=report.date).delete()
    if trouble := review([trade], actor, reason).get(trade):
        today = open_day() or date.min
        if doubt := depository_doubts().filter(first_id=trade.pk).order_by("id").last():
            _restate(doubt, trouble)
            doubt.status, doubt.date = Doubt.Status.OPEN, max(trade.settlement_date, today)
            doubt.decided_by, doubt.decided_at, doubt.reason = None, None, ""
            doubt.save()
        else:  # The row was there before the trouble, or came in the same file.
            store_doubts([doubt := doubt_about(trade, trouble, today)], str(report))
        audit(actor, "doubt_reopened", doubt, after={"subject": doubt.subject}, reason=reason)


def follow_settlement_dates() -> None:
    """Moves each open doubt with its trade, after a change of calendar or of cycle."""
    if doubts := list(depository_doubts().open()):
        today = open_day() or date.min
        due = Trade.objects.filter(pk__in=depository_doubts().open().values("first_id"))
        days = dict(due.values_list("pk", "settlement_date"))
        for doubt in doubts:
            doubt.date = max(days.get(doubt.first_id, today), today)
        bulk.update(doubts, ["date"])
