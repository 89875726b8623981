"""The pages that propose a suspension, a notice or a protective closure, or a change to one."""

from django import forms
from django.db.models import Model
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from bonnefin.approvals.action import Details
from bonnefin.approvals.surveillance import about, closure_details, notice_details
from bonnefin.console.forms import BrokerField
from bonnefin.console.pages import page
from bonnefin.console.proposal_buttons import PROPOSE
from bonnefin.console.proposing import Given, proposing
from bonnefin.console.surveillance.fields import Fields, SecurityField, instant_fields, instant_of, text_field
from documents import formats
from market.models import AccessClosure, MarketNotice, Suspension
from market.notice_wording import moment
from market.surveillance import SURVEILLANCE_RULES
from matching.surveillance.announcing import present


def _terms_fields(held: Suspension | None) -> Fields:
    open_ended = _("Leave it empty if the suspension lasts until further notice.")
    fields = {
        **instant_fields("starts", _("Suspended from"), held.start if held else present()),
        **instant_fields("ends", _("Resumes"), held.end if held else None, if_empty=open_ended),
    }
    if not SURVEILLANCE_RULES.always_bars_orders:
        label = capfirst(_("order entry is forbidden"))
        fields["bars_orders"] = forms.BooleanField(
            label=label, required=False, initial=held and held.bars_orders
        )
    public = _("The whole market reads this. Only staff read the reason below.")
    return fields | {
        "ground": text_field(capfirst(_("published ground")), held.ground if held else "", public)
    }


def _terms(given: Given) -> Given:
    instants = {"start": instant_of(given, "starts"), "end": instant_of(given, "ends")}
    return instants | {"ground": given["ground"], "bars_orders": given.get("bars_orders", True)}


def _details(suspension: Suspension) -> Details:
    return [
        (_("Security"), suspension.security),
        (_("Suspended from"), moment(suspension.start)),
        (_("Resumes"), moment(suspension.end) if suspension.end else _("On further notice")),
    ]


@page(PROPOSE)
def suspend(request: HttpRequest) -> HttpResponse:
    def proposed(given: Given) -> tuple[Given, Model]:
        security = given["security"]
        return {"security": security.pk, "initiative": given["initiative"], **_terms(given)}, security

    initiative = forms.ChoiceField(
        label=capfirst(_("at the initiative of")), choices=[("", ""), *Suspension.Initiative.choices]
    )
    fields = {"security": SecurityField(), "initiative": initiative, **_terms_fields(None)}
    text = _(
        "Its notice goes to every broker at once, and into the open day's bulletin. A trade made meanwhile "
        "is kept and flagged. No deadline of a case moves."
    )
    return proposing(request, "suspend_security", fields, proposed, text)


@page(PROPOSE)
def lift_suspension(request: HttpRequest, pk: int) -> HttpResponse:
    def proposed(given: Given) -> tuple[Given, Model]:
        return about(suspension) | {"end": instant_of(given, "ends")}, suspension

    suspension = get_object_or_404(Suspension, pk=pk)
    fields, text = instant_fields("ends", _("Resumes"), None), _("A notice announces the resumption.")
    return proposing(request, "lift_suspension", fields, proposed, text, _details(suspension))


@page(PROPOSE)
def correct_suspension(request: HttpRequest, pk: int) -> HttpResponse:
    def proposed(given: Given) -> tuple[Given, Model]:
        return about(suspension) | _terms(given), suspension

    suspension = get_object_or_404(Suspension, pk=pk)
    text = _("A new notice gives the new terms. For the wrong security, withdraw the suspension instead.")
    fields = _terms_fields(suspension)
    return proposing(request, "correct_suspension", fields, proposed, text, _details(suspension))


@page(PROPOSE)
def withdraw_suspension(request: HttpRequest, pk: int) -> HttpResponse:
    held = get_object_or_404(Suspension, pk=pk)
    text = _("For a suspension entered by mistake. A notice says so, and its trades are no longer flagged.")
    return proposing(
        request, "withdraw_suspension", {}, lambda given: (about(held), held), text, _details(held)
    )


@page(PROPOSE)
def publish_notice(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    def proposed(given: Given) -> tuple[Given, Model | str]:
        arguments = given | {"security": given["security"] and given["security"].pk}
        return (arguments | {"notice": held.number}, held) if held.pk else (arguments, given["title"])

    held = MarketNotice() if pk is None else get_object_or_404(MarketNotice, pk=pk)
    fields: Fields = {
        "title": forms.CharField(label=capfirst(_("title")), max_length=200, initial=held.title),
        "text": text_field(capfirst(_("text")), held.text, rows=8),
        "security": SecurityField(required=False, initial=held.security_id),
    }
    text = _("The notice goes to every broker at once, and into the open day's bulletin, as you type it.")
    details = [(capfirst(_("replaces")), held)] if held.pk else []
    return proposing(request, "publish_notice", fields, proposed, text, details)


@page(PROPOSE)
def withdraw_notice(request: HttpRequest, pk: int) -> HttpResponse:
    notice = get_object_or_404(MarketNotice, pk=pk)
    arguments = {"notice": notice.number}
    text = _("A new notice says that this one is withdrawn. A bulletin that carried it stays as it is.")
    return proposing(
        request, "withdraw_notice", {}, lambda given: (arguments, notice), text, notice_details(notice)
    )


@page(PROPOSE)
def close_access(request: HttpRequest) -> HttpResponse:
    def proposed(given: Given) -> tuple[Given, Model]:
        return {"broker": given["broker"].code, "start": instant_of(given, "starts")}, given["broker"]

    if not (article := SURVEILLANCE_RULES.protective_closure_article):
        raise Http404
    fields = {
        "broker": BrokerField(label=_("Broker")),
        **instant_fields("starts", _("Closed from"), present()),
    }
    text = _(
        "For a broker whose use of the trading system endangers the market (article %(article)s). It holds "
        "as soon as it is approved. The regulator and the broker are told at once, and both read the reason."
    )
    return proposing(
        request, "close_protectively", fields, proposed, text % {"article": formats.ltr(article)}
    )


@page(PROPOSE)
def lift_closure(request: HttpRequest, pk: int) -> HttpResponse:
    def proposed(given: Given) -> tuple[Given, Model]:
        return {"closure": pk, "end": instant_of(given, "ends")}, closure

    closure = get_object_or_404(AccessClosure, pk=pk)
    text = _("It ends as soon as this is approved. A closure that follows a fail stays.")
    fields, details = (
        instant_fields("ends", _("Reopens"), present()),
        closure_details(closure.broker, closure.start),
    )
    return proposing(request, "lift_closure", fields, proposed, text, details)


@page(PROPOSE)
def withdraw_closure(request: HttpRequest, pk: int) -> HttpResponse:
    closure = get_object_or_404(AccessClosure, pk=pk)
    text = _("For a closure entered by mistake, while its day is open. Its trades are no longer flagged.")
    details = closure_details(closure.broker, closure.start)
    return proposing(request, "withdraw_closure", {}, lambda given: ({"closure": pk}, closure), text, details)
