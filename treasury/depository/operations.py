"""Instructions for what the exchange and the fund do in a defaulter's place. Each has two sides."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from itertools import chain, groupby

from django.db.models import QuerySet, Sum

from clearing.iso20022.references import Operation, instruction_reference, operation_id
from clearing.iso20022.writing import Leg
from clearing.models import Fail, Fill, Part, Payment
from clearing.models.charges import EXCHANGE_CODE, FUND_CODE
from fgm.models import CustodyMove, Deal
from market.exchange import CURRENCY
from market.models import Broker, Security
from matching.models import Trade
from rulebook.terms import Ending, Quote

BUY_IN = "BYIY"  # ISO 20022's type of transaction
OF_A_FAIL = ("fail__case", "fail__trade__security", "fail__trade__buyer", "fail__trade__seller")


@dataclass
class Instructed:
    """Both sides of a buy-in's sale or delivery."""

    made_on: date
    legs: list[Leg]
    by_correction: bool
    cancelled_on: date | None = None


def operation_legs(broker: Broker | None, first: date, last: date) -> Iterator[Leg]:
    """The instructions of the operations made in the period that still stand, or this broker's alone."""
    days = first, last
    standing = (each for each in of_buy_ins(days) if first <= each.made_on <= last and not each.cancelled_on)
    bought = (leg for each in standing for leg in each.legs)
    legs = chain(bought, _substitutions(days), _releases(days), _takeovers(days))
    return (leg for leg in legs if broker is None or leg.owner == broker.code)


def value_of(fail: Fail, quantity: int) -> Decimal:
    """What the buyer pays, or the fund for it, for this much of the trade."""
    return fail.cash_for(quantity)


def substitution_legs(part: Part, quantity: int) -> list[Leg]:
    """11.2.2: the seller delivers to the fund, which pays. It is in the trade's own units."""
    trade = part.fail.trade
    delivery = _delivery(
        operation_id(Operation.SUBSTITUTION, part.date, part.pk),
        *(part.date, trade.security, trade.seller.code, FUND_CODE, quantity, value_of(part.fail, quantity)),
    )
    seller, fund = _sides(replace(delivery, price=trade.price))
    return [_in_place_of(trade, seller), _in_place_of(trade, fund)]


def takeover_legs(deal: Deal) -> list[Leg]:
    """11.2.3: the fund takes what the defaulter is to receive, or supplies what it is to deliver, at cost.

    A position is net of many trades, so those stay as they were instructed.
    """
    assert deal.security and deal.settlement_date
    defaulter, takes = deal.liquidation.broker.code, deal.kind == Deal.Kind.SALE
    delivery = _delivery(
        operation_id(Operation.TAKEOVER, deal.date, deal.pk),
        deal.date,
        deal.security,
        *((defaulter, FUND_CODE) if takes else (FUND_CODE, defaulter)),
        deal.quantity,
        -deal.taken_over if takes else deal.taken_over,
    )
    return _sides(replace(delivery, settlement_date=max(deal.settlement_date, deal.date)))


def takeovers() -> QuerySet[Deal]:
    """The deals that close out an unsettled position, whether or not they were reversed later."""
    deals = Deal.objects.filter(settlement_date__isnull=False, reverses=None)
    return deals.select_related("security", "liquidation__broker").order_by("id")


def of_buy_ins(days: tuple[date, date]) -> Iterator[Instructed]:
    """Every instruction of the sales and deliveries that were made or corrected in the period."""
    fills = Fill.objects.filter(offer__in=Fill.objects.filter(date__range=days).values("offer"))
    fills = fills.select_related("buy_in__security", "offer__broker").order_by("id")
    yield from _sales(fills)
    bought = Part.objects.filter(ending=Ending.BOUGHT_IN)
    parts = bought.filter(fail__in=bought.filter(posted_on__range=days).values("fail"))
    parts = parts.select_related(*OF_A_FAIL, "buy_in__security").order_by("fail", "date", "id")
    for _bought, history in groupby(parts, lambda part: (part.fail_id, part.date)):
        yield from _deliveries(history)


def _sales(fills: Iterable[Fill]) -> list[Instructed]:
    found: list[Instructed] = []
    last: dict[tuple[int, int], Instructed] = {}
    for fill in fills:
        if fill.quantity < 0:
            last[fill.buy_in_id, fill.offer_id].cancelled_on = fill.date
            continue
        delivery = _delivery(
            operation_id(Operation.FILL, fill.date, fill.pk),
            *(fill.date, fill.buy_in.security, fill.offer.broker.code, EXCHANGE_CODE),
            *(fill.quantity, fill.amount),
        )
        legs = _sides(replace(delivery, price=fill.sold_at, transaction_type=BUY_IN))
        found.append(Instructed(fill.date, legs, fill.price is not None))
        last[fill.buy_in_id, fill.offer_id] = found[-1]
    return found


