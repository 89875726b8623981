"""Each broker's head trader (2.3.2). An entry is never changed: a later one follows or replaces it."""

from datetime import date

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from documents.problems import Refused
from market.audit import Actor, audit
from market.books import books_locked
from market.models import Broker, HeadTrader
from market.surveillance import SURVEILLANCE_RULES

TERMS = ("broker", "since", "name", "phone", "email")


def entries() -> QuerySet[HeadTrader]:
    """All but those replaced, in the order in which they take over."""
    return HeadTrader.objects.filter(replaced_by=None).order_by("since", "pk")


def head_traders_on(day: date) -> list[tuple[Broker, HeadTrader | None]]:
    """Every member of that day by its code, with None where the post is vacant."""
    latest = {entry.broker_id: entry for entry in entries().filter(since__lte=day)}
    named = {broker_id: entry for broker_id, entry in latest.items() if entry.name}
    members = Broker.objects.exclude(left_on__lte=day).order_by("code")
    return [(broker, named.get(broker.pk)) for broker in members]


def name_head_trader(entry: HeadTrader, actor: Actor) -> HeadTrader:
    """Stores a new entry. One with no name leaves the post vacant."""
    if not SURVEILLANCE_RULES.head_trader_article:
        raise Refused(_("This exchange's rules have no head traders."))
    if not entry.name and (entry.phone or entry.email):
        raise Refused(_("Give the head trader's name."))
    with books_locked():
        if entry.replaces and not entries().filter(pk=entry.replaces.pk).exists():
            raise Refused(_("This entry has already been corrected."))
        held = entries().filter(broker=entry.broker, since=entry.since).last()
        if held and _terms(held) == _terms(entry) and entry.replaces in (None, held):
            raise Refused(_("This is already what is held."))
        entry.save()
        before = _terms(entry.replaces) if entry.replaces else None
        audit(actor, "name_head_trader", entry, before=before, after=_terms(entry))
    return entry


def _terms(entry: HeadTrader) -> dict[str, str]:
    return {name: str(getattr(entry, name)) for name in TERMS}
