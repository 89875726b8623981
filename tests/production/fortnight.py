"""Two weeks of a small market, 3 to 14 February 2025, as input files.

Trades of the 13th settle on the 17th, whose report never comes. The schedule therefore stops after the 14th,
whatever today's date is.
"""

from random import Random

from tests.story import HEADERS, OTHER_SHARE, SHARE

DAYS = [f"2025-02-{day:02}" for day in (3, 4, 5, 6, 7, 10, 11, 12, 13, 14)]
LAST = DAYS[-1]
BROKERS = [f"B0{number}" for number in range(1, 6)]


def _trades():
    random = Random(7)
    yield f"T1,2025-02-03,{SHARE},B02,B01,1000,12.500"
    yield f"T2,2025-02-04,{OTHER_SHARE},B04,B05,300,40.000"
    yield f"T3,2025-02-06,{OTHER_SHARE},B03,B02,50,40.250"
    for day in DAYS[:-1]:
        for number in range(100):
            parties, isin = ",".join(random.sample(BROKERS, 2)), random.choice([SHARE, OTHER_SHARE])
            yield f"N{number},{day},{isin},{parties},{random.randint(1, 90)},12.{random.randint(100, 999)}"


ROWS = {
    "brokers": [f"{code},Broker {code},{code.lower()}@broker.example" for code in BROKERS],
    "securities": [f"{SHARE},PALM,Palmeraie,equity", f"{OTHER_SHARE},CORA,Corail,equity"],
    "rates": ["2025-01-02,7.99"],
    "prices": [f"2025-02-10,{SHARE},12.870"],
    "trades": list(_trades()),
    "offers": [f"2025-02-11,09:02:00,{SHARE},B03,500,15.450"],
    "payments": ["2025-02-03,P1,B03,contribution,50000", "2025-02-13,P2,B01,charges,100"],
    "settlements": [
        "2025-02-05,T1,securities_fail",
        "2025-02-07,T1,settled,200",
        "2025-02-06,T2,cash_fail",
        "2025-02-10,T3,securities_fail",
        "2025-02-11,T3,settled",
    ],
}
REFERENCE = ("brokers", "securities", "rates", "prices")
DAILY = ("trades", "offers", "payments", "settlements")


def load(site, kind, *rows):
    """The command that loads these rows, or else the fortnight's."""
    names = HEADERS[kind].split(",")
    path = site.folder / f"{kind}-{len(list(site.folder.glob('*.csv')))}.csv"
    lines = [row + "," * (len(names) - 1 - row.count(",")) for row in rows or ROWS[kind]]
    path.write_text("\n".join([HEADERS[kind], *lines]))
    return ["load", kind, path, *(["--through", LAST] if kind == "settlements" and not rows else [])]


def loads(site, kinds):
    return [load(site, kind) for kind in kinds]


CLOSE = ["close_day", LAST]
# What the close writes, as patterns for a wire.
CLOSE_WRITES = r'\s*(INSERT INTO|UPDATE) "?(clearing_|fgm_|market_closedday)'
DAY_CLOSED = r'INSERT INTO "market_closedday"'
