"""The simulation with a bank: money comes in by statement, and goes out in approved batches."""

import contextlib
from decimal import Decimal

import pytest

from bonnefin.approvals import decisions
from clearing.interventions import business_date, reopen_access
from clearing.models import Payment
from clearing.withdrawing import withdraw_row
from documents.problems import Refused
from market.models import Broker
from market.proposals import pending
from portal.loading import KINDS, load_records
from tests.simulation import BROKERS
from tests.treasury.bank_files import tunisian_iban
from tests.treasury.banking import load_bytes
from tests.treasury.paying import accounts
from tests.treasury.simulated_bank import ITSELF, SimulatedBank
from tests.treasury.simulated_mistakes import Mistakes
from treasury.batch_files import download
from treasury.batches import APPROVE_BATCH, prepare_batch, send_batch
from treasury.dropping import drop_batch
from treasury.lines.assigning import NewPayment, SetAside, assign, undo
from treasury.models import Batch, House, Match, PaymentOrder
from treasury.reconciliation import opening_difference, post_opening
from treasury.reversing import reverse_payment

IBANS = {holder: tunisian_iban(number) for number, holder in enumerate([*House.values, *BROKERS], start=1)}
SLIP = "SLIP"  # begins the reference of a payment that was typed, and that no bank ever saw


