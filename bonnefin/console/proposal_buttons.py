"""The ways into four eyes from other pages."""

from collections.abc import Iterator
from datetime import date

from django.db.models import Model
from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext as _

from bonnefin.approvals.facts import FACT_CORRECTIONS
from bonnefin.console.records import Button, button
from clearing.models import Case, Charge, Debt, Offer
from market.models import Rate
from market.proposals import pending, proposals_about
from matching.models import Trade
from rulebook.terms import Ending
from treasury.rebooking import why_not_correctable

PROPOSE = "market.propose_correction"


def awaiting(subject: Model) -> Iterator[Button]:
    for proposal in (proposals_about(subject) & pending()).order_by("id"):
        url = reverse("admin:market_proposal_change", args=[proposal.pk])
        yield Button(_("Awaiting approval: %(proposal)s") % {"proposal": proposal}, url)


def charge_buttons(request: HttpRequest, charge: Charge) -> Iterator[Button]:
    yield from awaiting(charge)
    if charge.status in (*Debt.OWING, Debt.Status.PAID):
        yield from button(request, _("Propose a waiver"), PROPOSE, "propose_waiver", charge.pk)
        yield from button(request, _("Propose another amount"), PROPOSE, "propose_correction", charge.pk)


def reopening_button(request: HttpRequest, broker: Model) -> Iterator[Button]:
    yield from awaiting(broker)
    yield from button(request, _("Propose to reopen access"), PROPOSE, "propose_reopening", broker.pk)


def rate_button(request: HttpRequest, rate: Rate) -> Iterator[Button]:
    yield from awaiting(rate)
    yield from button(request, _("Correct a rate"), PROPOSE, "propose_rate", published=rate.published)


def late_fact_button(request: HttpRequest, case: Case) -> Iterator[Button]:
    yield from awaiting(case)
    yield from button(request, _("Late facts"), PROPOSE, "late_facts", q=case.reference)


def correction_buttons(request: HttpRequest, row: Model, *actions: str) -> Iterator[Button]:
    """`actions` are keys of FACT_CORRECTIONS, each of which names its page too."""
    for action in actions:
        yield from button(request, FACT_CORRECTIONS[action].label, PROPOSE, action, row.pk)


def offer_buttons(request: HttpRequest, offer: Offer) -> Iterator[Button]:
    yield from awaiting(offer)
    if offer.counted_on and offer.rejection != Offer.IN_ERROR:
        of_its_sale = ["correct_fill"] if offer.filled or offer.delivered is not None else []
        yield from correction_buttons(request, offer, *of_its_sale, "correct_offer", "withdraw_offer")


def trade_buttons(request: HttpRequest, trade: Trade, closed: date) -> Iterator[Button]:
    if hasattr(trade, "rebooking"):
        return
    if not why_not_correctable(trade):
        yield from correction_buttons(request, trade, "correct_trade", "withdraw_trade")
    if fail := getattr(trade, "fail", None):
        if fail.outcome != Ending.WITHDRAWN:
            label = _("Delivery or payment that had been made")
            yield from button(request, label, PROPOSE, "propose_late_settlement", trade.pk)
            yield from button(request, _("Fail reported in error"), PROPOSE, "propose_withdrawal", trade.pk)
            yield from button(
                request, _("Delivery reported in error"), PROPOSE, "propose_undelivery", trade.pk
            )
    elif trade.settlement_date <= closed and not trade.cancelled_on and trade.buyer_id != trade.seller_id:
        yield from button(request, _("Fail reported late"), PROPOSE, "propose_late_fail", trade.pk)
