"""The simulation with every way back from a mistake, a split, an amortising bond, and crashes."""

import contextlib
from datetime import timedelta
from decimal import Decimal
from itertools import count

from django.db import connection
from django.db.models import F

from clearing import corrections
from clearing.completeness import declare_reports_complete
from clearing.interventions import business_date
from clearing.models import Account, Book, Charge, Debt, Fail, FundCall, Payment, Repayment
from documents.problems import Refused
from fgm.liquidating import open_liquidation
from fgm.models import Liquidation
from fgm.night import catch_up
from market.books import books_locked
from market.models import Broker
from matching.models import Trade
from rulebook.terms import Ending
from tests.securities.story import LOAN, loan, split
from tests.simulation import BROKERS, Simulation
from tests.story import OTHER_SHARE, load
from tests.treasury.conservation import cash_before_unsent_orders
from treasury.credits import refund_credit
from treasury.leaving import wind_up
from treasury.models import PaymentOrder
from treasury.night import order_payouts
from treasury.orders import cancel_order
from treasury.repricing import reprice_settled
from treasury.reversing import reverse_payment
from treasury.writing_off import write_off


class Crash(BaseException):
    """Like a kill, it is caught by nothing in the product."""


class Mistakes(Simulation):
    def __init__(self, seed):
        super().__init__(seed)
        # A coupon and an instalment fall in the second week.
        coupon = self.day + timedelta(9)
        ends = {"issue_date": coupon.year - 2, "maturity": coupon.year + 3}
        self.terms = {name: str(coupon.replace(year=year)) for name, year in ends.items()}
        self.terms |= {"instalments": "5", "coupons_a_year": "4"}
        loan(**self.terms)
        self.prices[LOAN] = 100
        # Large deposits are refunded, and small ones leave a defaulter's loss to the others.
        self.largest_payments = [3000] if seed % 2 else [3000, 3000, 200_000]

    def everyday(self):
        return [*super().everyday(), self.pay_a_debt]

    def rare(self):
        return [
            *super().rare(),
            *self.decisions(),
            self.reverse,
            self.announce_split,
            self.pay_the_depository,
        ]

    def decisions(self):
        return [
            self.correct_a_paid_charge,
            self.refund_credit,
            self.write_off,
            self.cancel_order,
            self.wind_up,
            self.correct_bond,
        ]

    def attempt(self, event):
        """Corrections may come from a script, which leaves their consequences to the close."""
        of_charges = (self.overrule_charge, self.correct_rate, self.late_settlement, self.withdraw_fail)
        if event in (*of_charges, *self.decisions()) and self.random.random() < 0.7:
            before = self.cash_once_ordered()
            super().attempt(event)
            assert self.cash_once_ordered() == before, f"{event.__name__} made or lost cash"
        else:
            super().attempt(event)

    def cash_once_ordered(self):
        """Does what follows every approved proposal."""
        with books_locked():
            catch_up(self.day)
            order_payouts(self.day)
        return cash_before_unsent_orders()

    def crashing(self, work, most_writes):
        """Now and then the work dies at one of its writes, and is done again."""
        if self.random.random() < 0.25:
            fatal, writes = self.random.randint(1, most_writes), count(1)

            def execute(run, sql, *arguments):
                if sql.lstrip().startswith(("INSERT", "UPDATE")) and next(writes) == fatal:
                    raise Crash
                return run(sql, *arguments)

            with contextlib.suppress(Crash), connection.execute_wrapper(execute):
                return work()
            self.accepted["crash"] += 1
        return work()

    def close(self):
        declare_reports_complete(self.day)
        self.crashing(super().close, 60)

    def send_money(self, code, purpose, amount, quoting=""):
        load("payments", f"{self.day},{self.name()},{code},{purpose},{amount}")

    def pay(self):
        purpose = self.random.choice(Payment.Purpose.values)
        most = self.random.choice(self.largest_payments)
        self.send_money(
            self.random.choice(BROKERS), purpose, Decimal(self.random.randint(1, most * 1000)) / 1000
        )

    def pay_a_debt(self):
        """In full, and with the older ones before it, or else short."""
        debt = self.pick(Debt.objects.filter(status__in=Debt.OWING))
        owed = Debt.objects.filter(debtor=debt.debtor, status__in=Debt.OWING)
        amount = self.random.choice(
            [debt.charge.amount, sum(each.unpaid + each.owed_to_fund for each in owed)]
        )
        self.send_money(debt.debtor.code, "charges", amount, debt.charge.payment_reference)
        if self.random.random() < 0.3:
            if self.random.random() < 0.5:
                owed = self.pick(Repayment.objects.filter(unpaid__gt=0))
                self.send_money(owed.broker.code, "charges", owed.unpaid, owed.payment_reference)
            else:
                call = self.pick(FundCall.objects.filter(paid__lt=F("amount")))
                self.send_money(call.case.defaulter.code, "fund_call", call.unpaid, call.payment_reference)

    def pay_the_depository(self):
        fail = self.pick(Fail.objects.filter(outcome=Ending.FUND_PAID))
        quantity = self.random.choice(["", self.some_of(fail.quantity)])
        load("settlements", f"{self.day},{fail.trade.trade_id},settled,{quantity}")

    def open_by_hand(self):
        open_liquidation(self.pick(Broker.objects.all()), "Unpaid", None)

    def liquidate(self):
        self.sell_and_conclude(self.pick(Liquidation.objects.filter(concluded_on=None)))

    def announce_split(self):
        if self.random.random() < 0.3:
            new, old = self.random.choice([(2, 1), (3, 2), (1, 2), (2, 3)])
            split(self.day + timedelta(self.random.randint(2, 4)), new, old, isin=OTHER_SHARE)

    def reverse(self):
        payment = self.pick(Payment.objects.filter(reversed_on=None).exclude(counted_on=None))
        before = self.cash_once_ordered()
        reverse_payment(payment, "In error", None)
        assert cash_before_unsent_orders() == before - payment.amount

    def correct_a_paid_charge(self):
        charge = self.pick(Charge.objects.filter(debt__status__in=("paid", "part_paid", "paid_by_fund")))
        amount = round(charge.amount * self.random.randint(50, 130) / 100, 3)
        corrections.correct_charge(charge, amount, "Agreed", None)

    def refund_credit(self):
        credit = self.pick(Account.objects.filter(book=Book.CHARGES_CREDIT, balance__lt=0))
        refund_credit(credit.broker, -credit.balance, "Asked", None)

    def write_off(self):
        debts = [
            Charge.objects.filter(debt__status__in=Debt.OWING, debt__due_on__lt=self.day),
            Repayment.objects.filter(unpaid__gt=0),
            FundCall.objects.filter(paid__lt=F("amount")),
            Broker.objects.filter(accounts__book=Book.DEFAULT, accounts__balance__gt=0),
        ]
        write_off(self.pick(self.random.choice([rows for rows in debts if rows] or debts)), "Hopeless", None)

    def cancel_order(self):
        cancel_order(self.pick(PaymentOrder.objects.filter(status__in=PaymentOrder.UNSENT)), "Not yet", None)

    def wind_up(self):
        wind_up(self.pick(Broker.objects.all()), "Licence given up", None)

    def correct_bond(self):
        loan(replace=True, coupon_rate=self.random.choice(["7.1", "7.3", "7.6"]), **self.terms)
        settled = Trade.objects.filter(security__isin=LOAN, settlement_date__lt=self.day)
        reprice_settled(self.pick(settled), "Rate mistyped", None)

    def wind_down(self, after_close):
        """Trading stops, so liquidations can end. Mistakes go on, and at last each broker tries to leave."""
        ending = [self.cancel_block, self.cancel_block, self.open_by_hand, self.liquidate, self.liquidate]
        after = [self.write_off, self.reverse, self.pay, self.correct_a_paid_charge, self.withdraw_fail]
        for number in range(14):
            for event in [*ending, *(self.random.sample(after, 3) if 6 < number < 13 else ())]:
                self.attempt(event)
            self.close()
            after_close()
            self.day = business_date()
        for broker in Broker.objects.order_by("code"):
            with contextlib.suppress(Refused):
                wind_up(broker, "The market closes", None)
                self.accepted["wind_up"] += 1
        self.close()
        after_close()
        self.day = business_date()
