"""What the exchange has decided and must publish: suspensions, notices, groups and market makers."""

from collections.abc import Mapping
from datetime import date, time
from typing import Any

from django.db.models import Q

from auctions.bulletin.quotations import Line
from auctions.bulletin.sources import Sources
from auctions.tables import named
from documents.reading.words import fold
from market import notice_wording
from market.models import MarketNotice, Suspension
from market.presence import any_row
from market.surveillance import notices_of, suspensions_between
from matching.groups import changes_announced_on, groups_on
from matching.models import GroupChange, MarketMakerContract, MarketMakerPause
from rulebook.blocks import group_number
from rulebook.money import plain


def decisions_tables(since: date, sources: Sources) -> dict[str, list[Line]]:
    """`since` is the first day that no earlier issue covers."""
    day, changes = sources.day, _group_changes(since, sources.day)
    return {
        "suspensions": _suspensions(day),
        "notices": _notices(since, day),
        "group_changes": [
            named(each.security)
            | {"previous": group_number(each.previous), "group": group_number(each.group)}
            | {"first_day": each.first_day, "withdrawn": bool(each.undoes_id)}
            for each in changes
        ],
        "group_lists": _group_lists(changes, sources),
        "market_makers": _market_makers(day),
    }


def _suspensions(day: date) -> list[Line]:
    """Those of the day, and those already decided for a later one."""
    if not any_row(Suspension):
        return []
    return [
        named(each.security)
        | {name: getattr(each, name) for name in ("starts_on", "ends_on", "initiative", "bars_orders")}
        | {"starts_at": _hour(each.starts_at), "ends_at": _hour(each.ends_at), "ground": each.ground}
        for each in suspensions_between(day, date.max)
    ]


def _hour(at: time) -> time | None:
    """Midnight stands for the opening."""
    return None if at == time.min else at.replace(microsecond=0)


def _notices(since: date, day: date) -> list[Line]:
    if not any_row(MarketNotice, published_on__gte=since):
        return []
    return [
        {name: getattr(notice, name) for name in ("number", "kind", "title", "text", "facts")}
        | {"replaces": notice.replaces and notice.replaces.number}
        for notice in notices_of(day)
    ]


def worded(line: Mapping[str, Any]) -> dict[str, Any]:
    """A stored notice in the active language."""
    replaces = MarketNotice(number=line["replaces"]) if line["replaces"] else None
    notice = MarketNotice(**{**line, "replaces": replaces})
    return {
        "notice": str(notice),
        "kind": notice.kind,
        "title": notice_wording.heading(notice),
        "text": "\n".join(notice_wording.paragraphs(notice)),
    }


def _group_changes(since: date, day: date) -> list[GroupChange]:
    if not any_row(GroupChange, date__gte=since):
        return []
    days = GroupChange.objects.filter(date__range=(since, day)).values_list("date", flat=True)
    return [change for each in sorted(set(days)) for change in changes_announced_on(each)]


def _group_lists(changes: list[GroupChange], sources: Sources) -> list[Line]:
    """8.2: the notice of a change gives the new list of each group concerned."""
    concerned = {
        (max(each.first_day, sources.day), group_number(group))
        for each in changes
        for group in (each.previous, each.group)
        if group
    }
    groups = {day: groups_on(day) for day in {day for day, _group in concerned}}
    return [
        {"first_day": day, "group": group, "securities": _members(group, groups[day], day, sources)}
        for day, group in sorted(concerned)
    ]


def _members(group: str, groups: dict[int, str], day: date, sources: Sources) -> list[str]:
    members = (sources.securities[pk] for pk, held in groups.items() if group_number(held) == group)
    return sorted((each.name for each in members if sources.bonds.outstanding(each, day) != 0), key=fold)


def _market_makers(day: date) -> list[Line]:
    """3.2.1: the exchange publishes who they are, what they owe, and when that is suspended."""
    if not any_row(MarketMakerContract):
        return []
    in_force = Q(first_day__lte=day) & (Q(last_day=None) | Q(last_day__gte=day))
    paused = set(MarketMakerPause.objects.filter(in_force).values_list("contract", flat=True))
    contracts = MarketMakerContract.objects.filter(in_force).select_related("security", "broker")
    terms = ("kind", "first_day", "last_day", "least_quantity", "least_amount", "spread_price")
    return [
        named(each.security)
        | {"broker": each.broker.name, "suspended": each.pk in paused}
        | {name: getattr(each, name) for name in terms}
        | {"spread_percent": each.spread_percent and plain(each.spread_percent)}
        for each in contracts.order_by("security__isin", "broker__code", "id")
    ]
