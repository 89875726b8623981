"""The ways into surveillance from lists and from other rows' pages."""

from collections.abc import Iterator
from typing import Any

from django.http import HttpRequest, HttpResponse

from bonnefin.approvals.surveillance import SURVEILLANCE
from bonnefin.console.proposal_buttons import PROPOSE, awaiting
from bonnefin.console.records import Button, RecordAdmin, button
from market.books import closed_through
from market.models import AccessClosure
from market.surveillance import SURVEILLANCE_RULES

PAGES = {
    "suspend_security": "propose_suspension",
    "lift_suspension": "propose_resumption",
    "correct_suspension": "propose_suspension_correction",
    "withdraw_suspension": "propose_suspension_withdrawal",
    "publish_notice": "propose_notice",
    "withdraw_notice": "propose_notice_withdrawal",
    "close_protectively": "propose_closure",
    "lift_closure": "propose_closure_lifting",
    "withdraw_closure": "propose_closure_withdrawal",
}


def proposal_button(request: HttpRequest, action: str, *pk: int, **query: Any) -> Iterator[Button]:
    return button(request, SURVEILLANCE[action].label, PROPOSE, PAGES[action], *pk, **query)


def closing_button(request: HttpRequest, **query: Any) -> Iterator[Button]:
    if SURVEILLANCE_RULES.protective_closure_article:
        yield from proposal_button(request, "close_protectively", **query)


def ending_buttons(request: HttpRequest, closure: AccessClosure) -> Iterator[Button]:
    """For a protective closure."""
    yield from awaiting(closure)
    if not closure.reopened_on:
        yield from proposal_button(request, "lift_closure", closure.pk)
    if closure.closed_on > closed_through() and closure.end != closure.start:
        yield from proposal_button(request, "withdraw_closure", closure.pk)


class ListWithButtons(RecordAdmin):
    """For rows that are added on a page of their own."""

    change_list_template = "console/list_with_buttons.html"

    def list_buttons(self, request: HttpRequest) -> Iterator[Button]:
        yield from ()

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        context = {"buttons": list(self.list_buttons(request)), **(extra_context or {})}
        return super().changelist_view(request, context)
