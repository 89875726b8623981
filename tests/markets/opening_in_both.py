"""Run with BONNEFIN_MARKET=brvm or algiers: books opened from a workbook go on as the ones it came from."""

from datetime import date
from decimal import Decimal

import pytest

from market.calendar import load_calendar
from market.exchange import EXCHANGE
from tests import simulation
from tests.markets.staff import opened  # noqa: F401
from tests.opening.conftest import stored_files  # noqa: F401
from tests.opening.test_same_future import Recorded, same_future


class OnSessionDays(Recorded):
    """Whole prices, on the central market, and on the days that have a session."""

    def price(self, isin):
        return Decimal(self.prices[isin] + self.random.randint(-2, 2))

    def trade_row(self, day):
        return [*super().trade_row(day)[:-1], "central"]

    def trade(self):
        if load_calendar().sessions.is_open(self.day):
            super().trade()

    def everyday(self):
        return [self.report_fails, self.deliver, self.quote, self.offer] + [self.pay] * EXCHANGE.has_charges

    def offer(self):
        for isin in self.prices:
            broker = self.random.choice(simulation.BROKERS)
            simulation.load("offers", f"{self.day},09:00:00,{isin},{broker},{self.random.randint(1, 99)},1")

    def pay(self):
        broker, amount = self.random.choice(simulation.BROKERS), self.random.randint(1, 50)
        simulation.load("payments", f"{self.day},{self.name()},{broker},charges,{amount}")

    def publish_rate(self):
        """Neither market has one."""


@pytest.mark.usefixtures("opened")
def test_both_books_take_the_same_steps(monkeypatch):
    history = OnSessionDays(1)
    history.day = load_calendar().sessions.on_or_after(date(2026, 2, 2))
    assert same_future(history, monkeypatch, 10, 5)["steps"]
