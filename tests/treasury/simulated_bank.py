"""A bank with its own books. It reads pain.001 and writes statements, and knows nothing else of the product.

It delays transfers, mangles their text, returns some, and takes fees.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from textwrap import wrap
from xml.etree import ElementTree

from tests.treasury.bank_files import WRITERS, Line

ITSELF = "the bank"


@dataclass(eq=False)
class Remittance:
    """`note` is what a clerk would learn by ringing the payer. `undoes` is the one that this takes back."""

    day: date
    payer: str
    payee: str
    amount: Decimal
    text: str = ""
    end_to_end: str = ""
    note: object = None
    undoes: "Remittance | None" = None
    reference: str = field(default="", init=False)


class SimulatedBank:
    def __init__(self, random, openings):
        self.random, self.openings = random, openings
        self.balances = defaultdict(Decimal, openings)
        self.stated = dict(self.balances)
        self.lines = defaultdict(list)
        self.coming = []
        self.booked = {}  # by the bank's reference
        self.messages = set()
        self.orders_received = Counter()
        self.statements = 0
        self.returns = 0.12

    def transfer(self, day, payer, payee, amount, text, **more):
        delay = timedelta(self.random.choice([0, 0, 0, 1, 2, 5]))
        self.coming.append(Remittance(day + delay, payer, payee, amount, self.mangled(text), **more))

    def mangled(self, text):
        return self.random.choice(
            [
                text,
                f"VIR RECU {text.lower()}",
                " ".join(wrap(text, 4)),
                f"{'VIREMENT ' * 6}{text}",  # which MT940 wraps in the middle of the reference
                text[:3] + text[4:],
                "VIREMENT",
            ]
        )

    def charge_fee(self, day, account):
        self.coming.append(Remittance(day, account, ITSELF, Decimal("1.190"), "COMMISSION"))

    def receive(self, day, pain):
        """It knows a file that it has had by its message id, and would pay any other."""
        document = ElementTree.fromstring(pain)
        if (message := document.findtext(".//{*}MsgId")) in self.messages:
            return
        self.messages.add(message)
        payer = document.findtext(".//{*}DbtrAcct//{*}IBAN")
        for item in document.iterfind(".//{*}CdtTrfTxInf"):
            order, payee = item.findtext(".//{*}EndToEndId"), item.findtext(".//{*}IBAN")
            self.orders_received[order] += 1
            amount, text = Decimal(item.findtext(".//{*}InstdAmt")), item.findtext(".//{*}Ustrd")
            self.transfer(
                day, payer, payee, amount, text, end_to_end=self.random.choice([order, ""]), note=order
            )

    def work(self, day, *, everything=False):
        """Books on this day what is due by then."""
        while due := [each for each in self.coming if everything or each.day <= day]:
            self.coming = [each for each in self.coming if each not in due]
            for each in due:
                self._book(each, day)

    def _book(self, each, day):
        each.reference = f"BK{len(self.booked) + 1:06d}"
        self.booked[each.reference] = each
        for account, other, sign in ((each.payer, each.payee, -1), (each.payee, each.payer, 1)):
            self.balances[account] += sign * each.amount
            party = "" if other == ITSELF else other
            details = (each.text, each.reference, each.end_to_end, party)
            self.lines[account].append(Line(day, sign * each.amount, *details, is_return=bool(each.undoes)))
        if not each.undoes and each.payee != ITSELF and self.random.random() < self.returns:
            later = day + timedelta(self.random.randint(0, 4))
            back = (each.payee, each.payer, each.amount, each.text, each.end_to_end, each.note)
            self.coming.append(Remittance(later, *back, undoes=each))

    def statement(self, account, day):
        """All the lines since the last one, in any of the three forms."""
        self.statements += 1
        write = self.random.choice(list(WRITERS.values()))
        lines, opening = self.lines.pop(account, []), self.stated[account]
        self.stated[account] = self.balances[account]
        return write(account, opening, lines, number=self.statements, day=day, closing=self.balances[account])

    def net(self, account):
        """What the account has gained from other customers."""
        fees = sum(
            each.amount for each in self.booked.values() if (each.payer, each.payee) == (account, ITSELF)
        )
        return self.balances[account] - self.openings.get(account, 0) + fees
