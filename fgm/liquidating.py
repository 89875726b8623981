"""Opening and concluding a liquidation, and reopening the defaulter's access afterwards."""

from dataclasses import dataclass
from decimal import Decimal

from django.db.models import F
from django.utils.translation import gettext as _

from clearing.charging import links_of
from clearing.interventions import business_date
from clearing.models import Book, Debt, FundCall, Movement
from clearing.payments import save_debts
from documents import formats
from documents.problems import Refused
from fgm.accounts import FundLedger, as_it_stands
from fgm.calls import Desk, at_the_desk, standing_calls
from fgm.deals import working_on
from fgm.exceptional import raise_call, return_cash_lent, shares_of
from fgm.models import Call, Draw, Liquidation
from fgm.recoveries import CREDITS, OWN_LAYERS, set_off
from fgm.worklist import Line, counted_twice, worklist
from market import bulk
from market.audit import Actor, audit
from market.books import books_locked
from market.exchange import CURRENCY
from market.models import Broker
from rulebook.fund import Layer, waterfall

# An exceptional call that the defaulter never paid is a claim like the others.
CLAIMED = (Book.FUND_CALL, Book.CHARGES_TO_FUND, Book.EXCEPTIONAL)


@dataclass(frozen=True)
class Outcome:
    """What concluding a liquidation would give, as the books stand."""

    claims: dict[Book, Decimal]
    proceeds: Decimal
    credits: Decimal
    loss: Decimal  # negative for a surplus
    layers: dict[Layer, Decimal]
    shares: dict[int, Decimal]


def outcome(ledger: FundLedger, broker_id: int) -> Outcome:
    """What concluding the broker's liquidation now would give. It changes nothing."""
    claims = {book: ledger.owes(book, broker_id) for book in CLAIMED}
    proceeds = -ledger.balance(Book.LIQUIDATION, broker_id)
    uncovered = sum(claims.values()) - proceeds
    in_credit = sum((ledger.holds(book, broker_id) for book in CREDITS), CURRENCY.zero)
    credits = max(CURRENCY.zero, min(uncovered, in_credit))
    loss = uncovered - credits
    deposits = (ledger.holds(book, broker_id) for book in OWN_LAYERS.values())
    layers = waterfall(max(CURRENCY.zero, loss), *deposits)
    shares = shares_of(ledger, layers[Layer.EXCEPTIONAL], [broker_id])
    return Outcome(claims, proceeds, credits, loss, layers, shares)


def obstacles(liquidation: Liquidation, lines: list[Line], loss: Decimal) -> list[str]:
    """Why the result is not final yet."""
    found = []
    if loss > 0 and any(not line.settlement_date for line in lines):
        found.append(_("The fund still holds securities. Sell them before anyone bears a loss."))
    if any(line.settlement_date for line in lines):
        found.append(_("The defaulter still has positions that have neither settled nor ended."))
    if Debt.objects.filter(debtor=liquidation.broker_id, covered=True, unpaid__gt=0).exists():
        found.append(_("Charges that the fund covers are unpaid and not yet due."))
    for security, due in counted_twice(liquidation):
        text = _(
            "The position in %(security)s due on %(day)s was closed out, yet it failed and the fund had to "
            "step in. Reverse the entries against it, and record them against what the fund holds."
        )
        found.append(text % {"security": formats.ltr(security.isin), "day": formats.day(due)})
    return found


def _require_opening(broker: Broker) -> None:
    ledger = as_it_stands()
    if broker.pk in ledger.liquidating:
        raise Refused(_("This broker's liquidation is already open."))
    if not (any(ledger.owes(book, broker.pk) for book in CLAIMED) or broker.liquidations.exists()):
        raise Refused(_("This broker owes the fund nothing."))


def open_liquidation(broker: Broker, reason: str, actor: Actor) -> Liquidation:
    """Opens one for a debt that no step liquidates, or to mend another. For approved proposals only."""
    with books_locked():
        _require_opening(broker)
        liquidation = Liquidation(broker=broker, opened_on=business_date())
        bulk.give_numbers([liquidation])
        liquidation.save()
        audit(actor, "open_liquidation", liquidation, after={"broker": broker.code}, reason=reason)
    return liquidation


