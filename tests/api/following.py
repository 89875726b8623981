"""A broker's program that keeps its own books from the change feed, and from nothing else."""

import json
from collections import Counter

from tests.api.callers import Caller

LISTS = {
    "trade": "trades/",
    "cancellation_request": "cancellation-requests/",
    "block": "blocks/",
    "case": "cases/",
    "fail": "fails/",
    "charge": "charges/",
    "notice": "notices/",
    "payment": "payments/",
    "payment_order": "payment-orders/",
    "repayment": "repayments/",
    "fund_call": "fund/calls/",
    "fund_advance": "fund/advances/",
    "market_notice": "market-notices/",
}
FORECASTS = ("damages_so_far", "damages_a_day", "converted")


class Follower:
    def __init__(self, code):
        self.caller, self.cursor, self.books = Caller(code), None, {}
        self.repeats, self.changed = [], Counter()

    def ask(self, limit=100):
        return self.caller.get("changes/", limit=limit, **({"cursor": self.cursor} if self.cursor else {}))

    def step(self, limit=100):
        answer = self.ask(limit)
        assert answer.status_code == 200, answer.text
        page = answer.json()
        assert len(page["results"]) == limit if page["more"] else len(page["results"]) <= limit
        for change in page["results"]:
            kind, held = change["kind"], self.books.get(change["key"])
            if held == change:
                self.repeats.append(change)
            self.changed[kind] += held is not None
            self.books[change["key"]] = change
        self.cursor = page["cursor"]
        return page

    def catch_up(self, limit=100):
        """Every change that was waiting."""
        pages = [self.step(limit)]
        while pages[-1]["more"]:
            pages.append(self.step(limit))
        return [change for page in pages for change in page["results"]]

    def news(self, kind, *fields):
        """Catches up, and gives these fields of each changed row of one kind; None for one removed."""
        rows = [change.get(kind) for change in self.catch_up() if change["kind"] == kind]
        return [row and " ".join(str(row[field]) for field in fields) for row in rows]

    def assert_in_step(self):
        for kind, path in LISTS.items():
            listed = self.caller.rows(path, limit=1000)
            listed = [{name: row[name] for name in row if name not in FORECASTS} for row in listed]
            held = [change[kind] for change in self.books.values() if kind in change]
            assert sorted(map(json.dumps, held)) == sorted(map(json.dumps, listed)), kind
