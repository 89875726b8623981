"""A buy-in's terms, worked out again from the facts that now stand."""

from collections.abc import Iterable
from copy import copy
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any

from django.utils.translation import gettext as _

from clearing import notices
from clearing.dispatching import issue
from clearing.docket import Docket
from clearing.letters.buy_ins import price_of
from clearing.models import BuyIn, BuyInTerms, Offer
from clearing.revising.holding import hold_again, price_again
from clearing.revising.revision import Revision, dossiers_of, require_price, revising, unchanged, write_to
from clearing.stages.buy_ins import terms_of
from documents import formats
from documents.problems import Refused
from market.audit import Actor
from market.books import closed_through
from market.brought_forward import brought_through
from market.exchange import EXCHANGE
from market.intake import LARGEST_AMOUNT
from matching.prices import as_price, session_price

Changes = dict[str, Any]


def correct_buy_in_price(buy_in: BuyIn, price: Decimal, reason: str, actor: Actor) -> None:
    """Sets the price outright. It stands until a fact that it was worked from is corrected."""
    if EXCHANGE.buy_in_at_market:
        raise Refused(_("A buy-in is at the price of its session. Correct that price instead."))
    with revising(reason, actor) as revision:
        buy_in = BuyIn.objects.get(pk=buy_in.pk)
        if buy_in.held_on <= brought_through():
            raise Refused(
                _("The old system held this buy-in, and has its sales. Correct the charges instead.")
            )
        price = require_price(buy_in.security, price)
        if price == buy_in.price:
            raise unchanged()
        if price < buy_in.floor:
            floor = {"price": formats.number(buy_in.floor)}
            raise Refused(_("A buy-in's price is at least the highest trade price, %(price)s.") % floor)
        _revise(revision, buy_in, {"price": price})
        if buy_in.held_on <= revision.closed:
            price_again(revision, buy_in)


def review(
    revision: Revision, buy_ins: Iterable[BuyIn], *, units_changed: bool = False, session: date | None = None
) -> bool:
    """Brings these buy-ins into line with the facts, oldest first. Says whether any terms changed.

    `session` is the day whose price was corrected, if one was.
    """
    changed, to_hold, opening = False, set(), brought_through()
    # One that was brought forward has no offers here, so holding it again would undo what it bought.
    own = (buy_in for buy_in in buy_ins if buy_in.held_on > opening)
    for buy_in in sorted(own, key=lambda each: (each.held_on, each.pk)):
        if changes := outdated_terms(revision.docket, buy_in):
            _revise(revision, buy_in, changes)
            changed = True
        if buy_in.held_on > revision.closed:
            continue
        # At the market, the session's price also decides which offers are taken.
        if units_changed or (EXCHANGE.buy_in_at_market and buy_in.held_on == session):
            to_hold.add((buy_in.held_on, buy_in.security_id))
        elif "price" in changes:
            price_again(revision, buy_in)
    for day, security_id in sorted(to_hold):
        hold_again(revision, security_id, day)
    return changed


def outdated_terms(docket: Docket, buy_in: BuyIn) -> Changes:
    """Those that the facts now give otherwise, with their right values."""
    registry, dossiers, day = docket.registry, dossiers_of(docket, buy_in), buy_in.announced_on
    missing_then = {
        (case_id, trade["trade_id"], trade["trade_date"]): trade["missing"]
        for case_id, facts in buy_in.steps.values_list("case", "facts")
        for trade in facts["trades"]
    }
    fails = [copy(fail) for dossier in dossiers for fail in dossier.fails]
    for fail in fails:
        fail.missing = missing_then.get((fail.case_id, fail.trade.trade_id, str(fail.trade.trade_date)), 0)
    version = min(dossiers, key=lambda dossier: dossier.case.rules_date).tariff.version
    sought = [fail for fail in fails if fail.missing]
    terms = terms_of(registry, registry.counted_by(day), sought, version, buy_in.round, day)

    right: Changes = {"last_price": as_price(terms.last_price), "floor": as_price(terms.floor)}
    is_held = buy_in.held_on <= closed_through()
    if EXCHANGE.buy_in_at_market and is_held:
        right["price"] = session_price(buy_in.security_id, buy_in.held_on) or buy_in.price
    elif (right["last_price"], right["floor"]) != (buy_in.last_price, buy_in.floor):
        right["price"] = terms.price
    # What was bought under one ISIN stays bought under it.
    right |= {"sought": terms.sought} | ({} if is_held else {"security_id": terms.security.pk})
    return {name: value for name, value in right.items() if getattr(buy_in, name) != value}


