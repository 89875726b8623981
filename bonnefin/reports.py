"""The reports that outside programs read. Columns may be added at the end, and never changed."""

from datetime import date

from django.db.models import F

from bonnefin.report_tables.efficiency import EFFICIENCY
from bonnefin.report_tables.fund import FUND_ADEQUACY
from bonnefin.report_tables.groups import GROUPS
from bonnefin.report_tables.report import Report, Rows
from bonnefin.report_tables.surveillance import SURVEILLANCE
from bonnefin.seals import report as seals
from bonnefin.start import comparing
from clearing.models import Account, BuyIn, Case, Charge, Offer, Step
from clearing.obligations import net_cash, obligations_on
from clearing.outcomes import trade_status
from market.books import closed_through
from market.models import Broker, ClosedDay, Doubt, Security
from matching.models import Trade
from matching.schedule import open_day
from reporting.chains import chains
from treasury.depository import changes
from treasury.journal import entries as journal
from treasury.lines import report as bank_lines
from treasury.models import PaymentOrder
from treasury.movements import movements

CHUNK = 5_000


def _trades() -> Rows:
    closed = closed_through()
    trades = Trade.objects.order_by(
        "trade_date", F("time").asc(nulls_first=True), "security__isin", "trade_id"
    )
    shown: tuple[str, ...] = (
        "trade_id",
        "settlement_date",
        "amount",
        "trade_date",
        "security__isin",
        "buyer__code",
    )
    shown += ("seller__code", "quantity", "price")
    more = ("venue", "time", "accrued", "access_closed", "cancelled_on", "fail__missing", "fail__outcome")
    for row in trades.values_list(*shown, *more).iterator(CHUNK):
        *first, venue, time, accrued, flagged, cancelled_on, missing, outcome = row
        status = trade_status(first[1], cancelled_on, missing, outcome, closed)
        yield *first, status, venue, time, accrued, missing or 0, "yes" if flagged else "no"


def _case_columns(case: Case) -> tuple[object, ...]:
    return case.defaulter.code, case.side, case.venue, case.security and case.security.isin, case.due_date


def _steps() -> Rows:
    steps = Step.objects.select_related("case__defaulter", "case__security").defer("facts")
    for step in steps.order_by("date", "case__number", "id").iterator(CHUNK):
        yield step.date, *_case_columns(step.case), step.name, step.article, step.case.reference


def _cases() -> Rows:
    for case in Case.objects.select_related("defaulter", "security").order_by("number").iterator(CHUNK):
        progress = (case.stage, case.next_step, case.next_deadline, case.ended_on)
        yield case.reference, *_case_columns(case), case.version, *progress


def _charges() -> Rows:
    charges = Charge.objects.select_related("payer", "payee", "fail__trade", "case", "debt")
    for charge in charges.order_by("number").iterator(CHUNK):
        yield (
            charge.date,
            charge.kind,
            charge.payer.code,
            charge.payee_code,
            charge.fail and charge.fail.trade.trade_id,
            charge.amount,
            charge.article,
            charge.status,
            charge.reference,
            charge.case.reference,
            charge.version,
            charge.formula,
            charge.debt.due_on if charge.amount > 0 else None,
            charge.payment_reference,
        )


def _buy_ins() -> Rows:
    buy_ins = BuyIn.objects.order_by("held_on", "security__isin", "round")
    columns = (
        "held_on",
        "security__isin",
        "price",
        "sought",
        "filled",
        "round",
        "announced_on",
        "last_price",
    )
    return buy_ins.values_list(*columns).iterator(CHUNK)


def _offers() -> Rows:
    columns = ("date", "time", "security__isin", "broker__code", "quantity", "price", "filled", "rejection")
    return Offer.objects.order_by(*columns[:6]).values_list(*columns).iterator(CHUNK)


def _settlement_days() -> list[date]:
    pending = Trade.objects.filter(settlement_date__gt=closed_through()).values_list(
        "settlement_date", flat=True
    )
    return sorted({*ClosedDay.objects.values_list("date", flat=True), *pending.distinct()})


