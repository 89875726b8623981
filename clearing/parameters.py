"""Changing a figure of the rules, for trades dated from a day still open."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.utils.functional import Promise
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from clearing.rescheduling import reschedule
from documents import formats
from documents.problems import Refused
from market.audit import Actor, audit
from market.books import books_locked, closed_through
from market.exchange import CURRENCY
from market.models import RuleParameter
from market.rules import load_rules
from rulebook.money import PRICE_PLACES, RATE_PLACES, plain
from rulebook.version import NoVersion


@dataclass(frozen=True)
class Scale:
    """The values that make sense for a figure."""

    least: Decimal
    most: Decimal
    places: int
    unit: str = ""


PERCENT = Scale(Decimal(0), Decimal(100), RATE_PLACES, "%")
AMOUNT = Scale(Decimal(0), Decimal(10**9), CURRENCY.places, CURRENCY.code)
SWITCH = Scale(Decimal(0), Decimal(1), 0)

# A name ending in _equity or _other is listed without its ending.
FIGURES: dict[str, tuple[str | Promise, Scale]] = {
    "cycle": (gettext_lazy("Settlement cycle, in trading days"), Scale(Decimal(1), Decimal(10), 0)),
    "charge_due_days": (
        gettext_lazy("Time to pay a charge, in trading days"),
        Scale(Decimal(1), Decimal(30), 0),
    ),
    "penalty": (gettext_lazy("Fixed penalty"), AMOUNT),
    "damages_multiple": (
        gettext_lazy("Damages: multiple of the money-market rate"),
        Scale(Decimal(0), Decimal(10), 2),
    ),
    "damages_year_days": (gettext_lazy("Damages: days in a year"), Scale(Decimal(360), Decimal(366), 0)),
    "buy_in_tick": (
        gettext_lazy("Buy-in price: rounded up to"),
        Scale(Decimal(1).scaleb(-PRICE_PLACES), Decimal(1000), PRICE_PLACES),
    ),
    "buy_in_premium_1": (gettext_lazy("Buy-in premium"), PERCENT),
    "buy_in_premium_2": (gettext_lazy("Premium of the second buy-in"), PERCENT),
    "central_indemnity": (gettext_lazy("Indemnity on the central market"), PERCENT),
    "off_market_indemnity": (gettext_lazy("Indemnity off the central market"), PERCENT),
    "central_indemnity_on_whole": (
        gettext_lazy("Central indemnity on the whole trade (1 for yes, 0 for no)"),
        SWITCH,
    ),
    "off_market_indemnity_on_whole": (
        gettext_lazy("Off-market indemnity on the whole trade (1 for yes, 0 for no)"),
        SWITCH,
    ),
    "cross_margin": (gettext_lazy("Price margin of a cross"), PERCENT),
    "block_amount": (gettext_lazy("Normal block"), Scale(Decimal(1), AMOUNT.most, 0, CURRENCY.code)),
    "block_share": (
        gettext_lazy("Normal block, as a part of the issue"),
        Scale(Decimal("0.01"), Decimal(100), 2, "%"),
    ),
    "block_margin_1": (gettext_lazy("Price margin from one normal block"), PERCENT),
    "block_margin_5": (gettext_lazy("Price margin from five normal blocks"), PERCENT),
    "block_margin_10": (gettext_lazy("Price margin from ten normal blocks"), PERCENT),
}
# For where the unit is shown beside the title.
_WITHOUT_UNIT = {
    "cycle": gettext_lazy("Settlement cycle"),
    "charge_due_days": gettext_lazy("Time to pay a charge"),
    "buy_in_tick": gettext_lazy("Step to which the buy-in price is rounded up"),
    "central_indemnity_on_whole": gettext_lazy("Central indemnity on the whole trade"),
    "off_market_indemnity_on_whole": gettext_lazy("Off-market indemnity on the whole trade"),
}
_KINDS = {"equity": gettext_lazy("shares and rights"), "other": gettext_lazy("other securities")}


def _listed(name: str) -> tuple[str, Scale]:
    stem, _underscore, kind = name.rpartition("_")
    listed = stem if kind in _KINDS else name
    # A new version may bring a figure that has no title yet, such as the premium of a third buy-in.
    title, scale = FIGURES.get(listed, (listed, Scale(Decimal(0), AMOUNT.most, RATE_PLACES)))
    return f"{title} ({_KINDS[kind]})" if kind in _KINDS else str(title), scale


def title_of(name: str) -> str:
    """What users call the figure, in the active language."""
    return _listed(name)[0]


def subject_of(name: str) -> str:
    """The figure's title, without its unit."""
    return str(_WITHOUT_UNIT.get(name, "")) or title_of(name)


def shown(name: str, value: Decimal) -> str:
    """A value of the figure as users read it: 20%, 100.000 TND, or a plain number."""
    scale, value = _listed(name)[1], Decimal(plain(value))
    if scale is SWITCH and value in (0, 1):
        return formats.shown(bool(value))
    if scale.unit == "%":
        return formats.percent(value)
    if scale.unit == CURRENCY.code:
        return formats.money(value, CURRENCY.code, CURRENCY.places)
    return formats.number(value)


def change_parameter(name: str, trades_from: date, value: Decimal, reason: str, actor: Actor) -> None:
    """Gives the figure a new value for trades dated from that day. For approved proposals only.

    Earlier trades, and their cases, keep the old value. A new cycle moves the trades already loaded.
    """
    with books_locked():
        held = _figure_on(name, trades_from)
        require_sensible(name, value)
        if value == held:
            raise Refused(_("This figure is already in force on that day."))
        row = RuleParameter.objects.create(name=name, trades_from=trades_from, value=value)
        after: dict[str, object] = {"value": plain(value), "trades_from": trades_from}
        if name == "cycle":
            after["trades_moved"] = reschedule().counts["trades"]
        audit(actor, "change_rule_parameter", row, before={"value": plain(held)}, after=after, reason=reason)


def _figure_on(name: str, day: date) -> Decimal:
    if day <= closed_through():
        raise Refused(_("%(day)s is closed. A figure changes from an open day.") % {"day": formats.day(day)})
    try:
        return load_rules().on(day).figures[name]
    except (KeyError, NoVersion):
        raise Refused(_("The rules in force on that day have no such figure.")) from None


def require_sensible(name: str, value: Decimal) -> None:
    """Refuses a value outside the figure's bounds, or with too many decimals."""
    scale = _listed(name)[1]
    if value.is_finite() and scale.least <= value <= scale.most and value == round(value, scale.places):
        return
    bounds = {
        "least": formats.number(scale.least),
        "most": formats.number(scale.most),
        "places": scale.places,
    }
    if scale.places:
        raise Refused(
            _("This figure is from %(least)s to %(most)s, with at most %(places)d decimals.") % bounds
        )
    raise Refused(_("This figure is a whole number from %(least)s to %(most)s.") % bounds)
