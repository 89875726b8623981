"""The pages on which a broker manages its users, tokens and reminders."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import path
from django.utils.translation import gettext as _
from django.views.decorators.debug import sensitive_post_parameters

from documents import formats
from documents.problems import Refused
from market.models import Broker
from portal import tallies
from portal.pages.shell import View, actor_of, broker_page, show
from portal.reminders import reminders_are_on, turn_reminders
from portal.signin.second_step import authenticator_of
from portal.team import members
from portal.team.forms import FreshCodeForm, TokenForm, UserForm
from portal.team.inviting import invite


def administrators_page(view: View) -> View:
    @wraps(view)
    def guarded(request: HttpRequest, broker: Broker, **values: Any) -> HttpResponseBase:
        if not members.administers(actor_of(request), broker):
            raise PermissionDenied
        return view(request, broker, **values)

    return sensitive_post_parameters()(broker_page(guarded))


@administrators_page
def team(request: HttpRequest, broker: Broker) -> HttpResponse:
    tokens = members.tokens_of(broker).select_related("user").order_by("expiry")
    return show(
        request,
        "team/team.html",
        _("Users and API tokens"),
        members=members.users_of(broker).select_related("broker_user__administrator").order_by("username"),
        tokens=[(token, tallies.last_counted(token.token_key)) for token in tokens],
        can_act=bool(authenticator_of(actor_of(request))),
    )


@administrators_page
def add_user(request: HttpRequest, broker: Broker) -> HttpResponse:
    def add(given: dict[str, Any]) -> None:
        user = members.add_user(broker, given["name"], given["email"], actor_of(request))
        facts = {"user": formats.ltr(user.username), "email": formats.ltr(user.email)}
        if invite(request, user, broker):
            messages.success(request, _("%(user)s is added. A link was sent to %(email)s.") % facts)
        else:
            text = _("%(user)s is added, but the mail could not leave. The sign-in page can send a new link.")
            messages.warning(request, text % facts)

    return _with_a_code(request, broker, UserForm, add, _("Add a user"))


@administrators_page
def remove_user(request: HttpRequest, broker: Broker, pk: int) -> HttpResponse:
    facts = {"user": formats.ltr(get_object_or_404(members.users_of(broker), pk=pk).username)}

    def remove(given: dict[str, Any]) -> None:
        members.remove_user(broker, pk, actor_of(request))
        messages.success(request, _("%(user)s is removed.") % facts)

    warning = _("%(user)s is signed out at once, and its tokens stop. Only the exchange can undo this.")
    return _with_a_code(request, broker, FreshCodeForm, remove, _("Remove a user"), warning % facts)


@administrators_page
def issue_token(request: HttpRequest, broker: Broker) -> HttpResponse:
    def issue(given: dict[str, Any]) -> HttpResponse:
        """The secret goes straight into the page: a message would leave it in a cookie or the session."""
        terms = given["name"], given["holder"], given["days"]
        token, secret = members.issue_token(broker, *terms, actor_of(request))
        return show(request, "team/issued.html", _("API token"), token=token, secret=secret)

    return _with_a_code(request, broker, TokenForm, issue, _("Issue an API token"))


@administrators_page
def revoke_token(request: HttpRequest, broker: Broker, pk: int) -> HttpResponse:
    facts = {"token": formats.isolate(get_object_or_404(members.tokens_of(broker), pk=pk).name)}

    def revoke(given: dict[str, Any]) -> None:
        members.revoke_token(broker, pk, actor_of(request))
        messages.success(request, _("The token “%(token)s” is revoked.") % facts)

    warning = _("The token “%(token)s” stops at once, for good.") % facts
    return _with_a_code(request, broker, FreshCodeForm, revoke, _("Revoke a token"), warning)


def _with_a_code(
    request: HttpRequest,
    broker: Broker,
    form_class: type[FreshCodeForm],
    act: Callable[[dict[str, Any]], HttpResponse | None],
    title: str,
    warning: str = "",
) -> HttpResponse:
    actor = actor_of(request)
    if not authenticator_of(actor):
        return redirect("portal:team")
    form = form_class(request, actor, broker)
    if form.is_valid():
        try:
            return act(form.cleaned_data) or redirect("portal:team")
        except Refused as error:
            form.add_error(None, str(error))
    return show(request, "team/form.html", title, form=form, warning=warning)


@broker_page
def reminders(request: HttpRequest, broker: Broker) -> HttpResponse:
    actor = actor_of(request)
    may_choose = members.administers(actor, broker) or not members.administrators_of(broker).exists()
    if request.method != "POST":
        context = {"on": reminders_are_on(broker), "may_choose": may_choose}
        return show(request, "team/reminders.html", _("Reminders"), **context)
    if not may_choose:
        raise PermissionDenied
    if (turn := request.POST.get("turn")) in ("on", "off"):
        turn_reminders(broker, on=turn == "on", actor=actor)
    return redirect("portal:reminders")


urlpatterns = [
    path("", team, name="team"),
    path("users/add/", add_user, name="add_user"),
    path("users/<int:pk>/remove/", remove_user, name="remove_user"),
    path("tokens/issue/", issue_token, name="issue_token"),
    path("tokens/<int:pk>/revoke/", revoke_token, name="revoke_token"),
    path("reminders/", reminders, name="reminders"),
]