class Treasury(Mistakes):
    def __init__(self, seed, people):
        super().__init__(seed)
        self.people = people
        self.bank = SimulatedBank(
            self.random, {IBANS["EXCHANGE"]: Decimal("5000.500"), IBANS["FUND"]: Decimal(0)}
        )
        accounts(*(f"{holder},{iban}" for holder, iban in IBANS.items()), actor=people.operator)
        self.load_statements(*House.values)

    def everyday(self):
        return [
            *super().everyday(),
            self.prepare,
            self.approve,
            self.send,
            self.hear_from_the_bank,
            self.assign,
        ]

    def rare(self):
        return [*super().rare(), self.type_a_slip, self.take_a_fee, self.drop, self.approve_opening]

    # Money in

    def send_money(self, code, purpose, amount, quoting=""):
        quoting = quoting or Broker.objects.get(code=code).payment_reference(purpose)
        house = IBANS["EXCHANGE" if purpose == "charges" else "FUND"]
        self.bank.transfer(self.day, IBANS[code], house, amount, quoting, note=(code, purpose))
        if self.random.random() < 0.4:
            self.type_payment(self.name(), code, purpose, amount)

    def type_payment(self, reference, code, purpose, amount):
        row = {"date": self.day, "reference": reference, "broker": code, "purpose": purpose, "amount": amount}
        self.crashing(lambda: load_records(KINDS["payments"], [row]), 2)

    def type_a_slip(self):
        amount = Decimal(self.random.randint(1, 300_000_000)) / 1000
        purpose = self.random.choice(Payment.Purpose.values)
        self.type_payment(f"{SLIP}{self.name()}", self.random.choice(BROKERS), purpose, amount)

    def take_a_fee(self):
        self.bank.charge_fee(self.day, IBANS[self.random.choice(House.values)])

    def hear_from_the_bank(self):
        self.bank.work(self.day)
        self.load_statements(*(house for house in House.values if self.random.random() < 0.75))

    def load_statements(self, *houses):
        for house in houses:
            statement = self.bank.statement(IBANS[house], self.day)
            try:
                self.crashing(lambda statement=statement: load_bytes(statement), 8)
                if self.random.random() < 0.2:
                    assert load_bytes(statement).counts["added"] == 0
            except Refused as error:
                pytest.fail(f"A true statement was refused: {error}\n{statement.decode()}")

    def approve_opening(self):
        post_opening("EXCHANGE", opening_difference("EXCHANGE"), "Brought forward", None)

    def assign(self, diligence=0.7):
        """The clerk rings round about the lines that wait, and has what the bank took back reversed."""
        for pk in list(Match.objects.waiting().order_by("line__number", "id").values_list("pk", flat=True)):
            match = Match.objects.waiting().filter(pk=pk).first()
            if match and self.random.random() < diligence and (target := self.target_of(match)):
                with contextlib.suppress(Refused):
                    assign([(match, target)], None)
                    self.accepted["assign_by_hand"] += 1
        taken_back = Payment.objects.filter(bank_matches__kind=Match.Kind.TAKEN_BACK, reversed_on=None)
        for payment in taken_back.order_by("id"):
            if self.random.random() < diligence:
                reverse_payment(payment, "Taken back by the bank", None)

    def target_of(self, match):
        remittance = self.bank.booked[match.line.bank_reference]
        if remittance.payee == ITSELF:
            return SetAside("Fees")
        if isinstance(remittance.note, str):
            sent = PaymentOrder.objects.filter(amount=abs(match.amount))
            return next(order for order in sent if order.payment_reference == remittance.note)
        code, purpose = remittance.note
        alike = Payment.objects.filter(
            broker__code=code, purpose=purpose, amount=abs(match.amount), report=None
        )
        alike = alike.filter(reversed_on=None).order_by("id")
        if not remittance.undoes:
            return alike.filter(bank_matches=None).first() or NewPayment(
                Broker.objects.get(code=code), purpose
            )
        credit = Match.objects.waiting().filter(line__bank_reference=remittance.undoes.reference).first()
        shown = alike.filter(bank_matches__kind=Match.Kind.PAYMENT)
        return credit or shown.exclude(bank_matches__kind=Match.Kind.TAKEN_BACK).first()

    # Money out

    def prepare(self, diligence=0.6):
        for house in House.values:
            waiting = PaymentOrder.objects.filter(payer=house, status="proposed", batch=None)
            if (
                numbers := list(waiting.values_list("number", flat=True))
            ) and self.random.random() < diligence:
                with contextlib.suppress(Refused):  # A correction may have just cancelled one.
                    prepare_batch(house, numbers, "", self.people.operator)

    def approve(self, diligence=0.8):
        for house, approver in (("EXCHANGE", self.people.supervisor), ("FUND", self.people.fund)):
            for proposal in pending().filter(action=APPROVE_BATCH[house]).order_by("id"):
                if self.random.random() < diligence:
                    try:
                        decisions.approve(proposal, approver)
                    except Refused:
                        decisions.reject(proposal, approver, "Nothing is left in it")

    def send(self, diligence=0.8):
        """The button is pressed twice, and the file is given to the bank twice."""
        operator = self.people.operator
        for batch in (
            Batch.objects.filter(sent_at=None, dropped_at=None).exclude(approved_by=None).order_by("id")
        ):
            if self.random.random() < diligence:
                with contextlib.suppress(Refused):
                    self.crashing(lambda batch=batch: send_batch(batch, operator), 6)
                    for _ in range(2):
                        self.bank.receive(self.day, download(batch, "xml", operator).content)
                    with pytest.raises(Refused):
                        send_batch(batch, operator)

    def drop(self):
        drop_batch(
            self.pick(Batch.objects.filter(sent_at=None, dropped_at=None)), "Again", self.people.operator
        )

    def settle_up(self):
        """Brings the books and the bank to the same point, with nothing on its way in either direction."""
        self.bank.returns = 0
        for broker in Broker.objects.exclude(left_on=None):
            reopen_access(broker, "Money is still coming from it", None)
        self.catch_up_with_the_bank()
        # What is left was typed in error, or typed for a transfer whose line was cancelled out by its return.
        for payment in Payment.objects.filter(bank_matches=None, reversed_on=None, report=None).order_by(
            "id"
        ):
            (reverse_payment if payment.counted_on else withdraw_row)(payment, "Never arrived", None)
        self.close()
        self.day = business_date()
        for batch in Batch.objects.filter(sent_at=None, dropped_at=None):
            drop_batch(batch, "Again", self.people.operator)
        for step in (self.prepare, self.approve, self.send):
            step(diligence=1)
        self.catch_up_with_the_bank()

    def catch_up_with_the_bank(self):
        self.bank.work(self.day, everything=True)
        self.load_statements(*House.values)
        # With no text and no mark, a payment that is taken back looks just like the order that refunds it.
        for match in (
            Match.objects.filter(kind=Match.Kind.ORDER).select_related("line", "order").order_by("id")
        ):
            if self.bank.booked[match.line.bank_reference].note != match.order.payment_reference:
                undo(match, "The bank says that it was something else", None)
        self.assign(diligence=1)
