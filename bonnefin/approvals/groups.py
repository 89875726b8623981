"""The actions that move securities between quotation groups (8.2)."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

from django.contrib.auth.models import User
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from bonnefin.approvals.action import SUPERVISORS, Action, Details
from documents import formats
from documents.problems import Refused
from market.books import closed_through
from market.calendar import load_calendar
from market.models import Proposal, Security
from matching.groups import group_on
from matching.models import GroupChange
from matching.regrouping import changes, reviews
from matching.regrouping.reviews import Review
from matching.regrouping.shares import held_from

REVIEW_GROUPS, CHANGE_GROUP, UNDO_GROUP_CHANGE = "review_groups", "change_group", "undo_group_change"


def review_arguments(review: Review, set_aside: Mapping[str, str]) -> dict[str, Any]:
    """With the moves as the proposer saw them, which are all that can be approved."""
    is_yearly = review.kind == reviews.Kind.YEARLY
    return {
        **({"year": review.last_day.year} if is_yearly else {"isin": review.lines[0].security.isin}),
        "first_day": review.first_day,
        "last_day": review.last_day,
        "least_trades": review.least_trades,
        "in_force_from": review.in_force_from,
        "moves": {line.security.isin: [line.group, line.new_group, line.by_span] for line in review.moves},
        "set_aside": dict(set_aside),
    }


def _review(proposal: Proposal) -> Review:
    given = proposal.arguments
    in_force_from = date.fromisoformat(given["in_force_from"])
    if "year" in given:
        return reviews.yearly_review(given["year"], given["least_trades"], in_force_from)
    return reviews.listing_review(given["isin"], in_force_from)


def record_review(proposal: Proposal, approver: User) -> None:
    review, seen = _review(proposal), proposal.arguments["moves"]
    if {line.security.isin: line.new_group for line in review.moves} != {i: m[1] for i, m in seen.items()}:
        raise Refused(_("The books now give other moves than those proposed. Propose the review again."))
    reviews.record_review(review, proposal.arguments["set_aside"], proposal.reason, approver)


def move_in_words(group: str, new_group: str, counts: list[int]) -> str:
    trades = formats.number(sum(counts))
    if len(counts) > 1:
        trades = f"{trades} ({' + '.join(map(formats.number, counts))})"
    facts = {"old": formats.ltr(group), "new": formats.ltr(new_group), "trades": formats.ltr(trades)}
    return _("From group %(old)s to group %(new)s. Trades: %(trades)s.") % facts


def describe_review(proposal: Proposal) -> Details:
    given = proposal.arguments
    details: list[tuple[str, object]] = [
        (_("Trades counted from"), date.fromisoformat(given["first_day"])),
        (_("Trades counted until"), date.fromisoformat(given["last_day"])),
        (_("Trades needed"), given["least_trades"]),
        (_("In force from"), date.fromisoformat(given["in_force_from"])),
    ]
    for security in Security.objects.filter(isin__in=given["moves"]).order_by("code", "isin"):
        text = move_in_words(*given["moves"][security.isin])
        if why := given["set_aside"].get(security.isin):
            text += " " + _("Set aside: %(reason)s") % {"reason": formats.isolate(why)}
        details.append((f"{security.code} {security.isin}", text))
    return details if given["moves"] else [*details, (_("Moves"), _("No share moves."))]


def cautions_about(review: Review) -> Iterator[str]:
    """What may make its counts too low."""
    if review.kind == reviews.Kind.YEARLY:
        if (since := held_from()) > load_calendar().sessions.on_or_after(review.first_day):
            caution = _("The books hold trades only from %(day)s, so no share is moved to fixing.")
            yield caution % {"day": formats.day(since)}
        if count := reviews.sessions_without_trades(review):
            caution = _("Sessions of the period with no trade at all: %(count)d. Were their files loaded?")
            yield caution % {"count": count}


def review_warnings(proposal: Proposal) -> Iterator[str]:
    if "year" in proposal.arguments:
        yield from cautions_about(_review(proposal))


def _change(proposal: Proposal) -> tuple[Security, str, date]:
    given = proposal.arguments
    return Security.objects.get(isin=given["isin"]), given["group"], date.fromisoformat(given["first_day"])


def change_group(proposal: Proposal, approver: User) -> None:
    changes.change_group(*_change(proposal), proposal.reason, approver)


def describe_change(proposal: Proposal) -> Details:
    security, group, first_day = _change(proposal)
    former = [(_("Former group"), group_on(security, first_day))] if proposal.is_pending else []
    return [(_("Security"), security), *former, (_("New group"), group), (_("In force from"), first_day)]


def change_warnings(proposal: Proposal) -> Iterator[str]:
    security, _group, first_day = _change(proposal)
    if first_day <= closed_through():
        yield _("That day is closed. Replays will use the new group, but stored bulletins stay as they are.")
    for later in security.group_changes.standing().filter(first_day__gt=first_day).order_by("first_day"):
        facts = {"isin": security.isin, "group": later.group, "day": formats.day(later.first_day)}
        yield _("%(isin)s still moves to group %(group)s on %(day)s, unless that change is undone.") % facts


def _undone(proposal: Proposal) -> list[GroupChange]:
    undone = GroupChange.objects.filter(pk__in=proposal.arguments["changes"])
    return list(undone.select_related("security").order_by("id"))


def undo_changes(proposal: Proposal, approver: User) -> None:
    changes.undo_changes(_undone(proposal), proposal.reason, approver)


def change_details(undone: list[GroupChange]) -> Details:
    text = _("From group %(old)s to group %(new)s on %(day)s.")
    return [
        (
            f"{each.security.code} {each.security.isin}",
            text % {"old": each.previous or "–", "new": each.group, "day": formats.day(each.first_day)},
        )
        for each in undone
    ]


GROUP_ACTIONS: dict[str, Action] = {
    REVIEW_GROUPS: Action(
        gettext_lazy("Review the quotation groups"),
        SUPERVISORS,
        record_review,
        describe_review,
        warnings=review_warnings,
    ),
    CHANGE_GROUP: Action(
        gettext_lazy("Change a security's group"),
        SUPERVISORS,
        change_group,
        describe_change,
        warnings=change_warnings,
    ),
    UNDO_GROUP_CHANGE: Action(
        gettext_lazy("Undo a change of group"),
        SUPERVISORS,
        undo_changes,
        lambda proposal: change_details(_undone(proposal)),
    ),
}
