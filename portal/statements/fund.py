"""The fund statement. It never names another broker's default."""

from collections.abc import Iterator
from datetime import date

from django.db.models import Q, QuerySet
from django.utils.translation import gettext_lazy as _

from clearing.models import Book, Charge, Payment
from documents.writing import Document, Field, Section, Style
from fgm.accounts import FUND_BOOKS
from fgm.labels import CAUSES, LAYERS, PRICE_SOURCES
from fgm.models import Assessment, Call, CustodyMove, Deal, Draw, Position
from market.events import load_timeline
from portal.statements import account
from portal.statements import subject as fields
from portal.statements.account import BrokerAccount
from portal.statements.money import money_sections, with_rows
from portal.statements.subject import Subject, count, money
from rulebook.terms import ChargeKind
from treasury.models import House

Row = tuple[object, ...]

ACCOUNT = Field("account", _("Account"))
REFERENCE = Field("reference", _("Reference"))
LIQUIDATION = Field("liquidation", _("Liquidation"))
KIND = Field("kind", _("Kind"))


def fund_statement(subject: Subject) -> Document:
    books = subject.words({book: book.label for book in FUND_BOOKS if book != Book.FUND_CASH})
    accounts = {name: BrokerAccount(subject, [book]) for book, name in books.items()}
    used = {name: each for name, each in accounts.items() if each.opening or each.transfers.exists()}
    balances = (
        money("opening", _("Opening balance")),
        account.CHANGE,
        money("closing", _("Closing balance")),
    )
    summary = [(name, each.opening, each.closing - each.opening, each.closing) for name, each in used.items()]
    title = _("Guarantee Fund statement")
    facts = [(_("Signs"), _("A balance is positive when you owe it, and negative when it is due to you."))]
    summary_section = Section("summary", _("Summary"), (ACCOUNT, *balances), summary)
    if subject.totals_only:
        sums = [(name, *row) for name, each in used.items() for row in each.summary_section().rows]
        columns = (ACCOUNT, account.ENTRY, account.CHANGE, account.BALANCE)
        return Document(title, facts, [summary_section, Section("totals", _("Entries"), columns, sums)])
    entries = (
        (name, *row) for name, each in used.items() for row in each.entries_section("entries", name).rows
    )
    last_night = nights(subject).values_list("date", flat=True).last()
    return Document(
        title,
        facts,
        [
            summary_section,
            Section("entries", _("Entries"), (ACCOUNT, *account.FIELDS), entries),
            calls_section(subject),
            nights_section(subject),
            positions_section(subject, last_night),
            securities_section(subject),
            claims_section(subject),
            deals_section(subject),
            waterfall_section(subject),
            *with_rows([written_off_section(subject)]),
            *money_sections(subject, set(Payment.Purpose) - {Payment.Purpose.CHARGES}, Q(payer=House.FUND)),
        ],
    )


def nights(subject: Subject) -> QuerySet[Assessment]:
    return Assessment.objects.filter(broker=subject.broker, date__range=subject.period.days).order_by("date")


def calls_section(subject: Subject) -> Section:
    """Those that stood at some time in the period, as they stood at its end."""

    def rows() -> Iterator[Row]:
        first, last = subject.period.days
        kinds, causes = subject.words(dict(Call.Kind.choices)), subject.words(CAUSES)
        outcomes = subject.words(dict(Call.Status.choices))
        calls = subject.broker.calls.filter(Q(ended_on=None) | Q(ended_on__gte=first), date__lte=last)
        for call in calls.select_related("exceptional").order_by("number").iterator():
            whole, ended = call.exceptional, call.ended_on and call.ended_on <= last
            yield (
                *(call.date, call.reference, kinds[call.kind], call.amount, call.due_days),
                *((outcomes[call.status], call.ended_on) if ended else (outcomes[Call.Status.UNPAID], None)),
                *((causes[whole.cause], whole.amount, call.weight, whole.weight) if whole else (None,) * 4),
            )

    columns = (
        *(fields.DATE, REFERENCE, KIND, fields.AMOUNT, count("days_to_pay", _("Trading days to pay"))),
        *(Field("outcome", _("Outcome")), Field("ended_on", _("Ended on"), Style.DATE)),
        *(Field("cause", _("Cause")), money("sum_shared", _("Sum shared"))),
        money("contribution", _("Your contribution")),
        money("all_contributions", _("All contributions")),
    )
    return Section("calls", _("Calls for contribution"), columns, rows())


def nights_section(subject: Subject) -> Section:
    columns = (
        fields.DATE,
        money("risk", _("Risk")),
        money("provision", _("Provision held")),
        money("turnover", _("Purchases and sales of the period")),
        count("days", _("Days")),
        money("contribution_required", _("Contribution required")),
        money("contribution", _("Contribution held")),
    )
    rows = nights(subject).values_list(*(column.key for column in columns))
    return Section("nights", _("Nightly calculation"), columns, rows)


