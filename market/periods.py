"""A period that someone asks for, from its first day to its last."""

from datetime import date

from django.utils.translation import gettext as _

from documents.problems import Refused


def require_period(first: date, last: date) -> None:
    if last < first:
        raise Refused(_("The period ends before it starts."))
