"""A user's own page: the authenticator and its recovery codes."""

from base64 import b32encode
from textwrap import wrap

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.cache import never_cache
from django.views.decorators.debug import sensitive_post_parameters
from django.views.decorators.http import require_safe

from portal.pages.shell import actor_of
from portal.scope import broker_of
from portal.signin import second_step
from portal.signin.forms import ConfirmForm, EnrolForm
from portal.signin.models import Authenticator
from portal.team.members import administers

KEY_ON_OFFER = "authenticator_key"


@never_cache
@require_safe
def account(request: HttpRequest) -> HttpResponse:
    user = actor_of(request)
    broker = broker_of(user)
    context = {
        "title": _("Your account"),
        "broker": broker,
        "administers": broker and administers(user, broker),
        "authenticator": second_step.authenticator_of(user),
        "codes_left": user.recovery_codes.count(),
        "required": second_step.is_required(user),
    }
    return render(request, "signin/account.html", context)


@never_cache
@sensitive_post_parameters()
def enrol(request: HttpRequest) -> HttpResponse:
    import segno

    user = actor_of(request)
    key = request.session.setdefault(KEY_ON_OFFER, second_step.new_key())
    form = EnrolForm(request, user, key)
    if form.is_valid():
        codes = second_step.enrol(form.authenticator)
        del request.session[KEY_ON_OFFER]
        request.session.cycle_key()
        request.session[second_step.SESSION_KEY] = form.authenticator.pk
        return _show_codes(request, codes)
    offered = Authenticator(user=user, key=key)
    context = {
        "title": _("Set up two-step sign-in"),
        "form": form,
        "picture": segno.make(offered.config_url).svg_data_uri(scale=4, light="#fff"),
        "key": " ".join(wrap(b32encode(offered.bin_key).decode(), 4)),
        "must": second_step.is_required(user) and not second_step.authenticator_of(user),
    }
    return render(request, "signin/enrol.html", context)


@never_cache
@sensitive_post_parameters()
def renew_codes(request: HttpRequest) -> HttpResponse:
    user, form = actor_of(request), ConfirmForm(request)
    if not second_step.authenticator_of(user):
        return redirect("account")
    if form.is_valid():
        return _show_codes(request, second_step.renew_recovery_codes(user))
    return _confirm(request, form, _("Get new recovery codes"), _("Your present codes will stop working."))


@never_cache
@sensitive_post_parameters()
def turn_off(request: HttpRequest) -> HttpResponse:
    user = actor_of(request)
    if second_step.is_required(user):
        raise PermissionDenied
    form = ConfirmForm(request)
    if form.is_valid():
        second_step.remove_authenticator(user, user)
        request.session.pop(second_step.SESSION_KEY, None)
        messages.success(request, _("Two-step sign-in is off."))
        return redirect("account")
    return _confirm(request, form, _("Turn off two-step sign-in"), _("Your password alone will sign you in."))


def _confirm(request: HttpRequest, form: ConfirmForm, title: str, introduction: str) -> HttpResponse:
    context = {"title": title, "submit": title, "form": form, "introduction": introduction}
    return render(request, "signin/form.html", context)


def _show_codes(request: HttpRequest, codes: list[str]) -> HttpResponse:
    return render(request, "signin/recovery_codes.html", {"title": _("Recovery codes"), "codes": codes})
