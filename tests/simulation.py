"""Random months of trades, fails, late holidays, payments and corrections, from a seed.

It does not know the rules. It tries things as a careless user would, and the product refuses some.
"""

import contextlib
from collections import Counter
from datetime import date, timedelta
from decimal import Decimal
from random import Random

from django.db.models import F

from clearing import corrections, interventions
from clearing.inputs.late_rows import late_kind
from clearing.models import BuyIn, Case, Charge, Fail, FundCall
from clearing.rescheduling import set_day
from documents.problems import Refused
from fgm.deals import record_trade
from fgm.liquidating import conclude
from fgm.worklist import worklist
from market.books import closed_through
from market.calendar import load_calendar
from market.intake import load_records
from market.models import Broker, Rate
from matching.models import Trade
from matching.schedule import open_day
from tests.story import BOND, HEADERS, OTHER_SHARE, SHARE, close, load

BROKERS = [f"B0{number}" for number in range(1, 6)]
PRICES = {SHARE: 12, OTHER_SHARE: 37, BOND: 100}
# One start in each version, and one that crosses from T+3 to T+2.
STARTS = [date(2026, 3, 2), date(2008, 7, 1), date(2023, 9, 18), date(2019, 5, 20)]


class NothingToPick(Exception):
    """The books hold no row that this event could be about."""


