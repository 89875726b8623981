from typing import Any

from django import forms
from django.contrib.auth import authenticate
from django.contrib.auth import forms as stock
from django.contrib.auth.models import User
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from portal import tallies
from portal.signin import lockout, second_step
from portal.signin.models import Authenticator

RESET_MAILS_AN_HOUR = 3
WRONG_CODE = _("This code is wrong, or has been used. Wait for the next one and try again.")


def code_field(label: Any, **attributes: Any) -> forms.CharField:
    attributes |= {"autocomplete": "one-time-code", "autocapitalize": "none", "dir": "ltr"}
    return forms.CharField(label=label, max_length=40, widget=forms.TextInput(attributes))


def require_password(request: HttpRequest, password: str) -> str:
    """Through `authenticate`, so that guesses made at an unattended screen count towards the lock-out."""
    if not authenticate(request, username=request.user.get_username(), password=password):
        raise forms.ValidationError(_("This is not your password."))
    return password


class SignInForm(stock.AuthenticationForm):
    error_messages = {
        **stock.AuthenticationForm.error_messages,
        "invalid_login": _("The user name or the password is wrong."),
    }


class CodeForm(forms.Form):
    code = code_field(_("Code"), autofocus=True)
    authenticator: Authenticator

    def __init__(self, request: HttpRequest, user: User) -> None:
        super().__init__(request.POST if request.method == "POST" else None)
        self.request, self.user = request, user

    def clean_code(self) -> str:
        code, name = self.cleaned_data["code"], self.user.get_username()
        locked = lockout.is_locked_out(self.request, name)
        if locked or not (authenticator := second_step.accept_code(self.user, code)):
            lockout.count_failure(self.request, name)
            raise forms.ValidationError(WRONG_CODE)
        self.authenticator = authenticator
        return code


class ConfirmForm(forms.Form):
    password = forms.CharField(
        label=_("Your password"),
        strip=False,
        widget=forms.PasswordInput({"autocomplete": "current-password"}),
    )

    def __init__(self, request: HttpRequest) -> None:
        super().__init__(request.POST if request.method == "POST" else None)
        self.request = request

    def clean_password(self) -> str:
        return require_password(self.request, self.cleaned_data["password"])


class EnrolForm(ConfirmForm):
    code = code_field(_("The code that the app shows"), inputmode="numeric")
    field_order = ["code", "password"]
    authenticator: Authenticator

    def __init__(self, request: HttpRequest, user: User, key: str) -> None:
        super().__init__(request)
        self.user, self.key = user, key

    def clean_code(self) -> str:
        if not (authenticator := second_step.proven(self.user, self.key, self.cleaned_data["code"])):
            raise forms.ValidationError(WRONG_CODE)
        self.authenticator = authenticator
        return self.cleaned_data["code"]


class ChangePasswordForm(stock.PasswordChangeForm):
    def __init__(self, request: HttpRequest, **options: Any) -> None:
        super().__init__(**options)
        self.request = request

    def clean_old_password(self) -> str:
        return require_password(self.request, self.cleaned_data["old_password"])


class ResetForm(stock.PasswordResetForm):
    """Its mail skips the outbox, where staff could read the link and take the account."""

    def get_users(self, email: str) -> Any:
        return [
            user
            for user in super().get_users(email)
            if not tallies.count(f"reset:{user.pk}", RESET_MAILS_AN_HOUR, 3600).exceeded
        ]
