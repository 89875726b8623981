"""The demo's bank. Its statements show what really reached or left each house's account."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal

from django.db.models import Sum

from bonnefin.demo.stage import Stage
from clearing.models import Account, Transfer
from documents.problems import Problems
from market.exchange import CURRENCY
from market.intake import loading
from market.models import Broker
from rulebook import references
from rulebook.calendar import ONE_DAY
from treasury.channels import AT_THE_DEPOSITORY
from treasury.lines.claims import bank_payments
from treasury.lines.loading import BANK_STATEMENTS, store_statements
from treasury.models import BankAccount, BankStatement, PaymentOrder
from treasury.models.houses import CASH
from treasury.statements import Line, Statement

# A payment that staff type by mistake, and that the bank never sees.
MISTYPED = "VIR-900001"


class Bank:
    """As it stands on the morning of `day`, with everything booked up to the trading day before."""

    def __init__(self, stage: Stage, day: date) -> None:
        self.stage, self.eve = stage, stage.days[stage.days.index(day) - 1]
        self.ibans = {each.holder: each.iban for each in BankAccount.objects.select_related("broker")}

    def send_statements(self, extra: dict[str, list[Line]], first_balances: dict[str, Decimal]) -> None:
        """One for each house in `extra`, with those lines beside the ordinary ones."""
        statements = [
            self._statement(house, lines, first_balances.get(house, CURRENCY.zero))
            for house, lines in extra.items()
        ]
        problems = Problems(f"releve-{self.eve}.xml")
        with loading(BANK_STATEMENTS, problems, self.stage.users["operator"]) as intake:
            store_statements(statements, intake)

    def line(
        self, day: date, amount: Decimal, text: str, party: Broker | None, *, is_return: bool = False
    ) -> Line:
        account, name = (self.ibans.get(party.code, ""), party.name) if party else ("", "")
        return Line(
            day, amount, text, counterparty_account=account, counterparty_name=name, is_return=is_return
        )

    def _statement(self, house: str, extra: list[Line], first_balance: Decimal) -> Statement:
        before = BankStatement.objects.filter(house=house).order_by("id").last()
        since = before.last_day + ONE_DAY if before else self.stage.days[0]
        opening = (before.closing or CURRENCY.zero) if before else first_balance
        number = int(before.number) + 1 if before else 1
        lines = (*self._received(house, since), *self._paid(house), *self._depository(house, since), *extra)
        closing = opening + sum(line.amount for line in lines)
        return Statement(
            self.ibans[house], CURRENCY.code, str(number), since, self.eve, opening, closing, lines
        )

    def _received(self, house: str, since: date) -> Iterator[Line]:
        typed = bank_payments(house).filter(date__range=(since, self.eve), bank_matches=None)
        for payment in typed.exclude(reference=MISTYPED).select_related("broker").order_by("id"):
            yield self.line(
                payment.date, payment.amount, f"VIREMENT RECU {payment.reference}", payment.broker
            )

    def _paid(self, house: str) -> Iterator[Line]:
        """A batch is paid on the day that it is sent."""
        sent = PaymentOrder.objects.filter(status=PaymentOrder.Status.SENT)
        for order in sent.select_related("batch", "payee").order_by("number"):
            assert order.batch
            day, quoted = order.batch.date, order.payment_reference
            if order.payer == house:
                yield self.line(day, -order.amount, f"VIREMENT EMIS {quoted}", order.payee)
            elif not order.payee:
                yield self.line(day, order.amount, f"VIREMENT RECU {quoted}", None)

    def _depository(self, house: str, since: date) -> Iterator[Line]:
        """Each day the house covers what it paid there, or brings back what it received."""
        cash = Account.objects.filter(book=CASH[house])
        moved = Transfer.objects.filter(AT_THE_DEPOSITORY, date__range=(since, self.eve))
        net: dict[date, Decimal] = defaultdict(Decimal)
        for side, sign in (("debit__in", 1), ("credit__in", -1)):
            totals: Iterable[tuple[date, Decimal]]
            totals = moved.filter(**{side: cash}).values_list("date").annotate(Sum("amount"))
            for day, total in totals:
                net[day] += sign * total
        for day, total in sorted(net.items()):
            quoted = references.reference(references.Kind.DEPOSITORY, self.stage.days.index(day) + 1)
            yield Line(day, total, f"VIREMENT DEPOSITAIRE {quoted}")
