"""What the broker must bring to the depository: today's trades, and what its cases still miss."""

import datetime as dt
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal

from django.db.models import Q
from django.urls import reverse
from django.utils.translation import gettext as _

from clearing.completeness import awaiting_outcome, reported_through
from clearing.dossier import Dossier, Registry
from clearing.models import Case, Fail, SettlementReport
from clearing.obligations import work_out_obligations
from clearing.prospects import Forecast, Prospect
from documents import formats
from documents.problems import Refused
from market import labels
from market.exchange import CURRENCY
from market.models import Broker
from portal import scope
from portal.outlook import SettlementDay, price_delay
from portal.to_do.items import Consequence, Item, Kind, Risk, in_order, money
from rulebook.calendar import ONE_DAY
from rulebook.terms import Ending, Side, StepName, Venue

# A buy-in whose price is not known yet takes queries of its own to estimate. A case's page always does.
CASES_ESTIMATED = 5
ENDINGS = {
    Ending.BOUGHT_IN: Risk.BUY_IN,
    Ending.REPLACED: Risk.BUY_IN,
    Ending.CANCELLED: Risk.CANCELLATION,
    Ending.RESCINDED: Risk.RESCISSION,
}


def items(broker: Broker, registry: Registry, today: dt.date) -> Iterator[Item]:
    yield from _settlement(broker, today)
    yield from _reported_fails(broker, today)
    # Through the cases' index, so that the work does not grow with the history.
    live = scope.fails_of(broker).filter(missing__gt=0, case__in=Case.objects.filter(ended_on=None))
    relevant = live.filter(Q(case__defaulter=broker) | Q(case__venue=Venue.OFF_MARKET))
    dossiers = list(registry.read(Case.objects.filter(pk__in=relevant.values("case"))).values())
    if not dossiers:
        return
    forecast = Forecast(dossiers, registry, today)
    left = forecast.left_tonight([fail for each in dossiers for fail in each.missing])
    own = [each for each in dossiers if each.case.defaulter_id == broker.pk]
    for place, dossier in enumerate(sorted(own, key=lambda each: each.case.next_deadline or dt.date.max)):
        if came := {f: f.missing - left[f.pk] for f in dossier.missing if f.missing > left[f.pk]}:
            yield _received(dossier, came, registry, today)
        if owed := {fail: left[fail.pk] for fail in dossier.missing if left[fail.pk]}:
            priced: list[Prospect] = []
            with suppress(Refused):  # With no rate published, the deadlines stand all the same.
                priced = forecast.of(dossier, estimate=place < CASES_ESTIMATED)
            yield _cure(dossier, owed, priced, registry, today)
    for dossier in dossiers:
        if awaited := {f: left[f.pk] for f in dossier.missing if f.counterparty_id == broker.pk}:
            yield from _replacement(dossier, awaited, registry, today)


def _settlement(broker: Broker, today: dt.date) -> Iterator[Item]:
    """Until the depository has reported on the day. Off-market trades have their clearing session."""
    path, due = reverse("portal:settlement_day", args=[today]), work_out_obligations(today, broker)
    opens = (Consequence.of(today, Risk.CASE),)
    day = SettlementDay.of(today, (each for each in due if each.venue != Venue.OFF_MARKET))
    to_pay = max(-day.netted.net, CURRENCY.zero)
    if (to_pay or day.to_deliver) and today > reported_through():
        if to_pay and day.to_deliver:
            sentence = _("Settle today's trades: pay %(amount)s net, and deliver securities (%(quantity)s).")
        elif to_pay:
            sentence = _("Settle today's trades: pay %(amount)s net.")
        else:
            sentence = _("Settle today's trades: deliver securities (%(quantity)s).")
        sentence %= {"amount": money(to_pay), "quantity": formats.number(day.to_deliver)}
        yield Item(Kind.SETTLE, sentence, path, today, "", to_pay, day.to_deliver, consequences=opens)
    if any(each.venue == Venue.OFF_MARKET for each in due) and (
        count := awaiting_outcome(today).filter(Q(buyer=broker) | Q(seller=broker)).count()
    ):
        sentence = _("Settle your off-market trades in today's clearing session: %(count)s.")
        yield Item(Kind.SETTLE, sentence % {"count": formats.number(count)}, path, today, consequences=opens)


def _reported_fails(broker: Broker, today: dt.date) -> Iterator[Item]:
    """Those that have no case until tonight."""
    status = SettlementReport.Status
    waiting = SettlementReport.objects.filter(counted_on=None, date__lte=today, trade__cancelled_on=None)
    mine = Q(status=status.SECURITIES_FAIL, trade__seller=broker) | Q(
        status=status.CASH_FAIL, trade__buyer=broker
    )
    if count := waiting.filter(mine, trade__fail=None).values("trade").distinct().count():
        yield Item(
            Kind.SETTLE,
            _("Settle the trades on which the depository reports that you failed: %(count)s.")
            % {"count": formats.number(count)},
            reverse("portal:settlement_day", args=[today]),
            today,
            consequences=(Consequence.of(today, Risk.CASE),),
        )


