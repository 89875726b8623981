"""What an administrator does for someone who cannot sign in."""

from contextlib import suppress
from datetime import datetime
from typing import Any

from django.contrib import admin
from django.contrib.admin.exceptions import NotRegistered
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _
from django_otp.plugins.otp_totp import admin as stock_admin

from portal.signin.lockout import unlock
from portal.signin.models import Authenticator, FailedSignIn
from portal.signin.second_step import remove_authenticator

# The stock pages show each user's secret key.
with suppress(NotRegistered):
    admin.site.unregister(stock_admin.TOTPDevice)


class ActionsOnly(admin.ModelAdmin):
    """A list whose rows change only through its action, which takes the model's delete permission."""

    list_display_links = None

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_clear_permission(self, request: HttpRequest) -> bool:
        return super().has_delete_permission(request)

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False


@admin.register(Authenticator)
class AuthenticatorAdmin(ActionsOnly):
    list_display = fields = ("holder", "set_up", "last_used")
    list_select_related = ("user",)
    search_fields = ("user__username",)
    actions = ("remove",)

    @admin.display(description=_("user"), ordering="user__username")
    def holder(self, authenticator: Authenticator) -> str:
        return str(authenticator)

    @admin.display(description=_("set up at"))
    def set_up(self, authenticator: Authenticator) -> datetime:
        return authenticator.created_at

    @admin.display(description=_("last used"))
    def last_used(self, authenticator: Authenticator) -> datetime | None:
        return authenticator.last_used_at

    @admin.action(description=_("Remove the authenticator (lost device)"), permissions=["clear"])
    def remove(self, request: Any, chosen: QuerySet[Authenticator]) -> None:
        for authenticator in chosen:
            remove_authenticator(authenticator.user, request.user)
        self.message_user(request, _("Removed. These users are signed out, and can set up a new device."))

    def lookup_allowed(self, lookup: str, value: str, request: HttpRequest | None = None) -> bool:
        """A filter such as key__startswith would give the key away a character at a time."""
        return False


@admin.register(FailedSignIn)
class FailedSignInAdmin(ActionsOnly):
    list_display = fields = ("username", "ip_address", "failures_since_start", "attempt_time")
    search_fields = ("username",)
    ordering = ("-attempt_time",)
    actions = ("release",)

    @admin.action(description=_("Lift the lock-out"), permissions=["clear"])
    def release(self, request: Any, chosen: QuerySet[FailedSignIn]) -> None:
        for username in {failure.username for failure in chosen if failure.username}:
            unlock(username, request.user)
        self.message_user(request, _("These users can sign in again."))
