"""Starting the books from a workbook. Its day becomes their first closed day, and is sealed."""

from typing import Any

from django.db.models import Max
from django.utils import timezone
from django.utils.translation import gettext as _

from bonnefin.mail.collecting import as_history
from bonnefin.opening import balances, debts
from bonnefin.opening.listed_cases import listed_cases
from bonnefin.opening.reliving import relive
from bonnefin.opening.sheets import ACCESS, CASES, DEBTS, GENERAL, TRADES
from bonnefin.opening.state import BRING_FORWARD
from bonnefin.opening.workbook import Workbook
from bonnefin.seals.sealing import seal_day
from clearing.completeness import FURTHEST_AHEAD
from clearing.ledger import posting
from clearing.models import Book, Case, Offer, Payment, Replacement, SettlementReport, Transfer
from documents.problems import Refused
from fgm.accounts import FundLedger
from fgm.night import record_night
from fgm.policy import policy_on
from fgm.risk import assess
from market import brought_forward, bulk
from market.audit import Actor, audit
from market.books import books_locked, last_closed_day
from market.calendar import load_calendar
from market.doubts_of_a_load import conclude_doubts
from market.exchange import CURRENCY, EXCHANGE
from market.intake import Intake
from market.models import AccessClosure, ClosedDay, Doubt
from market.rules import load_rules
from matching.doubting import judge
from matching.intake import store_trades
from matching.models import Trade
from portal.statements.announcing import pass_over_history
from portal.statements.names import record_names
from rulebook.calendar import Calendar
from rulebook.terms import Venue
from treasury.models import OrderMark

COUNTS = "trades_due value_due trades_failed value_failed cases_opened steps buy_ins charges notices"


def bring_forward(book: Workbook, actor: Actor) -> list[Doubt]:
    """Stores all of it, or raises Refused and stores nothing. Returns the doubts, which it confirms."""
    with books_locked(), as_history():
        calendar = load_calendar()
        _require_unused_books(book)
        _check_alone(book, calendar)
        stated, turnover = balances.stated_balances(book), balances.stated_turnover(book, calendar)
        closures = _close_access(book)
        doubts = _load_trades(book, actor)
        balances.bring_calls(book, calendar)
        listed = [] if book.problems[TRADES] else listed_cases(book, calendar)
        book.stop_at_faults()

        flagged = list(Trade.objects.filter(access_closed=True).values_list("pk", flat=True))
        relive(book, listed, calendar)
        _keep_only(book, closures, flagged)
        numbers = {case.number for case in listed}
        debts.bring_old_debts(book, [row for row in book.rows[DEBTS] if row.case not in numbers])
        _check_whose_access(book)
        book.stop_at_faults()

        _post_balances(book, stated)
        balances.post_turnover(turnover, {}, book.day, book.day)
        _close(book, calendar, actor)
    return doubts


def _require_unused_books(book: Workbook) -> None:
    if day := last_closed_day():
        text = _(
            "The books are closed through %(day)s. Only books with no closed day take an opening workbook."
        )
        raise Refused(text % {"day": day})
    for model in (SettlementReport, Replacement, Offer, Payment):
        if model.objects.filter(date__lte=book.day).exists():
            text = _(
                "The books hold rows dated up to %(day)s, which the workbook covers. Withdraw them: %(kind)s."
            )
            raise Refused(text % {"day": book.day, "kind": model._meta.verbose_name_plural})
    if Transfer.objects.exists():
        raise Refused(_("The ledger already has entries. An opening workbook needs an empty one."))


def _check_alone(book: Workbook, calendar: Calendar) -> None:
    general = book.general
    if book.day < book.earliest:
        book.fault(general, "as_of", _("cannot be before %(day)s"), day=book.earliest)
    elif book.day - timezone.localdate() > FURTHEST_AHEAD:
        book.fault(general, "as_of", _("months past today: check the date"))
    elif not calendar.is_open(book.day):
        book.fault(general, "as_of", _("not a trading day"))
    if book.problems[GENERAL]:
        book.stop_at_faults()
    for row in (*book.rows[CASES], *book.rows[DEBTS], *book.rows[ACCESS]):
        if row.case > general.last_case:
            book.fault(
                row, "case", _("above the last number of a case, %(number)d"), number=general.last_case
            )
    for row in book.rows[TRADES]:
        book.is_past(row, "trade_date")
    debts.check_debts(book, book.rows[DEBTS])
    debts.check_given_once(book)


