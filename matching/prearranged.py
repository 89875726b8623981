"""Declaring, authorising and recording a prearranged trade (BRVM 2620 to 2629, Algiers 30 bis)."""

from datetime import datetime

from django.utils import timezone
from django.utils.translation import gettext as _

from documents.formats import clock, number
from documents.problems import BadInput, Refused
from market import bulk
from market.access import closures_on
from market.audit import Actor, audit
from market.books import books_locked, closed_through
from market.exchange import CURRENCY, EXCHANGE
from market.intake import load_records
from market.models import Broker
from market.rules import load_rules
from matching.intake import TRADES
from matching.models import PrearrangedTrade, Trade
from matching.prices import reference_price, session_price
from matching.surveillance.flagging import require_not_suspended
from matching.valuing import nominal_traded
from rulebook.prearranged import Limits, Procedure, block_limits, cross_limits
from rulebook.terms import Venue
from rulebook.version import EQUITY_KINDS

Status = PrearrangedTrade.Status
TERMS = ("date", "security", "buyer", "seller", "quantity", "price")
PENDING = (Status.DECLARED, Status.AUTHORISED)


def procedure() -> Procedure:
    if EXCHANGE.prearranged is None:
        raise Refused(_("This exchange's rules have no prearranged trades."))
    return EXCHANGE.prearranged


def declare(
    terms: PrearrangedTrade, broker: Broker, received_at: datetime, *, for_client: bool, actor: Actor = None
) -> PrearrangedTrade:
    """Records one broker's written declaration. The other's, on the same terms, completes it."""
    sides = [side for side in ("buyer", "seller") if getattr(terms, side) == broker]
    if not sides:
        raise Refused(_("Only the buyer or the seller may declare a trade."))
    with books_locked():
        _check_declaration(terms, received_at)
        same = {name: getattr(terms, name) for name in TERMS}
        waiting = PrearrangedTrade.objects.filter(status=Status.DECLARED, **same)
        deal = waiting.filter(**{f"{sides[0]}_declared_at": None}).order_by("number").first()
        if deal:
            if deal.issue_outstanding != terms.issue_outstanding:
                raise Refused(_("The two declarations give different outstanding amounts."))
            deal.reasons = "\n".join(dict.fromkeys(filter(None, (deal.reasons, terms.reasons))))
        elif waiting.exists():
            raise Refused(_("This broker has already declared this trade."))
        else:
            deal = terms
            bulk.give_numbers([deal])
        for side in sides:
            setattr(deal, f"{side}_declared_at", received_at)
            setattr(deal, f"{side}_for_client", for_client)
        deal.save()
        audit(actor, "declare_prearranged", deal, after={"broker": broker.code, "received_at": received_at})
    return deal


def _check_declaration(terms: PrearrangedTrade, received_at: datetime) -> None:
    rules = procedure()
    _store_trade(terms, "PA", None, dry_run=True)
    if received_at >= timezone.make_aware(datetime.combine(terms.date, rules.declared_before)):
        raise Refused(
            _("A declaration must arrive before %(time)s on the day of the session (article %(article)s).")
            % {"time": clock(rules.declared_before), "article": rules.declaration_article}
        )
    if rules.needs_reason and not terms.reasons.strip():
        raise Refused(
            _("A declaration gives its reasons (article %(article)s).")
            % {"article": rules.declaration_article}
        )
    if rules.size_article and terms.security.kind not in EQUITY_KINDS and (terms.issue_outstanding or 0) <= 0:
        raise Refused(_("A block of debt needs the outstanding amount of its issue."))
    _require_free_to_trade(terms)


def _require_free_to_trade(deal: PrearrangedTrade) -> None:
    if closure := closures_on(deal.date).filter(broker__in=[deal.buyer, deal.seller]).first():
        raise Refused(_("The access of %(broker)s is closed.") % {"broker": closure.broker.code})
    require_not_suspended(deal.security, deal.date)


def has_lapsed(deal: PrearrangedTrade) -> bool:
    """A declaration is good for its own session only."""
    return deal.status in PENDING and deal.date <= closed_through()