def _require_conclusion(liquidation: Liquidation, ledger: FundLedger, loss: Decimal | None) -> Outcome:
    """`loss` is the figure that was proposed, if any."""
    result = outcome(ledger, liquidation.broker_id)
    if found := obstacles(liquidation, worklist(liquidation), result.loss):
        raise Refused(" ".join(found))
    if loss is not None and loss != result.loss:
        raise Refused(_("The result has changed since this was proposed. Propose it again."))
    return result


def conclude(liquidation: Liquidation, reason: str, actor: Actor, loss: Decimal | None = None) -> None:
    """Makes one debt of all that the defaulter owes, and runs the waterfall. For approved proposals only."""
    pk = liquidation.broker_id
    with working_on(liquidation) as day, at_the_desk(day) as desk:
        result = _require_conclusion(liquidation, desk.ledger, loss)
        _take_claims_in(desk, liquidation)
        left = result.credits
        for book in CREDITS:
            left -= set_off(desk, pk, book, left)

        draws = []
        for layer, book in OWN_LAYERS.items():
            desk.ledger.move(
                Movement.LOSS, book, Book.DEFAULT, pk, result.layers[layer], case_id=liquidation.case_id
            )
            draws.append((layer, pk, result.layers[layer]))
        if result.shares:
            # First, so that nobody is asked for the same money as a loan and as a loss.
            return_cash_lent(desk, coming=result.layers[Layer.EXCEPTIONAL])
            raise_call(desk, result.shares, liquidation)
            draws += [(Layer.EXCEPTIONAL, bearer, share) for bearer, share in result.shares.items()]
        bulk.insert(
            [
                Draw(liquidation=liquidation, date=day, layer=layer, broker_id=bearer, amount=amount)
                for layer, bearer, amount in draws
                if amount
            ]
        )
        liquidation.concluded_on, liquidation.claims = day, sum(result.claims.values())
        liquidation.proceeds, liquidation.credits = result.proceeds, result.credits
        liquidation.save()
        after = {"loss": result.loss, **{str(layer): amount for layer, amount in result.layers.items()}}
        audit(actor, "conclude_liquidation", liquidation, after=after, reason=reason)


def _take_claims_in(desk: Desk, liquidation: Liquidation) -> None:
    """Each claim is paid off by the liquidation, so that no later payment can be taken for it again.

    A charge's transfer names the charge: reversing the charge then reverses it too, as a recovery.
    """
    ledger, pk = desk.ledger, liquidation.broker_id

    def take(book: Book, amount: Decimal, **links: object) -> None:
        ledger.move(Movement.INTO_LIQUIDATION, Book.DEFAULT, book, pk, amount, **links)

    calls = list(FundCall.objects.filter(case__defaulter=pk, paid__lt=F("amount")).order_by("id"))
    for call in calls:
        take(Book.FUND_CALL, call.unpaid, case_id=call.case_id)
        call.paid = call.amount
    bulk.update(calls, ["paid"])
    owing = Debt.objects.filter(debtor=pk, status__in=Debt.OWING, owed_to_fund__gt=0)
    debts = list(owing.select_related("charge").order_by("id"))
    for debt in debts:
        take(Book.CHARGES_TO_FUND, debt.owed_to_fund, **links_of(debt.charge))
        debt.owed_to_fund = CURRENCY.zero
    save_debts(debts)
    take(Book.EXCEPTIONAL, ledger.owes(Book.EXCEPTIONAL, pk))
    desk.match_exceptional_payments()
    take(Book.LIQUIDATION, ledger.balance(Book.LIQUIDATION, pk), case_id=liquidation.case_id)


def bars_to_reopening(broker: Broker) -> list[str]:
    """What the fund has against giving the broker its access back."""
    ledger, found = as_it_stands(), []
    if broker.pk in ledger.liquidating:
        found.append(_("Its liquidation is still open."))
    if owed := ledger.claims_on(broker.pk) + ledger.owes(Book.DEFAULT, broker.pk):
        found.append(_("It still owes the fund %(amount)s.") % {"amount": formats.money(owed, CURRENCY.code)})
    if any(call.status == Call.Status.OVERDUE for call in standing_calls(broker)):
        found.append(_("It has an overdue call for contribution."))
    return found
