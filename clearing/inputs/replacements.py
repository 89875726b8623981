from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from clearing.inputs.arrivals import check_arrivals
from clearing.inputs.trade_finder import TradeFinder
from clearing.models import Replacement
from documents.columns import Column, Kind
from documents.qualifiers import Sought
from market.exchange import CURRENCY
from market.inputs import columns, qualifiers
from market.inputs.columns import each_with, phrases
from market.intake import InputKind, Intake, Row


def store_replacements(rows: Iterable[Row], intake: Intake) -> None:
    """Stores what buyers bought elsewhere, for the close of its day to count."""
    listed = list(rows)
    finder = TradeFinder(intake, {row[2] for row in listed}, {row[1] for row in listed})
    replacements = []
    for line, day, trade_id, quantity, price, costs, trade_date, isin in listed:
        trade = finder.find(line, trade_id, trade_date, isin, day, is_fail=False)
        costs = costs or CURRENCY.zero
        if costs < 0:
            intake.problems.add(line, "costs", costs, _("costs cannot be negative"))
        elif (
            trade
            and intake.price_fits(line, trade.security, price)
            and intake.amount_fits(line, "costs", costs)
        ):
            replacement = Replacement(date=day, trade=trade, quantity=quantity, price=price, costs=costs)
            if intake.amount_fits(line, "price", price * quantity):
                replacements.append((line, replacement))
    held = [replacement for of_trade in finder.replacements.values() for replacement in of_trade]
    unheld = intake.new_rows(
        _added_up(replacements), held, key=["trade_id", "date", "price"], compared=["quantity", "costs"]
    )
    new = [(line, row) for line, row in unheld if intake.day_is_open(line, "date", row.date)]
    check_arrivals(new, finder, intake)
    intake.add([row for _line, row in new])
    key = ("trade__trade_id", "date", "price", "quantity")
    qualifiers.refuse_cancelled_but_held(intake, Replacement.objects.all(), *key)


def _added_up(rows: list[tuple[int, Replacement]]) -> list[tuple[int, Replacement]]:
    """One row for a trade's purchases at one price on one day. An exact repeat is left to be skipped."""
    totals: dict[tuple[int, date, Decimal], Replacement] = {}
    seen: set[object] = set()
    kept = []
    for line, row in rows:
        key = (row.trade_id, row.date, row.price)
        purchase = (key, row.quantity, row.costs)
        total = totals.setdefault(key, row)
        if total is row or purchase in seen:
            kept.append((line, total))
        else:
            total.quantity += row.quantity
            total.costs += row.costs
        seen.add(purchase)
    return kept


_COSTS = Column(
    "costs",
    Kind.DECIMAL,
    required=False,
    aliases=phrases(
        "frais, المصاريف, frais de rachat, total des frais, montant des frais, frais et charges",
        "frais et commissions, fees, expenses, coûts, commission, frais de courtage, courtage",
        "المصاريف والتكاليف, التكاليف, العمولة",
    ),
    places=CURRENCY.places,
)
REPLACEMENTS = InputKind(
    "replacements",
    qualifiers.table(
        (
            Column(
                "date",
                Kind.DATE,
                aliases=phrases(
                    "date de rachat, jour, التاريخ, date d'achat, purchase date, تاريخ إعادة الشراء",
                    "تاريخ الشراء",
                ),
            ),
            columns.also_named(
                columns.TRADE_ID, *phrases("transaction d'origine, transaction initiale, العملية الأصلية")
            ),
            columns.also_named(
                columns.QUANTITY,
                *each_with(columns.QUANTITIES, "rachetée, achetée, exécutée"),
                *phrases("quantity bought, الكمية المشتراة"),
            ),
            columns.also_named(
                columns.PRICE,
                *each_with("cours, prix", "de rachat, d'achat, d'exécution, payé, unitaire"),
                *phrases("purchase price, price paid, سعر إعادة الشراء, سعر الشراء"),
            ),
            _COSTS,
            columns.optional(columns.TRADE_DATE),
            columns.optional(columns.ISIN),
        ),
        *qualifiers.status(phrases("settled, filled, dénoué, réglé, livré, racheté, مسواة")),
        *qualifiers.MONEY,
        qualifiers.side("buy", gettext_lazy("a replacement is a purchase")),
        key="trade_id date price quantity",
        sought=[
            Sought(
                "costs",
                hints=phrases("frais, fee, commission, courtage, taxe, tva, مصاريف, تكاليف, عمولة"),
                unlike=phrases("quantité, cours, prix, price, كمية, سعر"),
                # The purchase's own amount, with or without its costs.
                below=lambda row: row["quantity"] * row["price"],
            )
        ],
    ),
    store_replacements,
)
