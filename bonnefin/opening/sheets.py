"""The sheets of the opening workbook. Their names are kept here, so that no translation changes them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from django.conf import settings
from django.utils import translation
from django.utils.functional import Promise
from django.utils.translation import gettext_lazy as _

from clearing.models import Book
from documents import formats
from documents.columns import Column, Kind
from documents.problems import Problem
from fgm.models import Call
from market import labels
from market.exchange import CURRENCY, EXCHANGE
from market.inputs import columns, qualifiers
from market.labels import Labels
from matching.intake import TRADES as TRADES_FILE
from rulebook.terms import Ending
from treasury.models import House


class Name(NamedTuple):
    en: str
    fr: str
    ar: str

    def __str__(self) -> str:
        return str(getattr(self, formats.language(), self.en))


def _name(text: str) -> Name:
    return Name(*text.split(" | "))


@dataclass(frozen=True)
class Cell:
    """A column, with its heading, its value in the example row and the labels of its choices."""

    column: Column
    title: Name
    example: object = None
    labels: Labels | None = None

    def as_read(self) -> Column:
        words = {str(key): _in_each_language(label) for key, label in (self.labels or {}).items()}
        choices = {key: (*said, *self.column.choices.get(key, ())) for key, said in words.items()}
        return replace(self.column, aliases=(*self.title, *self.column.aliases), choices=choices)


def _in_each_language(label: object) -> tuple[str, ...]:
    found = []
    for language, _title in settings.LANGUAGES:
        with translation.override(language):
            found.append(str(label))
    return tuple(found)


@dataclass(frozen=True, eq=False)
class Sheet:
    key: str
    title: Name
    advice: str | Promise
    cells: Sequence[Cell]
    in_use: bool = True  # in this market
    read_as: Sequence[Column] = ()  # the columns of a kind of file, where the sheet is one

    @cached_property
    def columns(self) -> Sequence[Column]:
        return self.read_as or qualifiers.table([cell.as_read() for cell in self.cells], *qualifiers.MONEY)

    def in_its_own_words(self, problem: Problem) -> Problem:
        """With the heading and the choices that the blank workbook shows, in place of their codes."""
        cell = next((cell for cell in self.cells if cell.column.name == problem.column), None)
        if cell and cell.labels:
            codes, words = ", ".join(cell.labels), ", ".join(map(str, cell.labels.values()))
            problem = replace(problem, cause=problem.cause.replace(codes, words))
        return replace(problem, column=str(cell.title)) if cell else problem


def _cell(name: str, kind: Kind, title: str, example: object = None, *, required: bool = True) -> Cell:
    places = CURRENCY.places if kind is Kind.DECIMAL else 0
    return Cell(Column(name, kind, required, places=places), _name(title), example)


def _choice(name: str, title: str, choices: Labels, example: str, *, required: bool = True) -> Cell:
    return Cell(Column(name, Kind.CHOICE, required), _name(title), example, choices)


def _amount(name: str, title: str, example: int | None = None, *, required: bool = False) -> Cell:
    return _cell(name, Kind.DECIMAL, title, example and Decimal(example), required=required)


def _optional(cell: Cell) -> Cell:
    return replace(cell, column=columns.optional(cell.column))


def _labelled(members: Iterable[Book | House | Call.Kind]) -> Labels:
    return {member.value: member.label for member in members}


_DAY, _DUE = date(2026, 2, 4), date(2026, 2, 6)
_BROKER = Cell(columns.BROKER, _name("Broker | Intermédiaire | الوسيط"), "EX1")
_DATE = Cell(columns.DATE, _name("Date | Date | التاريخ"), _DAY)
_DUE_ON = _cell("due_on", Kind.DATE, "Due on | Échéance | أجل الدفع", _DUE, required=False)
_AMOUNT = _amount("amount", "Amount | Montant | المبلغ", 100, required=True)
_CASE = _cell("case", Kind.CODE, "Case | Suspens | الوضعية العالقة", "41")
_SIDE = _choice("side", "Fail | Défaut | الإخلال", labels.SIDES, "securities")
_TRADE_ID = Cell(columns.TRADE_ID, _name("Trade id | N° de transaction | رقم العملية"), "EX-1")
_TRADE_DATE = Cell(columns.TRADE_DATE, _name("Trade date | Date de négociation | تاريخ التداول"))
_ISIN = Cell(columns.ISIN, _name("ISIN | ISIN | ISIN"))
_TRADE = (_TRADE_ID, _optional(_TRADE_DATE), _optional(_ISIN))
_QUANTITY = Cell(columns.QUANTITY, _name("Quantity | Quantité | الكمية"), 1000)
_PRICE = Cell(columns.PRICE, _name("Price | Cours | السعر"))
_VENUE = Cell(
    columns.VENUE,
    _name("Venue | Marché | السوق"),
    "central",
    {venue: label for venue, label in labels.VENUES.items() if venue in EXCHANGE.venues},
)
_HOUSES = list(House) if EXCHANGE.has_fund else [House.EXCHANGE]
_CREDITS = [Book.CHARGES_CREDIT, Book.HELD]
_CREDITS += [Book.FUND_CALL_CREDIT, Book.HELD_BY_FUND] if EXCHANGE.has_fund else []

GENERAL = Sheet(
    "general",
    _name("General | Général | معطيات عامة"),
    _("One row: the last day that the old system closed, and the last numbers that it gave."),
    (
        _cell("as_of", Kind.DATE, "As of | Arrêté au | بتاريخ", _DUE),
        _cell("last_bulletin", Kind.INTEGER, "Last bulletin | Dernier bulletin | آخر نشرة", 7654),
        _cell("last_case", Kind.INTEGER, "Last case | Dernier suspens | آخر وضعية عالقة", 41),
        _cell("last_notice", Kind.INTEGER, "Last notice | Dernier avis | آخر إشعار", 321),
    ),
)
CASH = Sheet(
    "cash",
    _name("Cash | Trésorerie | السيولة"),
    _("What each house holds, less the payments that are ordered and that the bank has yet to make."),
    (
        _choice("house", "Holder | Titulaire | صاحب الحساب", _labelled(_HOUSES), House.EXCHANGE.value),
        replace(_AMOUNT, example=Decimal(123456)),
    ),
    EXCHANGE.has_charges,
)
DEPOSITS = Sheet(
    "deposits",
    _name("Deposits | Dépôts | الإيداعات"),
    _("What each broker has with the fund."),
    (
        _BROKER,
        _amount(
            "contribution",
            "Initial contribution | Contribution initiale | المساهمة الأولية",
            50000,
            required=True,
        ),
        _amount("provision", "Provision | Provision | المدخر", 20000, required=True),
    ),
    EXCHANGE.has_fund,
)
CALLS = Sheet(
    "calls",
    _name("Calls | Appels | المطالبات"),
    _("What is still unpaid of each call for a deposit. It is not called or mailed again."),
    (
        _BROKER,
        _choice(
            "kind",
            "Purpose | Objet | الغرض",
            _labelled([Call.Kind.CONTRIBUTION, Call.Kind.PROVISION]),
            "provision",
        ),
        _DATE,
        _AMOUNT,
    ),
    EXCHANGE.has_fund,
)
CREDITS = Sheet(
    "credits",
    _name("Credits | Avoirs | الأرصدة الدائنة"),
    _("What a broker has paid beyond its debts, and what is being kept back from it."),
    (_BROKER, _choice("book", "Account | Compte | الحساب", _labelled(_CREDITS), "charges_credit"), _AMOUNT),
    EXCHANGE.has_charges,
)
TURNOVER = Sheet(
    "turnover",
    _name("Turnover | Volumes | حجم التداول"),
    _(
        "Each broker's central purchases plus sales, by settlement date, for the last six months. A row is "
        "for one day, or is spread evenly over the trading days of its period."
    ),
    (
        _BROKER,
        _cell(
            "first_day", Kind.DATE, "First day | Premier jour | اليوم الأول", date(2026, 1, 1), required=False
        ),
        _cell("last_day", Kind.DATE, "Last day | Dernier jour | اليوم الأخير", date(2026, 1, 31)),
        replace(_AMOUNT, example=Decimal(8400000)),
    ),
    EXCHANGE.has_fund,
)
TRADES = Sheet(
    "trades",
    _name("Trades | Transactions | العمليات"),
    _("Every trade that is not yet due, and the trades of the cases listed. It is read as a trades file."),
    (
        _TRADE_ID,
        replace(_TRADE_DATE, example=date(2026, 2, 2)),
        Cell(columns.optional(columns.TIME), _name("Time | Heure | الوقت")),
        replace(_ISIN, example="TN0000000000"),
        _cell("buyer", Kind.CODE, "Buyer | Acheteur | المشتري", "EX2"),
        _cell("seller", Kind.CODE, "Seller | Vendeur | البائع", "EX1"),
        _QUANTITY,
        replace(_PRICE, example=Decimal(12)),
        _VENUE,
    ),
    read_as=TRADES_FILE.columns,
)
CASES = Sheet(
    "cases",
    _name("Cases | Suspens | الوضعيات العالقة"),
    _(
        "One row for each failed trade, with the quantity that failed on the settlement date and the case's "
        "last step. List the open cases, those that owe the fund's call or are in liquidation, and the cash "
        "cases of the last week. Give the price of the last buy-in announced, and what the fund advanced, "
        "has been repaid and holds for the trade. Give an opening day only if the fail was reported late."
    ),
    (
        _CASE,
        *_TRADE,
        _SIDE,
        _QUANTITY,
        _choice("step", "Step | Étape | المرحلة", labels.STEPS, "formal_notice"),
        _cell("opened_on", Kind.DATE, "Opened on | Ouvert le | تاريخ الفتح", required=False),
        Cell(
            Column("buy_in_price", Kind.DECIMAL, False, places=columns.PRICE.places, positive=True),
            _name("Buy-in price | Cours de rachat | سعر إعادة الشراء"),
        ),
        _amount("advanced", "Advanced by the fund | Avancé par le fonds | تسبقة الصندوق"),
        _amount("repaid", "Repaid to the fund | Remboursé au fonds | المسدد للصندوق"),
        _cell("held", Kind.INTEGER, "Held by the fund | Détenu par le fonds | بحوزة الصندوق", required=False),
    ),
)
DELIVERIES = Sheet(
    "deliveries",
    _name("Deliveries | Régularisations | التسويات المتأخرة"),
    _(
        "What has been delivered, paid, bought in or replaced in the cases listed, in the trade's own units. "
        "A buy-in or a replacement has its price."
    ),
    (
        *_TRADE,
        replace(_DATE, example=_DUE),
        _choice(
            "ending",
            "Outcome | Issue | المآل",
            {end: labels.ENDINGS[end] for end in (Ending.SETTLED, Ending.BOUGHT_IN, Ending.REPLACED)},
            Ending.SETTLED.value,
        ),
        replace(_QUANTITY, example=200),
        _optional(_PRICE),
        _amount("costs", "Costs | Frais | المصاريف"),
    ),
)
DEBTS = Sheet(
    "debts",
    _name("Debts | Dettes | الديون"),
    _(
        "Each charge that is not fully paid: what its payee still waits for, and what the fund paid and is "
        "still owed. Leave the payee empty for the exchange. Any other charge of a listed case counts as "
        "paid; give 0 as the amount of one that was waived. For a case that is not listed, give its fail "
        "and venue."
    ),
    (
        _CASE,
        _BROKER,
        _choice("kind", "Kind | Nature | النوع", labels.CHARGE_KINDS, "penalty"),
        _DATE,
        _DUE_ON,
        _cell("payee", Kind.CODE, "Payee | Bénéficiaire | المستفيد", required=False),
        _AMOUNT,
        _amount("unpaid", "Unpaid | Impayé | غير المدفوع", 100, required=True),
        _amount("owed_to_fund", "Owed to the fund | Dû au fonds | المستحق للصندوق"),
        replace(_optional(_TRADE_ID), example=None),
        _optional(_SIDE),
        _VENUE,
    ),
    EXCHANGE.has_charges,
)
ACCESS = Sheet(
    "access",
    _name("Closed access | Accès fermés | غلق النفاذ"),
    _("The brokers whose access is still closed, and the case that closed it."),
    (
        _BROKER,
        _DATE,
        _CASE,
        _cell("article", Kind.TEXT, "Article | Article | الفصل", "11.2.2", required=False),
        Cell(
            Column("bars_floor", Kind.CHOICE, False, choices=columns.YES_NO),
            _name("Floor barred | Parquet interdit | منع من قاعة التداول"),
            "no",
            {"yes": _("Yes"), "no": _("No")},
        ),
    ),
)
ALL = (GENERAL, CASH, DEPOSITS, CALLS, CREDITS, TURNOVER, TRADES, CASES, DELIVERIES, DEBTS, ACCESS)
IN_USE = tuple(sheet for sheet in ALL if sheet.in_use)
BY_KEY = {sheet.key: sheet for sheet in ALL}
INSTRUCTIONS = _name("Instructions | Mode d'emploi | التعليمات")