class Simulation:
    def __init__(self, seed):
        self.random = Random(seed)
        self.day = load_calendar().on_or_after(STARTS[seed % len(STARTS)])
        self.serial = 0
        self.accepted = Counter()
        self.prices = dict(PRICES)

    def everyday(self):
        return [self.report_fails, self.deliver, self.replace, self.offer, self.pay]

    def rare(self):
        return [
            self.change_calendar,
            self.publish_rate,
            self.announce_dividend,
            self.overrule_charge,
            self.correct_rate,
            self.late_trade,
            self.late_fail,
            self.late_settlement,
            self.late_file,
            self.late_trades_file,
            self.withdraw_fail,
            self.enter_costs,
            self.cancel_block,
            self.reopen_access,
        ]

    def attempt(self, event):
        with contextlib.suppress(Refused, NothingToPick):
            event()
            self.accepted[event.__name__] += 1

    def close(self):
        close(str(self.day))

    def run(self, days, after_close=lambda: None):
        for _ in range(days):
            if open_day() and self.random.random() < 0.1:
                self.correct_then_move_the_day()
            self.trade()
            for event in [*self.everyday(), *(event for event in self.rare() if self.random.random() < 0.3)]:
                self.attempt(event)
            self.close()
            after_close()
            if self.random.random() < 0.1:
                with contextlib.suppress(Refused):
                    set_day(open_day(), False, "Sighted last night")
            self.day = open_day()

    def pick(self, rows):
        if not (found := list(rows.order_by("id"))):
            raise NothingToPick
        return self.random.choice(found)

    def name(self):
        self.serial += 1
        return f"N{self.serial}"

    def price(self, isin):
        return self.prices[isin] + Decimal(self.random.randint(-2000, 2000)) / 1000

    def some_of(self, quantity):
        return self.random.choice([quantity, self.random.randint(1, max(quantity, 1))])

    def trade_row(self, day):
        isin = self.random.choice(list(self.prices))
        venue = self.random.choice(["central"] * 4 + ["off_market"] * 2 + ["block"])
        buyer, seller = self.random.choices(BROKERS, k=2)
        return [self.name(), day, isin, buyer, seller, self.random.randint(1, 999), self.price(isin), venue]

    def trade(self):
        load("trades", *(",".join(map(str, self.trade_row(self.day))) for _ in range(8)))

    def report_fails(self):
        for trade in Trade.objects.filter(settlement_date=self.day).order_by("id"):
            for status, chance in (("securities_fail", 0.3), ("cash_fail", 0.12)):
                if trade.buyer_id != trade.seller_id and self.random.random() < chance:
                    load(
                        "settlements", f"{self.day},{trade.trade_id},{status},{self.some_of(trade.quantity)}"
                    )

    def deliver(self):
        for fail in Fail.objects.filter(missing__gt=0).order_by("id"):
            if self.random.random() < 0.15:
                ahead = self.day + timedelta(self.random.choice([0, 0, 0, 1]))
                quantity = self.random.choice(["", self.some_of(fail.missing)])
                load("settlements", f"{ahead},{fail.trade.trade_id},settled,{quantity}")

    def replace(self):
        fail = self.pick(Fail.objects.filter(missing__gt=0, case__stage="buy_in_authorised"))
        price = self.price(fail.trade.security.isin)
        load("replacements", f"{self.day},{fail.trade.trade_id},{self.some_of(fail.missing)},{price},12.345")

    def offer(self):
        for buy_in in BuyIn.objects.filter(held_on=self.day).order_by("id"):
            for minute, broker in enumerate(self.random.sample(BROKERS, 2)):
                terms = f"{broker},{self.some_of(buy_in.sought)},{buy_in.price}"
                load("offers", f"{self.day},09:{buy_in.round}{minute}:00,{buy_in.security.isin},{terms}")

    def pay(self):
        amount = Decimal(self.random.randint(1, 3_000_000)) / 1000
        purpose = self.random.choice(["charges"] * 4 + ["contribution", "provision", "fund_call"])
        load("payments", f"{self.day},{self.name()},{self.random.choice(BROKERS)},{purpose},{amount}")
        call = self.pick(FundCall.objects.filter(date__gte=self.day - timedelta(3)))
        if call.unpaid and self.random.random() < 0.5:
            load("payments", f"{self.day},{self.name()},{call.case.defaulter.code},fund_call,{call.unpaid}")

    def change_calendar(self):
        day = self.day + timedelta(self.random.randint(1, 4))
        set_day(day, not load_calendar().is_open(day))

    def publish_rate(self):
        load("rates", f"{self.day},{Decimal(self.random.randint(300, 900)) / 100}")

    def announce_dividend(self):
        ex_date = self.day + timedelta(self.random.randint(-6, 3))
        load("corporate_actions", f"{SHARE},dividend,{ex_date},{ex_date + timedelta(1)},0.575")

    def overrule_charge(self):
        charge = self.pick(Charge.objects.all())
        if self.random.random() < 0.5:
            corrections.waive_charge(charge, "Waived", None)
        else:
            corrections.correct_charge(charge, Decimal("7.777"), "Agreed", None)

    def correct_rate(self):
        rate = Decimal(self.random.randint(300, 900)) / 100
        corrections.correct_rate(self.pick(Rate.objects.all()).published, rate, "Mistyped", None)

    def late_trade(self):
        names = ["trade_id", "trade_date", "isin", "buyer", "seller", "quantity", "price", "venue"]
        row = self.trade_row(self.pick(Trade.objects.all()).trade_date)
        corrections.record_late_trade(dict(zip(names, row, strict=True)), "Left out of the file", None)

    def late_fail(self):
        trade = self.pick(Trade.objects.filter(settlement_date__lt=self.day, fail=None))
        status = self.random.choice(["securities_fail", "cash_fail"])
        corrections.record_late_fail(trade, status, self.some_of(trade.quantity), "Reported late", None)

    def late_settlement(self):
        fail = self.pick(Fail.objects.all())
        day = fail.trade.settlement_date + timedelta(self.random.randint(0, 3))
        quantity = self.random.choice([None, self.some_of(fail.quantity)])
        corrections.record_late_settlement(fail, day, quantity, "Found", None)

    def late_file(self):
        """Fails of recent days, some for cases already there, with deliveries of these and of older ones."""
        recent = {"settlement_date__range": (self.day - timedelta(9), self.day - timedelta(1))}
        trades = Trade.objects.standing().filter(**recent).exclude(buyer=F("seller"))
        rows = []
        for trade in trades.order_by("id"):
            if failed := hasattr(trade, "fail"):
                quantity = trade.fail.missing or trade.fail.quantity * (trade.fail.outcome == "rescinded")
            else:
                quantity = self.some_of(trade.quantity)
                alike = Case.objects.filter(due_date=trade.settlement_date, venue=trade.venue)
                joins = {
                    "securities_fail": alike.filter(defaulter=trade.seller_id, security=trade.security_id),
                    "cash_fail": alike.filter(defaulter=trade.buyer_id, side="cash"),
                }
                status = self.random.choice(list(joins))
                if self.random.random() > (0.8 if joins[status] else 0.03):
                    continue
                rows.append((trade.settlement_date, trade.trade_id, status, quantity))
            if quantity and self.random.random() < (0.05 if failed else 0.3):
                day = min(trade.settlement_date + timedelta(self.random.randint(0, 3)), self.day)
                rows.append((day, trade.trade_id, "settled", self.some_of(quantity)))
        self.random.shuffle(rows)
        self.send_late("settlements", rows)

    def late_trades_file(self):
        """Like trades already held, so that their fails may share a case."""
        twin = self.pick(Trade.objects.filter(trade_date__lt=self.day))
        parties = [twin.trade_date, twin.security.isin, twin.buyer.code, twin.seller.code]
        rows = [
            [self.name(), *parties, self.random.randint(1, 999), twin.price, twin.venue] for _ in range(4)
        ]
        self.send_late("trades", rows)

    def send_late(self, kind, rows):
        records = [dict(zip(HEADERS[kind].split(","), map(str, row), strict=False)) for row in rows]
        load_records(late_kind(kind, "Left out of the file"), records)

    def correct_then_move_the_day(self):
        """Corrections are posted on a day that then becomes a holiday, or that a reopened one precedes."""
        for event in self.rare():
            if self.random.random() < 0.6:
                self.attempt(event)
        eve = self.day - timedelta(1)
        reopened = eve > closed_through() and self.random.random() < 0.5
        with contextlib.suppress(Refused):
            set_day(eve if reopened else self.day, reopened, "Declared this morning")
        self.day = open_day() or self.day

    def withdraw_fail(self):
        corrections.withdraw_fail(self.pick(Fail.objects.all()), "In error", None)

    def enter_costs(self):
        case = self.pick(Case.objects.filter(steps__buy_in__isnull=False))
        interventions.enter_buy_in_costs(case, Decimal("45.500"), "Commission", None)

    def cancel_block(self):
        interventions.cancel_for_default(
            self.pick(Case.objects.filter(venue="block", ended_on=None)), "No", None
        )

    def reopen_access(self):
        interventions.reopen_access(self.pick(Broker.objects.all()), "Paid", None)

    def sell_and_conclude(self, liquidation):
        for line in worklist(liquidation):
            if line.left and not line.settlement_date:
                price = round(line.exposure.price * self.random.randint(40, 110) / 100, 3)
                record_trade(liquidation, line.key, line.left, price, Decimal("1.234"), self.name(), None)
        conclude(liquidation, "Sold", None)
