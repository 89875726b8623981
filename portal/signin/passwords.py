"""Changing a password, and resetting a forgotten one by mail. A reset leaves the second step in force."""

from typing import Any

from django.contrib import messages
from django.contrib.auth import views as stock
from django.db import transaction
from django.http import HttpResponse
from django.urls import reverse_lazy
from django.utils.translation import gettext_lazy as _

from market.audit import audit
from portal.signin.forms import ChangePasswordForm, ResetForm
from portal.signin.lockout import unlock


class ChangePassword(stock.PasswordChangeView):
    template_name = "signin/form.html"
    form_class = ChangePasswordForm
    success_url = reverse_lazy("account")
    title = _("Change your password")

    def get_form_kwargs(self) -> dict[str, Any]:
        return {**super().get_form_kwargs(), "request": self.request}

    @transaction.atomic
    def form_valid(self, form: Any) -> HttpResponse:
        audit(form.user, "change_password", form.user)
        messages.success(self.request, _("Your password is changed."))
        return super().form_valid(form)


class AskForReset(stock.PasswordResetView):
    template_name = "signin/form.html"
    subject_template_name = "signin/reset_subject.txt"
    email_template_name = "signin/reset_mail.txt"
    form_class = ResetForm
    success_url = reverse_lazy("login")
    title = _("Reset your password")
    extra_context = {
        "introduction": _("We will mail you a link with which to choose a new password."),
        "submit": _("Send the link"),
    }

    def form_valid(self, form: Any) -> HttpResponse:
        messages.info(self.request, _("If a user has this address, a link is on its way. It lasts one hour."))
        return super().form_valid(form)


class ChooseNewPassword(stock.PasswordResetConfirmView):
    template_name = "signin/new_password.html"
    success_url = reverse_lazy("login")
    title = _("Choose a new password")

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        return {**super().get_context_data(**context), "title": self.title}

    @transaction.atomic
    def form_valid(self, form: Any) -> HttpResponse:
        audit(form.user, "reset_password", form.user)
        unlock(form.user.get_username(), form.user)
        messages.success(self.request, _("Your password is changed."))
        return super().form_valid(form)
