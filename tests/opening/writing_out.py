"""The opening workbook of books that were kept by the ordinary path, as an old system would give it."""

from io import BytesIO

from django.db.models import F, Max, Q, Sum

from auctions.models import Bulletin
from bonnefin.opening import sheets
from bonnefin.opening.template import write_workbook
from clearing.models import Account, Book, Case, Debt, Fail, Notice, Part
from fgm.models import Assessment, Call, Holding
from market.access import standing_closures
from market.books import closed_through
from market.calendar import load_calendar
from matching.models import Trade
from tests.story import balance


def workbook_of_the_books():
    day = closed_through()
    debts = Debt.objects.filter(status__in=Debt.OWING).order_by("charge__number")
    cases = Case.objects.filter(
        Q(ended_on=None)
        | Q(side="cash", ended_on__gte=load_calendar().shift(day, -5))
        | Q(fund_call__paid__lt=F("fund_call__amount"))
        | Q(liquidations__isnull=False)
        | Q(pk__in=debts.values("charge__case"))
    )
    fails = Fail.objects.filter(case__in=cases).order_by("id")
    last = {
        name: model.objects.aggregate(last=Max("number", default=0))["last"]
        for name, model in (("last_bulletin", Bulletin), ("last_case", Case), ("last_notice", Notice))
    }
    credits = [Book.CHARGES_CREDIT, Book.FUND_CALL_CREDIT, Book.HELD, Book.HELD_BY_FUND]
    records = {
        sheets.GENERAL: [{"as_of": day, **last}],
        sheets.CASH: [
            {"house": house, "amount": balance(f"{house.lower()}_cash")}
            for house in sheets.CASH.cells[0].labels
        ],
        sheets.DEPOSITS: [
            {"broker": code, **{book: -balance(book, code) for book in ("contribution", "provision")}}
            for code in set(Account.objects.exclude(broker=None).values_list("broker__code", flat=True))
        ],
        sheets.CALLS: _rows(
            Call.objects.filter(status__in=Call.STANDING).order_by("number"),
            "kind date",
            broker="broker__code",
            amount=lambda call: call.unpaid,
        ),
        sheets.CREDITS: _rows(
            Account.objects.filter(book__in=credits, balance__lt=0),
            "book",
            broker="broker__code",
            amount=lambda account: -account.balance,
        ),
        sheets.TURNOVER: _rows(
            Assessment.objects.all(), "", broker="broker__code", last_day="date", amount="settled"
        ),
        sheets.TRADES: _rows(
            Trade.objects.filter(Q(settlement_date__gt=day) | Q(fail__in=fails)).order_by("id"),
            "trade_id trade_date time quantity price venue",
            isin="security__isin",
            buyer="buyer__code",
            seller="seller__code",
        ),
        sheets.CASES: _rows(
            fails,
            "quantity",
            case="case__number",
            trade_id="trade__trade_id",
            side="case__side",
            step="case__stage",
            buy_in_price=_last_buy_in_price,
            advanced=_advanced,
            repaid=_repaid,
            held=lambda fail: Holding.objects.filter(fail=fail).values_list("held", flat=True).first(),
        ),
        sheets.DELIVERIES: _deliveries(fails),
        sheets.DEBTS: _rows(
            debts,
            "due_on unpaid owed_to_fund",
            **{name: f"charge__{name}" for name in ("kind", "date", "amount")},
            case="charge__case__number",
            broker="debtor__code",
            payee="charge__payee__code",
            trade_id="charge__fail__trade__trade_id",
        ),
        sheets.ACCESS: _rows(
            standing_closures(),
            "article",
            broker="broker__code",
            date="closed_on",
            case="case_number",
            bars_floor=lambda closure: "yes" if closure.bars_floor else "no",
        ),
    }
    write_workbook(records, output := BytesIO())
    return output.getvalue()


def _rows(rows, same, **others):
    """A column is the attribute of the same name, a path to one, or a function of the row."""

    def value(row, source):
        if callable(source):
            return source(row)
        for name in source.split("__"):
            row = row and getattr(row, name)
        return row

    sources = {name: name for name in same.split()} | others
    return [{name: value(row, source) for name, source in sources.items()} for row in rows]


def _deliveries(fails):
    parts = Part.objects.filter(fail__in=fails, ending__in=("settled_late", "bought_in", "replaced"))
    totals = parts.values("date", "ending", "price", "costs", trade_id=F("fail__trade__trade_id"))
    return [row | {"quantity": row["total"]} for row in totals.annotate(total=Sum("quantity"))]


def _last_buy_in_price(fail):
    step = fail.case.steps.exclude(buy_in=None).order_by("id").last()
    return step and step.buy_in.price


def _advanced(fail):
    return fail.case.substitutions.filter(fail=fail, charge=None).aggregate(total=Sum("amount"))["total"]


def _repaid(fail):
    call = getattr(fail.case, "fund_call", None)
    return call.paid if call and fail == fail.case.fails.earliest("id") else None
