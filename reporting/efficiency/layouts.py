"""Each table's title and columns, for pages, documents and `bonnefin report` alike."""

from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from market import labels
from market.applicable import UNUSED_COLUMNS
from market.exchange import EXCHANGE
from reporting.tables import Column, Layout, Unit

STILL_MISSING = "missing"
# Each band of age, and the most calendar days that it holds.
AGE_BANDS = {"0-7": 7, "8-30": 30, "31-90": 90, "91+": None}
AGE_LABELS = {
    "0-7": _("Up to 7 days"),
    "8-30": _("8 to 30 days"),
    "31-90": _("31 to 90 days"),
    "91+": _("Over 90 days"),
}
OUTCOMES = {
    "open": pgettext_lazy("contest", "Awaiting an answer"),
    "waived": pgettext_lazy("contest", "Charge waived"),
    "corrected": pgettext_lazy("contest", "Charge corrected"),
    "rejected": pgettext_lazy("contest", "Contest rejected"),
}
WHOSE = {"own": _("Your firm"), "brokers": _("All brokers"), "market": _("The market")}

DIMENSIONS = {
    "day": Column("date", _("Settlement date"), Unit.DAY),
    "month": Column("month", _("Month"), Unit.MONTH),
    "venue": Column("venue", _("Venue"), Unit.TERM, labels.VENUES),
    "kind": Column("kind", _("Kind of security"), Unit.TERM, labels.SECURITY_KINDS),
    "side": Column("side", _("Fail"), Unit.TERM, labels.SIDES),
}
RANK = Column("rank", _("Rank"), Unit.COUNT)
BROKER = Column("broker", _("Broker"), Unit.TEXT)
NAME = Column("name", _("Name"), Unit.TEXT)
CASES = Column("cases", _("Cases"), Unit.COUNT)
TRADES_FAILED = Column("trades_failed", _("Trades failed"), Unit.COUNT)
VALUE_FAILED = Column("value_failed", _("Value failed"), Unit.MONEY)
RATE_BY_VALUE = Column("rate_by_value", _("Fail rate by value"), Unit.PERCENT)
DURATION = Column("duration", _("Average duration in days"), Unit.DAYS)
OUTSTANDING = Column("outstanding", pgettext_lazy("charges", "Outstanding"), Unit.MONEY)
MARKED = Column("systematic", _("Fails systematically"), Unit.TERM, {"yes": _("Yes"), "no": _("No")})
RATES = (
    Column("trades_due", _("Trades due"), Unit.COUNT),
    TRADES_FAILED,
    Column("rate_by_number", _("Fail rate by number"), Unit.PERCENT),
    Column("value_due", _("Value due"), Unit.MONEY),
    VALUE_FAILED,
    RATE_BY_VALUE,
    DURATION,
)
_OTHERS_RATES = (
    Column("market_rate_by_value", _("The market's fail rate by value"), Unit.PERCENT),
    Column("brokers_rate_by_value", _("All brokers' fail rate by value"), Unit.PERCENT),
)

