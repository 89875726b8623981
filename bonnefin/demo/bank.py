"""The demo's treasury: a batch and a statement each week, and a few things that go wrong."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from django.db.models import F, Model, Q
from stdnum import iban

from bonnefin.approvals import ways_back
from bonnefin.approvals.decisions import approve
from bonnefin.approvals.opening import APPROVE_OPENING
from bonnefin.demo.fails import BAD_PAYERS, pay
from bonnefin.demo.stage import Stage
from bonnefin.demo.statements import MISTYPED, Bank
from clearing.models import Book, Debt, Payment
from clearing.restating import standing_charges
from market.exchange import CURRENCY, EXCHANGE
from market.models import Broker
from market.proposals import propose
from treasury.batches import prepare_batch, send_batch
from treasury.lines.assigning import SetAside, assign
from treasury.models import Batch, House, Match, PaymentOrder
from treasury.statements import Line

Status = PaymentOrder.Status

HOUSES = (House.EXCHANGE, House.FUND) if EXCHANGE.has_fund else (House.EXCHANGE,)
BANKS = ("Banque du Lagon", "Banque des Dunes", "Banque de l'Oasis")
WITHOUT_AN_ACCOUNT = "B14"
# Francs are worth far less than dinars.
UNIT = Decimal(1 if CURRENCY.places else 200)
OWN_MONEY = 50_000 * UNIT

# Days count back from the last.
STATEMENTS = (15, 10, 5, 0)
BATCHES = (17, 12, 7, 2)
MISTYPES, REVERSES, CORRECTS = 6, 5, 1
# Who pays too much on which day, and is refunded on the next. With no fund, hardly anything else is paid out.
OVERPAYERS = {14: ("B02",), 4: ("B02",), 2: (WITHOUT_AN_ACCOUNT,), 1: ("B03",)}


def sample_iban(number: int) -> str:
    """With a valid key and check digits, at an invented bank."""
    if CURRENCY.code == "TND":
        country, digits = "TN", f"99001{number:013d}"
        key = 97 - int(digits) * 100 % 97
    else:
        country, digits = "CI", f"CI99901001{number:012d}"
        key = 97 - int(digits.replace("CI", "39")) * 100 % 97
    rib = f"{digits}{key:02d}"
    return f"{country}{iban.calc_check_digits(f'{country}00{rib}')}{rib}"


def open_accounts(stage: Stage) -> None:
    if EXCHANGE.has_charges:
        holders = [*HOUSES, *(code for code in stage.brokers if code != WITHOUT_AN_ACCOUNT)]
        stage.load(
            "bank_accounts",
            (
                {"holder": str(holder), "iban": sample_iban(70_100 + 37 * n), "bank": BANKS[n % len(BANKS)]}
                for n, holder in enumerate(holders)
            ),
        )


def live_the_day(stage: Stage, day: date) -> None:
    if not EXCHANGE.has_charges:
        return
    age = stage.age(day)
    if age in STATEMENTS:
        _load_statements(stage, day)
    _overpay_and_refund(stage, day)
    _mistype_and_reverse(stage, day)
    if age == CORRECTS:
        _correct_a_charge_paid_out(stage)
    for house in HOUSES if age in BATCHES else ():
        if numbers := _payable(house):
            proposal = prepare_batch(house, numbers, "Virements de la semaine.", stage.users["operator"])
            approve(proposal, stage.users["fund" if house == House.FUND else "supervisor"])
            send_batch(Batch.objects.get(number=proposal.arguments["batch"]), stage.users["operator"])
    for house in HOUSES if age == 0 else ():
        if numbers := _payable(house):
            prepare_batch(house, numbers, "Virements du jour.", stage.users["operator"])
            break


def _payable(house: str) -> list[int]:
    waiting = PaymentOrder.objects.filter(payer=house, status=Status.PROPOSED, batch=None)
    return list(waiting.exclude(payee__code=WITHOUT_AN_ACCOUNT).values_list("number", flat=True))


def _agree(stage: Stage, action: str, subject: Model | str, reason: str, **arguments: object) -> None:
    approve(propose(action, arguments, subject, reason, stage.users["operator"]), stage.users["supervisor"])


def _load_statements(stage: Stage, day: date) -> None:
    bank, age = Bank(stage, day), stage.age(day)
    yesterday = bank.eve
    extra: dict[str, list[Line]] = {house: [] for house in HOUSES}
    fees = Line(yesterday, -18 * UNIT, "FRAIS DE TENUE DE COMPTE")
    if age == STATEMENTS[-2]:
        extra[House.EXCHANGE].append(fees)
    if age == 0:
        extra[House.EXCHANGE] += _last_lines(bank, yesterday)
        if EXCHANGE.has_fund:
            sender = Broker.objects.get(code="B09")
            extra[House.FUND].append(bank.line(yesterday, 5000 * UNIT, "VIREMENT RECU PROVISION", sender))
    bank.send_statements(extra, {House.EXCHANGE: OWN_MONEY})

    if age == STATEMENTS[0]:
        reason = "Fonds propres de la bourse, d'après le premier relevé."
        _agree(stage, APPROVE_OPENING, House.EXCHANGE, reason, house=House.EXCHANGE, amount=OWN_MONEY)
    if age == STATEMENTS[-2]:
        waiting = Match.objects.waiting().get(line__text=fees.text)
        assign([(waiting, SetAside("Frais bancaires du mois."))], stage.users["operator"])


def _last_lines(bank: Bank, day: date) -> Iterator[Line]:
    """An order comes back, a debt is paid with its reference and one without, and two lines say little."""
    gone = PaymentOrder.objects.filter(payer=House.EXCHANGE, status__in=(Status.SENT, Status.EXECUTED))
    free = gone.exclude(Q(payee=None) | Q(items__charge__reversal__isnull=False))
    if order := free.order_by("number").last():
        text = f"REJET VIREMENT {order.payment_reference} COMPTE BLOQUE"
        yield bank.line(day, order.amount, text, order.payee, is_return=True)
    # Those due today are typed by staff.
    debts = Debt.objects.filter(due_on__gt=bank.stage.days[-1], unpaid__gt=0)
    debts = debts.exclude(debtor__code__in=[*BAD_PAYERS, WITHOUT_AN_ACCOUNT]).order_by("pk")
    for quotes, debt in zip((True, False), debts, strict=False):
        text = f"VIREMENT RECU {debt.charge.payment_reference if quotes else 'REGLEMENT BOURSE'}"
        yield bank.line(day, debt.unpaid, text, debt.debtor)
    yield bank.line(day, 250 * UNIT, "VIREMENT RECU ACOMPTE", Broker.objects.get(code="B07"))
    yield Line(day, 42 * UNIT, "INTERETS CREDITEURS")


def _overpay_and_refund(stage: Stage, day: date) -> None:
    age = stage.age(day)
    for code in _overpayers(age):
        pay(stage, day, code, "charges", 900 * UNIT)
    for code in _overpayers(age + 1):
        broker = Broker.objects.get(code=code)
        if (credit := -ways_back.balance(broker, Book.CHARGES_CREDIT)) > 0:
            reason = "L'intermédiaire demande le remboursement de son trop-versé."
            _agree(stage, ways_back.REFUND, broker, reason, broker=code, amount=credit)


def _overpayers(age: int) -> list[str]:
    return [code for code in OVERPAYERS.get(age, ()) if code == WITHOUT_AN_ACCOUNT or not EXCHANGE.has_fund]


def _mistype_and_reverse(stage: Stage, day: date) -> None:
    if stage.age(day) == MISTYPES:
        typed = {"reference": MISTYPED, "broker": "B06", "purpose": "charges", "amount": 400 * UNIT}
        stage.load("payments", [{"date": day, **typed}])
    if stage.age(day) == REVERSES:
        payment = Payment.objects.get(reference=MISTYPED)
        reason = "Saisi par erreur : le relevé ne montre pas ce virement."
        _agree(stage, ways_back.REVERSE, payment, reason, payment=payment.pk)


def _correct_a_charge_paid_out(stage: Stage) -> None:
    """Its payee has had the money, and so owes a tenth of it back."""
    paid_out = standing_charges().filter(
        contests=None,
        order_items__order__status=Status.EXECUTED,
        order_items__order__payer=House.EXCHANGE,
        order_items__order__payee=F("payee"),
    )
    paid_out = paid_out.order_by("amount", "number")
    # Claims for coupons and dividends tell a story of their own, but in Abidjan there is nothing else.
    if charge := paid_out.exclude(kind="corporate_action").last() or paid_out.last():
        amount, reason = (
            CURRENCY.round(charge.amount * 9 / 10),
            "Montant ramené à celui du préjudice justifié.",
        )
        _agree(stage, "correct_charge", charge, reason, charge=charge.number, amount=amount)
