"""Loading and closing, by the functions that the commands call."""

from datetime import date
from pathlib import Path

from django.core.management import call_command

from benchmarks.probes import Figures, timed
from benchmarks.sample import DAYS
from bonnefin.close import close_next_day
from clearing.completeness import declare_reports_complete
from clearing.inputs import OFFERS
from clearing.models import BuyIn
from matching.models import Trade
from matching.schedule import open_day
from portal.loading import KINDS, load_file, load_records


def prepare(folder: str) -> None:
    call_command("migrate", verbosity=0)
    for kind in ("calendar", "brokers", "securities", "rates", "payments"):
        load(kind, folder)
    load_records(KINDS["brokers"], [{"code": "LENDER", "name": "Sells into every buy-in"}])
    declare_reports_complete(DAYS[-10])


def load(kind: str, folder: str) -> Figures:
    return timed(lambda: load_file(KINDS[kind], Path(folder, f"{kind}.csv")))


def load_trades(path: str, count: str) -> Figures:
    figures = timed(lambda: load_file(KINDS["trades"], Path(path)))
    if (held := Trade.objects.count()) != int(count):
        raise SystemExit(f"{path} gave {held} trades, not {count}.")
    return figures


def close_each(through: str) -> None:
    """With offers into each day's buy-ins."""
    while (day := open_day()) and day <= date.fromisoformat(through):
        close(str(day))


def close(through: str) -> Figures:
    """Half of each buy-in held on the open day is offered."""
    offers = [
        {"date": b.held_on, "time": "09:00:00", "isin": b.security.isin, "broker": "LENDER"}
        | {"quantity": (b.sought + 1) // 2, "price": b.price}
        for b in BuyIn.objects.filter(held_on=open_day())
    ]
    load_records(OFFERS, offers)

    def close_all() -> None:
        while close_next_day(date.fromisoformat(through)):
            pass

    return timed(close_all)
