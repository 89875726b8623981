"""Turning the depository's messages into rows of the settlement report, and into doubts."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

from django.utils.translation import gettext as _

from clearing.inputs.report_rows import store_reports
from clearing.inputs.trade_finder import TradeFinder
from clearing.iso20022.doubts import depository_doubts, doubt_about, review, subject_of
from clearing.iso20022.meanings import FAILS, PROGRESS, REVERSALS
from clearing.iso20022.news import TradeNews
from clearing.iso20022.reading import SETTLED, Advice, AdviceReader
from clearing.iso20022.references import digest_in, digest_of
from clearing.models import Confirmation, SettlementReport, StatusRecord
from market import bulk
from market.doubts import doubt_on
from market.exchange import CURRENCY
from market.intake import Intake, Row
from market.models import Doubt
from matching.hours import ZONE
from matching.models import Trade
from matching.schedule import open_day

AMOUNTS_NAMED = 10


def load_iso20022(path: Path, intake: Intake) -> None:
    """Reads a file of the depository's messages, and stores the rows and the doubts that they add up to."""
    reader = AdviceReader(path, ZONE, intake.problems, CURRENCY.code)
    today = open_day(intake.calendar) or date.min
    by_trade = _by_trade(reader, today, intake)
    held = [_held(model, by_trade) for model in (SettlementReport, Confirmation, StatusRecord)]
    rows: list[Row] = []
    all_news = []
    for trade, advices in by_trade.items():
        reports, confirmations, records = (each[trade.pk] for each in held)
        news = TradeNews(trade, reports, confirmations, records, intake)
        news.take(advices)
        key = (trade.trade_date, trade.security.isin)
        rows += [(line, day, trade.trade_id, status, count, *key) for line, day, status, count in news.rows]
        all_news.append(news)

    # The counts are of messages, not of the rows that they add up to.
    counts = intake.tally.added, intake.tally.held
    store_reports(rows, intake)
    intake.tally.added, intake.tally.held = counts
    if intake.problems:
        return
    bulk.insert([each for news in all_news for each in news.confirmations if not each.pk])
    bulk.insert([record for news in all_news for record, _advice in news.fresh])
    _follow_doubts([news for news in all_news if news.fresh], today, intake)
    _doubt_other_dates(all_news, today, intake)
    for news in all_news:
        for advice in news.left_out:
            reader.leave_out(advice.title)
    intake.tally.skipped += reader.skipped
    _tell_of_operations(reader, intake)
    _tell_of_other_amounts(by_trade, intake)


def _held(model: Any, trades: Iterable[Trade]) -> dict[int, list[Any]]:
    rows = defaultdict(list)
    for batch in bulk.batches(trades):
        for row in model.objects.filter(trade__in=batch).order_by("id"):
            rows[row.trade_id].append(row)
    return rows


def _follow_doubts(all_news: list[TradeNews], today: date, intake: Intake) -> None:
    """Ends the doubts that the file answers, and raises one for each trade that it leaves in trouble."""
    open_doubts = depository_doubts().open().values_list("first_id", flat=True)
    doubted = set(open_doubts)
    to_review = [news for news in all_news if news.trade.pk in doubted or news.has_trouble]
    troubles = review([news.trade for news in to_review], intake.actor, intake.problems.source)
    answered = doubted - set(open_doubts.all())
    for news in to_review:
        if trouble := troubles.get(news.trade):
            line = next((advice.line for record, advice in news.fresh if record.digest == trouble.digest), 0)
            intake.tally.doubts.append(doubt_about(news.trade, trouble, today, line))
        elif news.trade.pk in answered:
            news.count_progress()


def _doubt_other_dates(all_news: list[TradeNews], today: date, intake: Intake) -> None:
    """An instruction that is on its way to another day will not settle on the one that the rules give."""
    for news in all_news:
        trade, due = news.trade, news.trade.settlement_date
        if due < today or trade.cancelled_on:
            continue
        told = {record.date for record in news.records if record.pk and record.meaning in PROGRESS}
        for _record, advice in news.fresh:
            day = advice.day
            if advice.status not in PROGRESS or not day or day == due or day in told:
                continue
            told.add(day)
            if trade.trade_date <= day < due and intake.calendar.on_or_after(day) == due:
                continue  # A holiday moved it, as it will at the depository.
            facts: dict[str, Any] = {"subject": subject_of(trade), "value": day, "ruled": due}
            doubt = doubt_on(trade, Doubt.Kind.SETTLEMENT_DATE, "other_date", day=today, **facts)
            doubt.line = advice.line
            intake.tally.doubts.append(doubt)


