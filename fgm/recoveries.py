"""After a liquidation: whatever comes back from the defaulter goes up the waterfall in reverse.

The defaulter's account "owed after liquidation" equals what the other brokers bear for it. A payment or a
correction that brings it below that is a recovery, whatever its origin.
"""

from collections import defaultdict
from datetime import date
from decimal import Decimal

from django.db.models import Sum

from clearing.models import Book, Movement
from fgm.calls import Desk, at_the_desk
from fgm.deposits import failing_to_pay
from fgm.exceptional import give_back, return_cash_lent
from fgm.models import Draw, ExceptionalCall
from market import bulk
from market.exchange import CURRENCY
from market.presence import any_row
from rulebook.fund import RECOVERY_ORDER, Layer, split

OWN_LAYERS = {Layer.PROVISION: Book.PROVISION, Layer.CONTRIBUTION: Book.CONTRIBUTION}
# A defaulter's credits, which are set off before its deposits are touched.
CREDITS = (Book.FUND_CALL_CREDIT, Book.EXCEPTIONAL, Book.CHARGES_CREDIT)


def set_off(desk: Desk, broker_id: int, book: Book, most: Decimal) -> Decimal:
    """One of the defaulter's credits against its debt. Money sent for charges is with the exchange."""
    ledger = desk.ledger
    amount = max(min(ledger.holds(book, broker_id), most), CURRENCY.zero)
    ledger.move(Movement.RECOVERY, book, Book.DEFAULT, broker_id, amount)
    if book == Book.CHARGES_CREDIT:
        ledger.move(Movement.FUND_REPAID, Book.FUND_CASH, Book.EXCHANGE_CASH, broker_id, amount)
    return amount


def recover(desk: Desk) -> None:
    """Gives back whatever defaulters have repaid, and the cash lent that the fund no longer needs."""
    recoveries = _Recoveries(desk)
    # What one defaulter gets back, as a bearer of another's loss or a lender, may repay its own debt.
    while any([*map(recoveries.pass_back, desk.ledger.brokers), return_cash_lent(desk)]):
        pass
    bulk.insert(recoveries.draws)


def make_loss_final(broker_id: int, day: date) -> Decimal:
    """Writes off what a defaulter owes after liquidation, which other brokers then bear."""
    with at_the_desk(day) as desk:
        ledger, draws = desk.ledger, []
        owed, amount = ledger.account(Book.DEFAULT, broker_id), ledger.owes(Book.DEFAULT, broker_id)
        for share in desk.shares():
            if share.exceptional and (of := share.exceptional.liquidation) and of.broker_id == broker_id:
                ledger.post(
                    Movement.WRITE_OFF, ledger.account(Book.LOSS_SHARE, share.broker_id), owed, share.borne
                )
                borne = {"layer": Layer.EXCEPTIONAL, "broker_id": share.broker_id, "amount": -share.borne}
                draws.append(Draw(liquidation=of, date=day, written_off=True, **borne))
                share.borne = CURRENCY.zero
        bulk.insert(draws)
    return amount


