"""Recording what the fund sells, buys, spends and receives in a liquidation."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from fractions import Fraction

from django.utils.translation import gettext as _

from clearing.interventions import business_date, require_amount
from clearing.models import Book, Movement
from documents import formats
from documents.problems import Refused
from fgm import custody
from fgm.accounts import fund_posting
from fgm.models import Deal, Liquidation
from fgm.night import catch_up
from fgm.positions import PRICES
from fgm.worklist import Line, worklist
from market.audit import Actor, audit
from market.bonds import Bonds
from market.books import books_locked
from market.calendar import load_calendar
from market.events import load_timeline
from market.exchange import CURRENCY
from market.intake import LARGEST_AMOUNT
from market.rules import load_rules
from rulebook.valuation import unit_value


@contextmanager
def working_on(liquidation: Liquidation) -> Iterator[date]:
    """Locks the books, brings the fund up to date before and after the block, and gives the open day."""
    with books_locked():
        day = business_date()
        liquidation.refresh_from_db()
        if liquidation.concluded_on:
            raise Refused(_("This liquidation has been concluded."))
        catch_up(day)
        yield day
        catch_up(day)


def record_trade(
    liquidation: Liquidation,
    line_key: str,
    quantity: int,
    price: Decimal,
    costs: Decimal,
    reference: str,
    actor: Actor,
) -> Deal:
    """A sale or a purchase against one line of the worklist, whose side decides which."""
    with working_on(liquidation) as day:
        reference = _require_new_reference(liquidation, reference)
        line = next((line for line in worklist(liquidation) if line.key == line_key and line.left), None)
        if line is None:
            raise Refused(_("Nothing is left to close out on this line."))
        if not 0 < quantity <= line.left:
            raise Refused(_("The quantity is between 1 and %(most)s.") % {"most": formats.number(line.left)})
        costs = require_amount(costs) if costs else CURRENCY.zero
        amount = _amount(line, quantity, price, day)
        deal = Deal(
            liquidation=liquidation,
            date=day,
            kind=line.kind,
            reference=reference,
            security=line.security,
            quantity=quantity,
            price=price,
            costs=costs,
            cash=(amount if line.kind == Deal.Kind.SALE else -amount) - costs,
        )
        if line.settlement_date:
            # The fund also settles that much of the position in the defaulter's place.
            deal.settlement_date, deal.position_size = line.settlement_date, line.size
            unit, done = Fraction(line.exposure.cost) / line.size, line.size - line.left
            deal.taken_over = CURRENCY.round(unit * done) - CURRENCY.round(unit * (done + quantity))
        _post(deal, "record_deal", actor)
        if not line.settlement_date:
            custody.sell(deal)
    return deal


def _amount(line: Line, quantity: int, price: Decimal, day: date) -> Decimal:
    if not (price.is_finite() and 0 < price < LARGEST_AMOUNT and PRICES.round(price) == price):
        raise Refused(_("A price is above zero, with at most three decimals."))
    bonds, due = Bonds(), load_calendar().shift(day, load_rules().on(day).cycle)
    nominal, accrued = (
        bonds.quoted_nominal(line.security, day),
        bonds.accrued_in_trade(line.security, day, due),
    )
    amount = CURRENCY.round(quantity * unit_value(price, nominal, accrued))
    if amount >= LARGEST_AMOUNT:
        raise Refused(_("This amount is too large."))
    return amount


def record_cash(
    liquidation: Liquidation, kind: str, amount: Decimal, reference: str, note: str, actor: Actor
) -> Deal:
    """An expense, or a receipt such as a dividend on securities held."""
    if kind not in (Deal.Kind.EXPENSE, Deal.Kind.RECEIPT):
        raise Refused(_("Choose an expense or a receipt."))
    amount = require_amount(amount)
    with working_on(liquidation) as day:
        deal = Deal(
            liquidation=liquidation,
            date=day,
            kind=kind,
            reference=_require_new_reference(liquidation, reference),
            cash=amount if kind == Deal.Kind.RECEIPT else -amount,
            note=note,
        )
        _post(deal, "record_deal", actor)
    return deal


def reverse_deal(deal: Deal, reason: str, actor: Actor) -> Deal:
    """Posts and returns the opposite entry. Securities that it sold are held again."""
    with working_on(deal.liquidation) as day:
        if deal.reverses_id or Deal.objects.filter(reverses=deal).exists():
            raise Refused(_("This entry is a reversal, or has been reversed."))
        held = None if deal.settlement_date else deal.security_id
        if held and load_timeline().units(held, deal.date, day).differ_from(held):
            raise Refused(
                _("The security has been split since. Record the difference as an expense or a receipt.")
            )
        kept = ("liquidation", "kind", "reference", "security", "settlement_date", "position_size", "price")
        reversal = Deal(
            date=day,
            reverses=deal,
            note=reason,
            **{name: getattr(deal, name) for name in kept},
            **{name: -getattr(deal, name) for name in ("quantity", "costs", "cash", "taken_over")},
        )
        _post(reversal, "reverse_deal", actor)
        custody.unsell(reversal)
    return reversal


def _require_new_reference(liquidation: Liquidation, reference: str) -> str:
    """The reference is what keeps a double click from selling twice."""
    if not (reference := reference.strip()):
        raise Refused(_("An entry needs a reference."))
    if liquidation.deals.filter(reference=reference, reverses=None, reversal=None).exists():
        raise Refused(_("An entry with this reference is already recorded."))
    return reference


def _post(deal: Deal, verb: str, actor: Actor) -> None:
    deal.save()
    liquidation = deal.liquidation
    links = {"case_id": liquidation.case_id, "is_reversal": bool(deal.reverses_id)}
    with fund_posting(deal.date) as ledger:
        for movement, amount in ((Movement.DEAL, deal.cash), (Movement.TAKEOVER, deal.taken_over)):
            ledger.move(movement, Book.FUND_CASH, Book.LIQUIDATION, liquidation.broker_id, amount, **links)
    after = {name: getattr(deal, name) for name in ("reference", "kind", "quantity", "price", "proceeds")}
    audit(actor, verb, liquidation, after=after, reason=deal.note)