def _tell_of_operations(reader: AdviceReader, intake: Intake) -> None:
    failing = _(
        "These instructions of the exchange or the fund are failing, and open no case: %(references)s."
    )
    troubled = _("These instructions of the exchange or the fund have not gone through: %(references)s.")
    for remark, references in ((failing, reader.failing_operations), (troubled, reader.troubled_operations)):
        if references:
            intake.tally.remarks.append(remark % {"references": ", ".join(sorted(set(references)))})


def _tell_of_other_amounts(by_trade: dict[Trade, list[tuple[Advice, int]]], intake: Intake) -> None:
    """The books keep the trade's own amount. The depository may round a part's the other way."""
    differing: dict[str, None] = {}
    for trade, advices in by_trade.items():
        for advice, units in advices:
            ours = CURRENCY.round(Fraction(trade.amount) * units / trade.quantity)
            if advice.cash is not None and abs(advice.cash - ours).scaleb(CURRENCY.places) > 1:
                differing[f"{subject_of(trade)}: {advice.cash} ≠ {ours}"] = None
    if differing:
        remark = _("Cash amounts that differ from the trade's, which stands: %(count)d (%(amounts)s).")
        listed = ", ".join(list(differing)[:AMOUNTS_NAMED]) + ("…" if len(differing) > AMOUNTS_NAMED else "")
        intake.tally.remarks.append(remark % {"count": len(differing), "amounts": listed})


def _by_trade(reader: AdviceReader, today: date, intake: Intake) -> dict[Trade, list[tuple[Advice, int]]]:
    """Each advice with its quantity in units."""
    advices = list(reader.every_advice())
    trade_ids = _trade_ids(advices)
    days = {advice.day or today for advice in advices}
    finder = TradeFinder(intake, set(trade_ids), days, due_from=today)
    securities = {security.pk: security for security in intake.securities.values()}
    found = defaultdict(list)
    for advice, trade_id in zip(advices, trade_ids, strict=True):
        key, line = advice.trade, advice.line
        named = (trade_id, key.trade_date, key.isin, advice.day or today)
        # Only a status can speak of a trade whose day is still to come.
        is_status = not advice.makes_a_row and advice.status not in REVERSALS
        trade = finder.find_instructed(*named) if is_status else None
        if trade is None and advice.status in PROGRESS:
            reader.leave_out(f"{advice.sending.definition} ({_('unknown trade')})")
        elif trade is None:
            trade = finder.find(line, *named, is_fail=advice.status in FAILS)
        if trade is None:
            continue
        trade.security = security = securities[trade.security_id]
        units = Fraction(trade.quantity)
        if advice.quantity:
            nominals = {"Unit": 1, "FaceAmt": security.nominal, "AmtsdVal": trade.exact_nominal}
            units = _in_units(advice.quantity.value, nominals[advice.quantity.measure])
        if advice.status == SETTLED and advice.leaves_some and units == trade.quantity:
            cause = _("this is the whole trade, and the message says that some remains")
            intake.problems.add(line, "quantity", trade.quantity, cause)
        elif units.denominator == 1 and 0 < units <= trade.quantity:
            found[trade].append((advice, int(units)))
        elif advice.quantity:
            cause = _("not a whole number of securities, from 1 to the trade's %(count)d")
            intake.problems.add(line, "quantity", advice.quantity.value, cause % {"count": trade.quantity})
    return found


def _in_units(amount: Decimal, nominal: Decimal | Fraction | int | None) -> Fraction:
    """A message can only give a rounded amount of a nominal such as 100/7."""
    if not nominal:
        return Fraction(0)
    units = Fraction(amount) / Fraction(nominal)
    return Fraction(round(units)) if CURRENCY.round(round(units) * nominal) == amount else units


def _trade_ids(advices: list[Advice]) -> list[str]:
    """A reference may hold only the digest of an id, which is looked for among the trades of its day."""
    by_digest: dict[str, str] = {}
    for day in {advice.trade.trade_date for advice in advices if not advice.trade.trade_id}:
        ids = Trade.objects.filter(trade_date=day or date.min).values_list("trade_id", flat=True)
        by_digest |= {digest_of(trade_id): trade_id for trade_id in ids}
    return [
        each.trade.trade_id or by_digest.get(digest_in(each.reference), each.reference) for each in advices
    ]
