"""A broker's administrator, and the users and tokens within its reach."""

import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager

from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from documents.problems import Refused
from market.audit import Actor, audit
from market.models import Broker, BrokerUser
from portal.models import BrokerAdministrator
from portal.signin.second_step import remove_authenticator
from portal.tokens import issuing
from portal.tokens.models import Role, Token


def users_of(broker: Broker) -> QuerySet[User]:
    """Never a member of staff, even one who has been tied to a broker."""
    return User.objects.filter(broker_user__broker=broker, is_active=True, is_staff=False, is_superuser=False)


def administrators_of(broker: Broker) -> QuerySet[User]:
    return users_of(broker).filter(broker_user__administrator__isnull=False)


def administers(user: User, broker: Broker) -> bool:
    return administrators_of(broker).filter(pk=user.pk).exists()


def tokens_of(broker: Broker) -> QuerySet[Token]:
    """Those that work."""
    return Token.objects.filter(
        broker=broker, user__in=users_of(broker), revoked_at=None, expiry__gt=timezone.now()
    )


def name_prefix(broker: Broker) -> str:
    """It begins each name that an administrator gives, so that trying names tells nothing of other firms."""
    return User.normalize_username(re.sub(r"[^\w-]", "_", broker.code.lower())) + "."


@transaction.atomic
def set_administrator(tie: BrokerUser, named: bool, actor: Actor) -> None:
    """For the exchange alone."""
    if named:
        _row, changed = BrokerAdministrator.objects.get_or_create(tie=tie)
    else:
        changed = bool(BrokerAdministrator.objects.filter(tie=tie).delete()[0])
    if changed:
        audit(actor, "name_administrator" if named else "dismiss_administrator", tie)


def add_user(broker: Broker, name: str, email: str, actor: User) -> User:
    """Its password is one that nobody knows, since a user with none could not ask for a new link."""
    user = User(username=name_prefix(broker) + name.lower(), email=email)
    user.set_password(secrets.token_urlsafe(32))
    with _administering(broker, actor):
        if User.objects.filter(username__iexact=user.username).exists():
            raise Refused(_("The name “%(user)s” is taken.") % {"user": user.username})
        user.save()
        BrokerUser.objects.create(user=user, broker=broker)
        audit(actor, "add", user, after={"username": user.username, "email": email, "broker": broker.code})
    return user


def remove_user(broker: Broker, user_id: int, actor: User) -> None:
    """Nothing that it held works again, even if the exchange makes it active again."""
    with _administering(broker, actor):
        if user_id == actor.pk:
            raise Refused(_("You cannot remove yourself. Ask another administrator, or the exchange."))
        if not (user := users_of(broker).filter(pk=user_id).first()):
            raise Refused(_("This is not one of your users."))
        for token in Token.objects.filter(user=user, revoked_at=None, expiry__gt=timezone.now()):
            issuing.revoke_token(token, actor)
        remove_authenticator(user, actor)
        set_administrator(user.broker_user, False, actor)
        user.is_active = False
        user.set_unusable_password()  # Its sessions and its links are signed with the old one.
        user.save(update_fields=["is_active", "password"])
        audit(actor, "remove_user", user, before={"is_active": True}, after={"is_active": False})


def issue_token(broker: Broker, name: str, user_id: int, days: int, actor: User) -> tuple[Token, str]:
    with _administering(broker, actor):
        if not (user := users_of(broker).filter(pk=user_id).first()):
            raise Refused(_("This is not one of your users."))
        return issuing.issue_token(Role.BROKER, name, user=user, days=days, actor=actor)


def revoke_token(broker: Broker, token_id: int, actor: User) -> None:
    with _administering(broker, actor):
        if token := tokens_of(broker).filter(pk=token_id).first():
            issuing.revoke_token(token, actor)


@contextmanager
def _administering(broker: Broker, actor: User) -> Iterator[None]:
    """One change at a time for a broker, so that two administrators cannot each remove the other."""
    with transaction.atomic():
        Broker.objects.select_for_update(no_key=True).get(pk=broker.pk)
        if not administers(actor, broker):
            raise PermissionDenied
        yield
