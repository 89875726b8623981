"""Tiny readable markets for tests. Rows are written as in the input files, and go through the same checks.

February 2026 has no holiday: Monday 2 trades settle on Wednesday 4.
"""

import csv
import io
from datetime import date
from decimal import Decimal

from django.core.management import call_command

from bonnefin.close import close_next_day
from clearing.completeness import declare_reports_complete
from clearing.inputs import KINDS
from clearing.models import Account
from market.intake import load_records

SHARE, OTHER_SHARE, BOND = "TN8000000011", "TN8000000029", "TN8000000037"

HEADERS = {
    "calendar": "date,open,name",
    "brokers": "code,name,email,language",
    "securities": "isin,code,name,kind,quote,nominal,coupon_rate,coupon_date",
    "rates": "published,rate",
    "prices": "date,isin,price",
    "corporate_actions": "isin,kind,ex_date,record_date,value",
    "trades": "trade_id,trade_date,isin,buyer,seller,quantity,price,venue,time",
    "settlements": "date,trade_id,status,quantity,trade_date,isin",
    "offers": "date,time,isin,broker,quantity,price",
    "replacements": "date,trade_id,quantity,price,costs",
    "payments": "date,reference,broker,purpose,amount",
}


def day(text):
    return date.fromisoformat(text)


def load(kind, *lines, **options):
    names = HEADERS[kind].split(",")
    records = [dict(zip(names, cells, strict=False)) for cells in csv.reader(lines)]
    return load_records(KINDS[kind], records, **options)


def open_market(rate="7.49"):
    """Brokers B01 to B05, two shares, and a 6.5% bond on 1,000 paid each 10 March."""
    load("brokers", *(f"B0{n},Broker {n},b0{n}@broker.example" for n in range(1, 6)))
    load(
        "securities",
        f"{SHARE},PALM,Palmeraie,equity",
        f"{OTHER_SHARE},CORA,Corail,equity",
        f"{BOND},OB65,Bond 6.5%,debt,percent,1000,6.5,2000-03-10",
    )
    if rate:
        load("rates", f"2007-01-02,{rate}")


def close(through):
    """Declares the reports complete, and closes every day up to this one."""
    declare_reports_complete(day(through))
    while close_next_day(day(through)):
        pass


def worked_example():
    """B01 owes B02 1,000 shares on 4 February: 200 come late, 500 are bought in, 300 are rescinded."""
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500")
    load("settlements", "2026-02-04,T1,securities_fail", "2026-02-06,T1,settled,200")
    load("prices", f"2026-02-09,{SHARE},12.870")
    load("offers", f"2026-02-10,09:02:00,{SHARE},B03,500,15.450")


def run(*arguments):
    """A command's standard output."""
    output = io.StringIO()
    call_command(*map(str, arguments), stdout=output)
    return output.getvalue()


def report(name, columns):
    """The rows of a report, cut down to these columns and joined by spaces."""
    rows = csv.DictReader(run("report", name).splitlines())
    return [" ".join(row[column] for column in columns.split() if row[column]) for row in rows]


def balance(book, broker=None):
    account = Account.objects.filter(book=book, broker__code=broker).first()
    return account.balance if account else Decimal(0)