def _cure(
    dossier: Dossier, owed: dict[Fail, int], priced: list[Prospect], registry: Registry, today: dt.date
) -> Item:
    case, cash = dossier.case, _cash(owed)
    consequences = in_order(list(_consequences(dossier, owed, priced, registry, today)))
    quantity = None
    if case.side == Side.CASH:
        kind, sentence = (
            Kind.PAY_TRADES,
            _("Pay %(amount)s for your failed purchases.") % {"amount": money(cash)},
        )
    else:
        quantity, named = _securities(owed, registry, today)
        kind, sentence = Kind.DELIVER, _("Deliver %(securities)s.") % {"securities": named}
    a_day = sum(
        (price_delay(fail, left, dossier.tariff, today)[1] or CURRENCY.zero for fail, left in owed.items()),
        CURRENCY.zero,
    )
    note = (
        _("Damages grow by about %(amount)s each calendar day.") % {"amount": money(a_day)} if a_day else ""
    )
    deadline = consequences[0].date if consequences else case.due_date
    return Item(kind, sentence, _page(case), deadline, case.reference, cash, quantity, note, consequences)


def _consequences(
    dossier: Dossier, owed: dict[Fail, int], priced: list[Prospect], registry: Registry, today: dt.date
) -> Iterator[Consequence]:
    """Each ending with its price, each loss of access or of positions, and the very next step."""
    endings = [each for each in priced if each.ending != Ending.SETTLED]
    bought = any(ENDINGS.get(each.ending) == Risk.BUY_IN for each in endings)
    for each in endings:
        yield _priced(_ending(each.ending, each.date, each.called, after_buy_in=bought), each.amount)
    ahead = dossier.ahead(registry.calendar, today - ONE_DAY)
    grave = [(day, rung) for day, rung in ahead if rung.ends or rung.closes_access]
    first_grave = min([*(day for day, _rung in grave), *(each.date for each in endings)], default=dt.date.max)
    for day, rung in ahead:
        if rung.closes_access:
            yield Consequence.of(day, Risk.ACCESS)
        elif rung.step == StepName.LIQUIDATION:
            sentence = _("The fund liquidates your positions, unless you have repaid it.")
            yield Consequence(day, Risk.LIQUIDATION, sentence)
        elif rung.ends and not endings:
            yield _ending(rung.ends, day, _cash(owed))
        elif day == ahead[0][0] < first_grave:
            yield Consequence(day, Risk.STEP, f"{labels.STEPS[rung.step]}.")


def _ending(
    ending: Ending, day: dt.date, called: Decimal | None, *, after_buy_in: bool = False
) -> Consequence:
    if ending == Ending.FUND_PAID:
        return Consequence.substitution(day, called or CURRENCY.zero)
    if ending == Ending.RESCINDED and after_buy_in:  # so that nobody adds up the two prices
        sentence = _(
            "If they are not bought in, the sale is rescinded instead, and you owe the buyer an indemnity."
        )
        return Consequence(day, Risk.RESCISSION, sentence)
    return Consequence.of(day, ENDINGS[ending])


def _priced(plain: Consequence, charges: Decimal) -> Consequence:
    if charges <= 0:
        return plain
    cost = _("Estimated charges: %(amount)s.") % {"amount": money(charges)}
    return replace(plain, sentence=f"{plain.sentence} {cost}", amount=plain.amount or charges)


def _received(dossier: Dossier, came: dict[Fail, int], registry: Registry, today: dt.date) -> Item:
    case, cash, quantity = dossier.case, _cash(came), None
    if case.side == Side.CASH:
        sentence = _("Your payment for failed purchases: %(amount)s.") % {"amount": money(cash)}
    else:
        quantity, named = _securities(came, registry, today)
        sentence = _("No longer missing: %(securities)s.") % {"securities": named}
    return Item(Kind.RECEIVED, sentence, _page(case), None, case.reference, cash, quantity)


def _replacement(
    dossier: Dossier, awaited: dict[Fail, int], registry: Registry, today: dt.date
) -> Iterator[Item]:
    """OM 3.3.1.5: once authorised, the buyer has a few days in which to buy elsewhere."""
    days = dossier.ladder.replacement_days
    if not (days and any(awaited.values()) and (StepName.BUY_IN_AUTHORISED, 0) in dossier.taken):
        return
    if (last := registry.calendar.shift(dossier.started_on, max(days))) >= today:
        quantity, named = _securities(awaited, registry, today)
        sentence = _("You may buy %(securities)s elsewhere, at the defaulter's expense.")
        case = dossier.case
        yield Item(
            Kind.REPLACE,
            sentence % {"securities": named},
            _page(case),
            last,
            case.reference,
            quantity=quantity,
        )


def _securities(quantities: dict[Fail, int], registry: Registry, today: dt.date) -> tuple[int, str]:
    """How many, and in words. After a split they are in new units, unless that leaves a fraction."""
    units = {fail: registry.units_on(fail, today) for fail in quantities}
    new = sum(quantity * units[fail].ratio for fail, quantity in quantities.items())
    first = next(iter(quantities))
    if new == int(new) and len({each.security for each in units.values()}) == 1:
        total, security = int(new), registry.securities[units[first].security]
    else:
        total, security = sum(quantities.values()), first.trade.security
    return total, f"{formats.number(total)} {formats.isolate(security.name)} ({formats.ltr(security.isin)})"


def _cash(quantities: dict[Fail, int]) -> Decimal:
    return sum((fail.cash_for(quantity) for fail, quantity in quantities.items()), CURRENCY.zero)


def _page(case: Case) -> str:
    return reverse("portal:case", args=[case.number])
