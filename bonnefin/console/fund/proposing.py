"""The form that the fund's proposals share."""

from collections.abc import Callable, Mapping
from typing import Any

from django.db.models import Model
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _

from bonnefin.approvals.fund import FUND_ACTIONS
from bonnefin.console.forms import Form, action_page, reason_field
from bonnefin.console.pages import actor
from documents import formats
from market.proposals import propose

Given = dict[str, Any]


def proposal_page(
    request: HttpRequest,
    action: str,
    subject: Model | str,
    form: Form,
    arguments: Callable[[Given], Mapping[str, Any]],
    back: str,
    introduction: str = "",
) -> HttpResponse:
    """`arguments` checks what was typed, so that nobody is asked to approve what would be refused."""
    form.fields["reason"] = reason_field()

    def act(given: Given) -> str:
        proposal = propose(action, arguments(given), subject, given["reason"], actor(request))
        text = _("Proposal %(proposal)s takes effect once a second person approves it.")
        return text % {"proposal": formats.ltr(proposal)}

    title = str(FUND_ACTIONS[action].label)
    if isinstance(subject, Model):
        title += f" · {formats.ltr(subject)}"
    return action_page(request, title, form, act, back, submit=_("Propose"), introduction=introduction)
