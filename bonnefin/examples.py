"""A small file of each kind. Together they tell one story: a seller fails in February 2026.

To add a kind, add its table to EXAMPLES. A row may use any name of the market's FACTS, in braces.
"""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from django.utils.translation import gettext as _

from documents.problems import Refused
from market.exchange import EXCHANGE
from portal.loading import KINDS

# The last day of the story.
THROUGH = date(2026, 2, 12)

# The trades settle on Wednesday 4 February in every market. The securities are invented.
FACTS = {
    "tunis": {"share": "TN9900000010", "bond": "TN9900000028", "traded": "2026-02-02", "price": "12.500"},
    "brvm": {"share": "CI9900000016", "bond": "CI9900000024", "traded": "2026-02-02", "price": "2500"},
    "algiers": {"share": "DZ9900000014", "bond": "DZ9900000022", "traded": "2026-02-01", "price": "640.00"},
}


class Table:
    """A header, the rows of every market, and under a market's code those of that market alone."""

    def __init__(self, header: str, *rows: str, **rows_of_market: Sequence[str]) -> None:
        self.lines, self.rows_of_market = (header, *rows), rows_of_market

    def text(self, market: str) -> str:
        lines = (*self.lines, *self.rows_of_market.get(market, ()))
        return "".join(f"{line.format_map(FACTS[market])}\n" for line in lines)


EXAMPLES = {
    "sessions": Table(
        "from,weekdays", brvm=["2026-01-05,mon tue wed thu fri"], algiers=["2026-01-04,sun tue thu"]
    ),
    "calendar": Table("date,open,name", "2026-01-01,no,New Year's Day", "2026-02-04,yes,"),
    "brokers": Table(
        "code,name,email,language",
        "B01,First Broker,b01@broker.example,fr",
        "B02,Second Broker,b02@broker.example,ar",
        "B03,Third Broker,b03@broker.example,en",
    ),
    # The accounts are invented.
    "bank_accounts": Table(
        "holder,iban,bank",
        tunis=[
            "EXCHANGE,TN5999001000000000000165,Example Bank",
            "FUND,TN5999001000000000000262,Example Bank",
            "B01,TN5999002000000000010111,",
            "B02,TN5999002000000000010208,",
            "B03,99 003 0000000000103 57,",
        ],
        brvm=[
            "EXCHANGE,CI9990100100000000000187,Example Bank",
            "B01,CI9990100100000000010178,",
            "B02,CI9990100100000000010275,",
            "B03,CI9990100100000000010372,",
        ],
    ),
    "securities": Table(
        "isin,code,name,kind,quote,nominal,coupon_rate,issue_date,maturity",
        "{share},SHARE,Example Company,equity,unit,5,,,",
        "{bond},BOND,Example Bond 7%,debt,percent,1000,7,2025-06-16,2027-06-16",
    ),
    "indices": Table(
        "date,code,level,name", "2025-12-31,MAIN,1000.00,Example index", "{traded},MAIN,1012.50,"
    ),
    "coupons": Table("isin,date,rate,repayment", "{bond},2026-06-16,7,400", "{bond},2027-06-16,7,600"),
    "rates": Table("published,rate", "2026-01-05,7.25"),
    "prices": Table("date,isin,price", "{traded},{share},{price}", brvm=["2026-02-09,{share},2550"]),
    "corporate_actions": Table(
        "isin,kind,ex_date,record_date,value",
        tunis=["{share},dividend,2026-05-11,2026-05-12,0.400"],
        brvm=["{share},dividend,,2026-05-12,80"],
        algiers=["{share},dividend,2026-05-10,2026-05-12,20.00"],
    ),
    "trades": Table(
        "trade_id,trade_date,time,isin,buyer,seller,quantity,price,venue",
        "T1,{traded},10:00:00,{share},B02,B01,600,{price},central",
        "T2,{traded},10:05:00,{share},B03,B02,150,{price},central",
        "T3,{traded},10:10:00,{bond},B01,B03,20,101,central",
        tunis=["T4,{traded},11:00:00,{share},B03,B02,80,{price},off_market"],
    ),
    "settlements": Table(
        "date,trade_id,status,quantity",
        "2026-02-04,T1,securities_fail,",
        "2026-02-05,T1,settled,100",
        tunis=["2026-02-04,T4,securities_fail,"],
    ),
    # Only Tunis has buyers' replacements, and Algiers has no buy-ins: elsewhere these are a header alone.
    "replacements": Table("date,trade_id,quantity,price,costs", tunis=["2026-02-11,T4,80,12.900,4.500"]),
    "offers": Table(
        "date,time,isin,broker,quantity,price",
        tunis=["2026-02-10,09:15:00,{share},B03,300,15.000"],
        brvm=["2026-02-09,09:15:00,{share},B03,300,2550"],
    ),
    "payments": Table(
        "date,reference,broker,purpose,amount",
        tunis=[
            "{traded},C-1,B01,contribution,20000.000",
            "{traded},C-2,B02,contribution,20000.000",
            "{traded},C-3,B03,contribution,20000.000",
            "2026-02-05,P-1,B01,charges,100.000",
        ],
        brvm=["2026-02-10,P-1,B01,charges,15000"],
    ),
    # Each line shows one of the payments above, which counts once.
    "bank_statements": Table(
        "account,date,amount,text,reference,balance",
        tunis=[
            "TN5999001000000000000262,{traded},20000.000,TRANSFER FIRST BROKER,C-1,20000.000",
            "TN5999001000000000000262,{traded},20000.000,TRANSFER SECOND BROKER,C-2,40000.000",
            "TN5999001000000000000262,{traded},20000.000,TRANSFER THIRD BROKER,C-3,60000.000",
            "TN5999001000000000000165,2026-02-05,100.000,TRANSFER FIRST BROKER,P-1,100.000",
        ],
        brvm=["CI9990100100000000000187,2026-02-10,15000,TRANSFER FIRST BROKER,P-1,15000"],
    ),
}


def write_examples(folder: Path) -> list[Path]:
    """Writes KIND.csv for each kind of this market. If another file has one of those names, writes none."""
    if EXCHANGE.code not in FACTS:
        raise Refused(_("There are no examples for the market “%(market)s”.") % {"market": EXCHANGE.code})
    files = {
        folder / f"{kind}.csv": EXAMPLES[kind].text(EXCHANGE.code).encode()
        for kind in KINDS
        if kind in EXAMPLES
    }
    try:
        for path, content in files.items():
            if path.exists() and path.read_bytes() != content:
                message = _("%(file)s exists already, so nothing was written. Choose a new folder.")
                raise Refused(message % {"file": path})
        folder.mkdir(parents=True, exist_ok=True)
        for path, content in files.items():
            path.write_bytes(content)
    except OSError as error:
        message = _("The examples cannot be written in %(folder)s: %(cause)s.")
        raise Refused(message % {"folder": folder, "cause": error.strerror}) from error
    return list(files)
