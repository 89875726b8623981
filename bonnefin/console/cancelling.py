"""Staff's pages for cancellations. Those of the exchange are proposed here, and a second person approves."""

from collections.abc import Callable
from datetime import datetime
from typing import Any

from django import forms
from django.db import transaction
from django.db.models import Model
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import path, reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from bonnefin.approvals.decisions import rehearse
from bonnefin.console.forms import ClockField, DayField, Form, ReasonForm, action_page, posted, reason_field
from bonnefin.console.pages import actor, page
from documents import formats
from documents.problems import Refused
from market.models import Broker, Security
from market.proposals import propose
from matching import cancellation_requests as requests
from matching.hours import ZONE
from matching.models import CancellationRequest, Trade
from matching.schedule import open_day

PROPOSERS = "matching.add_cancellation"
Subject = tuple[Model | str, dict[str, Any]]


def _proposal_page(
    request: HttpRequest,
    action: str,
    title: object,
    introduction: object,
    form: Form,
    subject: Callable[[dict[str, Any]], Subject],
    back: str,
) -> HttpResponse:
    def act(given: dict[str, Any]) -> str:
        about, arguments = subject(given)
        with transaction.atomic():
            proposal = propose(action, arguments, about, given["reason"], actor(request))
            rehearse(proposal, actor(request))  # What cannot be done is refused now, not at approval.
        return _("Proposed as %(proposal)s. Nothing is cancelled until it is approved.") % {
            "proposal": proposal
        }

    return action_page(request, title, form, act, back, submit=_("Propose"), introduction=introduction)


def _titled(verb: object, trade: Trade) -> str:
    return f"{verb} · {formats.ltr(trade.trade_id)}"


def _request_page(asked: CancellationRequest) -> str:
    return reverse("admin:matching_cancellationrequest_change", args=[asked.pk])


@page(PROPOSERS)
def cancel_trade(request: HttpRequest, object_id: int) -> HttpResponse:
    trade = get_object_or_404(Trade, pk=object_id)
    return _proposal_page(
        request,
        "cancel_trade",
        _titled(_("Cancel a trade"), trade),
        _("For an error by the exchange. A broker's own error needs a request and both sides' consent."),
        ReasonForm(posted(request)),
        lambda given: (trade, {"trade": trade.pk}),
        reverse("admin:matching_trade_change", args=[trade.pk]),
    )


class FixingForm(Form):
    day = DayField(label=_("Trade date"))
    security = forms.ModelChoiceField(
        Security.objects.order_by("isin"),
        label=_("Security"),
        empty_label=_("Every security"),
        required=False,
    )
    first = ClockField(label=_("Time of the fixing"))
    last = ClockField(
        label=_("Until"), help_text=_("Only if it was struck over more than one second."), required=False
    )
    reason = reason_field()


@page(PROPOSERS)
def cancel_fixing(request: HttpRequest) -> HttpResponse:
    def subject(given: dict[str, Any]) -> Subject:
        isin = given["security"].isin if given["security"] else ""
        span = {"first": given["first"], "last": given["last"] or given["first"]}
        return f"{given['day']} {given['first']} {isin}".strip(), {"day": given["day"], "isin": isin, **span}

    note = _("Cancels every central-market trade made at that time. Every broker is told the reason.")
    form = FixingForm(posted(request), initial={"day": open_day()})
    back = reverse("admin:matching_cancellation_changelist")
    return _proposal_page(request, "cancel_fixing", _("Cancel a fixing"), note, form, subject, back)


class ClosureForm(Form):
    day = DayField(label=_("Trade date"))
    name = forms.CharField(label=_("Name of the holiday"), max_length=200, required=False)
    reason = reason_field()


