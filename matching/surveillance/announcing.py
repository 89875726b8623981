"""Notices to the market. Each is dated on the open day, so a closed day's bulletin never changes."""

from collections.abc import Callable
from datetime import date, datetime, time

from django.conf import settings
from django.db.models import QuerySet
from django.utils import timezone, translation
from django.utils.translation import gettext as _

from documents import formats
from documents.problems import Refused
from market import bulk
from market.audit import Actor, audit
from market.books import books_locked
from market.identity import current_identity
from market.models import Books, Broker, MarketNotice, Security
from market.notice_wording import heading, paragraphs
from market.outbox import queue_mail
from matching.schedule import open_day
from rulebook.terms import Recipient

Kind = MarketNotice.Kind
# The subject, and then the paragraphs. It is called in each reader's language.
Letter = Callable[[], list[str]]
TO_THE_REGULATOR = "regulator:"


def decision_day() -> date:
    if day := open_day():
        return day
    raise Refused(_("There is no business date until the first trade is loaded."))


def present() -> datetime:
    """By the exchange's clock. Once today is closed, it is the next opening."""
    now = formats.local(timezone.now()).replace(microsecond=0)
    return max(now, datetime.combine(decision_day(), time.min))


def publish_notice(
    title: str,
    text: str,
    security: Security | None,
    reason: str,
    actor: Actor,
    *,
    replaces: MarketNotice | None = None,
) -> MarketNotice:
    title, text = " ".join(title.split()), "\n".join(text.strip().splitlines())
    if not (title and text):
        raise Refused(_("A notice has a title and a text."))
    notice = MarketNotice(kind=Kind.GENERAL, title=title, text=text, security=security, replaces=replaces)
    with books_locked():
        if replaces:
            _require_standing(replaces)
        same = standing_notices().filter(title=title, text=text, security=security)
        if held := same.filter(published_on=decision_day()).first():
            raise Refused(_("Notice %(notice)s already says this.") % {"notice": held})
        announce(notice)
        audit(actor, "publish_notice", notice, after={"title": title}, reason=reason)
    return notice


def withdraw_notice(notice: MarketNotice, reason: str, actor: Actor) -> MarketNotice:
    with books_locked():
        _require_standing(notice)
        withdrawal = announce(MarketNotice(kind=Kind.WITHDRAWAL, security=notice.security, replaces=notice))
        audit(actor, "withdraw_notice", notice, after={"notice": str(withdrawal)}, reason=reason)
    return withdrawal


def standing_notices() -> QuerySet[MarketNotice]:
    """Those that staff wrote, and have neither replaced nor withdrawn."""
    return MarketNotice.objects.filter(kind=Kind.GENERAL, replaced_by=None)


def _require_standing(notice: MarketNotice) -> None:
    if notice.suspension_id:
        raise Refused(_("This notice follows its suspension. Correct or withdraw the suspension itself."))
    if not standing_notices().filter(pk=notice.pk).exists():
        raise Refused(_("Notice %(notice)s no longer stands.") % {"notice": notice})


def announce(notice: MarketNotice) -> MarketNotice:
    """Numbers and stores it, and mails it to every member (4.3.5). The books must be locked."""
    notice.published_on = decision_day()
    bulk.give_numbers([notice])
    notice.save()
    for broker in Broker.objects.filter(left_on=None).exclude(email=""):
        tell_broker(broker, f"market-notice:{notice.number}", lambda: letter_of(notice))
    return notice


def letter_of(notice: MarketNotice) -> list[str]:
    return [f"{formats.ltr(notice)} · {heading(notice)}", *paragraphs(notice)]


def tell_broker(broker: Broker, key: str, letter: Letter) -> None:
    _mail(f"{key}:{broker.code}", broker.email, broker.language, letter)


def tell_regulator(key: str, letter: Letter) -> None:
    """With no address the message is kept, and shown as undelivered."""
    _mail(f"{TO_THE_REGULATOR}{key}", regulator_address(), settings.OFFICIAL_LANGUAGE, letter)


def regulator_address() -> str:
    """The demo's mail only goes to files, and no real address is written there."""
    if Books.objects.filter(is_demo=True).exists():
        return "regulator@authority.example"
    return current_identity().body(Recipient.REGULATOR).email


def _mail(key: str, to: str, language: str, letter: Letter) -> None:
    with translation.override(language):
        subject, *lines = letter()
        queue_mail(key=key, to=to, subject=subject, body="\n\n".join([*lines, current_identity().name]))
