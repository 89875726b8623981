"""Signing in: the password, then the code. Nobody is signed in until both have been given."""

from time import time
from typing import Any

from django.contrib import messages
from django.contrib.auth import login
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.models import User
from django.contrib.auth.views import LoginView
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.crypto import constant_time_compare
from django.utils.translation import gettext as _
from django.views.decorators.cache import never_cache
from django.views.decorators.debug import sensitive_post_parameters

from portal.signin import second_step
from portal.signin.forms import CodeForm, SignInForm

HALF_WAY = "password_given"
SECONDS_FOR_THE_CODE = 300


class SignIn(LoginView):
    template_name = "signin/sign_in.html"
    form_class = SignInForm

    def form_valid(self, form: Any) -> HttpResponse:
        user = form.get_user()
        if second_step.authenticator_of(user) is None:
            return super().form_valid(form)
        self.request.session.flush()
        self.request.session[HALF_WAY] = {
            "user": user.pk,
            "backend": user.backend,
            "password": user.get_session_auth_hash(),
            "until": time() + SECONDS_FOR_THE_CODE,
            "next": self.get_success_url(),
        }
        return redirect("sign_in_code")


@login_not_required
@never_cache
@sensitive_post_parameters()
def give_code(request: HttpRequest) -> HttpResponse:
    half_way = request.session.get(HALF_WAY)
    user = _user_half_way(half_way) if half_way else None
    if not (half_way and user):
        if request.session.pop(HALF_WAY, None):
            messages.warning(request, _("That took too long. Sign in again."))
        return redirect("login")
    form = CodeForm(request, user)
    if not form.is_valid():
        return render(request, "signin/code.html", {"title": _("Two-step sign-in"), "form": form})
    del request.session[HALF_WAY]
    login(request, user, half_way["backend"])
    request.session[second_step.SESSION_KEY] = form.authenticator.pk
    if second_step.is_recovery_code(form.cleaned_data["code"]):
        messages.warning(request, _("You used a recovery code. If your device is lost, replace it now."))
        return redirect("account")
    return HttpResponseRedirect(half_way["next"])


def _user_half_way(half_way: dict[str, Any]) -> User | None:
    user = User.objects.filter(pk=half_way["user"], is_active=True).first()
    if user and time() < half_way["until"]:
        return user if constant_time_compare(user.get_session_auth_hash(), half_way["password"]) else None
    return None


@login_not_required
def admin_sign_in(request: HttpRequest) -> HttpResponse:
    """The admin sends here whoever it turns away. A broker would be sent round in circles by a form."""
    if not request.user.is_authenticated:
        return HttpResponseRedirect(reverse("login", query=request.GET))
    if not request.user.is_staff:
        raise PermissionDenied
    return redirect("admin:index")
