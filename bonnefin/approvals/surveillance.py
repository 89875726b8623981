"""Suspensions, notices to the market and protective closures, each with its way back."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from django.contrib.auth.models import User
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from bonnefin.approvals.action import SUPERVISORS, Action, Details
from documents import formats
from documents.problems import Refused
from market.books import closed_through
from market.models import AccessClosure, Broker, MarketNotice, Proposal, Security, Suspension
from market.notice_wording import moment
from market.surveillance import SURVEILLANCE_RULES
from matching.schedule import open_day
from matching.surveillance import announcing, protecting, suspending

# A start or an end further off than this is more likely a slip.
FAR_AHEAD = timedelta(days=60)


def _instant(proposal: Proposal, name: str) -> datetime:
    return datetime.fromisoformat(proposal.arguments[name])


def _terms(proposal: Proposal) -> suspending.Terms:
    given = proposal.arguments
    end = _instant(proposal, "end") if given["end"] else None
    return suspending.Terms(_instant(proposal, "start"), end, given["ground"], given["bars_orders"])


def _security(proposal: Proposal) -> Security:
    return Security.objects.get(pk=proposal.arguments["security"])


def _suspension(proposal: Proposal) -> Suspension:
    return Suspension.objects.get(pk=proposal.arguments["suspension"])


def about(suspension: Suspension) -> dict[str, int]:
    """The arguments that name it as it now stands."""
    return {"suspension": suspension.pk, "notices": suspension.notices.count()}


def _unchanged(proposal: Proposal) -> Suspension:
    suspension = _suspension(proposal)
    if about(suspension)["notices"] != proposal.arguments["notices"]:
        raise Refused(_("The suspension has changed since this was proposed."))
    return suspension


def _suspend(proposal: Proposal, approver: User) -> None:
    initiative = proposal.arguments["initiative"]
    suspending.suspend(_security(proposal), _terms(proposal), initiative, proposal.reason, approver)


def _lift(proposal: Proposal, approver: User) -> None:
    suspending.lift_suspension(_unchanged(proposal), _instant(proposal, "end"), proposal.reason, approver)


def _correct(proposal: Proposal, approver: User) -> None:
    suspending.correct_suspension(_unchanged(proposal), _terms(proposal), proposal.reason, approver)


def _withdraw(proposal: Proposal, approver: User) -> None:
    suspending.withdraw_suspension(_unchanged(proposal), proposal.reason, approver)


def _terms_details(terms: suspending.Terms) -> Details:
    return [
        (_("Suspended from"), moment(terms.start)),
        (_("Resumes"), moment(terms.end) if terms.end else _("On further notice")),
        (capfirst(_("order entry is forbidden")), terms.bars_orders),
        (capfirst(_("published ground")), terms.ground),
    ]


def _describe_suspension(proposal: Proposal) -> Details:
    initiative = Suspension.Initiative(proposal.arguments["initiative"]).label
    return [
        (_("Security"), _security(proposal)),
        (capfirst(_("at the initiative of")), initiative),
        *_terms_details(_terms(proposal)),
    ]


def _describe_change(proposal: Proposal) -> Details:
    suspension, given = _suspension(proposal), proposal.arguments
    details: Details = [(_("Security"), suspension.security)]
    if "start" in given:
        return [*details, *_terms_details(_terms(proposal))]
    resumes = [(_("Resumes"), moment(_instant(proposal, "end")))] if "end" in given else []
    return [*details, (_("Suspended from"), moment(suspension.start)), *resumes]


def _about_dates(proposal: Proposal) -> Iterator[str]:
    given, day = proposal.arguments, open_day()
    for name in ("start", "end"):
        if not (day and given.get(name)):
            continue
        when = _instant(proposal, name).date()
        if when <= closed_through():
            text = _("%(day)s is closed. Its books and its bulletin stay as they are; only flags follow.")
            yield text % {"day": formats.day(when)}
        elif when - day > FAR_AHEAD:
            yield _("%(day)s is far ahead. Check the date.") % {"day": formats.day(when)}


def _about_the_regulator(_proposal: Proposal) -> Iterator[str]:
    if not announcing.regulator_address():
        yield _("The regulator must be told at once, and no email address is held for it.")


def _warn_of_suspension(proposal: Proposal) -> Iterator[str]:
    yield from _about_dates(proposal)
    if suspending.regulator_is_told(proposal.arguments["initiative"]):
        yield from _about_the_regulator(proposal)


def _warn_of_lifting(proposal: Proposal) -> Iterator[str]:
    yield from _about_dates(proposal)
    start, end, day = _suspension(proposal).start, _instant(proposal, "end"), open_day()
    if (article := SURVEILLANCE_RULES.resumption_article) and day and start.date() < end.date() <= day:
        yield _(
            "After more than a day, a notice must precede the resumption (article %(article)s). No bulletin "
            "comes out before then: brokers learn of it by mail and in the portal."
        ) % {"article": formats.ltr(article)}


def _notice(proposal: Proposal) -> MarketNotice:
    return MarketNotice.objects.get(number=proposal.arguments["notice"])


def _publish(proposal: Proposal, approver: User) -> None:
    given = proposal.arguments
    security = _security(proposal) if given["security"] else None
    replaces = _notice(proposal) if "notice" in given else None
    announcing.publish_notice(
        given["title"], given["text"], security, proposal.reason, approver, replaces=replaces
    )


def _withdraw_notice(proposal: Proposal, approver: User) -> None:
    announcing.withdraw_notice(_notice(proposal), proposal.reason, approver)


def _describe_notice(proposal: Proposal) -> Details:
    given = proposal.arguments
    return [
        *([(capfirst(_("replaces")), _notice(proposal))] if "notice" in given else []),
        *([(_("Security"), _security(proposal))] if given["security"] else []),
        (capfirst(_("title")), given["title"]),
        (capfirst(_("text")), given["text"]),
    ]


def notice_details(notice: MarketNotice) -> Details:
    return [(_("Number"), notice), (capfirst(_("title")), notice.title), (capfirst(_("text")), notice.text)]


def _closure(proposal: Proposal) -> AccessClosure:
    return AccessClosure.objects.get(pk=proposal.arguments["closure"])


def _broker(proposal: Proposal) -> Broker:
    return Broker.objects.get(code=proposal.arguments["broker"])


def _close(proposal: Proposal, approver: User) -> None:
    protecting.close_protectively(_broker(proposal), _instant(proposal, "start"), proposal.reason, approver)


def _lift_closure(proposal: Proposal, approver: User) -> None:
    protecting.lift_closure(_closure(proposal), _instant(proposal, "end"), proposal.reason, approver)


def _withdraw_closure(proposal: Proposal, approver: User) -> None:
    protecting.withdraw_closure(_closure(proposal), proposal.reason, approver)


def closure_details(broker: Broker, start: datetime) -> Details:
    return [(_("Broker"), broker), (capfirst(_("name")), broker.name), (_("Closed from"), moment(start))]


def _describe_ending(proposal: Proposal) -> Details:
    closure = _closure(proposal)
    reopens = [(_("Reopens"), moment(_instant(proposal, "end")))] if "end" in proposal.arguments else []
    return [*closure_details(closure.broker, closure.start), *reopens]


SURVEILLANCE: dict[str, Action] = {
    "suspend_security": Action(
        gettext_lazy("Suspend a security"),
        SUPERVISORS,
        _suspend,
        _describe_suspension,
        warnings=_warn_of_suspension,
    ),
    "lift_suspension": Action(
        gettext_lazy("Lift a suspension"), SUPERVISORS, _lift, _describe_change, warnings=_warn_of_lifting
    ),
    "correct_suspension": Action(
        gettext_lazy("Correct a suspension"), SUPERVISORS, _correct, _describe_change, warnings=_about_dates
    ),
    "withdraw_suspension": Action(
        gettext_lazy("Withdraw a suspension"), SUPERVISORS, _withdraw, _describe_change
    ),
    "publish_notice": Action(gettext_lazy("Publish a notice"), SUPERVISORS, _publish, _describe_notice),
    "withdraw_notice": Action(
        gettext_lazy("Withdraw a notice"),
        SUPERVISORS,
        _withdraw_notice,
        lambda proposal: notice_details(_notice(proposal)),
    ),
    "close_protectively": Action(
        gettext_lazy("Close access as a protective measure"),
        SUPERVISORS,
        _close,
        lambda proposal: closure_details(_broker(proposal), _instant(proposal, "start")),
        warnings=_about_the_regulator,
    ),
    "lift_closure": Action(
        gettext_lazy("Lift a protective closure"), SUPERVISORS, _lift_closure, _describe_ending
    ),
    "withdraw_closure": Action(
        gettext_lazy("Withdraw a protective closure"), SUPERVISORS, _withdraw_closure, _describe_ending
    ),
}
