"""Holding a closed day's buy-in again, and posting what comes out differently."""

from collections import Counter
from copy import copy
from dataclasses import replace
from datetime import date
from decimal import Decimal

from clearing.dossier import Dossier, fill_order
from clearing.ledger import posting
from clearing.models import Book, BuyIn, Fail, Movement, Offer, Part, SettlementReport
from clearing.revising.revision import Revision
from clearing.revising.sales import UnitWorth, resell
from clearing.stages.buy_ins import Round, answer_offers, bought_part, in_order_of_arrival, rounds_held
from market.exchange import CURRENCY
from rulebook.buy_in import Answer, Rejection
from rulebook.charges import EndedPart
from rulebook.events import Units
from rulebook.terms import IMPOSED_ENDINGS, Ending, StepName

Taken = dict[Offer, Counter[int]]  # for each offer in order of arrival, its quantity by round


def hold_again(revision: Revision, security_id: int, day: date) -> None:
    """Judges that day's offers against the price then announced, and pays for them at today's."""
    rounds = [_without_newcomers(held) for held in rounds_held(revision.docket, day)[security_id]]
    judged = Offer.objects.filter(Offer.of_the_close(day), security=security_id).select_related("broker")
    offers = in_order_of_arrival(judged)
    standing = [offer for offer in offers if offer.rejection != Offer.IN_ERROR]
    as_held = [_as_held(revision, held) for held in rounds]
    answers = dict(zip(standing, answer_offers(as_held, standing), strict=True))
    taken: Taken = {offer: _delivered(offer, answers.get(offer)) for offer in offers}
    for held in rounds:
        _buy_again(revision, held, taken)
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
    buy_in, day = copy(held.buy_in), held.buy_in.held_on
    buy_in.price = buy_in.held_price or buy_in.price
    dossiers = [replace(dossier, fails=list(map(copy, dossier.fails))) for dossier in held.dossiers]
    later = (Ending.BOUGHT_IN, *IMPOSED_ENDINGS)
    for fail in (fail for dossier in dossiers for fail in dossier.fails):
        earlier = (
            p for p in revision.parts_of(fail) if p.date < day or (p.date == day and p.ending not in later)
        )
        fail.missing = fail.quantity - sum(part.quantity for part in earlier)
    return Round(buy_in, dossiers, held.units)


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


def _buy_again(revision: Revision, held: Round, taken: Taken) -> None:
    buy_in = held.buy_in
    fails = sorted((fail for dossier in held.dossiers for fail in dossier.fails), key=fill_order)
    parts = {fail: revision.parts_of(fail) for fail in fails}
    served = _serve(held, parts, taken)

    bought = Part.objects.filter(
        fail__case__steps__buy_in=buy_in, ending=Ending.BOUGHT_IN, date=buy_in.held_on
    )
    first = bought.order_by("id").first()
    unit = _one_unit(revision, buy_in, first)
    # The first release named no buy-in on its parts, and did not post the exchange's share.
    named = None if first and not first.buy_in_id else buy_in

    rest = CURRENCY.zero
    for fail in fails:
        ratio = held.units_of(fail).ratio
        accrued = None if unit.accrued is None else unit.accrued * ratio
        part = replace(unit, quantity=served.get(fail, 0), ratio=ratio, accrued=accrued)
        rest -= _hand_on(revision, fail, parts[fail], part, named)
    for dossier in held.dossiers:
        _apply_last_deadline(revision, revision.docket.dossiers[dossier.case.pk])

    worth = UnitWorth.of(revision.docket.registry, buy_in, unit)
    for offer, quantities in taken.items():
        rest += resell(revision, buy_in, offer, quantities[buy_in.round], worth)
    revision.amend(buy_in, "revise_buy_in", filled=sum(each[buy_in.round] for each in taken.values()))
    if named:
        with posting(revision.docket.day) as ledger:
            books = (Book.EXCHANGE_INCOME, Book.EXCHANGE_CASH)
            ledger.move(Movement.BUY_IN, *books, None, rest, is_reversal=rest < 0)


def _serve(held: Round, parts: dict[Fail, list[EndedPart]], taken: Taken) -> dict[Fail, int]:
    """Who gets what. What has really been delivered since is not bought: the last offers give way."""
    day, number = held.buy_in.held_on, held.buy_in.round
    with_room = [replace(dossier, fails=list(map(copy, dossier.fails))) for dossier in held.dossiers]
    for fail in (fail for dossier in with_room for fail in dossier.fails):
        fail.missing += sum(
            part.quantity for part in (*_bought(parts[fail], day), *_imposed(parts[fail], day))
        )
    room = Round(held.buy_in, with_room, held.units)
    left = usable = room.usable(sum(quantities[number] for quantities in taken.values()))
    for quantities in taken.values():
        quantities[number] = min(quantities[number], left)
        left -= quantities[number]
    return dict(room.served(usable))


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


def _hand_on(
    revision: Revision, fail: Fail, parts: list[EndedPart], right: EndedPart, buy_in: BuyIn | None
) -> Decimal:
    """Puts the right part in place of the one bought in. Returns how much more the buyer pays."""
    docket, old = revision.docket, _bought(parts, right.date)
    if old == ([right] if right.quantity else []):
        return CURRENCY.zero
    for part in old:
        docket.end(fail, replace(part, quantity=-part.quantity), buy_in)
    for part in _imposed(parts, right.date):
        if (quantity := min(part.quantity, right.quantity - fail.missing)) > 0:
            docket.end(fail, replace(part, quantity=-quantity))
    if right.quantity:
        docket.end(fail, right, buy_in)
    repriced = {"bought_at": right.price} if any(part.price != right.price for part in old) else {}
    revision.tell([fail], **repriced)
    return fail.cash_for(right.quantity) - sum(fail.cash_for(part.quantity) for part in old)


def _apply_last_deadline(revision: Revision, dossier: Dossier) -> None:
    """What is missing again ends as it would have, if that day is closed. Otherwise the case goes on."""
    docket, case = revision.docket, dossier.case
    if not (missing := dossier.missing):
        return
    for rung in dossier.ladder.rungs:
        if rung.ends and (day := docket.calendar.sessions.shift(case.opened_on, rung.day)) <= revision.closed:
            if (rung.step, 0) not in dossier.taken or case.stage == StepName.RESOLVED:
                docket.record_step(dossier, rung.step, rung.article, missing, also_told=rung.also_told)
            for fail in missing:
                docket.end_part(fail, rung.ends, fail.missing, on=day)
            return
    if case.stage == StepName.RESOLVED:
        case.stage = StepName.BUY_IN_ANNOUNCED