def positions_section(subject: Subject, night: date | None) -> Section:
    def rows() -> Iterator[Row]:
        sources = subject.words(PRICE_SOURCES)
        positions = Position.objects.filter(date=night, broker=subject.broker) if night else []
        for each in sorted(positions, key=lambda p: (p.settlement_date, subject.securities[p.security_id])):
            yield (
                *(each.date, *subject.securities[each.security_id], each.settlement_date, each.quantity),
                *(each.cost, each.price, sources[each.price_source], each.days, each.value, each.loss),
            )

    columns = (
        *(fields.DATE, fields.ISIN, fields.SECURITY, fields.SETTLEMENT_DATE),
        *(count("quantity", _("Net quantity")), money("cost", _("Net cost"))),
        *(fields.PRICE, Field("price_source", _("Source of the price")), count("days", _("Days left"))),
        *(money("value", _("Value after the move")), money("loss", _("Loss"))),
    )
    return Section("positions", _("Positions at the last close"), columns, rows())


def securities_section(subject: Subject) -> Section:
    def rows() -> Iterator[Row]:
        kinds, timeline = subject.words(dict(CustodyMove.Kind.choices)), load_timeline()
        moves = CustodyMove.objects.filter(holding__broker=subject.broker, date__range=subject.period.days)
        for move in moves.select_related("holding__case", "holding__fail__trade").order_by("id").iterator():
            holding, trade = move.holding, move.holding.fail.trade
            # The ISIN of that day: the holding's own follows every later change.
            security_id = timeline.units(trade.security_id, trade.trade_date, move.date).security
            yield (
                *(move.date, holding.case.reference, trade.trade_id),
                *(*subject.securities[security_id], kinds[move.kind], move.quantity),
            )

    columns = (fields.DATE, fields.CASE, fields.TRADE_ID, fields.ISIN, fields.SECURITY, KIND, fields.QUANTITY)
    return Section("securities", _("Securities held by the fund"), columns, rows())


def claims_section(subject: Subject) -> Section:
    """11.1.6: what the fund calls from the defaulter and pays to the buyer."""

    def rows() -> Iterator[Row]:
        broker = subject.broker
        claims = Charge.objects.filter(
            Q(payer=broker) | Q(payee=broker),
            kind=ChargeKind.CORPORATE_ACTION,
            date__range=subject.period.days,
        )
        for claim in claims.select_related("case").order_by("number").iterator():
            amounts = (claim.amount, None) if claim.payer_id == broker.pk else (None, claim.amount)
            isin = subject.securities[claim.case.security_id][0] if claim.case.security_id else None
            yield claim.date, claim.reference, claim.case.reference, isin, claim.quantity, *amounts

    columns = (
        *(fields.DATE, REFERENCE, fields.CASE, fields.ISIN, fields.QUANTITY),
        *(money("owed", _("You owe")), money("due", _("Due to you"))),
    )
    return Section("corporate_actions", _("Corporate-action claims"), columns, rows())


def deals_section(subject: Subject) -> Section:
    def rows() -> Iterator[Row]:
        kinds = subject.words(dict(Deal.Kind.choices))
        deals = Deal.objects.filter(liquidation__broker=subject.broker, date__range=subject.period.days)
        for deal in deals.select_related("liquidation", "security").order_by("id").iterator():
            yield (
                *(deal.date, deal.liquidation.reference, deal.reference, kinds[deal.kind]),
                *(deal.security and deal.security.isin, deal.quantity or None, deal.price),
                *(deal.costs, deal.cash, deal.taken_over),
            )

    columns = (
        *(fields.DATE, LIQUIDATION, REFERENCE, KIND, fields.ISIN, fields.QUANTITY, fields.PRICE),
        *(money("costs", _("Costs")), fields.CASH, money("taken_over", _("Settled for the defaulter"))),
    )
    return Section("liquidation", _("Liquidation of your positions"), columns, rows())


def waterfall_section(subject: Subject) -> Section:
    def rows() -> Iterator[Row]:
        layers = subject.words(LAYERS)
        draws = Draw.objects.filter(broker=subject.broker, date__range=subject.period.days, written_off=False)
        for draw in draws.select_related("liquidation").order_by("id").iterator():
            amounts = (draw.amount, None) if draw.amount > 0 else (None, -draw.amount)
            yield draw.date, draw.liquidation.reference, layers[draw.layer], *amounts

    columns = (
        *(fields.DATE, LIQUIDATION, Field("layer", _("Layer"))),
        *(money("borne", _("Loss borne")), money("given_back", _("Given back"))),
    )
    return Section("waterfall", _("Losses and recoveries"), columns, rows())


def written_off_section(subject: Subject) -> Section:
    """Losses that will never be recovered, since the defaulter's debt was given up."""
    layers = subject.words(LAYERS)
    draws = Draw.objects.filter(broker=subject.broker, date__range=subject.period.days, written_off=True)
    rows = (
        (draw.date, draw.liquidation.reference, layers[draw.layer], -draw.amount)
        for draw in draws.select_related("liquidation").order_by("id")
    )
    columns = (fields.DATE, LIQUIDATION, Field("layer", _("Layer")), fields.AMOUNT)
    return Section("written_off", _("Losses made final"), columns, rows)
