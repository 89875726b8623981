"""Who is calling, whether their role may, and how often."""

from typing import TYPE_CHECKING, Any

from django.conf import settings
from django.utils.translation import gettext as _
from knox.auth import TokenAuthentication
from knox.crypto import hash_token
from rest_framework.exceptions import AuthenticationFailed, PermissionDenied, Throttled
from rest_framework.permissions import BasePermission
from rest_framework.throttling import BaseThrottle

from portal import tallies
from portal.tokens.finding import token_with
from portal.tokens.models import Token

if TYPE_CHECKING:
    from rest_framework.request import Request


class BearerToken(TokenAuthentication):
    def authenticate_credentials(self, token: bytes) -> tuple[Any, Token]:
        """In one query. Knox would also delete expired tokens, which the audit log refers to."""
        if token.isalnum() and (held := token_with(hash_token(token.decode()))):
            return self.validate_user(held)
        raise AuthenticationFailed(_("Invalid token."))

    def validate_user(self, auth_token: Token) -> tuple[Any, Token]:
        causes = {
            Token.Status.EXPIRED: _("This token has expired."),
            Token.Status.REVOKED: _("This token was revoked."),
            Token.Status.STOPPED: _("This token's user no longer has access."),
        }
        if cause := causes.get(auth_token.status):
            raise AuthenticationFailed(cause)
        return auth_token.user, auth_token


class HasRole(BasePermission):
    """The default for every view, so one that names no role is closed to all."""

    def has_permission(self, request: "Request", view: Any) -> bool:
        if not isinstance(request.auth, Token):
            return False
        if request.auth.role not in roles_of(view):
            raise PermissionDenied(_("This token's role does not allow this request."))
        return True


def roles_of(view: Any) -> tuple[str, ...]:
    by_action = getattr(view, "roles_by_action", {})
    return by_action.get(getattr(view, "action", None), getattr(view, "roles", ()))


class TokenRate(BaseThrottle):
    def allow_request(self, request: "Request", view: Any) -> bool:
        if not isinstance(token := request.auth, Token):
            return True
        allowance = tallies.count(token.token_key, settings.API_REQUESTS_A_MINUTE[token.role], 60)
        view.headers |= {
            "RateLimit-Limit": allowance.limit,
            "RateLimit-Remaining": max(allowance.limit - allowance.used, 0),
            "RateLimit-Reset": allowance.seconds_left,
        }
        if allowance.exceeded:
            view.headers["Retry-After"] = allowance.seconds_left
            cause = _("Too many requests: this token may make %(limit)d a minute.")
            raise Throttled(detail=cause % {"limit": allowance.limit})
        return True
