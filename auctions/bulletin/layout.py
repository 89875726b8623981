"""An issue's tables, the same for its page, its PDF and its workbook."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from auctions import tables
from auctions.bulletin.compiling import FOR_DEFAULT, public_content
from auctions.bulletin.summary import TOTAL
from auctions.bulletin.thresholds import DOWN, UP
from auctions.models import Bulletin, Lot, SaleEvent
from auctions.models.sales import PROCEDURES
from auctions.tables import AMOUNT, ISIN, NOMINAL, PRICE, QUANTITY, SECURITY, TRADE_DATE, Column, Row
from documents import formats
from documents.writing import Document, Section, Style
from documents.writing.document import Text
from market import labels
from market.exchange import CURRENCY, EXCHANGE
from market.identity import identity_on
from market.models import CorporateAction, Suspension
from matching.models import Cancellation, MarketMakerContract
from rulebook.terms import SecurityKind, Venue

TRADES = Column("trades", _("Trades"), Style.INTEGER)
ARTICLE = Column("article", _("Article"))
SETTLEMENT_DATE = Column("settlement_date", _("Settlement date"), Style.DATE)
SALE = Column("sale", _("Number"))
PROCEDURE = Column("procedure", _("Procedure"), labels=PROCEDURES)
MINIMUM = Column("minimum_price", _("Minimum price"), Style.DECIMAL)
SALE_DATE = Column("sale_date", _("Date of the sale"), Style.DATE)
GROUND = Column(
    "ground",
    _("Ground"),
    labels={**dict(Cancellation.Ground.choices), FOR_DEFAULT: _("Cancelled for default")},
)
ACCRUED = Column("accrued", _("Accrued interest"), Style.DECIMAL)
INDICATIVE = Column("indicative", _("Indicative price"), Style.DECIMAL)
QUOTATIONS = (
    *(SECURITY, ISIN, NOMINAL),
    Column("reference", pgettext_lazy("quotation", "Reference"), Style.DECIMAL),
    Column("open", pgettext_lazy("quotation", "Open"), Style.DECIMAL),
    Column("high", pgettext_lazy("quotation", "High"), Style.DECIMAL),
    Column("low", pgettext_lazy("quotation", "Low"), Style.DECIMAL),
    Column("close", pgettext_lazy("quotation", "Close"), Style.DECIMAL),
    *(TRADES, QUANTITY, AMOUNT),
)
# After the others, and only in a group that has any.
WHERE_USED = (
    *(INDICATIVE, ACCRUED),
    Column("change", _("Change (%)"), Style.DECIMAL),
    Column("low_threshold", _("Lower threshold"), Style.DECIMAL),
    Column("high_threshold", _("Upper threshold"), Style.DECIMAL),
    Column(
        "reserved",
        pgettext_lazy("quotation", "Reserved"),
        labels={UP: pgettext_lazy("reserved", "Up"), DOWN: pgettext_lazy("reserved", "Down")},
    ),
)
SALES = (
    *(SALE, SECURITY, ISIN, PROCEDURE, NOMINAL),
    Column("last_price", _("Last price"), Style.DECIMAL),
    Column("last_date", _("Last traded on"), Style.DATE),
    *(MINIMUM, QUANTITY),
    Column("valid_until", _("Valid until"), Style.DATE),
    SALE_DATE,
)
DATE = Column("date", _("Date"), Style.DATE)
BUY_INS = (SECURITY, ISIN, replace(DATE, key="held_on"), QUANTITY, PRICE)
INDEX = (Column("code", _("Code")), Column("name", _("Index")))
LEVEL = Column("level", pgettext_lazy("index", "Level"), Style.DECIMAL)
INDICES = (
    *(*INDEX, LEVEL),
    Column("day_change", _("Change on the day (%)"), Style.DECIMAL),
    Column("year_change", _("Change on the year (%)"), Style.DECIMAL),
)
INDEX_CORRECTIONS = (
    *(DATE, *INDEX),
    Column("printed", _("Level published"), Style.DECIMAL),
    replace(LEVEL, blank=pgettext_lazy("index level", "Withdrawn")),
)
SEGMENTS = {
    SecurityKind.EQUITY: pgettext_lazy("segment", "Shares"),
    SecurityKind.RIGHT: pgettext_lazy("segment", "Rights"),
    SecurityKind.DEBT: pgettext_lazy("segment", "Debt securities"),
    SecurityKind.SUKUK: labels.SECURITY_KINDS[SecurityKind.SUKUK],
    SecurityKind.FUND: pgettext_lazy("segment", "Fund units"),
    Venue.BLOCK: _("Block trades"),
    Venue.OFF_MARKET: labels.VENUES[Venue.OFF_MARKET],
    TOTAL: _("Total"),
}
SUMMARY = (
    Column("segment", pgettext_lazy("segment", "Market"), labels={str(k): v for k, v in SEGMENTS.items()}),
    Column("securities", _("Securities traded"), Style.INTEGER),
    *(TRADES, QUANTITY, AMOUNT),
    Column("up", pgettext_lazy("securities", "Up"), Style.INTEGER),
    Column("down", pgettext_lazy("securities", "Down"), Style.INTEGER),
    Column("unchanged", pgettext_lazy("securities", "Unchanged"), Style.INTEGER),
)
BONDS = (
    *(SECURITY, ISIN, NOMINAL),
    Column("outstanding", _("Outstanding nominal"), Style.DECIMAL),
    Column("rate", _("Rate (%)"), Style.DECIMAL),
    Column("margin", _("Floating margin"), Style.DECIMAL),
    Column("last_coupon", _("Last coupon"), Style.DATE),
    Column("next_coupon", _("Next coupon"), Style.DATE),
    Column("maturity", _("Maturity"), Style.DATE),
)
COUPONS = (
    *(DATE, SECURITY, ISIN),
    Column("coupon", _("Coupon per unit"), Style.DECIMAL, blank=pgettext_lazy("coupon", "Not yet fixed")),
    Column("repayment", _("Repayment per unit"), Style.DECIMAL),
    Column("outstanding", _("Nominal left afterwards"), Style.DECIMAL),
)
PER_UNIT = Column("value", _("Value per unit"), Style.DECIMAL)
EX_DATE = Column("ex_date", _("Ex-date"), Style.DATE)
ACTIONS = (
    *(SECURITY, ISIN),
    Column("kind", _("Event"), labels=dict(CorporateAction.Kind.choices)),
    *(PER_UNIT, EX_DATE),
    Column("record_date", _("Record date"), Style.DATE),
    Column("new", _("New units"), Style.INTEGER),
    Column("old", _("For old units"), Style.INTEGER),
    Column("new_isin", _("New ISIN")),
)
SUSPENSIONS = (
    *(SECURITY, ISIN),
    Column("starts_on", _("Suspended on"), Style.DATE),
    Column("starts_at", _("Suspended at"), Style.TIME),
    Column("ends_on", _("Resumes on"), Style.DATE, blank=_("Until further notice")),
    Column("ends_at", _("Resumes at"), Style.TIME),
    Column("initiative", _("At the initiative of"), labels=dict(Suspension.Initiative.choices)),
    Column("ground", _("Ground")),
)
GROUP = Column("group", _("Group"))
IN_FORCE = Column("first_day", _("In force from"), Style.DATE)
GROUP_CHANGES = (
    *(SECURITY, ISIN),
    Column("previous", _("Former group")),
    replace(GROUP, title=_("New group")),
    IN_FORCE,
    Column("withdrawn", _("Change withdrawn")),
)
MARKET_MAKERS = (
    *(SECURITY, Column("broker", _("Broker"))),
    Column("kind", _("Kind"), labels=dict(MarketMakerContract.Kind.choices)),
    IN_FORCE,
    Column("last_day", _("Last day"), Style.DATE),
    Column("least_quantity", _("Least quantity"), Style.INTEGER),
    Column("least_amount", _("Least amount"), Style.DECIMAL),
    Column("spread_percent", _("Widest spread (%)"), Style.DECIMAL),
    Column("spread_price", _("Widest spread, in price"), Style.DECIMAL),
    Column("suspended", _("Duties suspended")),
)
# Its key, title and columns, and whether a table is shown when it is empty.
PARTS = (
    (
        "blocks",
        _("Block trades"),
        (SECURITY, ISIN, Column("time", _("Time"), Style.TIME), QUANTITY, PRICE, AMOUNT),
        True,
    ),
    ("sales_with_buyer", _("Auctions: offers with a buyer"), SALES, True),
    ("sales_without_buyer", _("Auctions: offers without a buyer"), SALES, True),
    (
        "results",
        _("Auctions: results"),
        (
            *(SALE, SECURITY, ISIN, PROCEDURE, QUANTITY, MINIMUM),
            Column("result", _("Outcome"), labels=dict(Lot.Status.choices)),
            *(PRICE, AMOUNT, SETTLEMENT_DATE),
        ),
        False,
    ),
    (
        "changes",
        _("Auctions: changes to announced sales"),
        (
            SALE,
            SECURITY,
            QUANTITY,
            Column("change", _("Event"), labels=dict(SaleEvent.Kind.choices)),
            SALE_DATE,
        ),
        False,
    ),
    ("buy_ins", _("Buy-ins announced"), (*BUY_INS, ARTICLE), EXCHANGE.has_buy_ins),
    (
        "buy_in_results",
        _("Buy-ins held"),
        (*BUY_INS, Column("filled", _("Quantity filled"), Style.INTEGER)),
        False,
    ),
    (
        "cancellations",
        _("Cancellations"),
        (
            SECURITY,
            ISIN,
            Column("venue", _("Venue"), labels=labels.VENUES),
            TRADE_DATE,
            TRADES,
            QUANTITY,
            GROUND,
            ARTICLE,
        ),
        True,
    ),
    (
        "announcements",
        _("Announcements of the exchange"),
        (GROUND, TRADES, Column("reason", _("Reason"))),
        False,
    ),
    ("indices", _("Indices"), INDICES, False),
    ("index_corrections", _("Late and corrected levels"), INDEX_CORRECTIONS, False),
    ("summary", _("Summary of the session"), SUMMARY, False),
    ("bonds", _("Bonds outstanding"), BONDS, False),
    ("coupons", _("Coupons to come"), COUPONS, False),
    ("corporate_actions", _("Dividends and events to come"), ACTIONS, False),
    ("last_dividends", _("Last dividends"), (SECURITY, ISIN, PER_UNIT, EX_DATE), False),
    ("suspensions", _("Suspensions"), SUSPENSIONS, False),
    ("group_changes", _("Changes of group"), GROUP_CHANGES, False),
    (
        "group_lists",
        _("New lists of the groups"),
        (GROUP, IN_FORCE, Column("securities", _("Securities"))),
        False,
    ),
    ("market_makers", _("Market makers"), MARKET_MAKERS, False),
    (
        "notices",
        _("Notices to the market"),
        (Column("notice", _("Number")), Column("title", _("Title")), Column("text", _("Text"))),
        False,
    ),
)


def document_of(bulletin: Bulletin) -> Document:
    """In the workbook's order, where a new sheet comes last. An issue has only the tables stored with it."""
    content = public_content(bulletin)
    content["group_lists"] = [
        line | {"securities": " · ".join(map(formats.isolate, line["securities"]))}
        for line in content.get("group_lists", ())
    ]
    sections = [
        *_quotations(content["quotations"]),
        *(
            tables.section(key, title, columns, content[key])
            for key, title, columns, even_empty in PARTS
            if key in content and (content[key] or even_empty)
        ),
    ]
    prices = _("In %(currency)s, or in percent of the nominal where marked %(mark)s.")
    facts: list[tuple[Text, object]] = [
        (_("Exchange"), identity_on(bulletin.date).name),
        (_("Date"), formats.long_day(bulletin.date)),
        (_("Prices"), prices % {"currency": CURRENCY.code, "mark": formats.ltr("[%]")}),
    ]
    if any(line["accrued"] for line in content["quotations"]):
        note = _("Per unit, up to the settlement date, %(day)s, which is not counted.")
        facts.append((ACCRUED.title, note % {"day": formats.day(SETTLEMENT_DATE.read(content))}))
    if any(line.get("low_threshold") for line in content["quotations"]):
        facts.append((_("Thresholds"), _("Those of the session's opening, around the reference price.")))
    return Document(_("Official bulletin no. %(number)d") % {"number": bulletin.number}, facts, sections)


def _quotations(lines: list[Row]) -> Iterator[Section]:
    for group, grouped in groupby(lines, key=lambda line: line["group"]):
        rows = list(grouped)
        title = _("Quotations: group %(group)s") % {"group": formats.ltr(group)} if group else _("Quotations")
        used = (column for column in WHERE_USED if any(row.get(column.key) for row in rows))
        columns = (*QUOTATIONS, *used)
        yield tables.section(f"quotations_{group}".rstrip("_"), title, columns, rows)