def limits_of(deal: PrearrangedTrade) -> Limits:
    """As the prices now held give them."""
    security, version = deal.security, load_rules().on(deal.date)
    if procedure().size_article:
        if price := session_price(security.pk, deal.date) or reference_price(security, deal.date):
            nominal = nominal_traded(security, deal.date)
            return block_limits(version, security.kind, deal.quantity, price, nominal, deal.issue_outstanding)
    elif price := reference_price(security, deal.date):
        return cross_limits(version, price)
    raise Refused(_("The security has no price to measure this trade against."))


def _require_limits(deal: PrearrangedTrade) -> None:
    limits, rules = limits_of(deal), procedure()
    if deal.quantity < limits.least_quantity:
        raise Refused(
            _("The normal block is %(quantity)s securities (article %(article)s).")
            % {"quantity": number(limits.least_quantity), "article": rules.size_article}
        )
    if not limits.lowest <= deal.price <= limits.highest:
        lowest, highest = shown_range(limits)
        raise Refused(
            _("The price must lie between %(lowest)s and %(highest)s (article %(article)s).")
            % {"lowest": lowest, "highest": highest, "article": rules.price_article}
        )


def shown_range(limits: Limits) -> list[str]:
    """Unrounded, since the limits are."""
    prices = (limits.lowest, limits.highest)
    return [
        number(price.normalize(), CURRENCY.places if CURRENCY.round(price) == price else None)
        for price in prices
    ]


def _pending(deal: PrearrangedTrade) -> PrearrangedTrade:
    deal.refresh_from_db()
    if deal.status not in PENDING:
        raise Refused(_("This has already been decided."))
    if has_lapsed(deal):
        raise Refused(_("The declaration lapsed with its session."))
    return deal


def authorise(deal: PrearrangedTrade, actor: Actor = None) -> None:
    with books_locked():
        if _pending(deal).status == Status.AUTHORISED:
            raise Refused(_("This has already been decided."))
        if not (deal.buyer_declared_at and deal.seller_declared_at):
            raise Refused(
                _("Both brokers must declare the trade (article %(article)s).")
                % {"article": procedure().declaration_article}
            )
        require_not_suspended(deal.security, deal.date)
        if not procedure().size_article:  # otherwise the limits await the fixing
            _require_limits(deal)
        _move(deal, Status.AUTHORISED, actor)


def refuse(deal: PrearrangedTrade, reason: str, actor: Actor = None) -> None:
    """Even once authorised (BRVM 2626)."""
    with books_locked():
        _pending(deal).refusal = reason
        _move(deal, Status.REFUSED, actor, reason)


def record(deal: PrearrangedTrade, actor: Actor = None) -> Trade:
    """After the fixing, the authorised trade enters the books and settles like any other."""
    with books_locked():
        if _pending(deal).status != Status.AUTHORISED:
            raise Refused(_("The exchange must authorise the trade first."))
        _require_free_to_trade(deal)
        _require_limits(deal)
        _store_trade(deal, deal.reference, actor)
        deal.trade = Trade.objects.get(trade_id=deal.reference, trade_date=deal.date, security=deal.security)
        _move(deal, Status.RECORDED, actor)
        return deal.trade


def _store_trade(deal: PrearrangedTrade, trade_id: str, actor: Actor, *, dry_run: bool = False) -> None:
    row = {
        "trade_id": trade_id,
        "trade_date": deal.date,
        "isin": deal.security.isin,
        "buyer": deal.buyer.code,
        "seller": deal.seller.code,
        "quantity": deal.quantity,
        "price": deal.price,
        "venue": Venue.BLOCK.value,
    }
    try:
        load_records(TRADES, [row], actor, name=trade_id, dry_run=dry_run)
    except BadInput as error:
        raise Refused("; ".join(f"{fault.value}: {fault.cause}" for fault in error.problems)) from error


def _move(deal: PrearrangedTrade, status: str, actor: Actor, reason: str = "") -> None:
    before, deal.status = deal.status, status
    deal.save()
    audit(
        actor, "decide_prearranged", deal, before={"status": before}, after={"status": status}, reason=reason
    )
