"""The limits at which a row is doubted, an amount takes a second person or a broker is marked."""

from dataclasses import replace
from decimal import Decimal

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from documents import formats
from documents.problems import Refused
from market.audit import Actor, audit
from market.books import books_locked
from market.exchange import CURRENCY
from market.models import Limit
from market.presence import any_row
from rulebook.doubts import Limits
from rulebook.money import plain

# Round sums of the same order as 10,000 Tunisian dinars.
TYPED_AMOUNTS = {"XOF": Decimal(2_000_000), "DZD": Decimal(500_000)}
DEFAULTS = Limits(typed_amount=TYPED_AMOUNTS.get(CURRENCY.code, Limits.typed_amount))

# Each limit's title, and the least and the most that it can be.
TITLES = {
    "price_times": (gettext_lazy("A price, in times the last one or that day's others"), 2, 1000),
    "right_price_times": (gettext_lazy("The same, for a right"), 2, 10_000),
    "least_percent_price": (gettext_lazy("Lowest price in percent"), 0, 100),
    "most_percent_price": (gettext_lazy("Highest price in percent"), 100, 1000),
    "least_rate": (gettext_lazy("Lowest money-market rate"), 0, 5),
    "most_rate": (gettext_lazy("Highest money-market rate"), 5, 100),
    "rate_jump": (gettext_lazy("Change of the money-market rate, in points"), 1, 100),
    "typed_amount": (gettext_lazy("Largest cost, damages or expense typed by one person"), 0, 10**9),
    "poor_day_efficiency": (
        gettext_lazy("A broker's poor day, in percent of the market's efficiency"),
        1,
        100,
    ),
    "systematic_days": (gettext_lazy("Systematic failure: poor days, in percent of active days"), 1, 100),
}
PLACES = 2


def load_limits() -> Limits:
    changes = Limit.objects.order_by("id").values_list("name", "value") if any_row(Limit) else ()
    return replace(DEFAULTS, **{name: Decimal(plain(value)) for name, value in changes})


def limit(name: str) -> Decimal:
    value: Decimal = getattr(load_limits(), name)
    return value


def change_limit(name: str, value: Decimal, reason: str, actor: Actor) -> None:
    """For approved proposals only. Rows already loaded are not judged again."""
    with books_locked():
        _title, least, most = TITLES[name]
        if not (value.is_finite() and least <= value <= most and value == round(value, PLACES)):
            bounds = {"least": formats.number(least), "most": formats.number(most), "places": PLACES}
            raise Refused(
                _("This figure is from %(least)s to %(most)s, with at most %(places)d decimals.") % bounds
            )
        if value == (held := limit(name)):
            raise Refused(_("The limit already has this value."))
        row = Limit.objects.create(name=name, value=value)
        before, after = {"value": plain(held)}, {"value": plain(value)}
        audit(actor, "change_limit", row, before=before, after=after, reason=reason)
