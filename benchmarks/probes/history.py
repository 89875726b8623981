"""Everyday work, to be timed on a short history and on a long one."""

from collections.abc import Callable
from datetime import timedelta

from django.contrib.auth.models import User
from django.db import connection, transaction
from django.test import Client
from django.urls import reverse

from benchmarks.probes import Figures, timed
from bonnefin.close import close_next_day
from clearing.models import Case
from market.books import closed_through
from matching.schedule import open_day

REPEATS = 3


def settle_down() -> None:
    """What autovacuum would have done over the months that the history stands for."""
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("VACUUM ANALYZE")


def _best(work: Callable[[], object]) -> float:
    work()
    return min(timed(work)["seconds"] for _ in range(REPEATS))


def everyday() -> Figures:
    client = Client(headers={"host": "localhost"})
    user = User.objects.filter(username="benchmark").first() or User.objects.create_superuser("benchmark")
    client.force_login(user, "django.contrib.auth.backends.ModelBackend")

    def page(address: str) -> float:
        def get() -> None:
            if (status := client.get(address).status_code) != 200:
                raise SystemExit(f"{address} answered {status}")

        return _best(get)

    @transaction.atomic
    def close() -> None:
        close_next_day(open_day())
        transaction.set_rollback(True)

    week = f"?first={closed_through() - timedelta(6)}&last={closed_through()}"
    return {
        "home": page(reverse("admin:index")),
        "trades": page(reverse("admin:matching_trade_changelist")),
        "case": page(reverse("admin:clearing_case_change", args=[Case.objects.latest("number").pk])),
        "orders": page(reverse("admin:payment_orders")),
        "doubts": page(reverse("admin:market_doubt_changelist")),
        "report": page(reverse("admin:efficiency") + week),
        "close": _best(close),
    }
