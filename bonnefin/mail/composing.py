"""A row of the outbox as a message, with its letter drawn now."""

import hashlib
from email.utils import parseaddr

from django.conf import settings
from django.core.mail import EmailMessage
from django.utils import translation
from django.utils.translation import gettext as _

from bonnefin.mail.collecting import day_of, notice_of, repayment_of, submission_of
from clearing import daily_list, letters
from documents.writing import CONTENT_TYPES
from market.models import Mail
from portal import repayments


def compose(mail: Mail) -> EmailMessage:
    headers = {"To": mail.to, "Message-ID": _message_id(mail), "Auto-Submitted": "auto-generated"}
    message = EmailMessage(mail.subject, mail.body, headers=headers)
    if notice := notice_of(mail):
        message.body = letters.text_of(notice)
        message.attach(letters.file_name(notice), letters.pdf_of(notice), CONTENT_TYPES["pdf"])
    elif repayment := repayment_of(mail):
        message.attach(repayments.file_name(repayment), repayments.pdf_of(repayment), CONTENT_TYPES["pdf"])
    elif submission := submission_of(mail):
        from bonnefin.regulator import drawing

        for format in drawing.FORMATS:
            name = drawing.file_name(submission.report, submission.language, format)
            message.attach(
                name, drawing.draw(submission.report, submission.language, format), CONTENT_TYPES[format]
            )
    elif day := day_of(mail):
        with translation.override(settings.OFFICIAL_LANGUAGE):
            message.body = "\n\n".join([mail.subject, _("The list is attached.")])
            message.attach(
                daily_list.file_name(day, "pdf"), daily_list.draw(day, "pdf"), CONTENT_TYPES["pdf"]
            )
    return message


def _message_id(mail: Mail) -> str:
    """The same on each attempt, so that a mailbox can drop a copy sent again after a crash."""
    unique = hashlib.sha256(f"{mail.key} {mail.to} {mail.queued_at.isoformat()}".encode()).hexdigest()[:16]
    domain = parseaddr(settings.DEFAULT_FROM_EMAIL)[1].rpartition("@")[2].encode("idna").decode()
    return f"<{mail.pk:08d}.{unique}@{domain}>"
