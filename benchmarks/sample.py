"""Seeded input files: 20 brokers, 80 securities of which 8 are bonds, and 1% of trades failing."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, timedelta
from pathlib import Path
from random import Random
from typing import Any

from stdnum import isin

BROKERS = [f"B{number:02d}" for number in range(1, 21)]
ISINS = [body + isin.calc_check_digit(body) for body in (f"TN7{number:08d}" for number in range(80))]
BONDS = ISINS[:8]
FAILING = 100  # one trade in this many
TRADES_HEADER = "trade_id,trade_date,time,isin,buyer,seller,quantity,price"
# Every weekday is open, so that DAYS[n + 2] is the settlement date of DAYS[n].
DAYS = [day for day in (date(2026, 1, 5) + timedelta(n) for n in range(420)) if day.weekday() < 5]


@contextmanager
def _table(path: Path, header: str) -> Iterator[Any]:
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(header.split(","))
        yield writer


def write(path: Path, header: str, rows: Iterable[Sequence[object]]) -> Path:
    with _table(path, header) as writer:
        writer.writerows(rows)
    return path


def write_reference(folder: Path) -> None:
    """No charge is paid, so the fund steps in for every defaulter."""
    bond, share = ("debt", "percent", 100, "7.25", "2020-03-10"), ("equity", "unit", 1, "", "")
    brokers = ((code, f"Broker {code}", f"{code.lower()}@broker.example") for code in BROKERS)
    write(folder / "calendar.csv", "date,open", ((day, "yes") for day in DAYS))
    write(folder / "brokers.csv", "code,name,email", brokers)
    write(
        folder / "securities.csv",
        "isin,code,name,kind,quote,nominal,coupon_rate,coupon_date",
        ((each, each[-6:], f"Issuer {each[-4:]}", *(bond if each in BONDS else share)) for each in ISINS),
    )
    write(folder / "rates.csv", "published,rate", [("2026-01-01", "7.49")])
    payments = ((DAYS[0], f"contribution-{code}", code, "contribution", "900000000.000") for code in BROKERS)
    write(folder / "payments.csv", "date,reference,broker,purpose,amount", payments)


def lowest_cents(security: int) -> int:
    """Of the security with this place in ISINS. It trades within a dinar above that."""
    return 9900 if ISINS[security] in BONDS else 500 + 60 * security


def write_trades(folder: Path, counts: dict[int, int], *, cash_fails: bool = True) -> None:
    """`counts` gives the trades of each day, by its place in DAYS.

    Fails are spread evenly over brokers and securities, which makes the most cases. A tenth are of
    cash. Three in ten are cured the next day, and the others run their whole ladder.
    """
    random = Random(7)
    with (
        _table(folder / "trades.csv", TRADES_HEADER) as trades,
        _table(folder / "settlements.csv", "date,trade_id,status") as settlements,
    ):
        for index, count in counts.items():
            for number in range(count):
                security = random.randrange(len(ISINS))
                buyer, seller = random.sample(BROKERS, 2)
                second = 9 * 3600 + number * 5 * 3600 // count
                time = f"{second // 3600:02d}:{second // 60 % 60:02d}:{second % 60:02d}"
                cents = lowest_cents(security) + random.randrange(100)
                price = f"{cents // 100}.{cents % 100:02d}0"
                trade_id = f"T{index:03d}{number:07d}"
                quantity = random.randint(1, 900)
                trades.writerow(
                    (trade_id, DAYS[index], time, ISINS[security], buyer, seller, quantity, price)
                )
                if number % FAILING == 0:
                    status = "cash_fail" if random.random() < 0.1 and cash_fails else "securities_fail"
                    settlements.writerow((DAYS[index + 2], trade_id, status))
                    if random.random() < 0.3:
                        settlements.writerow((DAYS[index + 3], trade_id, "settled"))
