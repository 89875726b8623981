"""Adding a sign-in from the command line, as the first ones must be."""

from django.contrib.auth.models import Group, User
from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.translation import gettext as _

from bonnefin.roles import ROLES
from documents.problems import Refused
from market.audit import audit
from market.models import Broker, BrokerUser
from portal.team.members import set_administrator
from portal.tokens.issuing import SYSTEM_USERS

# Django's superuser, which is no group.
ADMINISTRATOR = "administrator"


def role_names() -> list[str]:
    """As typed in a shell, with no space."""
    return [*(role.replace(" ", "_") for role in ROLES), ADMINISTRATOR]


def new_user(name: str, email: str) -> User:
    """Checked but not yet stored, so that nobody types a password for a name that is taken."""
    user = User(username=User.normalize_username(name), email=email)
    if user.username in SYSTEM_USERS.values() or User.objects.filter(username__iexact=user.username).exists():
        raise Refused(_("The name “%(user)s” is taken.") % {"user": name})
    try:
        user.full_clean(exclude=["password"])
    except ValidationError as error:
        raise Refused(" ".join(error.messages)) from error
    return user


@transaction.atomic
def add_user(
    user: User,
    password: str,
    *,
    role: str | None = None,
    broker_code: str | None = None,
    administers: bool = False,
) -> None:
    """Stores a member of staff with `role`, or else a user of that broker, who may administer it."""
    broker = None if role else Broker.objects.filter(code=broker_code).first()
    if not role and not broker:
        raise Refused(_("There is no broker “%(code)s”. Load the brokers first.") % {"code": broker_code})
    try:
        validate_password(password, user)
    except ValidationError as error:
        raise Refused(" ".join([*error.messages, _("No user was added.")])) from error
    user.set_password(password)
    user.is_staff, user.is_superuser = bool(role), role == ADMINISTRATOR
    user.save()
    groups = [name for name in ROLES if name.replace(" ", "_") == role]
    user.groups.set([Group.objects.get(name=name) for name in groups])
    facts = {name: getattr(user, name) for name in ("username", "email", "is_staff", "is_superuser")}
    tie = BrokerUser.objects.create(user=user, broker=broker) if broker else None
    audit(None, "add", user, after=facts | ({"broker": broker.code} if broker else {"groups": groups}))
    if tie and administers:
        set_administrator(tie, True, None)


def four_eyes_are_possible() -> bool:
    """Whether someone can propose a correction that someone else can approve."""
    staff = User.objects.filter(is_active=True, is_staff=True)
    proposers = {user for user in staff if user.has_perm("market.propose_correction")}
    return any(proposers - {user} for user in staff if user.has_perm("market.approve_correction"))
