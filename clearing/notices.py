"""Who is told of each step, and the facts that their letters are drawn from."""

from collections.abc import Iterable
from datetime import date

from django.conf import settings
from django.db.models import Max

from clearing.dossier import Dossier, Registry
from clearing.models import BuyIn, Charge, Fail, Notice, Part, Step
from market.exchange import CURRENCY
from market.models import Broker
from rulebook.calendar import Calendar
from rulebook.terms import Recipient, StepName
from rulebook.version import Rung


def facts_of(fails: Iterable[Fail]) -> dict[str, object]:
    """What a step's letters say of each trade. A counterparty's shows only the trades that name it."""
    return {
        "trades": [
            {
                "trade_id": fail.trade.trade_id,
                "trade_date": fail.trade.trade_date,
                "isin": fail.trade.security.isin,
                "counterparty": fail.counterparty.code,
                "failed": fail.quantity,
                "missing": fail.missing,
                "missing_value": fail.missing_value,
                "cash_failed_too": fail.cash_failed_too,
            }
            for fail in fails
        ]
    }


def split_facts(registry: Registry, fails: Iterable[Fail], day: date) -> dict[str, object]:
    """For the trades whose security has been split or renamed by that day, what is now missing."""
    splits = [
        {
            "trade_id": fail.trade.trade_id,
            "counterparty": fail.counterparty.code,
            "new": units.ratio.numerator,
            "old": units.ratio.denominator,
            "isin": registry.securities[units.security].isin,
            "missing": units.whole_lots(fail.missing),
            "remainder": fail.missing % units.ratio.denominator,
        }
        for fail in fails
        if fail.missing and (units := registry.units_on(fail, day)).differ_from(fail.trade.security_id)
    ]
    return {"splits": splits} if splits else {}


def history_marks() -> dict[str, object]:
    """How far charges and parts had got. They only grow, so this fixes which of them a letter shows."""
    return {
        "last_charge": Charge.objects.aggregate(last=Max("number"))["last"] or 0,
        "last_part": Part.objects.aggregate(last=Max("id"))["last"] or 0,
    }


def outlook(
    step: Step, dossier: Dossier, ahead: list[tuple[date, Rung]], calendar: Calendar
) -> dict[str, object]:
    """What its letters state that could change later, with the calendar, a payment or a new name."""
    case, sessions = dossier.case, calendar.sessions
    facts: dict[str, object] = {
        "next_step": case.next_step,
        "next_deadline": case.next_deadline,
        "ahead": [(day, rung.step, rung.article, rung.buy_in_round) for day, rung in ahead],
        "still_missing": bool(dossier.missing),
        "charges_due_on": calendar.shift(step.date, dossier.tariff.version.charge_due_days),
        "defaulter_name": case.defaulter.name,
        "security_name": case.security.name if case.security else "",
        "payment_references": True,  # Earlier letters gave none, and are drawn as they were sent.
    }
    if dossier.call:
        facts["call_unpaid"] = CURRENCY.round(dossier.call.unpaid)
    if step.name == StepName.BUY_IN_AUTHORISED:
        days = dossier.ladder.replacement_days
        facts["window"] = [sessions.shift(dossier.started_on, day) for day in (days[0], days[-1])]
    if step.name == StepName.RESALE_AUTHORISED:
        facts["resale_from"] = sessions.shift(step.date, 1)
    return facts


def for_step(step: Step, concerned: Iterable[Fail], also_told: Iterable[Recipient]) -> list[Notice]:
    """Unsaved notices to the defaulter, the counterparties concerned, the regulator and `also_told`."""
    counterparties = {fail.counterparty.code: fail.counterparty for fail in concerned}
    recipients: list[tuple[Recipient, Broker | None]] = [
        (Recipient.DEFAULTER, step.case.defaulter),
        *((Recipient.COUNTERPARTY, counterparties[code]) for code in sorted(counterparties)),
        *((body, None) for body in (Recipient.REGULATOR, *also_told)),
    ]
    return [addressed(recipient, broker, date=step.date, step=step) for recipient, broker in recipients]


def for_buy_in(buy_in: BuyIn, brokers: Iterable[Broker]) -> list[Notice]:
    """Unsaved notices that announce it, one to each of these brokers."""
    return [
        addressed(Recipient.BROKER, broker, date=buy_in.announced_on, buy_in_id=buy_in.pk)
        for broker in sorted(brokers, key=lambda broker: broker.code)
    ]


def for_overruled(day: date, charge: Charge, corrected: Charge | None = None) -> list[Notice]:
    """Unsaved notices to the payer and the payee of a charge that is waived, or replaced by `corrected`."""
    kind = Notice.Kind.CHARGE_CORRECTED if corrected else Notice.Kind.WAIVER
    facts = {"charge": charge.number} | ({"corrected": corrected.number} if corrected else {})
    return [
        addressed(recipient, broker, date=day, kind=kind, case_id=charge.case_id, facts=facts)
        for recipient, broker in ((Recipient.DEFAULTER, charge.payer), (Recipient.COUNTERPARTY, charge.payee))
        if broker
    ]


def addressed(recipient: Recipient, broker: Broker | None, **about: object) -> Notice:
    """An unsaved notice to a broker, under its name and in its language of today, or to an official body."""
    return Notice(
        recipient=recipient,
        broker_id=broker.pk if broker else None,
        addressee=broker.name if broker else "",
        language=broker.language if broker else settings.OFFICIAL_LANGUAGE,
        **about,
    )
