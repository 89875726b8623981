"""Issuing and revoking tokens, for the admin and the command alike."""

from datetime import timedelta

from django.contrib.auth.models import User
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from documents.problems import Refused
from market.audit import Actor, audit
from market.models import BrokerUser
from portal.tokens.models import Role, Token

USUAL_DAYS = 90
MOST_DAYS = 366
# The audit log names these for what the two systems post. Nobody can sign in as them.
SYSTEM_USERS: dict[str, str] = {Role.ENGINE: "api-engine", Role.DEPOSITORY: "api-depository"}


@transaction.atomic
def issue_token(
    role: str, name: str, *, user: User | None = None, days: int = USUAL_DAYS, actor: Actor = None
) -> tuple[Token, str]:
    """Returns the token and its secret, which is never seen again. Only a broker's token takes a `user`."""
    name = name.strip()
    if not 1 <= len(name) <= 100 or not name.isprintable():
        raise Refused(_("Give the token a name of at most 100 characters."))
    if not 1 <= days <= MOST_DAYS:
        raise Refused(_("A token lasts from 1 to %(most)d days.") % {"most": MOST_DAYS})
    broker = None
    if role == Role.BROKER:
        tie = BrokerUser.objects.filter(user=user).first() if user else None
        if tie is None:
            raise Refused(_("A broker's token needs one of that broker's users."))
        holder, broker = tie.user, tie.broker
    elif user:
        raise Refused(_("Only a broker's token is given to a user."))
    else:
        holder = _system_user(role)
    if not holder.is_active:
        raise Refused(_("The user “%(user)s” is deactivated.") % {"user": holder})
    token, secret = Token.objects.create(holder, timedelta(days=days), name=name, role=role, broker=broker)
    facts = {"role": role, "user": holder.username, "broker": broker and broker.code, "expiry": token.expiry}
    audit(actor, "issue_token", token, after=facts)
    return token, secret


def _system_user(role: str) -> User:
    name = SYSTEM_USERS[role]
    user = User.objects.filter(username=name).first() or User.objects.create_user(name)
    if user.is_staff or user.has_usable_password() or hasattr(user, "broker_user"):
        raise Refused(_("The name “%(user)s” is kept for the API. Rename that user.") % {"user": name})
    return user


@transaction.atomic
def revoke_token(token: Token, actor: Actor = None) -> bool:
    """False if it was revoked already."""
    now = timezone.now()
    if not Token.objects.filter(pk=token.pk, revoked_at=None).update(revoked_at=now):
        return False
    token.revoked_at = now
    audit(actor, "revoke_token", token, after={"revoked_at": now})
    return True
