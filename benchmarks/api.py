"""Times the API through gunicorn: pages of a long list of trades, then posting trades.

    python benchmarks/api.py --trades 5000000

It works in a temporary home. With DATABASE_URL it uses that database, which must be empty.
"""

import argparse
import http.client
import json
import os
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
ISIN, BROKERS, DAYS = "TN8000000011", 20, 100


def fill(count: int) -> dict[str, str]:
    """Writes the trades straight into the table, since loading is timed elsewhere. Returns the tokens."""
    import django

    django.setup()
    from django.contrib.auth.models import User
    from django.core.management import call_command
    from django.db import connection

    from clearing.inputs import KINDS
    from market.calendar import load_calendar
    from market.intake import load_records
    from market.models import Broker, BrokerUser
    from portal.tokens.issuing import issue_token

    call_command("migrate", verbosity=0)
    if Broker.objects.exists():
        raise SystemExit("This database is not empty.")
    load_records(KINDS["brokers"], [{"code": f"B{n}", "name": f"B{n}"} for n in range(1, BROKERS + 2)])
    load_records(KINDS["securities"], [{"isin": ISIN, "code": "P", "name": "P", "kind": "equity"}])
    calendar = load_calendar()
    with connection.cursor() as cursor:
        for number in range(DAYS):
            day = calendar.shift(date(2026, 1, 2), number)
            cursor.execute(
                f"""INSERT INTO matching_trade (trade_id, trade_date, settlement_date, security_id, buyer_id,
                    seller_id, quantity, price, venue, accrued, amount)
                WITH RECURSIVE series(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM series WHERE n < %s)
                SELECT 'T' || n, %s, %s, 1, 1 + n %% {BROKERS}, 1 + n / 7 %% {BROKERS},
                    1, 10000, 'central', 0, 1000
                FROM series""",
                [count // DAYS, day, calendar.shift(day, 2)],
            )
        if connection.vendor == "postgresql":
            cursor.execute("ANALYZE")
    tokens = {"engine": issue_token("engine", "benchmark")[1]}
    for name, code in (("busy", "B1"), ("idle", f"B{BROKERS + 1}")):
        user = User.objects.create_user(name)
        BrokerUser.objects.create(user=user, broker=Broker.objects.get(code=code))
        tokens[name] = issue_token("broker", "benchmark", user=user)[1]
    connection.close()
    return tokens


def call(port: int, token: str, path: str, body: object = None) -> Any:
    link = http.client.HTTPConnection("127.0.0.1", port)
    headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
    link.request("POST" if body else "GET", f"/api/v1/{path}", json.dumps(body) if body else None, headers)
    answer = link.getresponse()
    if answer.status >= 300:
        raise SystemExit(f"{path}: {answer.status} {answer.read()!r}")
    return json.load(answer)


def show(name: str, action: Callable[[], object], times: int) -> None:
    durations = []
    for _ in range(times):
        start = time.perf_counter()
        action()
        durations.append(time.perf_counter() - start)
    print(f"{name:<62}{statistics.median(durations) * 1000:8.0f} ms")


def main() -> None:
    from benchmarks.serving import served  # Run as a script, this file finds its package only now.

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trades", type=int, default=1_000_000)
    tokens = fill(parser.parse_args().trades)
    numbers = iter(range(10**9))

    def trade() -> dict[str, object]:
        terms = {"isin": ISIN, "buyer": "B1", "seller": "B2", "quantity": 10, "price": "12.500"}
        return {"trade_id": f"N{next(numbers)}", "trade_date": "2026-07-01", **terms}

    with served() as port:
        busy, idle, engine = (partial(call, port, tokens[name]) for name in ("busy", "idle", "engine"))
        for _ in range(20):
            busy("status/")
        deep = busy("trades/?settlement_date_from=2026-05-04")["next"].partition("/api/v1/")[2]
        for query in (
            "",
            "?limit=1000",
            "?trade_date=2026-01-05&limit=1000",
            "?trade_id=T20",
            "?venue=block",
        ):
            show(f"trades/{query}", partial(busy, f"trades/{query}"), 5)
        show("trades/, a page near the end", partial(busy, deep), 5)
        show("trades/, for a broker that has none", partial(idle, "trades/"), 5)
        show("posting one trade", lambda: engine("trades/", trade()), 100)
        show("posting 20,000 trades", lambda: engine("trades/", [trade() for _ in range(20_000)]), 1)


if __name__ == "__main__":
    sys.path.insert(0, str(ROOT))
    with tempfile.TemporaryDirectory() as home:
        os.environ.update(BONNEFIN_HOME=home, DJANGO_SETTINGS_MODULE="bonnefin.settings")
        main()
