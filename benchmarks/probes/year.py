"""A year made of one week that the product has lived through, and its report."""

from datetime import timedelta

from django.db import connection, transaction
from django.db.models import DateField, Field, Max, Model

from benchmarks.probes import Figures, timed
from benchmarks.sample import BROKERS, DAYS
from bonnefin.efficiency import period_tables
from clearing.inputs import KINDS
from clearing.models import BuyIn, Case, Charge, Debt, Fail, Obligation, Part, Transfer
from market.books import closed_through
from market.models import ClosedDay
from matching.models import Trade
from portal.loading import load_records
from reporting.efficiency import Selection
from reporting.tables import Table

# All that the report reads.
REPEATED = (Trade, Obligation, Case, Fail, BuyIn, Part, Charge, Debt, Transfer)


def let_half_pay() -> None:
    """The report then has both collected and outstanding charges to add up."""
    payment = {"date": DAYS[0], "reference": "advance", "purpose": "charges", "amount": "900000000.000"}
    load_records(KINDS["payments"], [payment | {"broker": code} for code in BROKERS[::2]])


@transaction.atomic
def repeat(weeks: str) -> None:
    """Copies the rows to each later week, which takes a fraction of the time of loading and closing it."""
    last_ids = {model: model._default_manager.aggregate(id=Max("id", default=0))["id"] for model in REPEATED}
    with connection.cursor() as cursor:
        for model, last_id in last_ids.items():
            table, fields = model._meta.db_table, model._meta.concrete_fields
            columns = ", ".join(f'"{field.column}"' for field in fields)
            for week in range(1, int(weeks)):
                values = ", ".join(_moved(field, week, last_ids) for field in fields)
                cursor.execute(
                    f"INSERT INTO {table} ({columns}) SELECT {values} FROM {table} WHERE id <= {last_id}"
                )
    closed = closed_through()
    later = (closed + timedelta(days) for days in range(1, 7 * (int(weeks) - 1) + 1))
    ClosedDay.objects.bulk_create(ClosedDay(date=day, counts={}) for day in later if day.weekday() < 5)


def _moved(field: Field, week: int, last_ids: dict[type[Model], int]) -> str:
    column, days = f'"{field.column}"', 7 * week
    if isinstance(field, DateField):
        return f"date({column}, '+{days} days')" if connection.vendor == "sqlite" else f"{column} + {days}"
    numbered = field.model if field.name in ("id", "number") else field.related_model
    return f"{column} + {week * last_ids.get(numbered, 0)}" if numbered in last_ids else column


def report() -> Figures:
    """The time includes importing pandas."""
    tables: dict[str, Table] = {}
    figures = timed(lambda: tables.update(period_tables(Selection())))
    summary = tables["summary"].rows[0]
    counted = {"trades": summary["trades_due"], "fails": summary["trades_failed"]}
    if counted != {"trades": Trade.objects.count(), "fails": Fail.objects.count()}:
        raise SystemExit(f"The report counted {counted}, which is not what the books hold.")
    return figures | counted
