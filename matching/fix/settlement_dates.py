"""Noticing the trades whose messages give another settlement date than the rules."""

from collections.abc import Mapping, Sequence
from datetime import date

from django.utils.translation import gettext as _

from market import bulk
from market.doubts import doubt_on
from market.intake import Intake
from market.models import Doubt
from matching.fix.history import Key, histories, trades_among
from matching.models import EngineMessage, Trade

NAMED_IN_REMARK = 10


def doubt_other_dates(keys: Mapping[Key, bool], intake: Intake, last_trade: int, last_message: int) -> None:
    """Doubts those marked true or added after `last_trade`. The others were judged then, and are named."""
    isins = {security.pk: isin for isin, security in intake.securities.items()}
    named = []
    for batch in bulk.batches(sorted(keys)):
        held, trades = histories(batch), trades_among(batch)
        for key in batch:
            trade = trades.get(key)
            if not trade or trade.cancelled_on or not (odd := _other_date(held[key], trade.settlement_date)):
                continue
            subject, is_fresh = f"{trade} {isins[trade.security_id]}", odd.pk > last_message
            if keys[key] or trade.pk > last_trade:
                intake.tally.doubts.append(
                    doubt_on(
                        trade,
                        Doubt.Kind.SETTLEMENT_DATE,
                        "other_date",
                        day=trade.trade_date,
                        subject=subject,
                        value=odd.settlement_date,
                        line=odd.line if is_fresh else held[key][-1].line,
                        ruled=trade.settlement_date,
                    )
                )
            elif is_fresh:
                named.append(f"{subject} → {odd.settlement_date}")
    if named:
        remark = _("Held trades for which this log gives another settlement date: %(count)d (%(trades)s).")
        listed = ", ".join(named[:NAMED_IN_REMARK]) + ("…" if len(named) > NAMED_IN_REMARK else "")
        intake.tally.remarks.append(remark % {"count": len(named), "trades": listed})


def has_doubted_date(trade: Trade) -> bool:
    return Doubt.objects.open().about(trade).filter(kind=Doubt.Kind.SETTLEMENT_DATE).exists()


def _other_date(history: Sequence[EngineMessage], ruled: date) -> EngineMessage | None:
    """The latest correction's date stands for all. Otherwise either side's word is enough."""
    dated = [message for message in history if message.settlement_date]
    corrections = [message for message in dated if message.action == EngineMessage.Action.REPLACE]
    return next((m for m in reversed(corrections[-1:] or dated) if m.settlement_date != ruled), None)
