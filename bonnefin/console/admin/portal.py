"""What brokers send through the portal."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.urls import URLPattern, reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from bonnefin.approvals.contests import propose_answer
from bonnefin.console.forms import AmountField, Form, action_page, posted
from bonnefin.console.pages import actor, require
from bonnefin.console.records import Button, RecordAdmin, button
from documents import formats
from market.exchange import CURRENCY
from market.models import Proposal
from market.proposals import proposals_about
from portal.contests import LONGEST_REASON
from portal.models import Acknowledgement, Contest

PROPOSERS = "market.propose_correction"


class AnswerForm(Form):
    outcome = forms.ChoiceField(
        label=_("Outcome"),
        choices=[choice for choice in Contest.Status.choices if choice[0] != Contest.Status.OPEN],
        widget=forms.RadioSelect,
    )
    amount = AmountField(
        label=_("New amount"),
        help_text=_("Only if the charge is corrected."),
        required=False,
        decimal_places=CURRENCY.places,
    )
    answer = forms.CharField(
        label=_("Answer"),
        help_text=_("The broker reads this once a second person has approved it."),
        max_length=LONGEST_REASON,
        widget=forms.Textarea({"rows": 4}),
    )


@admin.register(Contest)
class ContestAdmin(RecordAdmin):
    list_display = ("reference", "date", "broker", "charge", "amount", "status", "answered_on")
    details = ("reason", "made_by", "received_at", "proposal", "answer", "new_charge")
    list_select_related = ("broker", "charge")
    list_filter = ("status", "broker")
    search_by = {"broker": ("broker",), "charge": ("charge__number",), "contest": ("number",)}

    @admin.display(description=_("number"), ordering="number")
    def reference(self, contest: Contest) -> str:
        return contest.reference

    @admin.display(description=_("amount"))
    def amount(self, contest: Contest) -> Decimal:
        return contest.charge.amount

    @admin.display(description=_("proposal"))
    def proposal(self, contest: Contest) -> Proposal | None:
        standing = (Proposal.Status.PENDING, Proposal.Status.APPROVED)
        return proposals_about(contest).filter(status__in=standing).first()

    def get_urls(self) -> list[URLPattern]:
        return [self.row_page("answer", self.answer_view), *super().get_urls()]

    def buttons(self, request: HttpRequest, row: Contest) -> Iterator[Button]:
        if row.is_open and not self.proposal(row):
            name = self.url_name("answer")
            yield from button(request, _("Propose an answer"), PROPOSERS, name, row.pk, style="primary")

    def answer_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        require(request, PROPOSERS)
        contest = self.row(request, object_id)

        def send(given: dict[str, Any]) -> str:
            proposal = propose_answer(contest, actor=actor(request), **given)
            return gettext("%(proposal)s awaits a second person's approval.") % {"proposal": proposal}

        return action_page(
            request,
            gettext("Answer to contest %(contest)s") % {"contest": formats.ltr(contest)},
            AnswerForm(posted(request)),
            send,
            reverse(f"admin:{self.url_name('change')}", args=[object_id]),
            introduction=formats.isolate(contest.reason),
            submit=_("Propose"),
        )


@admin.register(Acknowledgement)
class AcknowledgementAdmin(RecordAdmin):
    list_display = ("notice", "broker", "made_by", "received_at")
    list_select_related = ("notice__broker", "made_by")
    search_by = {"notice": ("notice__number",), "broker": ("notice__broker",)}

    @admin.display(description=_("broker"))
    def broker(self, acknowledgement: Acknowledgement) -> object:
        return acknowledgement.notice.broker
