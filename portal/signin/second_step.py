"""The second step of a sign-in: a code from an authenticator app (TOTP), or a recovery code."""

import hashlib
import secrets
import unicodedata

from django.conf import settings
from django.contrib.auth.models import User
from django.db import transaction
from django_otp.oath import TOTP

from market.audit import Actor, audit
from portal.signin.models import Authenticator, RecoveryCode

# The session remembers which authenticator let it in, and ends when the user no longer has that one.
SESSION_KEY = "authenticator"
DIGITS = 6
RECOVERY_CODES = 10
# Sixteen of these make 79 bits, too many to search even with a fast hash. None can be misread as another.
ALPHABET = "abcdefghjkmnpqrstuvwxyz23456789"


def is_required(user: User) -> bool:
    groups = {"staff": user.is_staff, "brokers": not user.is_staff or hasattr(user, "broker_user")}
    return any(groups[name] for name in settings.TOTP_REQUIRED_OF)


def authenticator_of(user: User) -> Authenticator | None:
    return Authenticator.objects.filter(user=user).first()


def plain(code: str) -> str:
    """Without spaces and dashes, and with the digits of an Arabic keyboard as ASCII ones."""
    return "".join(str(unicodedata.decimal(each, each)) for each in code.lower() if each.isalnum())


def is_recovery_code(code: str) -> bool:
    return len(plain(code)) > DIGITS


@transaction.atomic
def accept_code(user: User, code: str) -> Authenticator | None:
    """Spends the code. The row lock keeps two requests from both spending the same one."""
    authenticator = Authenticator.objects.select_for_update().filter(user=user).first()
    if authenticator is None:
        return None
    if not is_recovery_code(code):
        return authenticator if authenticator.verify_token(plain(code)) else None
    spent, _kinds = user.recovery_codes.filter(digest=_digest(code)).delete()
    if spent:
        authenticator.throttle_reset()
    return authenticator if spent else None


def new_key() -> str:
    return secrets.token_hex(20)


def proven(user: User, key: str, code: str) -> Authenticator | None:
    """An authenticator not yet stored, if the code shows that the user's app holds the key."""
    totp, code = TOTP(bytes.fromhex(key)), plain(code)
    if len(code) == DIGITS and code.isdecimal() and totp.verify(int(code), tolerance=1):
        return Authenticator(user=user, name="app", key=key, last_t=totp.t(), drift=totp.drift)
    return None


@transaction.atomic
def enrol(authenticator: Authenticator) -> list[str]:
    """Replaces any earlier authenticator. Returns the new recovery codes, which are never seen again."""
    user = User.objects.select_for_update().get(pk=authenticator.user_id)
    Authenticator.objects.filter(user=user).delete()
    authenticator.save()
    audit(user, "enrol_authenticator", user)
    return _store_recovery_codes(user)


@transaction.atomic
def renew_recovery_codes(user: User) -> list[str]:
    audit(user, "renew_recovery_codes", user)
    return _store_recovery_codes(user)


@transaction.atomic
def remove_authenticator(user: User, actor: Actor) -> bool:
    removed, _kinds = Authenticator.objects.filter(user=user).delete()
    user.recovery_codes.all().delete()
    if removed:
        audit(actor, "remove_authenticator", user)
    return bool(removed)


def _store_recovery_codes(user: User) -> list[str]:
    codes = [
        "-".join("".join(secrets.choice(ALPHABET) for _ in range(4)) for _ in range(4))
        for _ in range(RECOVERY_CODES)
    ]
    user.recovery_codes.all().delete()
    RecoveryCode.objects.bulk_create(RecoveryCode(user=user, digest=_digest(code)) for code in codes)
    return codes


def _digest(code: str) -> str:
    return hashlib.sha256(plain(code).encode()).hexdigest()
