"""The policy in force on a day, and changing it."""

from dataclasses import asdict
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from documents import formats
from documents.problems import Refused
from fgm.models import PolicyChange
from market.audit import Actor, audit
from market.books import books_locked, closed_through
from market.presence import any_row
from rulebook.figures import Figure, Unit, chosen
from rulebook.fund import BOUNDS, Policy

# The unit of each figure of the policy.
UNITS = {
    "contribution_move": Unit.PERCENT,
    "contribution_months": Unit.MONTHS,
    "adverse_move": Unit.PERCENT,
    "call_threshold": Unit.PERCENT,
    "refund_threshold": Unit.AMOUNT,
    "contribution_due_days": Unit.TRADING_DAYS,
    "provision_due_days": Unit.TRADING_DAYS,
    "exceptional_due_days": Unit.TRADING_DAYS,
}


def default_figures(article: str) -> dict[str, Figure]:
    """The default policy by name. All are choices: `article` only refers to the fund's own regulation."""
    return {
        name: chosen(value, UNITS.get(name, Unit.NUMBER), article) for name, value in asdict(Policy()).items()
    }


def policy_on(day: date) -> Policy:
    """The default policy, with the changes that staff have made up to that day."""
    if not any_row(PolicyChange):
        return Policy()
    changes = PolicyChange.objects.filter(in_force_from__lte=day).order_by("in_force_from", "id")
    return Policy().amended(changes.values_list("name", "value"))


def require_figure(name: str, value: Decimal) -> None:
    """Raises Refused unless the policy has this figure, and it may take this value."""
    if name not in BOUNDS:
        raise Refused(_("The fund's policy has no such figure."))
    bounds = BOUNDS[name]
    if not bounds.allow(value):
        text = (
            _("This figure is between %(least)s and %(most)s, with at most three decimals.")
            if bounds.places
            else _("This figure is a whole number between %(least)s and %(most)s.")
        )
        raise Refused(text % {"least": formats.number(bounds.least), "most": formats.number(bounds.most)})


def _require_change(name: str, in_force_from: date, value: Decimal) -> None:
    require_figure(name, value)
    if in_force_from <= closed_through():
        raise Refused(_("A change of policy cannot start on a day that is already closed."))


def change_policy(name: str, in_force_from: date, value: Decimal, reason: str, actor: Actor) -> PolicyChange:
    """Gives a figure of the policy a new value from that day's close. For approved proposals only."""
    with books_locked():
        _require_change(name, in_force_from, value)
        before = {name: getattr(policy_on(in_force_from), name)}
        change = PolicyChange.objects.create(
            name=name, in_force_from=in_force_from, value=value, reason=reason
        )
        after = {name: value, "from": in_force_from}
        audit(actor, "change_fund_policy", change, before=before, after=after, reason=reason)
    return change
