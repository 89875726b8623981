"""Who is told of each step, and the facts that their letters are drawn from."""

from collections.abc import Iterable

from django.conf import settings

from clearing.models import BuyIn, Fail, Notice, Step
from market.exchange import CURRENCY
from market.models import Broker
from rulebook.terms import Recipient


def facts_of(fails: Iterable[Fail]) -> dict[str, object]:
    """A counterparty's letter shows only the trades that name it."""
    return {
        "trades": [
            {
                "trade_id": fail.trade.trade_id,
                "trade_date": fail.trade.trade_date,
                "isin": fail.trade.security.isin,
                "counterparty": fail.counterparty.code,
                "failed": fail.quantity,
                "missing": fail.missing,
                "missing_value": CURRENCY.round(fail.terms.value_of(fail.missing)),
                "cash_failed_too": fail.cash_failed_too,
            }
            for fail in fails
        ]
    }


def for_step(step: Step, concerned: Iterable[Fail], also_told: Iterable[Recipient]) -> list[Notice]:
    counterparties = {fail.counterparty.code: fail.counterparty for fail in concerned}
    recipients: list[tuple[Recipient, Broker | None]] = [
        (Recipient.DEFAULTER, step.case.defaulter),
        *((Recipient.COUNTERPARTY, counterparties[code]) for code in sorted(counterparties)),
        *((body, None) for body in (Recipient.REGULATOR, *also_told)),
    ]
    return [
        Notice(
            date=step.date,
            step=step,
            recipient=recipient,
            broker_id=broker.pk if broker else None,
            language=broker.language if broker else settings.OFFICIAL_LANGUAGE,
        )
        for recipient, broker in recipients
    ]


def for_buy_in(buy_in: BuyIn, brokers: Iterable[Broker]) -> list[Notice]:
    return [
        Notice(
            date=buy_in.announced_on,
            buy_in_id=buy_in.pk,
            recipient=Recipient.BROKER,
            broker_id=broker.pk,
            language=broker.language,
        )
        for broker in sorted(brokers, key=lambda broker: broker.code)
    ]
