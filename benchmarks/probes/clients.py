"""Twenty clients at once, against the production web server on loopback."""

import http.client
import json
import time
from concurrent.futures import ThreadPoolExecutor

from django.contrib.auth.models import User

from benchmarks.probes import Figures
from benchmarks.sample import BROKERS, DAYS, ISINS
from benchmarks.serving import served
from market.models import Broker, BrokerUser
from matching.models import Trade
from portal.tokens.issuing import issue_token

WARM_UP = 5
SHARED_EVERY = 10


def _call(port: int, token: str, path: str, body: object = None) -> tuple[float, bool, int]:
    """How long it took, whether it succeeded, and how many trades it says it added."""
    start = time.perf_counter()
    link = http.client.HTTPConnection("127.0.0.1", port, timeout=120)
    headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
    link.request("POST" if body else "GET", f"/api/v1/{path}", json.dumps(body) if body else None, headers)
    status = (answer := link.getresponse()).status
    answer.read()
    link.close()
    return time.perf_counter() - start, status in (200, 201), int(status == 201)


def _trade(client: int, number: int, *, sharing: bool = True) -> dict[str, object]:
    """When sharing, every tenth trade is posted by all the clients, which must still make one trade."""
    owner = 0 if sharing and number % SHARED_EVERY == 0 else client
    parties = {"buyer": BROKERS[owner], "seller": BROKERS[owner - 1]}
    terms = {"isin": ISINS[number % len(ISINS)], "quantity": 10, "price": "99.500"}
    return {"trade_id": f"A{owner}-{number}", "trade_date": str(DAYS[0]), **parties, **terms}


def post(each: str, application: str = "bonnefin.wsgi:application") -> Figures:
    """Each client posts its own trades, one at a time."""
    engine = issue_token("engine", "benchmark")[1]
    with served(application) as port, ThreadPoolExecutor(len(BROKERS)) as pool:

        def post_all(numbers: range) -> list[float]:
            def client(index: int) -> list[float]:
                return [_call(port, engine, "trades/", _trade(index, n, sharing=False))[0] for n in numbers]

            return sorted(took for calls in pool.map(client, range(len(BROKERS))) for took in calls)

        post_all(range(WARM_UP))
        start = time.perf_counter()
        durations = post_all(range(WARM_UP, WARM_UP + int(each)))
        seconds = time.perf_counter() - start
    if (held := Trade.objects.count()) != (sent := len(BROKERS) * (WARM_UP + int(each))):
        raise SystemExit(f"{sent} trades were posted, and {held} are held.")
    return {"rate": len(durations) / seconds, "p99": durations[len(durations) * 99 // 100]}


def post_to_bare_view(each: str) -> Figures:
    return post(each, "benchmarks.bare_view:application")


def post_and_read(each: str) -> Figures:
    engine = issue_token("engine", "benchmark")[1]
    readers = []
    for code in BROKERS:
        user = User.objects.create_user(code)
        BrokerUser.objects.create(user=user, broker=Broker.objects.get(code=code))
        readers.append(issue_token("broker", "benchmark", user=user)[1])

    with served() as port, ThreadPoolExecutor(len(BROKERS)) as pool:

        def client(index: int) -> list[tuple[float, bool, int]]:
            calls = []
            for number in range(int(each)):
                calls.append(_call(port, engine, "trades/", _trade(index, number)))
                calls.append(_call(port, readers[index], "trades/?limit=20"))
            return calls

        list(pool.map(lambda token: _call(port, token, "status/"), readers))
        calls = [call for calls in pool.map(client, range(len(BROKERS))) for call in calls]

    sent = {_trade(index, number)["trade_id"] for index in range(len(BROKERS)) for number in range(int(each))}
    held = list(Trade.objects.values_list("trade_id", flat=True))
    return {
        "requests": len(calls),
        "errors": sum(not ok for _duration, ok, _added in calls),
        "lost": len(sent - set(held)),
        "doubled": max(len(held), sum(added for *_rest, added in calls)) - len(set(held)),
    }