class _Recoveries:
    def __init__(self, desk: Desk) -> None:
        self.desk, self.ledger = desk, desk.ledger
        self.draws: list[Draw] = []
        self.failing = failing_to_pay()
        # By defaulter and layer, then by liquidation, oldest first.
        self.borne: dict[tuple[int, str], dict[int, Decimal]] = defaultdict(dict)
        # By defaulter, then by liquidation, then by the code of the broker that bore it.
        self.written_off: dict[int, dict[int, dict[str, Decimal]]] = defaultdict(lambda: defaultdict(dict))
        if any_row(Draw):
            self._read_draws()

    def _read_draws(self) -> None:
        totals = Draw.objects.values_list("liquidation__broker", "layer", "liquidation").annotate(
            Sum("amount")
        )
        for broker_id, layer, liquidation_id, amount in totals.order_by("liquidation"):
            self.borne[broker_id, layer][liquidation_id] = amount
        lost = Draw.objects.filter(written_off=True).order_by("liquidation")
        columns = ("liquidation__broker", "liquidation", "broker__code")
        for broker_id, liquidation_id, code, amount in lost.values_list(*columns).annotate(Sum("amount")):
            self.written_off[broker_id][liquidation_id][code] = -amount

    def _borne(self, broker_id: int, *layers: Layer) -> Decimal:
        return sum(
            (part for layer in layers for part in self.borne[broker_id, layer].values()), CURRENCY.zero
        )

    def pass_back(self, pk: int) -> bool:
        """Passes what one defaulter has repaid up the waterfall. Says whether anything went back."""
        ledger = self.ledger
        self._collect(pk)
        left = self._borne(pk, Layer.EXCEPTIONAL) - ledger.balance(Book.DEFAULT, pk)
        if left <= 0:
            return False
        for layer in RECOVERY_ORDER:
            for liquidation_id, borne in self.borne[pk, layer].items():
                if amount := min(left, borne):
                    left -= amount
                    self._restore(pk, liquidation_id, layer, amount)
            if layer == Layer.EXCEPTIONAL:
                left -= self._restore_written_off(pk, left)
        ledger.move(Movement.SURPLUS, Book.DEFAULT, Book.FUND_CALL_CREDIT, pk, left)
        return True

    def _collect(self, pk: int) -> None:
        ledger = self.ledger
        for book in CREDITS:
            owed = ledger.balance(Book.DEFAULT, pk)
            # Only money sent for the fund's call restores the defaulter's own deposits, and not while a
            # new cash fail may need it.
            if book == Book.FUND_CALL_CREDIT and pk not in self.failing:
                owed += self._borne(pk, *OWN_LAYERS)
                owed += sum(sum(lost.values()) for lost in self.written_off[pk].values())
            set_off(self.desk, pk, book, owed)
        # Nobody else bears a millime while the defaulter has a deposit, even one that it made afterwards.
        for layer, book in OWN_LAYERS.items():
            if amount := min(ledger.holds(book, pk), ledger.owes(Book.DEFAULT, pk)):
                ledger.move(Movement.LOSS, book, Book.DEFAULT, pk, amount)
                oldest = next(key for key, borne in self.borne[pk, Layer.EXCEPTIONAL].items() if borne)
                self._record(pk, oldest, layer, {pk: amount})

    def _restore(self, pk: int, liquidation_id: int, layer: Layer, amount: Decimal) -> None:
        if layer == Layer.EXCEPTIONAL:
            given = give_back(self.desk, ExceptionalCall.objects.get(liquidation=liquidation_id), amount)
        else:
            self.ledger.move(Movement.GIVEN_BACK, Book.DEFAULT, OWN_LAYERS[layer], pk, amount)
            given = {pk: amount}
        self._record(pk, liquidation_id, layer, {broker_id: -part for broker_id, part in given.items()})

    def _restore_written_off(self, pk: int, most: Decimal) -> Decimal:
        """Nothing goes back to the defaulter before those who bore its loss, even one that was given up."""
        ledger, left = self.ledger, most
        ids = {broker.code: broker_id for broker_id, broker in ledger.brokers.items()}
        for liquidation_id, lost in self.written_off[pk].items():
            if not (amount := min(left, sum(lost.values(), CURRENCY.zero))):
                continue
            left -= amount
            for code, part in split(amount, lost, CURRENCY).items():
                if part:
                    lost[code] -= part
                    owed, share = ledger.account(Book.DEFAULT, pk), ledger.account(Book.LOSS_SHARE, ids[code])
                    ledger.post(Movement.WRITE_OFF, owed, share, part, is_reversal=True)
                    ledger.move(Movement.GIVEN_BACK, Book.LOSS_SHARE, Book.EXCEPTIONAL, ids[code], part)
                    self._record(pk, liquidation_id, Layer.EXCEPTIONAL, {ids[code]: part})
                    self.draws[-1].written_off = True
                    self._record(pk, liquidation_id, Layer.EXCEPTIONAL, {ids[code]: -part})
            self.desk.match_exceptional_payments()
        return most - left

    def _record(self, pk: int, liquidation_id: int, layer: Layer, parts: dict[int, Decimal]) -> None:
        borne = self.borne[pk, layer]
        borne[liquidation_id] = borne.get(liquidation_id, CURRENCY.zero) + sum(parts.values())
        self.draws += [
            Draw(
                liquidation_id=liquidation_id, date=self.desk.day, layer=layer, broker_id=bearer, amount=part
            )
            for bearer, part in parts.items()
        ]
