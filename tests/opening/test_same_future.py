"""Books opened from a workbook go on exactly as the books that it was written out of."""

import os
from collections import Counter

import pytest
from django.db import transaction

from auctions.models import Bulletin
from bonnefin.verification import faults
from clearing.models import Account, BuyIn, Case, Charge, Fail, Notice, Step
from fgm.models import Assessment, Call, Holding, Refund
from market.access import standing_closures
from market.books import closed_through
from matching.schedule import open_day
from tests import simulation
from tests.opening.story import bring_in
from tests.opening.writing_out import workbook_of_the_books
from tests.story import close, load
from treasury.models import PaymentOrder
from treasury.movements import movements

REFERENCE = ("rates", "prices", "corporate_actions")
# What the exchange has earned, and each house's own money, are one figure in a workbook.
OWN_MONEY = ("exchange_income", "exchange_reserve", "fund_reserve")


class Recorded(simulation.Simulation):
    """Only what comes by file, so that the same days can be fed to other books."""

    def everyday(self):
        return [*super().everyday(), self.quote]

    def deliver(self):
        """Never dated ahead, since a workbook holds no row of a day to come."""
        for fail in Fail.objects.filter(missing__gt=0).order_by("id"):
            if self.random.random() < 0.15:
                row = f"{self.day},{fail.trade.trade_id},settled,{self.some_of(fail.missing)}"
                simulation.load("settlements", row)

    def quote(self):
        simulation.load("prices", *(f"{self.day},{isin},{self.price(isin)}" for isin in self.prices))

    def announce_dividend(self):
        record_date = self.day + simulation.timedelta(self.random.randint(1, 3))
        simulation.load("corporate_actions", f"{simulation.SHARE},dividend,{self.day},{record_date},0.575")

    def live(self, days, monkeypatch):
        """Returns each day with the files that were accepted."""
        lived = []

        def recording(kind, *lines):
            load(kind, *lines)
            lived[-1][1].append((kind, lines))

        monkeypatch.setattr(simulation, "load", recording)
        for _ in range(days):
            lived.append((self.day, []))
            self.trade()
            rare = [
                each for each in (self.publish_rate, self.announce_dividend) if self.random.random() < 0.3
            ]
            for event in (*self.everyday(), *rare):
                self.attempt(event)
            self.close()
            self.day = open_day()
        return lived


def since(day):
    def rows(model, columns, **which):
        return Counter(model.objects.filter(**which).values_list(*columns.split()))

    later, balances = {"date__gt": day}, Account.objects.exclude(balance=0).exclude(book__in=OWN_MONEY)
    return {
        "steps": rows(Step, "date case__number name article", **later),
        "notices": rows(Notice, "number date recipient broker__code step__case__number", **later),
        "bulletins": rows(Bulletin, "number date", **later),
        "charges": rows(
            Charge,
            "date case__number kind payer__code payee__code fail__trade__trade_id amount "
            "debt__unpaid debt__status",
            **later,
        ),
        "cases": rows(Case, "number stage next_step next_deadline", ended_on=None),
        "buy_ins": rows(BuyIn, "held_on security__isin round price sought filled", held_on__gt=day),
        "calls": rows(Call, "date broker__code kind amount paid status", **later),
        "risk": rows(Assessment, "date broker__code contribution_required risk provision", **later),
        "refunds": rows(Refund, "date broker__code amount", **later),
        "held": rows(Holding, "fail__trade__trade_id held", held__gt=0),
        "orders": rows(PaymentOrder, "date payer payee__code amount reason", **later),
        "balances": set(balances.values_list("book", "broker__code", "balance")),
        "access": sorted(standing_closures().values_list("broker__code", "closed_on", "case_number")),
        "movements": Counter(move[:6] for move in movements() if move.date > day),
    }


def same_future(history, monkeypatch, days_before, days_after):
    with transaction.atomic():
        past = history.live(days_before, monkeypatch)
        day, workbook = closed_through(), workbook_of_the_books()
        future = history.live(days_after, monkeypatch)
        expected = since(day)
        transaction.set_rollback(True)

    for kind, lines in (file for _day, files in past for file in files if file[0] in REFERENCE):
        load(kind, *lines)
    bring_in(workbook)
    assert list(faults()) == []
    for each, files in future:
        for kind, lines in files:
            load(kind, *lines)
        close(str(each))

    found = since(day)
    for name, rows in expected.items():
        assert found[name] == rows, name
    assert list(faults()) == []
    return expected


class WithAFund(Recorded):
    """The fund has the cash for every substitution, so that it makes no exceptional call."""

    def trade(self):
        if not self.serial:
            load("payments", *(f"{self.day},D,{code},contribution,200000" for code in simulation.BROKERS))
            load("payments", f"{self.day},P,B01,provision,30000")
        super().trade()


@pytest.mark.parametrize("seed", range(int(os.environ.get("OPENING_SEEDS", 3))))
def test_both_books_take_the_same_steps_and_move_the_same_money(market, monkeypatch, seed):
    happened = same_future(WithAFund(seed), monkeypatch, 7 + seed * 3 % 8, 6)
    assert happened["steps"] and happened["charges"] and happened["movements"]