@page(PROPOSERS)
def cancel_day(request: HttpRequest) -> HttpResponse:
    return _proposal_page(
        request,
        "cancel_day",
        _("Cancel a whole day"),
        _(
            "For a closure declared after trading began. The day's trades are cancelled on every venue, "
            "it becomes a holiday, and later dates move. Every broker is told the reason."
        ),
        ClosureForm(posted(request), initial={"day": request.GET.get("day") or open_day()}),
        lambda given: (str(given["day"]), {"day": given["day"], "name": given["name"]}),
        reverse("admin:matching_cancellation_changelist"),
    )


@page("matching.add_cancellationrequest")
def record_request(request: HttpRequest, object_id: int) -> HttpResponse:
    trade = get_object_or_404(Trade, pk=object_id)
    parties = Broker.objects.filter(pk__in=[trade.buyer_id, trade.seller_id]).order_by("code")
    form = Form(posted(request))
    form.fields["broker"] = forms.ModelChoiceField(parties, label=_("Requested by"))
    form.fields["received"] = ClockField(label=_("Time it reached the exchange"))
    form.fields["reason"] = reason_field()

    def act(given: dict[str, Any]) -> object:
        received_at = datetime.combine(trade.trade_date, given["received"], ZONE)
        if received_at > timezone.now():
            raise Refused(_("That time has not come yet."))
        requests.request_cancellation(trade, given["broker"], given["reason"], received_at, actor(request))
        return _("The request was recorded.")

    note = _("For a request that reached the exchange in writing, outside the portal.")
    back = reverse("admin:matching_cancellationrequest_changelist")
    return action_page(
        request, _titled(_("Record a cancellation request"), trade), form, act, back, introduction=note
    )


class AnswerForm(Form):
    answer = forms.ChoiceField(
        label=_("The counterparty"),
        choices=[("consents", _("Consents")), ("refuses", _("Refuses"))],
        widget=forms.RadioSelect,
    )
    evidence = forms.CharField(label=_("How the answer was given"), max_length=200)


@page("matching.change_cancellationrequest")
def answer(request: HttpRequest, object_id: int) -> HttpResponse:
    asked = get_object_or_404(CancellationRequest, pk=object_id)

    def act(given: dict[str, Any]) -> object:
        consents = given["answer"] == "consents"
        requests.answer_request(
            asked, asked.counterparty, consents, timezone.now(), actor(request), given["evidence"]
        )
        return _("The answer was recorded.")

    title = _titled(_("Record the answer"), asked.trade)
    return action_page(request, title, AnswerForm(posted(request)), act, _request_page(asked))


@page(PROPOSERS)
def grant(request: HttpRequest, object_id: int) -> HttpResponse:
    asked = get_object_or_404(CancellationRequest, pk=object_id)
    return _proposal_page(
        request,
        "grant_cancellation",
        _titled(_("Grant the request"), asked.trade),
        _("In principle an input error is no ground for cancelling (article 7.2.1). Say why this one is."),
        ReasonForm(posted(request)),
        lambda given: (asked, {"request": asked.pk}),
        _request_page(asked),
    )


@page("matching.change_cancellationrequest")
def reject(request: HttpRequest, object_id: int) -> HttpResponse:
    asked, verb = get_object_or_404(CancellationRequest, pk=object_id), _("Reject the request")

    def act(given: dict[str, Any]) -> object:
        requests.reject_request(asked, given["reason"], actor(request))
        return _("The request was rejected. The trade stands.")

    form = ReasonForm(posted(request))
    return action_page(request, _titled(verb, asked.trade), form, act, _request_page(asked), submit=verb)


urlpatterns = [
    path("trade/<int:object_id>/", cancel_trade, name="cancel_trade"),
    path("trade/<int:object_id>/request/", record_request, name="request_cancellation"),
    path("fixing/", cancel_fixing, name="cancel_fixing"),
    path("day/", cancel_day, name="cancel_day"),
    path("request/<int:object_id>/answer/", answer, name="answer_cancellation"),
    path("request/<int:object_id>/grant/", grant, name="grant_cancellation"),
    path("request/<int:object_id>/reject/", reject, name="reject_cancellation"),
]
