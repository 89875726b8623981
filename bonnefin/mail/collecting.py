"""Putting notices, the regulator's lists and seals in the outbox. The close does nothing about mail."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from functools import cache

from django.conf import settings
from django.db.models import Max
from django.utils import translation

from bonnefin.models import OutboxMark, Seal, Submission
from bonnefin.regulator.periods import periods_due
from bonnefin.seals.mailing import seal_mail
from clearing import daily_list, letters
from clearing.models import Notice, Repayment, Step
from market import bulk
from market.books import books_locked, closed_through
from market.identity import current_identity
from market.models import Books, ClosedDay, Mail
from market.outbox import hold_back_mail, new_mail
from rulebook.terms import Recipient

NOTICE, DAILY_LIST, REPAYMENT = "notice:", "daily-list:", "repayment:"
REPORT = "regulator-report:"


def key_of(notice: Notice) -> str:
    return f"{NOTICE}{notice.number}"


def notice_of(mail: Mail) -> Notice | None:
    return Notice.objects.get(number=mail.key.removeprefix(NOTICE)) if mail.key.startswith(NOTICE) else None


def repayment_of(mail: Mail) -> Repayment | None:
    if not mail.key.startswith(REPAYMENT):
        return None
    return Repayment.objects.get(number=mail.key.removeprefix(REPAYMENT))


def submission_of(mail: Mail) -> Submission | None:
    return Submission.objects.get(pk=mail.key.removeprefix(REPORT)) if mail.key.startswith(REPORT) else None


def day_of(mail: Mail) -> date | None:
    return date.fromisoformat(mail.key.removeprefix(DAILY_LIST)) if mail.key.startswith(DAILY_LIST) else None


def is_demo() -> bool:
    return Books.objects.filter(is_demo=True).exists()


def address_of_body(recipient: str) -> str:
    return f"{recipient}@authority.example" if is_demo() else current_identity().body(recipient).email


def mark() -> OutboxMark:
    return OutboxMark.objects.first() or OutboxMark()


def collect() -> None:
    """Brings the outbox up to date with the books."""
    _collect_letters()
    hold_back_mail()


def _collect_letters() -> None:
    """Notice numbers have no gaps and are given under the lock, so none can appear behind the mark."""
    reached = mark()
    if (reached.last_notice, reached.last_day) == (_last_notice(), closed_through()):
        return
    with books_locked():
        reached = mark()
        days = ClosedDay.objects.filter(date__gt=reached.last_day).order_by("date")
        for batch in bulk.batches(_notice_mail(reached.last_notice)):
            bulk.insert(batch)
        bulk.insert([_list_mail(closed.date) for closed in days])
        bulk.insert(
            seal_mail(Seal.objects.filter(date__gt=reached.last_day, at_upgrade=False).order_by("date"))
        )
        _move_mark()


@contextmanager
def as_history() -> Iterator[None]:
    """Nothing that happens inside is mailed: it is a replay, or invented."""
    with books_locked():
        collect()
        last_mail = Mail.objects.aggregate(last=Max("id"))["last"] or 0
        reports_wait = bool(periods_due())
        yield
        Mail.objects.filter(id__gt=last_mail).update(status=Mail.Status.WITHHELD, due_at=None)
        _move_mark()
        if not reports_wait:  # Else the mark would pass over a report that the job still owes.
            OutboxMark.objects.update(reports_after=closed_through())


def _last_notice() -> int:
    return Notice.objects.aggregate(last=Max("number"))["last"] or 0


def _move_mark() -> None:
    OutboxMark.objects.update_or_create(
        defaults={"last_notice": _last_notice(), "last_day": closed_through()}
    )


def _notice_mail(after: int) -> Iterator[Mail]:
    @cache
    def title(step: str | None, kind: str, language: str) -> str:
        with translation.override(language):
            return letters.title_of(Notice(step=Step(name=step) if step else None, kind=kind))

    body_address = cache(address_of_body)
    columns = ("number", "step__name", "kind", "language", "recipient", "broker__email")
    for number, step, kind, language, recipient, email in (
        Notice.objects.filter(number__gt=after).order_by("number").values_list(*columns)
    ):
        notice = Notice(number=number)
        to = body_address(recipient) if email is None else email
        yield new_mail(key=key_of(notice), to=to, subject=f"{notice.reference} {title(step, kind, language)}")


def _list_mail(day: date) -> Mail:
    with translation.override(settings.OFFICIAL_LANGUAGE):
        subject = daily_list.title_of(day)
    return new_mail(key=f"{DAILY_LIST}{day}", to=address_of_body(Recipient.REGULATOR), subject=subject)
