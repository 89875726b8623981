"""A block or off-market trade that was mistyped or entered in error. For approved proposals only.

No trade is rewritten. One still to settle is cancelled, and one whose day has closed is met by its opposite
on the open day. The right one is then booked, to settle on the open day at the soonest.
"""

from collections.abc import Mapping
from decimal import Decimal
from functools import partial
from itertools import count
from typing import Any

from django.utils.translation import gettext as _

from auctions.schedule import follow_rebooking
from clearing.corrections import withdraw_fail
from clearing.interventions import business_date, dossier_of, require_nothing_waiting
from clearing.models import Fail, Rebooking
from clearing.revising.revision import require_price, revising, unchanged, write_to
from documents import formats
from documents.problems import Refused
from market.audit import Actor, audit
from market.books import books_locked, closed_through
from market.exchange import CURRENCY
from market.intake import LARGEST_AMOUNT, load_records
from matching.cancelling import Ground, cancel_trades
from matching.intake import LATE_TRADES
from matching.models import Trade
from matching.telling import described
from rulebook.terms import Ending, Venue
from rulebook.valuation import unit_value
from treasury.repricing import outstanding_difference, reprice_settled

ID_LENGTH = 64


def terms_of(trade: Trade) -> dict[str, Any]:
    """What can be corrected, under the columns of a trades file."""
    fail = getattr(trade, "fail", None)
    return {
        "trade_date": trade.trade_date,
        "isin": trade.security.isin,
        "buyer": trade.buyer.code,
        "seller": trade.seller.code,
        "quantity": trade.quantity,
        "price": (fail and fail.right_price) or trade.price,
    }


def why_not_correctable(trade: Trade) -> str:
    """Empty if it can be corrected."""
    if trade.venue == Venue.CENTRAL:
        return _("Only a block or an off-market trade is corrected this way.")
    if hasattr(trade, "rebooking") or hasattr(trade, "reversing"):
        return _("This trade has been corrected, or reverses one that was. Correct the one that stands.")
    return _("this trade was cancelled") if trade.cancelled_on else ""


def rebook(trade: Trade, terms: Mapping[str, Any] | None, reason: str, actor: Actor) -> Rebooking:
    """Undoes the trade, with its fail and its charges, and books one on these terms unless they are None."""
    with books_locked():
        trade = _correctable(trade)
        require_nothing_waiting([trade.pk])
        rebooking = Rebooking(date=business_date(), trade=trade, reason=reason)
        if terms is not None:
            rebooking.replacement = _book(trade, terms, reason, actor)
        if trade.settlement_date > closed_through():
            cancel_trades(Trade.objects.filter(pk=trade.pk), Ground.EXCHANGE_ERROR, "", reason, actor)
        else:
            rebooking.reversal = _reverse(trade, reason, actor)
        rebooking.save()
        # What was claimed for an earlier price is claimed back.
        if outstanding_difference(Trade.objects.get(pk=trade.pk)):
            reprice_settled(trade, reason, actor)
        follow_rebooking(trade, rebooking.replacement, rebooking.date)
        _record(rebooking, actor)
    return rebooking


def _correctable(trade: Trade) -> Trade:
    trade = Trade.objects.get(pk=trade.pk)
    if cause := why_not_correctable(trade):
        raise Refused(cause)
    return trade


def _new_id(trade: Trade, letter: str) -> str:
    """T1 is reversed by T1-R1 and replaced by T1-C1, which T1-C2 would replace."""
    while earlier := getattr(trade, "replacing", None):
        trade = earlier.trade
    names = (f"{trade.trade_id[: ID_LENGTH - 8]}-{letter}{number}" for number in count(1))
    return next(name for name in names if not Trade.objects.filter(trade_id=name).exists())


def _book(trade: Trade, terms: Mapping[str, Any], reason: str, actor: Actor) -> Trade:
    record = {"trade_id": _new_id(trade, "C"), "time": trade.time, "venue": trade.venue, **terms}
    load_records(LATE_TRADES, [record], actor, name=record["trade_id"])
    right = Trade.objects.filter(trade_id=record["trade_id"]).latest("id")
    if terms_of(right) == terms_of(trade):
        raise unchanged()
    _log_if_late(right, reason, actor)
    return right


