"""A year made of one week that the product has lived through, and its report."""

from datetime import timedelta
from decimal import Decimal

from django.core.management.color import no_style
from django.db import connection
from django.db.models import F, Field, Max, Model

from benchmarks.probes import Figures, timed
from benchmarks.probes.filling import filling
from benchmarks.sample import BROKERS, DAYS
from bonnefin.efficiency import period_tables
from bonnefin.regulator.figures import PeriodFigures, work_out
from clearing.inputs import KINDS
from clearing.models import BuyIn, Case, Charge, Debt, Fail, Notice, Obligation, Part, Step, Transfer
from market.books import books_as_they_stand, closed_through
from market.models import ClosedDay, Doubt
from matching.models import Trade
from portal.loading import load_records
from portal.statements.period import Period
from reporting.efficiency import Selection
from reporting.fund.what_if import what_if
from reporting.tables import Table
from treasury.models import OrderItem, OrderMark, PaymentOrder

# All that the tables of settlement efficiency read, and the other tables that grow fastest.
REPEATED = (
    *(Trade, Obligation, Case, Fail, BuyIn, Part, Charge, Debt, Transfer),
    *(Step, Notice, PaymentOrder, OrderItem, Doubt),
)


def pay_in_advance() -> None:
    """A debt left unpaid is part of every later night's work, and not of its history."""
    payment = {"date": DAYS[0], "reference": "advance", "purpose": "charges", "amount": "900000000.000"}
    load_records(KINDS["payments"], [payment | {"broker": code} for code in BROKERS])


@filling()
def repeat(weeks: str) -> None:
    """Copies the rows to each later week, which takes a fraction of the time of loading and closing it."""
    paid = {"status": PaymentOrder.Status.EXECUTED, "proof": PaymentOrder.Proof.REPLAY}
    PaymentOrder.objects.filter(status__in=PaymentOrder.UNSENT).update(executed_on=F("date"), **paid)
    _settle_doubts()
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
        for statement in connection.ops.sequence_reset_sql(no_style(), REPEATED):
            cursor.execute(statement)
    OrderMark.objects.update(reached=int(weeks) * last_ids[Transfer])
    closed = closed_through()
    later = (closed + timedelta(days) for days in range(1, 7 * (int(weeks) - 1) + 1))
    ClosedDay.objects.bulk_create(ClosedDay(date=day, counts={}) for day in later if day.weekday() < 5)


def _settle_doubts() -> None:
    """The sample raises none, so one trade in a thousand is given one that staff have confirmed."""
    common = {"kind": Doubt.Kind.TWIN_TRADE, "cause_key": "twin", "status": Doubt.Status.CONFIRMED}
    common |= {"object_type": "matching.trade", "load": 1}
    trades = Trade.objects.order_by("id").values_list("id", "trade_id", "trade_date")
    Doubt.objects.bulk_create(
        Doubt(date=day, subject=name, value=name, facts={"other": name}, first_id=pk, last_id=pk, **common)
        for pk, name, day in list(trades)[::1000]
    )


def _moved(field: Field, week: int, last_ids: dict[type[Model], int]) -> str:
    column, days = f'"{field.column}"', 7 * week
    if field.get_internal_type() == "DateField":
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


def regulators_report() -> Figures:
    """Those tables again, with the fund's back-test and reverse stress test."""
    found: list[PeriodFigures] = []
    figures = timed(lambda: found.append(work_out(Period(DAYS[0], closed_through()))))
    tested = found[0].tables["coverage"].total
    if not (tested and tested["covered"]):
        raise SystemExit("The back-test had no broker-day to test.")
    return figures | {"broker_days": tested["covered"] + tested["breaches"]}


def another_policy() -> Figures:
    with books_as_they_stand():
        return timed(lambda: what_if({"adverse_move": Decimal(8)}))