SUMMARY = Layout(
    "summary",
    _("Settlement efficiency"),
    (*RATES, Column("efficiency", _("Efficiency by value"), Unit.PERCENT), CASES),
    _(
        "A trade counts once, on its settlement date, for the value of the part then missing. Its duration "
        "is in working days, up to the end of the period, and is weighted by value."
    ),
)
BY = {
    "day": Layout("by_day", _("Fails by day"), (DIMENSIONS["day"], *RATES)),
    "month": Layout("by_month", _("Fails by month"), (DIMENSIONS["month"], *RATES)),
    "venue": Layout("by_venue", _("Fails by venue"), (DIMENSIONS["venue"], *RATES)),
    "kind": Layout("by_kind", _("Fails by kind of security"), (DIMENSIONS["kind"], *RATES)),
    "side": Layout(
        "by_side",
        _("Fails of securities and of cash"),
        (DIMENSIONS["side"], *RATES),
        _("Every trade is due on both sides. One that fails on both counts as a securities fail."),
    ),
}
ENDINGS = Layout(
    "endings",
    _("How fails ended"),
    (
        Column("ending", _("Outcome"), Unit.TERM, {**labels.ENDINGS, STILL_MISSING: _("Still missing")}),
        TRADES_FAILED,
        VALUE_FAILED,
        Column("share", _("Share of the value"), Unit.PERCENT),
        DURATION,
    ),
    _("As at the period's end. A trade that ended in several ways is in each row, and once in the total."),
)
EARLIER = Layout(
    "earlier",
    _("Fails carried over from before the period"),
    ENDINGS.columns,
    _(
        "What was still missing when the period began, as at its end. The duration runs from the settlement "
        "date. These fails are in none of the period's rates."
    ),
)
BUY_INS = Layout(
    "buy_ins",
    _("Buy-ins filled against sought"),
    (
        DIMENSIONS["kind"],
        Column("round", _("Round"), Unit.COUNT, applies="round" not in UNUSED_COLUMNS),
        Column("held", _("Buy-ins held"), Unit.COUNT),
        Column("filled_whole", _("Filled in full"), Unit.COUNT),
        Column("sought", _("Quantity sought"), Unit.COUNT),
        Column("filled", _("Quantity filled"), Unit.COUNT),
        Column("fill_rate", _("Share filled"), Unit.PERCENT),
    ),
)
BROKERS = Layout(
    "brokers",
    _("The ten brokers that fail most"),
    (RANK, BROKER, NAME, *RATES, MARKED),
    _("By fail rate by value: the fails that a broker caused, against its purchases and its sales."),
)
SECURITIES = Layout(
    "securities",
    _("The twenty securities that fail most"),
    (RANK, Column("isin", _("ISIN"), Unit.TEXT), NAME, *RATES),
    _("By value failed."),
)
SYSTEMATIC = Layout(
    "systematic",
    _("Systematic failure over twelve months"),
    (
        BROKER,
        NAME,
        Column("active_days", _("Active days"), Unit.COUNT),
        Column("poor_days", _("Poor days"), Unit.COUNT),
        Column("share", _("Share of active days"), Unit.PERCENT),
        MARKED,
    ),
    _(
        "On a poor day a broker's efficiency by value is at most %(efficiency)s of the market's. It fails "
        "systematically if at least %(days)s of its active days are poor."
    ),
)
CHARGES = Layout(
    "charges",
    _("Charges raised and collected"),
    (
        Column("kind", _("Charge"), Unit.TERM, labels.CHARGE_KINDS),
        Column("brought_forward", _("Owed at the start"), Unit.MONEY),
        Column("raised", pgettext_lazy("charges", "Raised"), Unit.MONEY),
        Column("collected", pgettext_lazy("charges", "Collected"), Unit.MONEY),
        Column("waived", pgettext_lazy("charges", "Waived"), Unit.MONEY),
        Column("reversed", _("Reversed by a correction"), Unit.MONEY),
        Column("written_off", _("Written off"), Unit.MONEY),
        Column("liquidated", _("Taken into the liquidation"), Unit.MONEY, applies=EXCHANGE.has_fund),
        OUTSTANDING,
    ),
    _(
        "A charge is outstanding until its payer has paid it, even if another has paid in its place. A "
        "credit to the payer is negative, under both raised and collected."
    ),
)
AGES = Layout(
    "ages",
    _("Charges outstanding, by age"),
    (
        Column("age", _("Age"), Unit.TERM, AGE_LABELS),
        Column("charges", _("Charges"), Unit.COUNT),
        OUTSTANDING,
        Column("owed_to_fund", _("Of which owed to the fund"), Unit.MONEY, applies=EXCHANGE.has_fund),
    ),
    _("Calendar days from the date of the charge to the end of the period."),
)
CONTESTS = Layout(
    "contests",
    _("Contests and their outcomes"),
    (
        Column("outcome", _("Outcome"), Unit.TERM, OUTCOMES),
        Column("contests", _("Contests"), Unit.COUNT),
        Column("amount", _("Amount contested"), Unit.MONEY),
    ),
    _("Those that awaited an answer at any time in the period, as they stood at its end."),
)

# A period's tables, in the order in which they are read.
LAYOUTS = {
    layout.key: layout
    for layout in (
        *(SUMMARY, *BY.values(), ENDINGS, EARLIER, BUY_INS),
        *(BROKERS, SECURITIES, SYSTEMATIC, CHARGES, AGES, CONTESTS),
    )
}

# What a broker sees.
COMPARISON = Layout(
    "comparison",
    _("Your figures against the market's"),
    (Column("whose", _("Figures of"), Unit.TERM, WHOSE), *RATES),
    _(
        "A broker's fails are those that it caused, against its purchases and its sales. All brokers "
        "together therefore have each trade due twice, where the market has it once."
    ),
)
OWN_BY = {
    name: Layout(BY[name].key, BY[name].title, (*BY[name].columns, *_OTHERS_RATES))
    for name in ("day", "month")
}
