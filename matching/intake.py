"""Loading trades: `pricing` checks and prices each row, then `staging` stores them as a set."""

from collections.abc import Iterable

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from documents.columns import Column, Kind
from documents.qualifiers import Qualifier, Refuse, Sought, Verdict
from market.inputs import columns, qualifiers
from market.inputs.columns import each_with, phrases
from market.intake import InputKind, Intake, MessageFormat, Row
from matching.fix.framing import is_fix
from matching.fix.loading import load_fix
from matching.models import Trade
from matching.pricing import LARGEST_AMOUNT_UNITS, Pricing, Session, TradePricer
from matching.staging import store_staged

__all__ = [
    "COLUMNS",
    "LARGEST_AMOUNT_UNITS",
    "LATE_TRADES",
    "TRADES",
    "TRADE_CELLS",
    "Pricing",
    "Session",
    "TradePricer",
    "store_late_trades",
    "store_trades",
]


def store_trades(rows: Iterable[Row], intake: Intake) -> None:
    store_staged(TradePricer(intake).finished_rows(rows), intake)
    key = ("trade_id", "trade_date", "security__isin")
    qualifiers.refuse_cancelled_but_held(intake, Trade.objects.standing(), *key)


def store_late_trades(rows: Iterable[Row], intake: Intake) -> None:
    """For an approved correction: the trade keeps its date, and settles on the open day at the soonest."""
    store_staged(TradePricer(intake).finished_rows(rows), intake, into_closed_days=True)


def _party(name: str, french: str, arabic: str, *others: str) -> Column:
    aliases = (
        *(french, f"intermédiaire {french}", arabic),
        *each_with("code, code intermédiaire, courtier, adhérent, membre, sgi, iob", french),
        *each_with("broker, code, member", name),
        *each_with("الوسيط, رمز, رمز الوسيط", arabic),
        *others,
    )
    return Column(name, Kind.CODE, aliases=aliases, max_length=20)


def _venue_if_ticked(tick: str | None, venue: str | None) -> Verdict:
    if tick and venue and (tick == "yes") != (venue == "block"):
        return Refuse(_("contradicts the venue"))
    return {"venue": "block"} if tick == "yes" else None


# Whatever became of a trade afterwards, it was made. These are also the words of `report trades`.
_STANDING = phrases(
    "pending, settled, failing, settled_late, replaced, bought_in, paid_by_fund, cancelled_for_default",
    "rescinded, matched, filled, traded, en attente, en attente de dénouement, à dénouer, dénoué, réglé",
    "livré, apparié, négocié, conclu, en défaut, en suspens, dénoué en retard, remplacé par l'acheteur",
    "racheté, payé par le fonds, annulé pour défaut, clause résolutoire, replaced by the buyer, في الانتظار",
    "مسواة, تمت التسوية, محل إخلال, تسوية متأخرة, شراء بديل من المشتري, أعيد شراؤها, دفعه الصندوق",
    "ملغاة بسبب الإخلال, تطبيق الشرط الفاسخ",
)
_NEVER_MADE = phrases("unmatched, disputed, non apparié, contesté, non exécuté, غير منفذة")

COLUMNS = qualifiers.table(
    (
        columns.also_named(columns.TRADE_ID, "référence", "المرجع"),
        columns.also_named(
            columns.TRADE_DATE, *phrases("date, التاريخ, date d'opération, jour, تاريخ العملية")
        ),
        columns.optional(columns.TIME),
        columns.TRADED_SECURITY,
        _party("buyer", "acheteur", "المشتري", "buying broker", "buy broker", "intermédiaire achat"),
        _party("seller", "vendeur", "البائع", "selling broker", "sell broker", "intermédiaire vente"),
        columns.also_named(columns.QUANTITY, *columns.TRADED),
        columns.PRICE_PAID,
        columns.also_named(
            columns.VENUE,
            *each_with("type de, nature de la", "transaction, négociation"),
            *phrases("trade type, نوع الصفقة"),
        ),
    ),
    *qualifiers.status(_STANDING, _NEVER_MADE, in_titles=True),
    *qualifiers.MONEY,
    qualifiers.if_given(
        Column(
            "cancelled_quantity", Kind.INTEGER, required=False, aliases=("quantité annulée", "الكمية الملغاة")
        ),
        Refuse(gettext_lazy("give only the quantity that stands")),
    ),
    Qualifier(
        (
            qualifiers.words_column(
                "block", ("bloc", "transaction de bloc", "block trade", "كتلة"), columns.YES_NO
            ),
        ),
        _venue_if_ticked,
        beside=("venue",),
    ),
    # A block marked so under any heading is not on the central market, whatever the venue says.
    Qualifier(
        (qualifiers.words_column("other_venue", (), columns.VENUE.choices),),
        lambda other, venue: (
            Refuse(_("contradicts the venue")) if other and venue and other != venue else None
        ),
        beside=("venue",),
        telltales=("block", "off_market"),
        in_titles=True,
    ),
    key="trade_id trade_date isin",
    sought=[
        Sought(
            "venue",
            hints=phrases("venue, marché, market, bloc, block, سوق, كتل"),
            unlike=(
                *columns.ORDINARY,
                *phrases("teneur, animateur, maker, صانع, cours, prix, price, ordre, order"),
            ),
        )
    ],
)

TRADE_CELLS = 1 + len(COLUMNS)  # of a row, with its line

TRADES = InputKind("trades", COLUMNS, store_trades, MessageFormat(is_fix, load_fix))
LATE_TRADES = InputKind("late_trades", COLUMNS, store_late_trades)