def _deliveries(parts: Iterable[Part]) -> list[Instructed]:
    """The exchange hands on what it bought. The buyer pays the value of its part of the trade."""
    found: list[Instructed] = []
    previous = None
    for part in parts:
        if part.quantity < 0:
            found[-1].cancelled_on = part.posted_on
        elif previous and _only_priced_again(previous, part):
            found[-1].cancelled_on = None
        else:
            trade = part.fail.trade
            security = part.buy_in.security if part.buy_in else trade.security
            delivery = _delivery(
                operation_id(Operation.BUY_IN, part.posted_on, part.pk),
                *(part.posted_on, security, EXCHANGE_CODE, trade.buyer.code),
                *(int(part.quantity * (part.ratio or 1)), value_of(part.fail, part.quantity)),
            )
            exchange, buyer = _sides(replace(delivery, transaction_type=BUY_IN))
            legs = [exchange, _in_place_of(trade, buyer)]
            found.append(Instructed(part.posted_on, legs, part.date < part.posted_on))
        previous = part
    return found


def _only_priced_again(old: Part, new: Part) -> bool:
    """What the buyer receives and pays is then the same."""
    same = (old.posted_on, -old.quantity, old.ratio) == (new.posted_on, new.quantity, new.ratio)
    return same and old.price != new.price


def _substitutions(days: tuple[date, date]) -> Iterator[Leg]:
    parts = _parts(days, Ending.FUND_PAID)
    undone = Part.objects.filter(fail__in=parts.values("fail"), ending=Ending.FUND_PAID, quantity__lt=0)
    # The fund pays for a trade a second time if a payment is withdrawn.
    by_day = undone.values_list("fail", "date").annotate(Sum("quantity"))
    taken_back = {(fail_id, day): quantity for fail_id, day, quantity in by_day}
    for part in parts:
        if (quantity := part.quantity + taken_back.get((part.fail_id, part.date), 0)) > 0:
            yield from substitution_legs(part, quantity)


def _releases(days: tuple[date, date]) -> Iterator[Leg]:
    """A defaulter that has paid the call gets its securities, less those that it paid the depository for."""
    moves = CustodyMove.objects.filter(date__range=days, kind=CustodyMove.Kind.RELEASED)
    for move in moves.select_related("holding__security", "holding__broker", "holding__fail").order_by("id"):
        holding = move.holding
        paid = Payment.objects.filter(report__trade=holding.fail.trade_id, counted_on__lte=move.date)
        delivered = int(paid.aggregate(total=Sum("quantity", default=0))["total"] * holding.ratio)
        if (quantity := -move.quantity - delivered) > 0:
            yield from _sides(
                _delivery(
                    operation_id(Operation.RELEASE, move.date, move.pk),
                    *(move.date, holding.security, FUND_CODE, holding.broker.code, quantity, CURRENCY.zero),
                )
            )


def _takeovers(days: tuple[date, date]) -> Iterator[Leg]:
    for deal in takeovers().filter(date__range=days, reversal=None):
        yield from takeover_legs(deal)


def _parts(days: tuple[date, date], ending: Ending) -> QuerySet[Part]:
    parts = Part.objects.filter(posted_on__range=days, ending=ending, quantity__gt=0)
    return parts.select_related(*OF_A_FAIL, "fail__trade__valuation").order_by("id")


def _delivery(
    name: str, day: date, security: Security, seller: str, buyer: str, quantity: int, amount: Decimal
) -> Leg:
    return Leg(
        trade_id="",
        trade_date=day,
        settlement_date=day,
        isin=security.isin,
        buyer=buyer,
        seller=seller,
        delivers=True,
        quantity=quantity,
        price=None,
        amount=amount,
        in_percent=security.quote == Quote.PERCENT,
        operation_id=name,
    )


def _sides(delivery: Leg) -> list[Leg]:
    return [delivery, replace(delivery, delivers=False)]


def _in_place_of(trade: Trade, leg: Leg) -> Leg:
    reference = instruction_reference(
        trade.trade_id, trade.trade_date, trade.security.isin, delivers=leg.delivers
    )
    return replace(leg, replaces=reference)
