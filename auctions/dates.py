"""The rulebook's answers about a sale's date, in words."""

from datetime import date

from django.utils.translation import gettext as _

from documents import formats
from rulebook.auctions import Obstacle, Terms, first_lawful_day, obstacle
from rulebook.calendar import Calendar


def why_not(
    terms: Terms, day: date, today: date, calendar: Calendar, after: date | None = None
) -> str | None:
    """The rule that the date breaks, and the first date that breaks none."""
    found = obstacle(terms, day, today, calendar)
    if found is None:
        return None
    rules = terms.rules
    article = rules.filing_article if found is Obstacle.FILED_TOO_LATE else rules.publicity_article
    facts = {
        "day": formats.day(day),
        "filing": rules.filing_days,
        "publicity": rules.publicity_days,
        "article": article,
    }
    sentences = [_cause(found) % facts]
    if first := first_lawful_day(terms, today, calendar, after):
        sentences.append(_("The first lawful date is %(day)s.") % {"day": formats.long_day(first)})
    else:
        sentences.append(_("No lawful date is left before the offer ends."))
    return " ".join(sentences)


def _cause(found: Obstacle) -> str:
    return {
        Obstacle.PAST: _("%(day)s has passed."),
        Obstacle.TOO_FAR: _("%(day)s is more than a year away."),
        Obstacle.CLOSED_DAY: _("%(day)s is not a trading day."),
        Obstacle.NOT_A_SALE_DAY: _(
            "Sales are held on Friday, or on the next trading day if Friday is closed (OM 2.2)."
        ),
        Obstacle.FILED_TOO_LATE: _(
            "A request is filed at least %(filing)d trading days before the sale (%(article)s)."
        ),
        Obstacle.TOO_LATE_TO_ANNOUNCE: _(
            "A sale is announced at least %(publicity)d trading days before it is held (%(article)s)."
        ),
        Obstacle.AFTER_VALIDITY: _("The offer is no longer valid on %(day)s."),
        Obstacle.RIGHTS_LAPSED: _("The rights are no longer traded on %(day)s."),
    }[found]
