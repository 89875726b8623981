"""Lock-out after repeated failures. django-axes keeps the count, for each user name and address."""

from typing import Any

from axes.handlers.proxy import AxesProxyHandler
from django.conf import settings
from django.contrib.auth.signals import user_login_failed
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext as _

from market.audit import Actor, audit
from portal.signin.models import FailedSignIn


def locked_out_page(request: HttpRequest, *_response_and_credentials: Any) -> HttpResponse:
    seconds = int(settings.AXES_COOLOFF_TIME.total_seconds())
    context = {"title": _("Too many failed attempts"), "minutes": seconds // 60}
    response = render(request, "signin/locked_out.html", context, status=429)
    response["Retry-After"] = seconds
    return response


def is_locked_out(request: HttpRequest, username: str) -> bool:
    return not AxesProxyHandler.is_allowed(request, {"username": username})


def count_failure(request: HttpRequest, username: str) -> None:
    """A wrong code counts as a wrong password does."""
    user_login_failed.send(sender=__name__, credentials={"username": username}, request=request)


@transaction.atomic
def unlock(username: str, actor: Actor) -> bool:
    forgotten, _kinds = FailedSignIn.objects.filter(username=username).delete()
    if forgotten:
        audit(actor, "unlock_sign_in", username)
    return bool(forgotten)
