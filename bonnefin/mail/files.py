"""Mail with no server: one .eml file a message, which any mail program opens."""

from collections.abc import Sequence
from pathlib import Path

from django.conf import settings
from django.core.mail import EmailMessage
from django.core.mail.backends.base import BaseEmailBackend


class FileBackend(BaseEmailBackend):
    def send_messages(self, email_messages: Sequence[EmailMessage]) -> int:
        folder = Path(settings.MEDIA_ROOT) / "mail"
        folder.mkdir(parents=True, exist_ok=True)
        for message in (each.message() for each in email_messages):
            name = message["Message-ID"].strip("<").partition("@")[0]
            draft = folder / f"{name}.part"
            draft.write_bytes(message.as_bytes())
            draft.replace(folder / f"{name}.eml")
        return len(email_messages)