def _obligations() -> Rows:
    codes = dict(Broker.objects.values_list("pk", "code"))
    isins = dict(Security.objects.values_list("pk", "isin"))
    for day in _settlement_days():
        yield from sorted(
            (
                day,
                codes[o.broker_id],
                isins[o.security_id],
                o.venue,
                o.to_deliver,
                o.to_receive,
                o.to_pay,
                o.to_collect,
            )
            for o in obligations_on(day)
        )


def _cash() -> Rows:
    codes = dict(Broker.objects.values_list("pk", "code"))
    for day in _settlement_days():
        positions = net_cash(obligations_on(day))
        yield from sorted((day, codes[pk], p.to_pay, p.to_collect, p.net) for pk, p in positions.items())


def _balances() -> Rows:
    accounts = Account.objects.select_related("broker")
    yield from sorted((a.broker.code if a.broker else "", a.book, a.balance) for a in accounts)


def _payment_orders() -> Rows:
    for order in PaymentOrder.objects.select_related("payee", "batch").order_by("number").iterator(CHUNK):
        terms = (order.date, order.payer, order.payee_code, order.amount, order.status, order.reason)
        yield *terms, order.payment_reference, order.reference, order.batch, order.executed_on


def _doubts() -> Rows:
    for doubt in Doubt.objects.order_by("id").iterator(CHUNK):
        found = (doubt.date, doubt.kind, doubt.subject, doubt.value, doubt.cause, doubt.status)
        yield *found, str(doubt), doubt.load, doubt.source, doubt.line or None, doubt.reason


def _chains() -> Rows:
    day = open_day()
    for chain in chains(day) if day else ():
        quantities = (chain.owed, chain.to_deliver, chain.at_risk)
        cases = " ".join(case.reference for case in chain.cases)
        yield chain.first_due, chain.broker.code, chain.security.isin, *quantities, cases


REPORTS = {
    "trades": Report(
        "trade_id,settlement_date,amount,trade_date,isin,buyer,seller,quantity,price,status,"
        "venue,time,accrued,missing,access_closed",
        _trades,
    ),
    "steps": Report("date,defaulter,fail,venue,isin,due_date,step,article,case", _steps),
    "charges": Report(
        "date,kind,payer,payee,trade_id,amount,article,status,charge,case,version,formula,due_on,payment_reference",
        _charges,
    ),
    "buy_ins": Report("date,isin,price,sought,filled,round,announced_on,last_price", _buy_ins),
    "cases": Report(
        "case,defaulter,fail,venue,isin,due_date,version,stage,next_step,next_deadline,ended_on", _cases
    ),
    "offers": Report("date,time,isin,broker,quantity,price,filled,rejection", _offers),
    "obligations": Report("date,broker,isin,venue,to_deliver,to_receive,to_pay,to_collect", _obligations),
    "cash": Report("date,broker,to_pay,to_collect,net", _cash),
    "balances": Report("broker,account,balance", _balances),
    "comparison": Report(",".join(comparing.Line._fields), comparing.report_rows),
    "seals": Report(seals.COLUMNS, seals.rows),
    "doubts": Report("date,kind,subject,value,cause,status,doubt,load,file,line,reason", _doubts),
    "instruction_changes": Report(changes.COLUMNS, changes.rows),
    "bank_lines": Report(bank_lines.COLUMNS, bank_lines.rows),
    "journal": Report(journal.COLUMNS, journal.journal_lines),
    "movements": Report("date,reason,payer,payee,amount,channel,reference", movements),
    "payment_orders": Report(
        "date,payer,payee,amount,status,reason,reference,order,batch,executed_on", _payment_orders
    ),
    "chains": Report("date,broker,isin,owed,to_deliver,at_risk,cases", _chains),
    **EFFICIENCY,
    **FUND_ADEQUACY,
    **SURVEILLANCE,
    **GROUPS,
}
