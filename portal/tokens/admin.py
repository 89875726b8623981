from datetime import datetime
from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.template.response import TemplateResponse
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from documents.problems import Refused
from portal import tallies
from portal.tokens.issuing import MOST_DAYS, USUAL_DAYS, issue_token, revoke_token
from portal.tokens.models import Role, Token


class BrokerUserField(forms.ModelChoiceField):
    def label_from_instance(self, user: Any) -> str:
        return str(user.broker_user)


class IssueForm(forms.Form):
    name = forms.CharField(label=_("Name"), max_length=100, help_text=_("Which program will use it."))
    role = forms.ChoiceField(label=_("Role"), choices=[("", "—"), *Role.choices])
    user = BrokerUserField(
        User.objects.filter(is_active=True, broker_user__isnull=False)
        .select_related("broker_user__broker")
        .order_by("broker_user__broker__code", "username"),
        label=_("User"),
        required=False,
        help_text=_("For a broker's token only. It stops when this user is deactivated."),
    )
    days = forms.IntegerField(
        label=_("Days of validity"), min_value=1, max_value=MOST_DAYS, initial=USUAL_DAYS
    )


@admin.register(Token)
class TokenAdmin(admin.ModelAdmin):
    list_display = ("name", "token_key", "role", "broker", "user", "state", "expiry", "last_used")
    fields = (*list_display, "created", "revoked_at")
    list_filter = ("role",)
    list_select_related = ("broker", "user__broker_user")
    search_fields = ("name", "token_key", "user__username", "broker__code")
    ordering = ("-id",)
    actions = ("revoke",)

    @admin.display(description=_("status"))
    def state(self, token: Token) -> str:
        return str(token.status.label)

    @admin.display(description=_("last used"))
    def last_used(self, token: Token) -> datetime | None:
        return tallies.last_counted(token.token_key)

    def has_revoke_permission(self, request: HttpRequest) -> bool:
        return super().has_change_permission(request)

    def has_change_permission(self, request: HttpRequest, obj: Token | None = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Token | None = None) -> bool:
        return False

    @admin.action(description=_("Revoke"), permissions=["revoke"])
    def revoke(self, request: Any, chosen: QuerySet[Token]) -> None:
        count = sum(revoke_token(token, request.user) for token in chosen)
        self.message_user(request, _("Tokens revoked: %(count)d.") % {"count": count})

    def add_view(self, request: Any, form_url: str = "", extra_context: Any = None) -> HttpResponse:
        """The secret goes straight into the page: a message would leave it in a cookie or the session."""
        if not self.has_add_permission(request):
            raise PermissionDenied
        form = IssueForm(request.POST if request.method == "POST" else None)
        context = {
            **self.admin_site.each_context(request),
            "title": _("Issue an API token"),
            "back": reverse("admin:tokens_token_changelist"),
        }
        if form.is_valid():
            try:
                token, secret = issue_token(**form.cleaned_data, actor=request.user)
            except Refused as error:
                form.add_error(None, str(error))
            else:
                return TemplateResponse(
                    request, "tokens/issued.html", context | {"token": token, "secret": secret}
                )
        return TemplateResponse(
            request, "console/form.html", context | {"form": form, "submit": _("Issue the token")}
        )
