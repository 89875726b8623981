"""Each of an administrator's forms ends with a code from its authenticator."""

from django import forms
from django.contrib.auth.models import User
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from documents import formats
from market.models import Broker
from portal.signin.forms import CodeForm, code_field
from portal.team.members import name_prefix, users_of
from portal.tokens.issuing import MOST_DAYS, USUAL_DAYS


class FreshCodeForm(CodeForm):
    code = code_field(_("The code that the app shows"), inputmode="numeric")

    def __init__(self, request: HttpRequest, user: User, broker: Broker) -> None:
        super().__init__(request, user)
        self.label_suffix = ""
        self.fields["code"] = self.fields.pop("code")

    def clean_code(self) -> str:
        """A code works once, so none is spent on a form that must be sent again."""
        return "" if self.errors else super().clean_code()


class UserForm(FreshCodeForm):
    name = forms.RegexField(
        r"\A[A-Za-z0-9][A-Za-z0-9._-]*\Z",
        label=_("User name"),
        max_length=60,
        strip=True,
        error_messages={"invalid": _("Use Latin letters, digits, dots and dashes, with no space.")},
        widget=forms.TextInput({"dir": "ltr", "autocapitalize": "none", "autocomplete": "off"}),
    )
    email = forms.EmailField(
        label=_("Email address"),
        max_length=254,
        help_text=_("A link with which to choose a password is sent there."),
        widget=forms.EmailInput({"dir": "ltr"}),
    )

    def __init__(self, request: HttpRequest, user: User, broker: Broker) -> None:
        super().__init__(request, user, broker)
        prefix = {"prefix": formats.ltr(name_prefix(broker))}
        self.fields["name"].help_text = _("“%(prefix)s” is put in front of it.") % prefix


class TokenForm(FreshCodeForm):
    name = forms.CharField(label=_("Name"), max_length=100, help_text=_("Which program will use it."))
    holder = forms.TypedChoiceField(
        label=_("User"), coerce=int, help_text=_("The token acts in this user's name, and stops with it.")
    )
    days = forms.IntegerField(
        label=_("Days of validity"), min_value=1, max_value=MOST_DAYS, initial=USUAL_DAYS
    )

    def __init__(self, request: HttpRequest, user: User, broker: Broker) -> None:
        super().__init__(request, user, broker)
        holder = self.fields["holder"]
        assert isinstance(holder, forms.ChoiceField)
        holder.choices = list(users_of(broker).order_by("username").values_list("pk", "username"))
        holder.initial = user.pk
