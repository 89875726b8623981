"""Loading trades: `pricing` checks and prices each row, then `staging` stores them as a set."""

from collections.abc import Iterable

from documents.columns import Column, Kind
from market.inputs import columns
from market.intake import InputKind, Intake, MessageFormat, Row
from matching.fix.framing import is_fix
from matching.fix.loading import load_fix
from matching.pricing import LARGEST_AMOUNT_UNITS, Pricing, Session, TradePricer
from matching.staging import store_staged

__all__ = [
    "COLUMNS",
    "LARGEST_AMOUNT_UNITS",
    "LATE_TRADES",
    "TRADES",
    "Pricing",
    "Session",
    "TradePricer",
    "store_late_trades",
    "store_trades",
]


def store_trades(rows: Iterable[Row], intake: Intake) -> None:
    store_staged(TradePricer(intake).finished_rows(rows), intake)


def store_late_trades(rows: Iterable[Row], intake: Intake) -> None:
    """For an approved correction: the trade keeps its date, and settles on the open day at the soonest."""
    store_staged(TradePricer(intake).finished_rows(rows), intake, into_closed_days=True)


COLUMNS = (
    columns.TRADE_ID,
    columns.also_named(columns.TRADE_DATE, "date", "التاريخ"),
    columns.optional(columns.TIME),
    columns.ISIN,
    Column("buyer", Kind.CODE, aliases=("acheteur", "intermédiaire acheteur", "المشتري"), max_length=20),
    Column("seller", Kind.CODE, aliases=("vendeur", "intermédiaire vendeur", "البائع"), max_length=20),
    columns.QUANTITY,
    columns.PRICE,
    Column(
        "venue",
        Kind.CHOICE,
        required=False,
        aliases=("marché", "السوق"),
        choices={
            "central": ("marché central", "السوق المركزية", "مركزي"),
            "block": ("bloc", "blocs", "كتلة", "كتل"),
            "off_market": ("hors marché", "hors marché central", "enchères", "خارج السوق", "مزاد"),
        },
    ),
)


TRADES = InputKind("trades", COLUMNS, store_trades, MessageFormat(is_fix, load_fix))
LATE_TRADES = InputKind("late_trades", COLUMNS, store_late_trades)
