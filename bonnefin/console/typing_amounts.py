"""A typed amount is entered at once, or proposed if it is large."""

from collections.abc import Callable
from typing import Any

from django.db.models import Model
from django.http import HttpRequest
from django.utils.translation import gettext as _

from bonnefin.approvals.action import money
from bonnefin.approvals.decisions import submit
from bonnefin.approvals.large_amounts import Given, enter_alone
from bonnefin.console.pages import actor
from market.exchange import CURRENCY
from market.limits import limit
from market.models import Proposal
from market.proposals import as_stored


def limit_notice() -> str:
    notice = _("Once the amounts typed here pass %(limit)s in all, a second person must approve.")
    return notice % {"limit": money(CURRENCY.round(limit("typed_amount")))}


def enter_or_propose(
    request: HttpRequest, action: str, given: Given, subject: Model, reason: str, done: Callable[[Any], str]
) -> str | Proposal:
    """`done` is given what was made, and says so."""
    given, user = as_stored(dict(given)), actor(request)
    if made := enter_alone(action, given, subject, reason, user):
        return done(made)
    return submit(action, given, subject, reason or _("Above the limit for one person."), user)
