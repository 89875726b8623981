"""Holding a closed day's buy-in again, and posting what comes out differently."""

from collections import Counter
from copy import copy
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

from django.db.models import Sum

from clearing.dossier import fill_order
from clearing.ledger import posting
from clearing.models import Book, BuyIn, Fail, Movement, Offer, Part, SettlementReport
from clearing.revising.revision import Revision, dossiers_of
from clearing.revising.sales import UnitWorth, resell
from clearing.stages.buy_ins import Round, answer_offers, bought_part, in_order_of_arrival, rounds_held
from market.exchange import CURRENCY
from rulebook.buy_in import Answer, Rejection
from rulebook.charges import EndedPart
from rulebook.events import Units
from rulebook.terms import IMPOSED_ENDINGS, Ending, StepName

Taken = dict[Offer, Counter[int]]  # for each offer in order of arrival, its quantity by round
Served = dict[Fail, tuple[int, Fraction]]  # in the trade's units, and how many new ones make one


def price_again(revision: Revision, buy_in: BuyIn) -> None:
    """What was bought stays bought, from the same brokers and for the same trades, at the new price."""
    day, dossiers = buy_in.held_on, dossiers_of(revision.docket, buy_in)
    held = Round(buy_in, dossiers)
    served = {
        fail: (part.quantity, part.ratio)
        for fail in _fails(held)
        for part in _bought(revision.parts_of(fail), day)
    }
    sales = buy_in.fills.select_related("offer__broker").order_by("id")
    _post(revision, held, served, {sale.offer: max(sale.quantity, 0) for sale in sales})


def hold_again(revision: Revision, security_id: int, day: date) -> None:
    """Judges that day's offers against the price then announced, and pays for them at today's."""
    rounds = [_without_newcomers(held) for held in rounds_held(revision.docket, day)[security_id]]
    judged = Offer.objects.filter(Offer.of_the_close(day), security=security_id).select_related("broker")
    offers = in_order_of_arrival(judged)
    standing = [offer for offer in offers if offer.rejection != Offer.IN_ERROR]
    as_held = [_as_held(revision, held) for held in rounds]
    answers = dict(zip(standing, answer_offers(as_held, standing), strict=True))
    taken: Taken = {offer: _delivered(offer, answers.get(offer)) for offer in offers}
    for held, then in zip(rounds, as_held, strict=True):
        served = _serve(revision, held, then, taken)
        missing_before = {fail: fail.missing for fail in _fails(held)}
        _post(revision, held, served, {offer: sold[held.buy_in.round] for offer, sold in taken.items()})
        for dossier in held.dossiers:
            _apply_last_deadline(revision, dossier.case.pk, held.buy_in, missing_before)
    for offer in offers:
        filled = taken[offer].total()
        rejection = "" if filled else _rejection(offer, answers.get(offer))
        revision.amend(offer, "judge_offer", filled=filled, rejection=str(rejection))


def _without_newcomers(held: Round) -> Round:
    """A fail that was reported late may have joined one of its cases since."""
    cases = [dossier.case for dossier in held.dossiers]
    later = SettlementReport.objects.filter(trade__fail__case__in=cases, counted_on__gt=held.buy_in.held_on)
    joined = set(later.filter(status=SettlementReport.Status.SECURITIES_FAIL).values_list("trade", flat=True))
    dossiers = [replace(d, fails=[f for f in d.fails if f.trade_id not in joined]) for d in held.dossiers]
    return replace(held, dossiers=dossiers)


def _as_held(revision: Revision, held: Round) -> Round:
    """The round as that night's close met it, after the day's deliveries."""
    then, day = _copied(held), held.buy_in.held_on
    then.buy_in.price = held.buy_in.held_price or held.buy_in.price
    # A delivery that was withdrawn afterwards was not sought that night.
    restated = Part.objects.filter(
        fail__case__in=[dossier.case for dossier in held.dossiers],
        ending=Ending.SETTLED,
        date__lte=day,
        posted_on__gt=day,
    )
    delivered = dict(restated.values_list("fail").annotate(Sum("quantity")))
    for fail in _fails(then):
        parts = revision.parts_of(fail)
        undone = (*_bought(parts, day), *_imposed(parts, day))
        fail.missing += sum(part.quantity for part in parts if part.date > day or part in undone)
        fail.missing = max(fail.missing + min(delivered.get(fail.pk, 0), 0), 0)
    return then


def _delivered(offer: Offer, answer: Answer | None) -> Counter[int]:
    left = offer.quantity if offer.delivered is None else offer.delivered
    sold: Counter[int] = Counter()
    for number, quantity in answer.taken.items() if answer else ():
        sold[number] = min(quantity, left)
        left -= sold[number]
    return sold


def _rejection(offer: Offer, answer: Answer | None) -> str:
    if answer is None:
        return Offer.IN_ERROR
    return answer.rejection or (Offer.NOT_DELIVERED if offer.delivered == 0 else Rejection.NOT_NEEDED)


