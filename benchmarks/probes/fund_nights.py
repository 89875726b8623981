"""Nights of the Guarantee Fund, written straight into its tables: two positions a broker and security."""

from collections import Counter
from datetime import date
from itertools import product
from random import Random

from benchmarks.probes.filling import filling
from benchmarks.sample import ISINS, lowest_cents
from fgm.models import Assessment, FundDay, Position
from market.bulk import copy_rows
from market.models import Broker, ClosedDay, Price, Security

MOVE = 6  # percent a day
POSITION = (
    "date broker_id security_id settlement_date quantity cost accrued nominal price priced_on days value"
)
ASSESSMENT = "date broker_id settled turnover days contribution_required contribution risk provision"
BOND_UNITS = 100_000  # a nominal of 100, and a price of 100%


@filling()
def store() -> None:
    """For each closed day that the product did not close itself. Prices stay near the sample's."""
    random = Random(1)
    lacking = ClosedDay.objects.exclude(date__in=FundDay.objects.values("date"))
    days = sorted(lacking.values_list("date", flat=True))
    brokers, securities = list(Broker.objects.values_list("pk", flat=True)), list(Security.objects.all())
    prices = usual = {each: 10 * (lowest_cents(ISINS.index(each.isin)) + 50) for each in securities}
    for place, day in enumerate(days):
        prices = {
            each: (9 * price + usual[each]) * random.randint(985, 1015) // 10_000
            for each, price in prices.items()
        }
        closes = [(str(day), each.pk, price) for each, price in prices.items()]
        copy_rows(Price._meta.db_table, ("date", "security_id", "price"), closes)
        dues = [days[min(place + left, len(days) - 1)] for left in (1, 2)]
        _store_members(random, day, brokers, prices, dues)
        sums = dict.fromkeys(("cash", "contributions", "provisions", "risk", "claims"), 0)
        FundDay.objects.create(date=day, adverse_move=MOVE, contribution_move=MOVE, cycle=2, **sums)


def _store_members(
    random: Random, day: date, brokers: list[int], prices: dict[Security, int], dues: list[date]
) -> None:
    positions, risks = [], Counter[int]()
    for broker, (security, price), (left, due) in product(brokers, prices.items(), enumerate(dues, 1)):
        quantity = random.randint(-5_000, 5_000)
        cost, nominal = quantity * price, BOND_UNITS if security.in_percent else None
        value = cost * (100 - MOVE if quantity > 0 else 100 + MOVE) ** left // 100**left
        risks[broker] += cost - value
        held = (str(day), broker, security.pk, str(due), quantity, cost, 0, nominal)
        positions.append((*held, price, str(day), left, value))
    copy_rows(Position._meta.db_table, POSITION.split(), positions)
    assessments = [(str(day), pk, 10**9, 10**9, 1, 0, 10**8, risk, risk) for pk, risk in risks.items()]
    copy_rows(Assessment._meta.db_table, ASSESSMENT.split(), assessments)
