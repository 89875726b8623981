"""Reading a day's orders. A row that cannot be understood is an error; one against the rules is rejected."""

from collections.abc import Mapping
from datetime import date, datetime
from enum import StrEnum
from pathlib import Path
from typing import Any

from django.utils.translation import gettext as _

from documents.columns import Column, Kind, ReadOptions
from documents.problems import Problems
from documents.reading import read_rows
from market.inputs import columns
from market.inputs.columns import optional
from market.intake import LARGEST_AMOUNT
from matching.book.orders import Action, Condition, Instruction, OrderType, Origin, Side, Validity
from rulebook.money import PRICE_PLACES


def choice(name: str, values: type[StrEnum], aliases: tuple[str, ...], **words: tuple[str, ...]) -> Column:
    choices = {value.value: words.get(value, ()) for value in values}
    return Column(name, Kind.CHOICE, required=False, aliases=aliases, choices=choices)


def _quantity(name: str, *aliases: str) -> Column:
    return Column(name, Kind.INTEGER, required=False, aliases=aliases, positive=True)


def price_column(name: str, *aliases: str) -> Column:
    return Column(name, Kind.DECIMAL, required=False, aliases=aliases, places=PRICE_PLACES, positive=True)


COLUMNS = (
    columns.DATE,
    columns.TIME,
    choice(
        "action",
        Action,
        ("opération", "العملية"),
        new=("saisie", "nouveau", "إدخال"),
        change=("modification", "تعديل"),
        cancel=("annulation", "إلغاء"),
        cross=("application",),
        confirm=("confirmation",),
        refute=("réfutation",),
        exceptional_opening=("ouverture exceptionnelle",),
        reduce=("réduction",),
    ),
    Column("order_id", Kind.TEXT, required=False, aliases=("n° ordre", "ordre", "رقم الأمر"), max_length=64),
    optional(columns.ISIN),
    optional(columns.BROKER),
    choice("side", Side, ("sens", "الاتجاه"), buy=("achat", "شراء"), sell=("vente", "بيع")),
    choice(
        "type",
        OrderType,
        ("type d'ordre", "نوع الأمر"),
        limit=("limité", "à cours limité", "محدد"),
        market=("au marché", "au mieux", "السوق"),
        market_to_limit=("à la meilleure limite", "السوق المحدود"),
        stop=("à seuil de déclenchement", "إطلاق"),
        stop_limit=("à plage de déclenchement", "إطلاق وسقف"),
        at_opening=("au cours d'ouverture", "au prix d'ouverture"),
    ),
    optional(columns.QUANTITY),
    price_column("price", "cours", "prix", "limite", "السعر"),
    price_column("stop_price", "seuil de déclenchement", "سعر الإطلاق"),
    choice("origin", Origin, ("origine", "المصدر"), house=("non-client", "compte propre"), fund=("opcvm",)),
    choice(
        "validity",
        Validity,
        ("validité", "الصلاحية"),
        day=("jour",),
        month=("mensuel",),
        until_cancelled=("révocation", "à révocation"),
        closing=("clôture",),
    ),
    Column("expiry", Kind.DATE, required=False, aliases=("date de validité", "تاريخ الصلاحية")),
    choice(
        "condition",
        Condition,
        ("stipulation", "الشرط"),
        immediate_or_cancel=("ioc", "fak"),
        fill_or_kill=("fok",),
        all_or_none=("tout ou rien",),
        pre_opening=("préouverture", "préouverture uniquement"),
    ),
    _quantity("minimum_quantity", "quantité minimale", "الكمية الدنيا"),
    _quantity("disclosed_quantity", "quantité dévoilée", "الكمية المكشوفة"),
    Column("random_disclosure", Kind.CHOICE, required=False, choices=columns.YES_NO),
    Column("level", Kind.DECIMAL, required=False, aliases=("indice", "المؤشر"), places=6, positive=True),
    Column("confirmed", Kind.CHOICE, required=False, aliases=("confirmé",), choices=columns.YES_NO),
)
ENUMS: Mapping[str, type[StrEnum]] = {
    "side": Side,
    "type": OrderType,
    "origin": Origin,
    "validity": Validity,
    "condition": Condition,
}
NEEDED = {
    **dict.fromkeys(Action, ("isin",)),
    **dict.fromkeys(
        (
            Action.NEW,
            Action.CHANGE,
            Action.CANCEL,
            Action.CROSS,
            Action.CARRIED,
            Action.CONFIRM,
            Action.REFUTE,
        ),
        ("order_id", "isin", "broker"),
    ),
    **dict.fromkeys((Action.PERMIT, Action.CLOSE_ACCESS, Action.REOPEN_ACCESS), ("broker",)),
    Action.INDEX: ("level",),
    Action.INDEX_CLOSE: ("level",),
}


def read_instructions(
    path: Path, options: ReadOptions, day: date | None
) -> tuple[date | None, list[Instruction]]:
    """With the day of the file, which is that of its first row unless given."""
    problems, rows = Problems(str(path)), []
    for line, on, at, action, *cells in read_rows(path, COLUMNS, problems, options):
        terms = {
            column.name: cell for column, cell in zip(COLUMNS[3:], cells, strict=True) if cell is not None
        }
        action = Action(action or Action.NEW)
        if action is not Action.CARRIED:
            day = day or on
        _check(line, action, terms, problems)
        terms |= {name: kind(terms[name]) for name, kind in ENUMS.items() if name in terms}
        terms |= {name: terms[name] == "yes" for name in ("random_disclosure", "confirmed") if name in terms}
        rows.append(Instruction(datetime.combine(on, at), action, source=str(path), line=line, **terms))
    if day:
        _check_dates(rows, day, problems)
    indices = [row for row in rows if row.action is Action.INDEX]
    if indices and not any(row.action is Action.INDEX_CLOSE for row in rows):
        cause = _("an index level needs an index_close row to be compared with")
        problems.add(indices[0].line, "level", indices[0].level, cause)
    # A price column under an unknown heading would otherwise turn every limit into a market order.
    if any(row.action is Action.NEW and not row.type for row in rows) and not any(row.price for row in rows):
        problems.add(0, "price", "", _("no order has a price: if all are market orders, give their type"))
    problems.raise_if_any()
    return day, rows


def _check(line: int, action: Action, terms: Mapping[str, Any], problems: Problems) -> None:
    for name in NEEDED[action]:
        if name not in terms:
            problems.add(line, name, "", _("a value is required"))
    # Written back into a table, anything else could be taken for a formula.
    if not terms.get("order_id", "0")[0].isalnum():
        problems.add(line, "order_id", terms["order_id"], _("an order id starts with a letter or a digit"))
    for name in ("quantity", "price", "stop_price"):
        if terms.get(name, 0) >= LARGEST_AMOUNT:
            problems.add(line, name, terms[name], _("too large an amount"))


def _check_dates(rows: list[Instruction], day: date, problems: Problems) -> None:
    for row in rows:
        if row.action is Action.CARRIED and row.at.date() >= day:
            cause = _("a carried order is dated before the day replayed, %(day)s")
        elif row.action is not Action.CARRIED and row.at.date() != day:
            cause = _("not the day replayed, %(day)s")
        else:
            continue
        problems.add(row.line, "date", row.at.date(), cause % {"day": day})
