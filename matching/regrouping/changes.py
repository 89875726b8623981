"""Recording and undoing a change of group, and keeping `Security.group` at that of the open day."""

from collections.abc import Sequence
from datetime import date

from django.utils.translation import gettext as _

from documents.problems import Refused
from market.audit import Actor, audit
from market.books import books_locked, last_closed_day
from market.models import Security
from market.presence import any_row
from matching.groups import changed_groups_on, group_on
from matching.hours import version_on
from matching.models import GroupChange, GroupReview
from matching.schedule import open_day
from rulebook.blocks import group_number

FURTHEST_DAYS = 366


def business_day() -> date:
    """Raises Refused until a day is closed: before that, a group has no past to keep."""
    if last_closed_day() and (day := open_day()):
        return day
    raise Refused(_("No day is closed yet. Until then, change a group by editing the security."))


def change_group(
    security: Security,
    group: str,
    first_day: date,
    reason: str,
    actor: Actor,
    review: GroupReview | None = None,
) -> GroupChange:
    """From `first_day` until the next change. A closed day is allowed, to put right what was recorded."""
    with books_locked():
        today, previous = business_day(), group_on(Security.objects.get(pk=security.pk), first_day)
        _check(group, first_day, today)
        if group_number(previous) == group_number(group):
            facts = {"isin": security.isin, "group": group, "day": first_day}
            raise Refused(_("%(isin)s is already in group %(group)s on %(day)s.") % facts)
        change = GroupChange.objects.create(
            date=today,
            security=security,
            first_day=first_day,
            previous=previous,
            group=group,
            ground=GroupChange.Ground.REVIEW if review else GroupChange.Ground.DECISION,
            review=review,
            reason=reason,
        )
        after = {"isin": security.isin, "group": group, "first_day": first_day}
        audit(actor, "change_group", security, before={"group": previous}, after=after, reason=reason)
        follow_groups(actor)
    return change


def _check(group: str, first_day: date, today: date) -> None:
    version = version_on(first_day)
    if version is None or (first_day - today).days > FURTHEST_DAYS:
        raise Refused(_("%(day)s is too far from the business date: check the year.") % {"day": first_day})
    if version.trading and not version.trading.group(group_number(group)):
        facts = {"group": group, "groups": ", ".join(sorted(version.trading.groups))}
        raise Refused(_("The rules have no group “%(group)s”, only %(groups)s.") % facts)


def undo_changes(changes: Sequence[GroupChange], reason: str, actor: Actor) -> None:
    """All of them or none, and only while none is in force."""
    with books_locked():
        today = business_day()
        for change in changes:
            facts = {"isin": change.security.isin, "day": change.first_day}
            if not GroupChange.objects.standing().filter(pk=change.pk).exists():
                raise Refused(_("The change of %(isin)s from %(day)s is already undone.") % facts)
            if change.first_day <= today:
                cause = _("The change of %(isin)s has been in force since %(day)s. Propose another change.")
                raise Refused(cause % facts)
            same = {name: getattr(change, name) for name in ("first_day", "previous", "group", "ground")}
            GroupChange.objects.create(
                date=today, security=change.security, undoes=change, reason=reason, **same
            )
            before = {"isin": change.security.isin, "group": change.group, "first_day": change.first_day}
            audit(actor, "undo_group_change", change.security, before=before, reason=reason)


def follow_groups(actor: Actor = None) -> None:
    """Called, with the books locked, by whatever changes a group or moves the open day."""
    for security, group in out_of_step():
        before, after = {"group": security.group}, {"isin": security.isin, "group": group}
        security.group = group
        security.save(update_fields=["group"])
        audit(actor, "group_in_force", security, before=before, after=after)


def out_of_step() -> list[tuple[Security, str]]:
    """The securities whose history gives another group for the open day, each with that group."""
    if not any_row(GroupChange) or (day := open_day()) is None:
        return []
    groups = changed_groups_on(day)
    securities = Security.objects.filter(pk__in=GroupChange.objects.values("security")).order_by("id")
    return [
        (each, groups[each.pk])
        for each in securities
        if group_number(each.group) != group_number(groups[each.pk])
    ]
