"""What this exchange has no use for, so that pages and statements can leave it out.

Every market has the same tables. Those that its rules never fill are named here, and so are the choices.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from functools import partial
from typing import Any

from django.db import DatabaseError
from django.db.models import Field
from django.http import HttpRequest
from django.utils.functional import SimpleLazyObject

from market.exchange import EXCHANGE
from market.identity import Identity, current_identity
from market.parallel import is_parallel
from rulebook.blocks import BLOCK_RULES
from rulebook.buy_in import Rejection
from rulebook.cancellations import CANCELLATION_RULES
from rulebook.surveillance import surveillance_of
from rulebook.terms import Ending, Recipient, StepName, Venue


def _unless(applies: object, names: str) -> set[str]:
    return set() if applies else set(names.split())


def _has(rules: Iterable[tuple[str, str]]) -> bool:
    return any(market == EXCHANGE.code for market, _version in rules)


_RUNGS = [rung for ladder in EXCHANGE.ladders for rung in ladder.rungs]
_REPLACEMENTS = any(ladder.replacement_days for ladder in EXCHANGE.ladders)
_GROUPS = any(version.groups for version in EXCHANGE.versions)
_MARKET_MAKERS = any(version.market_making for version in EXCHANGE.versions)
TAKES_CANCELLATION_REQUESTS = _has(CANCELLATION_RULES)

# An application's label stands for all its models.
UNUSED_MODELS = frozenset(
    _unless(EXCHANGE.has_fund, "fgm clearing.fundcall")
    | _unless(EXCHANGE.has_auctions, "auctions")
    | _unless(EXCHANGE.has_charges, "clearing.charge clearing.payment clearing.account clearing.transfer")
    | _unless(EXCHANGE.has_charges, "portal.contest treasury clearing.repayment market.comparison")
    | _unless(EXCHANGE.has_buy_ins, "clearing.buyin clearing.offer clearing.fill")
    | _unless(EXCHANGE.closes_access, "market.accessclosure")
    | _unless(EXCHANGE.uses_rates, "market.rate")
    | _unless(_REPLACEMENTS, "clearing.replacement")
    | _unless(_has(BLOCK_RULES), "matching.blockdeclaration matching.shorthours")
    | _unless(TAKES_CANCELLATION_REQUESTS, "matching.cancellationrequest")
    | _unless(_GROUPS, "matching.groupreview matching.groupreviewline matching.groupchange")
    | _unless(surveillance_of(EXCHANGE.code).head_trader_article, "market.headtrader")
    | _unless(_GROUPS, "matching.firstquotation")
    | _unless(_MARKET_MAKERS, "matching.marketmakercontract matching.marketmakerpause")
)
# A market with no auctions still has a bulletin.
_IN_EVERY_MARKET = frozenset({"auctions.indexlevel"})

# Columns of lists and statements, by name.
UNUSED_COLUMNS = frozenset(
    _unless(Venue.OFF_MARKET in EXCHANGE.venues, "off_market bars_floor")
    | _unless(EXCHANGE.has_charges, "charges")
    | _unless(EXCHANGE.has_buy_ins, "buy_ins quantity_sold_to_buy_ins buy_in_sales")
    | _unless(EXCHANGE.has_buy_ins and not EXCHANGE.buy_in_at_market, "round")
    | _unless(EXCHANGE.closes_access, "access access_closed")
    | _unless(EXCHANGE.has_fund, "where_paid")
    | _unless(EXCHANGE.weeks, "session")
)

_STEPS = {StepName.RESOLVED, StepName.CANCELLED, StepName.CORRECTED, StepName.WITHDRAWN}
_STEPS |= {rung.step for rung in _RUNGS}
_ENDINGS = {Ending.WITHDRAWN, Ending.SETTLED, Ending.CANCELLED, *(rung.ends for rung in _RUNGS if rung.ends)}
_ENDINGS |= {Ending.BOUGHT_IN} if EXCHANGE.has_buy_ins else set()
_ENDINGS |= {Ending.REPLACED} if _REPLACEMENTS else set()
_RECIPIENTS = {Recipient.DEFAULTER, Recipient.COUNTERPARTY, Recipient.REGULATOR, Recipient.BROKER}
_RECIPIENTS |= {body for rung in _RUNGS for body in rung.also_told}
_PRICE_REJECTIONS = (
    {Rejection.WRONG_PRICE} if EXCHANGE.buy_in_at_market else {Rejection.NO_PRICE, Rejection.ABOVE_MARKET}
)
_WITHOUT_A_FUND: Mapping[str, Collection[str]] = {
    "clearing.payment.purpose": ("charges",),
    "treasury.paymentorder.payer": ("EXCHANGE",),
    "treasury.paymentorder.reason": ("charges", "credit", "held"),
    "clearing.transfer.movement": (
        "charge",
        "payment",
        "applied",
        "passed_on",
        "refund",
        "buy_in",
        "taken_back",
        "order_reduced",
        "withheld",
        "set_off",
        "released",
        "not_paid",
        "write_off",
        "repriced",
        "opening",
    ),
    "clearing.account.book": (
        "charges",
        "charges_credit",
        "receivable",
        "exchange_cash",
        "exchange_income",
        "owed_back",
        "held",
        "exchange_reserve",
    ),
}
_USED_CHOICES: Mapping[str, Collection[str]] = {
    "venue": EXCHANGE.venues,
    "clearing.case.stage": _STEPS,
    "clearing.case.next_step": _STEPS,
    "clearing.step.name": _STEPS,
    "clearing.fail.outcome": _ENDINGS,
    "clearing.notice.recipient": _RECIPIENTS,
    "clearing.charge.kind": EXCHANGE.charge_kinds,
    "clearing.offer.rejection": set(Rejection) - _PRICE_REJECTIONS,
    **({} if EXCHANGE.has_fund else _WITHOUT_A_FUND),
}
_UNUSED_CHOICES = {"market.doubt.kind": _unless(EXCHANGE.uses_rates, "rate")}


def model_applies(label: str) -> bool:
    """`label` is as in "clearing.buyin"."""
    return label in _IN_EVERY_MARKET or not {label, label.partition(".")[0]} & UNUSED_MODELS


def permission_applies(permission: str) -> bool:
    app, _dot, codename = permission.partition(".")
    return model_applies(f"{app}.{codename.partition('_')[2]}")


def used_choices(field: "Field[Any, Any]") -> list[tuple[Any, Any]]:
    name = f"{field.model._meta.label_lower}.{field.name}"
    used = _USED_CHOICES.get(name, _USED_CHOICES.get(field.name))
    choices = (choice for choice in field.flatchoices if choice[0] not in _UNUSED_CHOICES.get(name, ()))
    return [(value, label) for value, label in choices if used is None or value in used]


def exchange_for_templates(request: HttpRequest) -> dict[str, object]:
    return {
        "exchange": EXCHANGE,
        "identity": SimpleLazyObject(partial(_from_the_books, current_identity, Identity())),
        "is_parallel": SimpleLazyObject(partial(_from_the_books, is_parallel, False)),
    }


def _from_the_books(read: Callable[[], object], default: object) -> object:
    """The header alone must not keep a page such as the sign-in from showing while the database is away."""
    try:
        return read()
    except DatabaseError:
        return default
