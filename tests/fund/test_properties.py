"""Random months of defaults, liquidations, payments and corrections, from a seed."""

import contextlib
import os
from collections import Counter
from decimal import Decimal as D

import pytest
from django.db.models import Q, Sum

from clearing.models import Case, Fail, Movement, Transfer
from documents.problems import Refused
from fgm.accounts import FUND_BOOKS
from fgm.balance_sheet import balance_sheet
from fgm.deals import reverse_deal
from fgm.liquidating import open_liquidation
from fgm.models import Deal, Draw, Liquidation
from market.access import standing_closures
from matching.models import Trade
from tests.fund.story import books_are_sound, deposits
from tests.simulation import BROKERS, NothingToPick, Simulation
from tests.story import load
from tests.treasury.conservation import no_millime_is_created_or_lost

SEEDS = range(int(os.environ.get("FUND_SEEDS", "2")))


class Defaults(Simulation):
    """Few trades, most of them failing, so that brokers are liquidated, and some more than once."""

    def trade(self):
        barred = set(standing_closures().values_list("broker__code", flat=True))
        rows = [row for row in (self.trade_row(self.day) for _ in range(3)) if not barred & set(row[3:5])]
        block = [self.name(), self.day, rows[0][2], *rows[0][3:7], "block"] if rows else None
        if rows:
            load("trades", *(",".join(map(str, row)) for row in (*rows, block)))
        for event in (self.deposit, self.liquidate, self.recover, self.undo, self.open_by_hand):
            with contextlib.suppress(Refused, NothingToPick):
                event()

    def report_fails(self):
        for trade in Trade.objects.filter(settlement_date=self.day).order_by("id"):
            if trade.buyer_id != trade.seller_id and self.random.random() < 0.5:
                status = self.random.choice(["cash_fail", "cash_fail", "securities_fail"])
                load("settlements", f"{self.day},{trade.trade_id},{status}")

    def pay(self):
        if self.random.random() < 0.3:
            super().pay()

    def send(self, code, purpose, most):
        amount = D(self.random.randint(1, most * 1000)) / 1000
        load("payments", f"{self.day},{self.name()},{code},{purpose},{amount}")

    def deposit(self):
        self.send(
            self.random.choice(BROKERS), self.random.choice(["contribution", "provision", "exceptional"]), 900
        )

    def recover(self):
        code = self.pick(Liquidation.objects.exclude(concluded_on=None)).broker.code
        self.send(
            code, self.random.choice(["fund_call", "fund_call", "charges"]), self.random.choice([900, 90_000])
        )

    def undo(self):
        if self.random.random() < 0.3:
            reverse_deal(self.pick(Deal.objects.filter(liquidation__concluded_on=None)), "Mistyped", None)

    def open_by_hand(self):
        if self.random.random() < 0.2:
            open_liquidation(self.pick(Case.objects.all()).defaulter, "Unpaid", None)

    def liquidate(self):
        for liquidation in Liquidation.objects.filter(concluded_on=None).order_by("id"):
            with contextlib.suppress(Refused):
                self.sell_and_conclude(liquidation)
                layers_are_used_in_order()


def total(rows, name="amount"):
    return rows.aggregate(total=Sum(name))["total"] or 0


def layers_are_used_in_order():
    for code in BROKERS:
        if total(Draw.objects.filter(liquidation__broker__code=code, layer="exceptional")):
            assert deposits(code) == (0, 0)


def after_each_close():
    no_millime_is_created_or_lost()
    layers_are_used_in_order()


@pytest.mark.parametrize("seed", SEEDS)
def test_any_sequence_of_defaults_payments_and_recoveries_keeps_the_books_whole(market, seed):
    simulation = Defaults(seed)
    simulation.run(int(os.environ.get("FUND_DAYS", "26")), after_close=after_each_close)

    books_are_sound()
    assets, liabilities = balance_sheet(simulation.day)
    assert assets.total == liabilities.total > 0
    in_the_fund = Q(debit__book__in=FUND_BOOKS) | Q(credit__book__in=FUND_BOOKS)
    assert Fail.objects.filter(case__venue="block").exists()
    assert not Transfer.objects.filter(in_the_fund, case__venue="block").exists()
    seen = Counter(Transfer.objects.values_list("movement", flat=True))
    assert seen[Movement.INTO_LIQUIDATION] and seen[Movement.RECOVERY], "too little happened to show anything"
