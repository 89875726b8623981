"""Bonds and splits for the market of tests/story.py, where damages run at 14.98%."""

from clearing.dossier import Registry
from clearing.inputs import KINDS
from clearing.interventions import business_date
from clearing.models import Case
from clearing.prospects import prospects
from market.intake import load_records
from tests.story import SHARE, load, report

LOAN, RENAMED = "TN8000000045", "TN8000000052"

# It owes 80 and earns 0.016 a day until Friday 6 February 2026, when it pays 5.840 and repays 20.
# It then owes 60 and earns 0.012 a day.
FIFTHS = {"issue_date": "2024-02-06", "maturity": "2029-02-06", "instalments": "5"}


def rows(kind, header, *lines, **options):
    records = [dict(zip(header.split(","), line.split(","), strict=False)) for line in lines]
    return load_records(KINDS[kind], records, **options)


def loan(*, replace=False, dry_run=False, **terms):
    """7.3% on 100 unless told otherwise, which is 0.02 a day."""
    record = {"isin": LOAN, "code": "LOAN", "name": "Loan", "kind": "debt", "nominal": "100"}
    record |= {"coupon_rate": "7.3"} | terms
    return load_records(KINDS["securities"], [record], replace=replace, dry_run=dry_run)


def coupons(*lines, **options):
    return rows("coupons", "isin,date,rate,repayment", *(f"{LOAN},{line}" for line in lines), **options)


def monthly_rates(rate, months=range(2, 13)):
    """Published on the 13th of these months of 2025. With the market's own 7.49, that makes twelve."""
    return load("rates", *(f"2025-{month:02}-13,{rate}" for month in months))


def split(ex_date, new, old, new_isin="", isin=SHARE):
    if new_isin:
        load("securities", f"{new_isin},NEW,Palmeraie new,equity")
    header = "isin,kind,ex_date,record_date,new,old,new_isin"
    return rows("corporate_actions", header, f"{isin},split,{ex_date},{ex_date},{new},{old},{new_isin}")


def failing(isin, quantity=1000, price="100", venue=""):
    """B01 does not deliver to B02 on Wednesday 4 February. The buy-in is on Tuesday 10."""
    load("trades", f"T1,2026-02-02,{isin},B02,B01,{quantity},{price},{venue}")
    load("settlements", "2026-02-04,T1,securities_fail")


def charged(kind):
    listed = (row.split() for row in report("charges", "kind date amount"))
    return [f"{date} {amount}" for its_kind, date, amount in listed if its_kind == kind]


def projected():
    """By ending, what the only case may still cost: its price, and its charges by kind."""
    registry = Registry()
    (dossier,) = registry.read(Case.objects.all()).values()
    return {
        each.ending: (each.price, {charge.kind: str(charge.amount) for _fail, charge in each.charges})
        for each in prospects(dossier, registry.calendar, business_date())
    }
