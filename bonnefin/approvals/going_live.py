"""Redirecting an official body's mail, and ending the parallel run."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

from django.contrib.auth.models import User
from django.utils.translation import gettext_lazy as _

from bonnefin.approvals.action import Action, Details, money
from bonnefin.start import comparing, identity, parallel
from documents import formats
from documents.problems import Refused
from market.applicable import model_applies
from market.books import last_closed_day
from market.exchange import EXCHANGE
from market.identity import Identity, current_identity, identity_of
from market.models import Comparison, Proposal
from market.proposals import as_stored
from rulebook.terms import Recipient


def _change_identity(proposal: Proposal, approver: User) -> None:
    given = proposal.arguments
    identity.change_identity(
        given["values"], given["logo"], proposal.reason, approver, replaces=given["replaces"]
    )


def _describe_identity(proposal: Proposal) -> Details:
    old, new = identity_of(proposal.arguments["replaces"]), Identity(values=proposal.arguments["values"])
    return [
        (f"{old.body(body).name} · {when}", formats.ltr(each.body(body).email or "–"))
        for body in identity.redirected(old, new)
        for when, each in ((_("Old address"), old), (_("New address"), new))
    ]


def _identity_warnings(proposal: Proposal) -> Iterator[str]:
    yield str(_("Whoever has the new address will get the letters. Check it by telephone, not by mail."))


def terms_of_ending() -> dict[str, Any]:
    """The arguments of a proposal to end the run: what the approver is to judge it by."""
    comparison = comparing.latest_comparison()
    orders = parallel.orders_added_up()
    return as_stored({"last_day": last_closed_day(), "comparison": comparison and comparison.pk, **orders})


def _comparison(terms: Mapping[str, Any]) -> Comparison | None:
    return Comparison.objects.defer("lines").filter(pk=terms["comparison"] or 0).first()


def _last_day(terms: Mapping[str, Any]) -> date | None:
    return date.fromisoformat(terms["last_day"]) if terms["last_day"] else None


def _end(proposal: Proposal, approver: User) -> None:
    terms = terms_of_ending()
    parallel.end_parallel_run(_last_day(proposal.arguments), proposal.reason, approver)
    if terms != proposal.arguments:
        raise Refused(
            _("The comparison or the orders have changed since this was proposed. Propose it again.")
        )


def ending_details(terms: Mapping[str, Any]) -> Details:
    details: list[tuple[Any, object]] = [
        (_("The old system's last day"), _last_day(terms) or "–"),
        (_("Mail"), _("It leaves from now on. What was held back is never sent.")),
        (_("Bank and depository"), _("Bonne Fin instructs them from now on, and the old system must stop.")),
    ]
    if EXCHANGE.has_charges:
        details.append((_("Orders left to the old system"), f"{terms['orders']} · {money(terms['amount'])}"))
    if comparison := _comparison(terms):
        details.append((_("Latest comparison"), comparing.period_of(comparison)))
        details += [(total.title, comparing.in_words(total)) for total in comparing.totals_of(comparison)]
    return details


def ending_warnings(terms: Mapping[str, Any]) -> Iterator[str]:
    comparison = _comparison(terms)
    if not comparison and model_applies("market.comparison"):
        yield str(_("The charges have not been compared with the old system's."))
    if comparison and comparison.last_day != _last_day(terms):
        yield _("The latest comparison stops at %(day)s.") % {"day": formats.day(comparison.last_day)}
    if comparison and (count := comparing.disagreements(comparison)):
        yield _("Charges on which the two systems disagree: %(count)d. Those of Bonne Fin will stand.") % {
            "count": count
        }
    if terms["orders"]:
        yield str(
            _("Bonne Fin will not pay the orders of the run. Check that the old system has paid them all.")
        )
    if parallel.mail_held_back().filter(key__startswith=parallel.ACCOUNT_MAIL).exists():
        yield str(_("Brokers were not told of the bank accounts recorded during the run. Check them."))
    if not (regulator := current_identity().body(Recipient.REGULATOR)).email:
        yield _("%(body)s has no mail address.") % {"body": regulator.name}


GOING_LIVE = {
    identity.CHANGE_IDENTITY: Action(
        _("Change an official mail address"),
        "market.approve_correction",
        _change_identity,
        _describe_identity,
        warnings=_identity_warnings,
    ),
    parallel.END_PARALLEL_RUN: Action(
        _("End the parallel run"),
        "market.approve_correction",
        _end,
        lambda proposal: ending_details(proposal.arguments),
        warnings=lambda proposal: ending_warnings(proposal.arguments),
    ),
}
