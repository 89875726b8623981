"""Correcting a price, a corporate action, a buy-in, an offer or a typed trade.

A proposal names its row by `id`, and keeps the terms that the proposer saw in `was` and the right ones in
`terms`. With no `terms` the row was entered in error, and with no `id` it was missed.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from django.contrib.auth.models import User
from django.db.models import Model
from django.utils.functional import Promise
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from bonnefin.approvals.action import SUPERVISORS, Action, Details
from clearing.models import BuyIn, Offer
from clearing.revising import corporate_actions, offers, prices, terms
from documents import formats
from documents.problems import Refused
from market.fields import PriceField
from market.models import Broker, CorporateAction, Price, Proposal, Security
from market.proposals import as_stored
from matching.models import Trade
from rulebook.money import plain
from treasury import rebooking

Terms = dict[str, Any]
WITHDRAWN, STANDS = "withdrawn", "stands"
FATES_OF_A_FAIL = {
    WITHDRAWN: gettext_lazy("It came from the mistake, and is withdrawn with its charges"),
    STANDS: gettext_lazy("It was real, and is charged at the right price"),
}


@dataclass(frozen=True)
class Fact:
    """A kind of row. `names` are its terms, under the columns of its file."""

    model: Any
    names: tuple[str, ...]

    def field(self, name: str) -> Any:
        return self.model._meta.get_field("security" if name == "isin" else name)

    def terms_of(self, row: Any) -> Terms:
        if isinstance(row, Trade):
            return rebooking.terms_of(row)
        values = ((name, getattr(row, self.field(name).name)) for name in self.names)
        return {name: _as_in_a_file(value) for name, value in values}

    def arguments(self, row: Model | None, right: Terms | None) -> Terms:
        """Those of a proposal to give the row these terms. Any that are left out stay as they are."""
        was = self.terms_of(row) if row else {}
        named = {"id": row.pk, "was": was} if row else {}
        return named | ({} if right is None else {"terms": was | right})

    def row(self, proposal: Proposal) -> Any:
        """Raises Refused unless it still is as the proposer saw it."""
        row = self.model.objects.filter(pk=proposal.arguments["id"]).first()
        if row is None or as_stored(self.terms_of(row)) != proposal.arguments["was"]:
            raise Refused(_("The row has changed since this was proposed."))
        return row

    def details(self, was: Terms, right: Terms) -> Iterator[tuple[str, object]]:
        """Each term, with its right value beside it where that is another."""
        for name in self.names:
            old, new = (self._shown(name, each.get(name)) for each in (was or right, right or was))
            label = capfirst(str(self.field(name).verbose_name))
            if old != new:
                yield label, _("%(new)s, in place of %(old)s") % {"new": new or "–", "old": old or "–"}
            elif old:
                yield label, old

    def describe(self, proposal: Proposal) -> Details:
        given = proposal.arguments
        fate = [(_("The fail"), FATES_OF_A_FAIL[given["fail"]])] if given.get("fail") else []
        return [*self.details(given.get("was", {}), given.get("terms", {})), *fate]

    def _shown(self, name: str, value: object) -> str:
        field = self.field(name)
        if value in (None, "") or field.is_relation:
            return formats.ltr(str(value)) if value else ""
        if field.choices:
            return str(dict(field.flatchoices)[value])
        typed = field.to_python(value)
        if isinstance(field, PriceField):  # As it would be read back, so that francs have no decimals.
            typed = field.from_db_value(field.get_prep_value(typed))
        return formats.isolate(formats.shown(Decimal(plain(typed)) if name == "value" else typed))


def _as_in_a_file(value: object) -> object:
    if isinstance(value, Security | Broker):
        return value.isin if isinstance(value, Security) else value.code
    return value


PRICE = Fact(Price, ("date", "isin", "price", "kind"))
ACTION = Fact(CorporateAction, ("isin", "kind", "ex_date", "record_date", "value", "new", "old", "new_isin"))
BUY_IN = Fact(BuyIn, ("isin", "held_on", "price"))
OFFER = Fact(Offer, ("date", "time", "isin", "broker", "quantity", "price"))
FILL = Fact(Offer, ("date", "isin", "broker", "quantity", "filled"))
TRADE = Fact(Trade, ("trade_date", "isin", "buyer", "seller", "quantity", "price"))


def _price(proposal: Proposal, approver: User) -> None:
    given = proposal.arguments
    right, named = given.get("terms"), given.get("was") or given["terms"]
    security, day = Security.objects.get(isin=named["isin"]), date.fromisoformat(named["date"])
    if "id" in given:
        PRICE.row(proposal)
    elif Price.objects.filter(security=security, date=day).exists():
        raise Refused(_("The row has changed since this was proposed."))
    price, kind = (Decimal(right["price"]), right.get("kind") or "") if right else (None, "")
    prices.correct_price(security, day, price, kind, proposal.reason, approver)


def _action(proposal: Proposal, approver: User) -> None:
    corporate_actions.correct_action(
        ACTION.row(proposal), proposal.arguments["terms"], proposal.reason, approver
    )


def _action_in_error(proposal: Proposal, approver: User) -> None:
    corporate_actions.withdraw_action(ACTION.row(proposal), proposal.reason, approver)


def _missed_action(proposal: Proposal, approver: User) -> None:
    corporate_actions.record_missed_action(proposal.arguments["terms"], proposal.reason, approver)


def _buy_in(proposal: Proposal, approver: User) -> None:
    price = Decimal(proposal.arguments["terms"]["price"])
    terms.correct_buy_in_price(BUY_IN.row(proposal), price, proposal.reason, approver)


def _fill(proposal: Proposal, approver: User) -> None:
    offers.correct_fill(FILL.row(proposal), proposal.arguments["terms"]["filled"], proposal.reason, approver)


def _offer(proposal: Proposal, approver: User) -> None:
    right = proposal.arguments["terms"]
    broker, price = Broker.objects.get(code=right["broker"]), Decimal(right["price"])
    offers.correct_offer(OFFER.row(proposal), broker, right["quantity"], price, proposal.reason, approver)


def _offer_in_error(proposal: Proposal, approver: User) -> None:
    offers.withdraw_offer(OFFER.row(proposal), proposal.reason, approver)


def _trade(proposal: Proposal, approver: User) -> None:
    given, trade = proposal.arguments, TRADE.row(proposal)
    if given.get("fail") != STANDS:
        rebooking.rebook(trade, given.get("terms"), proposal.reason, approver)
    elif given["terms"] | {"price": None} == given["was"] | {"price": None}:
        rebooking.correct_failed_price(trade, Decimal(given["terms"]["price"]), proposal.reason, approver)
    else:
        raise Refused(
            _(
                "A fail can stand only if the price alone was mistyped. Have it withdrawn: if the right "
                "trade fails too, it opens a case of its own."
            )
        )


def _of(fact: Fact, label: str | Promise, run: Callable[[Proposal, User], None]) -> Action:
    return Action(label, SUPERVISORS, run, fact.describe)


FACT_CORRECTIONS: dict[str, Action] = {
    "correct_price": _of(PRICE, gettext_lazy("Correct a price"), _price),
    "withdraw_price": _of(PRICE, gettext_lazy("Price entered in error"), _price),
    "correct_corporate_action": _of(ACTION, gettext_lazy("Correct a corporate action"), _action),
    "withdraw_corporate_action": _of(
        ACTION, gettext_lazy("Corporate action entered in error"), _action_in_error
    ),
    "record_missed_action": _of(ACTION, gettext_lazy("Corporate action that was missed"), _missed_action),
    "correct_buy_in_price": _of(BUY_IN, gettext_lazy("Correct a buy-in's price"), _buy_in),
    "correct_fill": _of(FILL, gettext_lazy("Correct a buy-in sale"), _fill),
    "correct_offer": _of(OFFER, gettext_lazy("Correct an offer"), _offer),
    "withdraw_offer": _of(OFFER, gettext_lazy("Offer entered in error"), _offer_in_error),
    "correct_trade": _of(TRADE, gettext_lazy("Correct a mistyped trade"), _trade),
    "withdraw_trade": _of(TRADE, gettext_lazy("Trade entered in error"), _trade),
}
