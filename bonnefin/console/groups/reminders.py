"""Telling staff that a review of groups is due."""

from collections.abc import Iterator

from django.urls import reverse
from django.utils.translation import gettext as _

from bonnefin.console.readiness import Hurdle
from matching.regrouping.reviews import HAS_REVIEWS, listings_due, year_due


def group_reminders() -> Iterator[Hurdle]:
    if not HAS_REVIEWS:
        return
    links = [(_("Quotation groups"), reverse("admin:groups"), "matching.view_groupreview")]
    if year := year_due():
        yield Hurdle(_("The review of quotation groups for %(year)d is due.") % {"year": year + 1}, links)
    for review in listings_due():
        message = _("%(security)s, newly listed, has enough trades to move to continuous trading.")
        yield Hurdle(message % {"security": review.lines[0].security.code}, links)