def _revise(revision: Revision, buy_in: BuyIn, changes: Changes) -> None:
    _require_possible(buy_in, changes)
    is_held, sought_before = buy_in.held_on <= revision.closed, buy_in.security_id
    if not buy_in.versions.exists():
        BuyInTerms.objects.create(buy_in=buy_in, date=buy_in.announced_on, **_terms(buy_in))
    if is_held and "price" in changes:
        changes = changes | {"held_price": buy_in.held_price or buy_in.price}
    revision.amend(buy_in, "revise_buy_in", **changes)
    terms = BuyInTerms.objects.create(
        buy_in=buy_in,
        date=revision.docket.day,
        announced_for=None if is_held else buy_in.held_on,
        reason=revision.reason,
        **_terms(buy_in),
    )
    # A last price may change and leave the buy-in's own as it was.
    if is_held or changes.keys() <= {"last_price", "floor"}:
        return
    _announce_again(revision, buy_in, terms)
    if not EXCHANGE.buy_in_at_market:
        waiting = Offer.objects.filter(counted_on=None, date__lte=buy_in.held_on, security=sought_before)
        rounds = BuyIn.objects.filter(held_on=buy_in.held_on, security=sought_before)
        for offer in waiting.exclude(price__in=rounds.values("price")).order_by("id"):
            write_to(offer.broker, f"offer-{offer.pk}", partial(_offer_lapsed, offer, buy_in))


def _require_possible(buy_in: BuyIn, changes: Changes) -> None:
    if changes.get("price", buy_in.price) * max(changes.get("sought", buy_in.sought), 1) >= LARGEST_AMOUNT:
        raise Refused(_("quantity × price is too large an amount"))
    same_round = BuyIn.objects.filter(announced_on=buy_in.announced_on, round=buy_in.round)
    if "security_id" in changes and same_round.filter(security=changes["security_id"]).exists():
        raise Refused(
            _("This would merge two buy-ins that are announced. Let them be held, then propose it again.")
        )


def _terms(buy_in: BuyIn) -> Changes:
    return {name: getattr(buy_in, name) for name in BuyInTerms.NAMES}


def _announce_again(revision: Revision, buy_in: BuyIn, terms: BuyInTerms) -> None:
    members = (broker for broker in revision.docket.registry.brokers.values() if not broker.left_on)
    letters = notices.for_buy_in(buy_in, members)
    for letter in letters:
        letter.date, letter.terms = terms.date, terms
    issue(letters)
    if not EXCHANGE.buy_in_at_market:
        for dossier in dossiers_of(revision.docket, buy_in):
            revision.tell(dossier.missing, buy_in_price=buy_in.price, buy_in_date=buy_in.held_on)


def _offer_lapsed(offer: Offer, buy_in: BuyIn) -> list[str]:
    facts = {
        "isin": formats.ltr(buy_in.security.isin),
        "day": formats.long_day(buy_in.held_on),
        "offered": price_of(offer.security, offer.price),
        "price": price_of(buy_in.security, buy_in.price),
    }
    return [
        _("The buy-in of %(isin)s on %(day)s is announced again") % facts,
        _("Your offer at %(offered)s will not be taken. To sell, make a new one at %(price)s.") % facts,
    ]
