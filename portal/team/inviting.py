"""Mailing a new user its link. Like a reset, it skips the outbox, where staff could read it."""

import logging

from django.contrib.auth.models import User
from django.contrib.auth.tokens import default_token_generator
from django.core.mail import send_mail
from django.http import HttpRequest
from django.urls import reverse
from django.utils import translation
from django.utils.http import urlsafe_base64_encode
from django.utils.translation import gettext as _

from documents import formats
from market.identity import current_identity
from market.models import Broker

logger = logging.getLogger(__name__)


def invite(request: HttpRequest, user: User, broker: Broker) -> bool:
    """False if the mail could not leave."""
    key = [urlsafe_base64_encode(str(user.pk).encode()), default_token_generator.make_token(user)]
    with translation.override(broker.language):
        facts = {"broker": formats.isolate(broker.name), "user": formats.ltr(user.username)}
        paragraphs = [
            _("%(broker)s has given you access to the brokers' portal. Your user name is %(user)s.") % facts,
            _("To choose your password, open this link within an hour:"),
            request.build_absolute_uri(reverse("password_reset_confirm", args=key)),
            _("After that, ask for a new link here:"),
            request.build_absolute_uri(reverse("password_reset")),
            current_identity().name,
        ]
        subject = _("Your access to the brokers' portal")
    try:
        send_mail(subject, "\n\n".join(paragraphs), None, [user.email])
    except (OSError, ValueError):
        logger.exception("An invitation could not be sent", extra={"user": user.pk})
        return False
    return True