def _reverse(trade: Trade, reason: str, actor: Actor) -> Trade:
    """A fail is withdrawn first, so that the opposite trade pairs off with the whole of this one."""
    fail = Fail.objects.filter(trade=trade).first()
    if fail and fail.outcome != Ending.WITHDRAWN:
        withdraw_fail(fail, reason, actor)
    kept = ("trade_date", "time", "security", "quantity", "price", "venue")
    priced = ("valuation", "nominal", "accrued", "amount")
    opposite = Trade.objects.create(
        trade_id=_new_id(trade, "R"),
        buyer=trade.seller,
        seller=trade.buyer,
        settlement_date=business_date(),
        **{name: getattr(trade, name) for name in (*kept, *priced)},
    )
    _log_if_late(opposite, reason, actor)
    return opposite


def _log_if_late(trade: Trade, reason: str, actor: Actor) -> None:
    """The depository's list of changes reads this entry, since that day's instructions have gone."""
    if trade.trade_date <= closed_through():
        after = {"trade_id": trade.trade_id, **terms_of(trade)}
        audit(actor, "record_late_trade", trade, after=after, reason=reason)


def _record(rebooking: Rebooking, actor: Actor) -> None:
    trade, right = rebooking.trade, rebooking.replacement
    after = {"trade_id": right.trade_id, **terms_of(right)} if right else {}
    before = {"trade_id": trade.trade_id, **terms_of(trade)}
    verb = "correct_trade" if right else "withdraw_trade"
    audit(actor, verb, trade, before=before, after=after, reason=rebooking.reason)
    for broker in {each for one in (trade, right) if one for each in (one.buyer, one.seller)}:
        write_to(broker, "trade", partial(_letter, rebooking, broker.pk))


def _letter(rebooking: Rebooking, broker_id: int) -> list[str]:
    """A broker reads only of the trades to which it is a party."""
    lines = [_("A trade of yours is corrected")]
    for sentence, trade in (
        (_("Entered wrongly: %(trade)s"), rebooking.trade),
        (_("Reversed, to settle on %(day)s, by: %(trade)s"), rebooking.reversal),
        (_("Booked, to settle on %(day)s: %(trade)s"), rebooking.replacement),
    ):
        if trade and broker_id in (trade.buyer_id, trade.seller_id):
            lines.append(sentence % {"trade": described(trade), "day": formats.day(trade.settlement_date)})
    return lines


def correct_failed_price(trade: Trade, price: Decimal, reason: str, actor: Actor) -> None:
    """For a fail that was real. Its charges follow the right price, and so does what the buyer paid."""
    with books_locked():
        trade = _correctable(trade)
        price = require_price(trade.security, price)
        if price == terms_of(trade)["price"]:
            raise unchanged()
        if not hasattr(trade, "fail") or trade.fail.missing:
            raise Refused(
                _("The case is still open. Have it withdrawn with the mistake, or wait until it has ended.")
            )
        amount = CURRENCY.round(trade.quantity * unit_value(price, trade.exact_nominal, trade.exact_accrued))
        if not 0 < amount < LARGEST_AMOUNT:
            raise Refused(_("quantity × price is too large an amount"))
        with revising(reason, actor) as revision:
            dossier = dossier_of(revision.docket, trade.fail.case_id)
            fail = next(each for each in dossier.fails if each.trade_id == trade.pk)
            before = {"price": fail.terms.price, "amount": fail.terms.amount}
            fail.right_price, fail.right_amount = price, amount
            fail.save(update_fields=["right_price", "right_amount"])
            after = {"price": price, "amount": amount}
            audit(actor, "correct_trade", dossier.case, before=before, after=after, reason=reason)
            revision.tell([fail], right_price=price)
        if outstanding_difference(Trade.objects.get(pk=trade.pk)):
            reprice_settled(trade, reason, actor)
