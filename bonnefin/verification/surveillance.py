"""Suspensions against their notices, and protective closures against their mail and their trades."""

from collections.abc import Iterator
from itertools import pairwise

from django.utils.translation import gettext as _

from market.access import protective_closures
from market.findings import compare, fault
from market.models import Mail, MarketNotice, Suspension
from market.surveillance import standing_suspensions
from matching.surveillance.announcing import TO_THE_REGULATOR
from matching.surveillance.protecting import key_of, trades_under
from matching.surveillance.suspending import overlap

Kind = MarketNotice.Kind


def faults() -> Iterator[str]:
    for number, notice in enumerate(MarketNotice.objects.order_by("number"), start=1):
        if notice.number != number:
            yield from compare(notice, "number", number)
            break
    for suspension in Suspension.objects.select_related("security").prefetch_related("notices"):
        yield from _as_announced(suspension)
    for one, following in pairwise(standing_suspensions().order_by("security", "starts_on", "starts_at")):
        if one.security_id == following.security_id and overlap(one.start, one.end, following):
            yield fault(following, _("it overlaps another suspension"))
    yield from _closures()


def _as_announced(suspension: Suspension) -> Iterator[str]:
    notices = sorted(suspension.notices.all(), key=lambda notice: notice.number)
    if not notices:
        yield fault(suspension, _("no notice announced it"))
        return
    last = notices[-1]
    yield from compare(suspension, "security_id", last.security_id)
    yield from compare(suspension, "announced", {name: last.facts.get(name) for name in suspension.announced})
    yield from compare(suspension, "ground", next((each.text for each in notices[::-1] if each.text), ""))
    yield from compare(suspension, "withdrawn_on", last.published_on if last.kind == Kind.ANNULMENT else None)


def _closures() -> Iterator[str]:
    for closure in protective_closures().select_related("broker"):
        if not Mail.objects.filter(key=f"{TO_THE_REGULATOR}{key_of(closure)}").exists():
            yield fault(closure, _("the regulator was not told of it"))
        # The opposite trade of a correction is a book entry, which no broker made.
        for trade in trades_under(closure).filter(access_closed=False, reversing=None):
            yield from compare(trade, "access_closed", True)
