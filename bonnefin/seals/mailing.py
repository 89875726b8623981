"""Telling the auditor of each seal, so that a copy is kept where the books' keepers cannot reach it."""

from collections.abc import Iterable

from django.conf import settings
from django.contrib.auth.models import User
from django.utils import translation
from django.utils.translation import gettext as _

from bonnefin.models import Seal
from bonnefin.roles import AUDITOR
from documents import formats
from market.models import Mail
from market.outbox import new_mail


def key_of(seal: Seal) -> str:
    # With the digest, so that a day sealed a second time is mailed a second time.
    return f"seal:{seal.code}"


def auditors_addresses() -> list[str]:
    auditors = User.objects.filter(groups__name=AUDITOR, is_active=True).values_list("email", flat=True)
    return sorted({address.strip() for address in (*settings.AUDITOR_ADDRESSES, *auditors)} - {""})


def seal_mail(seals: Iterable[Seal]) -> list[Mail]:
    """Not yet stored, and none if there is no auditor. Each is in every language, the official one first."""
    if not (addresses := auditors_addresses()):
        return []
    languages = dict.fromkeys([settings.OFFICIAL_LANGUAGE, *dict(settings.LANGUAGES)])
    mail = []
    for seal in seals:
        subjects, texts = zip(*(_in_words(seal, language) for language in languages), strict=True)
        body = "\n\n".join([*texts, f"bonnefin verify --seal {seal.code}"])
        mail.append(new_mail(key=key_of(seal), to=addresses, subject=subjects[0], body=body))
    return mail


def _in_words(seal: Seal, language: str) -> tuple[str, str]:
    with translation.override(language):
        subject = _("Seal of %(day)s") % {"day": formats.long_day(seal.date)}
        advice = _(
            "Keep this message. The command at its end checks that nothing sealed up to this day has changed."
        )
        return subject, "\n".join([subject, advice, *([str(Seal.UPGRADE_CAVEAT)] if seal.at_upgrade else [])])
