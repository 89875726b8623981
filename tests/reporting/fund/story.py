"""The manual's example, and random weeks of a market with every kind of position."""

from datetime import date
from decimal import Decimal as D
from random import Random

from fgm.policy import change_policy
from market.calendar import load_calendar
from tests.fund.story import pay
from tests.remembering import remembered
from tests.securities.story import LOAN, RENAMED, loan, split
from tests.story import BOND, OTHER_SHARE, SHARE, close, day, load

BROKERS = ["B01", "B02", "B03", "B04", "B05"]


def prices(isin, **by_day):
    """prices(SHARE, feb4=9)"""
    load("prices", *(f"2026-02-{int(name[3:]):02},{isin},{price}" for name, price in by_day.items()))


def purchase(isin=SHARE, quantity=1000, price=10):
    """B02 buys from B01 on Monday 2 February, for Wednesday 4."""
    load("trades", f"T-{isin},2026-02-02,{isin},B02,B01,{quantity},{price}")


@remembered
def example(through="2026-02-04"):
    purchase()
    prices(SHARE, feb2=10, feb3=10, feb4=9)
    for code in ("B01", "B02"):
        pay("2026-02-02", code, "provision", 600)
        pay("2026-02-02", code, "contribution", 400)
    pay("2026-02-02", "B03", "contribution", 1000)
    close(through)


@remembered
def random_weeks(seed, **policy):
    """From 2 to 13 February, after a quiet week in December that shorter averages leave out.

    A loan repays a seventh on the 6th, a share goes ex-dividend on the 5th, and another is split on the 10th.
    """
    random = Random(seed)
    for name, value in policy.items():
        change_policy(name, day("2025-12-01"), D(value), "Trial", None)
    loan(issue_date="2024-02-06", maturity="2031-02-06", instalments="7")
    split("2026-02-10", 2, 3, RENAMED)
    load("corporate_actions", f"{OTHER_SHARE},dividend,2026-02-05,2026-02-06,0.775")
    load("trades", f"OLD,2025-12-29,{SHARE},B01,B02,700,12")
    for today in load_calendar().open_days(date(2026, 2, 2), date(2026, 2, 13)):
        levels = {OTHER_SHARE: 37, BOND: 100, LOAN: 99} | ({SHARE: 12} if today.day < 10 else {RENAMED: 18})

        def price(isin, levels=levels):
            return D(levels[isin] * random.randint(950, 1050)) / 1000

        for n, isin in enumerate([*levels, *random.choices(list(levels), k=4)]):
            buyer, seller = random.sample(BROKERS, 2)
            quantity = random.randint(1, 20 if isin == BOND else 400)
            load(
                "trades",
                f"T{today.day}-{n},{today},{isin},{buyer},{seller},{quantity},{price(isin)}",
            )
        load("prices", *(f"{today},{isin},{price(isin)}" for isin in levels if random.random() < 0.95))
        code, purpose = random.choice(BROKERS), random.choice(["provision", "contribution"])
        pay(today, code, purpose, random.randint(3_000, 12_000))
    load("settlements", "2026-02-04,T2-2,securities_fail", "2026-02-06,T4-3,securities_fail")
    close("2026-02-13")