def _close_access(book: Workbook) -> list[AccessClosure]:
    closures = []
    for row in book.rows[ACCESS]:
        if len(row.article or "") > 20:
            book.fault(row, "article", _("not the number of an article"))
        elif book.is_past(row, "date") and book.is_first(row, "case", row.broker, row.case, row.date):
            closure = AccessClosure(broker=book.brokers[row.broker], closed_on=row.date, case_number=row.case)
            closure.article, closure.bars_floor = row.article or "", row.bars_floor == "yes"
            closures.append(closure)
    AccessClosure.objects.bulk_create(closures)
    # Trades of the days to come may be held already.
    for closure in closures:
        Trade.objects.of(closure.broker).filter(trade_date__gt=closure.closed_on).update(access_closed=True)
    return list(AccessClosure.objects.all())


def _check_whose_access(book: Workbook) -> None:
    """A case closes the access of its defaulter, and of nobody else."""
    defaulters = dict(Case.objects.values_list("number", "defaulter__code"))
    for row in book.rows[ACCESS]:
        if (defaulter := defaulters.get(row.case, row.broker)) != row.broker:
            book.fault(row, "broker", _("the defaulter in this case is %(broker)s"), broker=defaulter)


def _keep_only(book: Workbook, closures: list[AccessClosure], flagged: list[int]) -> None:
    """The ladders have closed access again. The workbook alone says whose is still closed."""
    again = AccessClosure.objects.exclude(pk__in=[closure.pk for closure in closures])
    reopened = again.exclude(broker__in=[closure.broker_id for closure in closures])
    for code in sorted(set(reopened.values_list("broker__code", flat=True))):
        book.remark("reopened", code)
    again.delete()
    wrongly = set(Trade.objects.filter(access_closed=True).values_list("pk", flat=True)) - set(flagged)
    for batch in bulk.batches(wrongly):
        Trade.objects.filter(pk__in=batch).update(access_closed=False)


def _load_trades(book: Workbook, actor: Actor) -> list[Doubt]:
    intake = Intake(book.problems[TRADES], actor)
    intake.is_judged = True
    store_trades(((row.line, *row.values()) for row in book.rows[TRADES]), intake)
    if not intake.problems:
        judge(intake)
        conclude_doubts(intake.tally.doubts, intake.stored, intake.problems, actor, confirm=True)
    return intake.tally.doubts


def _post_balances(book: Workbook, stated: balances.Balances) -> None:
    # What the exchange earned before the opening is its own money by now, and not income again.
    houses = (Book.EXCHANGE_CASH, Book.FUND_CASH, Book.EXCHANGE_INCOME)
    nil: balances.Balances = {(each, None): CURRENCY.zero for each in houses}
    with posting(book.day) as ledger:
        changes = {key: amount - ledger.balance(*key) for key, amount in (nil | stated).items()}
        balances.post_against_reserve(ledger, changes)
    # What was paid out until now left by the old system's orders.
    mark = OrderMark.held()
    mark.before_orders = mark.reached = Transfer.objects.aggregate(last=Max("id", default=0))["last"]
    mark.save()


def _close(book: Workbook, calendar: Calendar, actor: Actor) -> None:
    day, cycle = book.day, load_rules().on(book.day).cycle
    facts: dict[str, Any] = {name: getattr(book.general, name) for name in brought_forward.NUMBERED.values()}
    if EXCHANGE.has_fund:
        unsettled = Trade.objects.filter(trade_date__lte=day, settlement_date__gt=day, venue=Venue.CENTRAL)
        if not unsettled.exists():
            facts["positions_known_on"] = calendar.shift(day, cycle).isoformat()
            book.remark("no_positions", facts["positions_known_on"])
        record_night(day, assess(FundLedger(day), [], policy_on(day), cycle, calendar))
    record_names(day)
    counts = dict.fromkeys(COUNTS.split(), 0)
    ClosedDay.objects.create(date=day, counts=counts | {brought_forward.KEY: facts})
    audit(actor, BRING_FORWARD, book.name, after={"date": day})
    pass_over_history()
    seal_day(day)
