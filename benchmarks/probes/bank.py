"""Loading one bank statement, which matches its lines."""

from decimal import Decimal
from pathlib import Path

from django.conf import settings

from benchmarks import sample
from benchmarks.probes import Figures, timed
from benchmarks.sample import BROKERS, DAYS
from market.models import Broker
from portal.loading import KINDS, load_file, load_records
from rulebook.references import Kind, reference
from treasury.models import Match

ACCOUNT = "TN5999001000000000000165"


def match(lines: str) -> Figures:
    """Of ten credits, six quote a broker's reference, three a payment that staff typed, and one nothing."""
    load_records(KINDS["bank_accounts"], [{"holder": "EXCHANGE", "iban": ACCOUNT}])
    ids, count = dict(Broker.objects.values_list("code", "pk")), int(lines)
    typed, rows, balance = [], [], Decimal()
    for number in range(count):
        day, broker = DAYS[number * 20 // count], BROKERS[number // 10 % len(BROKERS)]
        amount = Decimal(100_000 + number).scaleb(-3)
        if number % 10 < 6:
            quoted = reference(Kind.BROKER_CHARGES, ids[broker])
        elif number % 10 < 9:
            quoted = f"VIR-{number:07d}"
            typed.append((day, quoted, broker, "charges", amount))
        else:
            quoted = "DIVERS"
        balance += amount
        rows.append((ACCOUNT, day, amount, f"VIREMENT RECU {quoted}", f"L{number}", balance))
    folder = Path(settings.HOME)
    payments = sample.write(folder / "payments.csv", "date,reference,broker,purpose,amount", typed)
    statement = sample.write(folder / "bank.csv", "account,date,amount,text,reference,balance", rows)
    load_file(KINDS["payments"], payments)
    figures = timed(lambda: load_file(KINDS["bank_statements"], statement))
    if (waiting := Match.objects.filter(kind=Match.Kind.WAITING).count()) != count // 10:
        raise SystemExit(f"{waiting} lines of {count} wait, and one in ten should.")
    return figures
