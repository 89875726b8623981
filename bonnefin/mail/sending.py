"""Sending what is due. Any number of senders may run at once: each claims a message before it sends it."""

import contextlib
import logging
import math
import smtplib
import time
from collections.abc import Iterable
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.core.mail import EmailMessage, get_connection
from django.db.models import Exists, F, QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from bonnefin.mail.collecting import DAILY_LIST, REPORT, address_of_body, is_demo, notice_of, repayment_of
from bonnefin.mail.composing import compose
from bonnefin.mail.files import FileBackend
from bonnefin.models import MailAnswer
from documents.problems import Refused
from market.audit import Actor, audit
from market.books import books_locked
from market.models import Mail
from market.outbox import hold_back_mail
from market.parallel import running
from matching.surveillance.announcing import TO_THE_REGULATOR
from rulebook.terms import Recipient

logger = logging.getLogger(__name__)
Status = Mail.Status

# The waits double from a minute up to four hours, so the last attempt comes about a day after the first.
MOST_ATTEMPTS = 14
FIRST_WAIT, LONGEST_WAIT = timedelta(minutes=1), timedelta(hours=4)
# After this, a message whose sender has not reported is taken to have lost it.
CLAIM = timedelta(minutes=15)
CANDIDATES = 50
# In SMTP, a refusal with a lower code means "try again later".
REFUSED_FOR_GOOD = 500


def due() -> QuerySet[Mail]:
    """Every sender draws from this, so nothing leaves during a parallel run."""
    return Mail.objects.filter(~Exists(running()), due_at__lte=timezone.now())


def send_due(*, most: float = math.inf, seconds: float = math.inf) -> int:
    """Returns how many left. It stops when the server fails, so that the rest keep their attempts."""
    if not due().exists():
        hold_back_mail()
        return 0
    stop_at, tried, sent = time.monotonic() + seconds, 0, 0
    timeout = min(settings.EMAIL_TIMEOUT, seconds + 5)
    server = FileBackend() if is_demo() else get_connection(timeout=timeout)
    try:
        while tried < most and time.monotonic() < stop_at and (mail := _claim()):
            tried += 1
            try:
                sent += _send(mail, server)
            except OSError as error:
                _record_failure(mail, _cause(error))
                break
            except Exception as error:
                logger.exception("A message could not be drawn", extra={"mail": mail.pk})
                _record_failure(mail, _cause(error))
    finally:
        with contextlib.suppress(OSError):
            server.close()
    return sent


def _claim() -> Mail | None:
    while candidates := list(due().order_by("due_at", "id").values_list("pk", "due_at")[:CANDIDATES]):
        for pk, due_at in candidates:
            # Only one sender finds the old time still there.
            unclaimed = Mail.objects.filter(pk=pk, due_at=due_at)
            if unclaimed.update(due_at=timezone.now() + CLAIM, attempts=F("attempts") + 1):
                return Mail.objects.get(pk=pk)
    return None


def _send(mail: Mail, server: Any) -> bool:
    if mail.attempts > MOST_ATTEMPTS:  # it keeps killing its senders
        _record_failure(mail, mail.error)
        return False
    server.open()
    message, addresses = compose(mail), mail.to.split(", ")
    answers = MailAnswer.objects.filter(mail=mail, queued_at=mail.queued_at)
    # Each address has its refusal here, or "" once the server has taken the message for it.
    replies, deferred = dict(answers.values_list("address", "refusal")), False
    # One at a time, because Django says nothing when a server takes only some of the addresses.
    for address in addresses:
        if address in replies:
            continue
        refusal = _offer(message, address, server)
        replies[address] = f"{refusal[0]} {refusal[1]}" if refusal else ""
        if refusal and refusal[0] < REFUSED_FOR_GOOD:
            deferred = True
        elif len(addresses) > 1:  # Stored at once: the connection may not outlast the next address.
            MailAnswer.objects.create(
                mail=mail, queued_at=mail.queued_at, address=address, refusal=replies[address]
            )
    if refusals := [f"{address}: {reply}" for address, reply in replies.items() if reply]:
        _record_failure(mail, "\n".join(refusals), final=not deferred)
    else:
        status = Status.FILED if isinstance(server, FileBackend) else Status.SENT
        _record(mail, status=status, due_at=None, sent_at=timezone.now(), error="")
    return not refusals


def _offer(message: EmailMessage, address: str, server: Any) -> tuple[int, str] | None:
    """Sends to one recipient. If the server does not take it, returns its code and its words."""
    message.to = [address]
    try:
        server.send_messages([message])
    except smtplib.SMTPRecipientsRefused as error:
        code, reply = next(iter(error.recipients.values()))
        return code, _text(reply)
    except smtplib.SMTPDataError as error:
        return error.smtp_code, _text(error.smtp_error)
    except ValueError as error:  # not an address
        return 553, _text(str(error))
    return None


def _text(reply: bytes | str) -> str:
    return (reply.decode(errors="replace") if isinstance(reply, bytes) else reply).replace("\0", "")


def _cause(error: Exception) -> str:
    return f"{type(error).__name__}: {_text(str(error))}"


def _record_failure(mail: Mail, cause: str, *, final: bool = False) -> None:
    if final or mail.attempts >= MOST_ATTEMPTS:
        _record(mail, status=Status.FAILED, due_at=None, error=cause)
    else:
        wait = min(FIRST_WAIT * 2 ** (mail.attempts - 1), LONGEST_WAIT)
        _record(mail, status=Status.RETRYING, due_at=timezone.now() + wait, error=cause)


def _record(mail: Mail, **outcome: Any) -> None:
    """Unless the claim has lapsed and another sender, or a member of staff, has taken it over."""
    Mail.objects.filter(pk=mail.pk, due_at=mail.due_at).update(**outcome)


def send_again(messages: Iterable[Mail], actor: Actor) -> int:
    """Queues them afresh, a letter to its recipient's present address. Returns how many have an address."""
    queued = 0
    with books_locked():
        for mail in messages:
            mail.refresh_from_db()
            if mail.status == Status.HELD_BACK:
                raise Refused(_("A message of the parallel run is never sent."))
            if mail.status != Status.QUEUED and (to := _present_address(mail)):
                before = {"to": mail.to, "status": mail.status, "sent_at": mail.sent_at}
                mail.to, mail.status, mail.attempts, mail.error = to, Status.QUEUED, 0, ""
                mail.due_at = mail.queued_at = timezone.now()
                mail.sent_at = None
                mail.save()
                audit(actor, "send_again", mail, before=before, after={"to": to, "status": mail.status})
                queued += 1
    return queued


def _present_address(mail: Mail) -> str:
    if notice := notice_of(mail):
        return notice.broker.email if notice.broker else address_of_body(notice.recipient)
    if repayment := repayment_of(mail):
        return repayment.broker.email
    for_the_regulator = mail.key.startswith((DAILY_LIST, REPORT, TO_THE_REGULATOR))
    return address_of_body(Recipient.REGULATOR) if for_the_regulator else mail.to
