"""An issue's tables, the same for its page, its PDF and its workbook."""

from collections.abc import Iterator
from itertools import groupby

from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from auctions import tables
from auctions.bulletin.compiling import FOR_DEFAULT
from auctions.models import Bulletin, Lot, SaleEvent
from auctions.models.sales import PROCEDURES
from auctions.tables import AMOUNT, ISIN, NOMINAL, PRICE, QUANTITY, SECURITY, TRADE_DATE, Column, Row
from documents import formats
from documents.writing import Document, Section, Style
from documents.writing.document import Text
from market import labels
from market.exchange import CURRENCY, EXCHANGE
from market.identity import identity_on
from matching.models import Cancellation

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
SALES = (
    *(SALE, SECURITY, ISIN, PROCEDURE, NOMINAL),
    Column("last_price", _("Last price"), Style.DECIMAL),
    Column("last_date", _("Last traded on"), Style.DATE),
    *(MINIMUM, QUANTITY),
    Column("valid_until", _("Valid until"), Style.DATE),
    SALE_DATE,
)
BUY_INS = (SECURITY, ISIN, Column("held_on", _("Date"), Style.DATE), QUANTITY, PRICE)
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
)


def document_of(bulletin: Bulletin) -> Document:
    content = bulletin.content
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
    return Document(_("Official bulletin no. %(number)d") % {"number": bulletin.number}, facts, sections)


def _quotations(lines: list[Row]) -> Iterator[Section]:
    for group, grouped in groupby(lines, key=lambda line: line["group"]):
        rows = list(grouped)
        title = _("Quotations: group %(group)s") % {"group": formats.ltr(group)} if group else _("Quotations")
        used = (column for column in (INDICATIVE, ACCRUED) if any(row.get(column.key) for row in rows))
        columns = (*QUOTATIONS, *used)
        yield tables.section(f"quotations_{group}".rstrip("_"), title, columns, rows)