def _post(revision: Revision, held: Round, served: Served, sold: dict[Offer, int]) -> None:
    """Makes the round's parts and sales these quantities, at the buy-in's price."""
    buy_in, cases = held.buy_in, [dossier.case for dossier in held.dossiers]
    bought = Part.objects.filter(fail__case__in=cases, ending=Ending.BOUGHT_IN, date=buy_in.held_on)
    first = bought.order_by("id").first()
    unit = _one_unit(revision, buy_in, first)
    # The first release named no buy-in on its parts, and did not post the exchange's share.
    named = None if first and not first.buy_in_id else buy_in

    rest = CURRENCY.zero
    for fail in _fails(held):
        quantity, ratio = served.get(fail, (0, Fraction(1)))
        accrued = None if unit.accrued is None else unit.accrued * ratio
        rest -= _hand_on(
            revision, fail, replace(unit, quantity=quantity, ratio=ratio, accrued=accrued), named
        )
    worth = UnitWorth.of(revision.docket.registry, buy_in, unit)
    for offer, quantity in sold.items():
        rest += resell(revision, buy_in, offer, quantity, worth)
    revision.amend(buy_in, "revise_buy_in", filled=sum(sold.values()))
    if named:
        with posting(revision.docket.day) as ledger:
            books = (Book.EXCHANGE_INCOME, Book.EXCHANGE_CASH)
            ledger.move(Movement.BUY_IN, *books, None, rest, is_reversal=rest < 0)


def _fails(held: Round) -> list[Fail]:
    return sorted((fail for dossier in held.dossiers for fail in dossier.fails), key=fill_order)


def _copied(held: Round) -> Round:
    """One whose price and missing quantities can be changed without reaching the books."""
    dossiers = [replace(dossier, fails=list(map(copy, dossier.fails))) for dossier in held.dossiers]
    return Round(copy(held.buy_in), dossiers, held.units)


def _serve(revision: Revision, held: Round, then: Round, taken: Taken) -> Served:
    """Who gets what. What has really been delivered since is not bought: the last offers give way."""
    room, day, number = _copied(held), held.buy_in.held_on, held.buy_in.round
    for fail, sought in zip(_fails(room), _fails(then), strict=True):
        parts = revision.parts_of(fail)
        fail.missing += sum(part.quantity for part in (*_bought(parts, day), *_imposed(parts, day)))
        fail.missing = min(fail.missing, sought.missing)
    left = usable = room.usable(sum(quantities[number] for quantities in taken.values()))
    for quantities in taken.values():
        quantities[number] = min(quantities[number], left)
        left -= quantities[number]
    return {fail: (quantity, held.units_of(fail).ratio) for fail, quantity in room.served(usable)}


def _bought(parts: list[EndedPart], day: date) -> list[EndedPart]:
    return [part for part in parts if part.ending == Ending.BOUGHT_IN and part.date == day]


def _imposed(parts: list[EndedPart], day: date) -> list[EndedPart]:
    return [part for part in parts if part.ending in IMPOSED_ENDINGS and part.date >= day]


def _one_unit(revision: Revision, buy_in: BuyIn, first: Part | None) -> EndedPart:
    """One unit bought in. A bond keeps the interest and nominal of the buy-in's first part."""
    if first is None:
        registry, units = revision.docket.registry, Units(buy_in.security_id)
        return bought_part(registry, buy_in.security, units, buy_in.held_on, 1, buy_in.price)
    accrued = None if first.accrued is None else first.accrued / (first.ratio or 1)
    return EndedPart(
        buy_in.held_on, Ending.BOUGHT_IN, 1, buy_in.price, accrued=accrued, nominal=first.nominal
    )


def _hand_on(revision: Revision, fail: Fail, right: EndedPart, buy_in: BuyIn | None) -> Decimal:
    """Puts the right part in place of the one bought in. Returns how much more the buyer pays."""
    docket, parts = revision.docket, revision.parts_of(fail)
    old = _bought(parts, right.date)
    if old == ([right] if right.quantity else []):
        return CURRENCY.zero
    for part in old:
        docket.end(fail, replace(part, quantity=-part.quantity), buy_in)
    more = right.quantity - sum(part.quantity for part in old)
    for part in _imposed(parts, right.date):
        if (quantity := min(part.quantity, more)) > 0:
            docket.end(fail, replace(part, quantity=-quantity))
            more -= quantity
    if right.quantity:
        docket.end(fail, right, buy_in)
    repriced = {"bought_at": right.price} if any(part.price != right.price for part in old) else {}
    revision.tell([fail], **repriced)
    return fail.cash_for(right.quantity) - sum(fail.cash_for(part.quantity) for part in old)


def _apply_last_deadline(
    revision: Revision, case_id: int, buy_in: BuyIn, missing_before: dict[Fail, int]
) -> None:
    """What is missing again ends as it would have, if that day is closed. Otherwise the case goes on."""
    docket = revision.docket
    dossier = docket.dossiers[case_id]
    again = {f: more for f in dossier.fails if (more := f.missing - missing_before.get(f, f.missing)) > 0}
    if not again:
        return
    # A late fact may have started the case again since, with deadlines and steps of its own.
    starts = [*(run.start for run in dossier.earlier), dossier.started_on]
    start = max(each for each in starts if each <= buy_in.announced_on)
    case, is_latest = dossier.case, start == dossier.started_on
    for rung in dossier.ladder.rungs:
        day = docket.calendar.sessions.shift(start, rung.day)
        if rung.ends and day <= revision.closed:
            if is_latest and ((rung.step, 0) not in dossier.taken or case.stage == StepName.RESOLVED):
                docket.record_step(dossier, rung.step, rung.article, list(again), also_told=rung.also_told)
            for fail, quantity in again.items():
                docket.end_part(fail, rung.ends, quantity, on=day)
            return
    if case.stage == StepName.RESOLVED:
        case.stage = StepName.BUY_IN_ANNOUNCED
