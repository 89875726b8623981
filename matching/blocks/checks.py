"""The exchange's check of a block (9.3.5), with each breach put in words."""

from datetime import date, datetime
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

from django.utils.translation import gettext as _

from documents import formats
from documents.problems import Refused
from market.access import closures_at
from market.books import closed_through
from market.calendar import load_calendar
from market.exchange import CURRENCY, EXCHANGE
from market.intake import LARGEST_AMOUNT
from matching.groups import group_on
from matching.hours import local, version_on
from matching.models import BlockDeclaration, ShortHours
from matching.prices import adjusted_last_price
from matching.surveillance.flagging import require_not_suspended
from rulebook.blocks import Block, BlockRules, Breach, breaches, price_limits
from rulebook.money import PRICE_PLACES
from rulebook.valuation import unit_value

HAS_BLOCKS = EXCHANGE.has_blocks
TICK = Decimal(10) ** -PRICE_PLACES


def block_rules(day: date) -> BlockRules:
    version = version_on(day)
    if version and version.blocks:
        return version.blocks
    raise Refused(_("This market's rules have no block declarations."))


def require_open_session(declaration: BlockDeclaration, now: datetime | None = None) -> None:
    day, at = declaration.trade_date, local(now or declaration.declared_at).time()
    if day <= closed_through() or not load_calendar().is_open(day):
        raise Refused(_("No session is open on %(day)s.") % {"day": formats.day(day)})
    barred = closures_at(day, at).filter(broker__in=[declaration.buyer, declaration.seller]).first()
    if barred:
        raise Refused(_("The access of %(broker)s is closed.") % {"broker": barred.broker.code})
    require_not_suspended(declaration.security, day, at)


def require_order(rules: BlockRules, order_id: str, order_origin: str) -> None:
    article = {"article": rules.articles["contents"]}
    if not order_id.strip():
        raise Refused(_("A declaration gives the order's id (article %(article)s).") % article)
    if rules.needs_order_origin and not order_origin.strip():
        raise Refused(_("A declaration gives the order's origin (article %(article)s).") % article)


def value_and_check(declaration: BlockDeclaration, rules: BlockRules) -> None:
    """Fills in the amount and the last price, or refuses with every breach."""
    security, price = declaration.security, declaration.price
    places = PRICE_PLACES if security.in_percent else min(PRICE_PLACES, CURRENCY.places)
    if not (declaration.quantity > 0 and 0 < price < LARGEST_AMOUNT and price == round(price, places)):
        raise Refused(
            _("Quantity and price are above zero, and the price has at most %(places)d decimals.")
            % {"places": places}
        )
    value = declaration.quantity * unit_value(price, security.quoted_nominal_on(declaration.trade_date))
    if value >= LARGEST_AMOUNT:
        raise Refused(_("The amount is too large."))
    declaration.amount = CURRENCY.round(value)
    declaration.last_price = adjusted_last_price(security, declaration.trade_date)
    if declaration.last_price is None and not declaration.authorisation:
        raise Refused(_("No price is known for this security, so the margin cannot be checked."))
    block = Block(
        group=group_on(security, declaration.trade_date),
        kind=security.kind,
        price=price,
        amount=declaration.amount,
        last_price=declaration.last_price or price,
        time=local(declaration.declared_at).time(),
        short_day=ShortHours.apply_on(declaration.trade_date),
        authorised=bool(declaration.authorisation),
        line=security.line,
    )
    if found := breaches(rules, block):
        raise Refused(" ".join(_explained(breach, rules, block) for breach in found))


def session_is_over(declaration: BlockDeclaration, rules: BlockRules, now: datetime) -> bool:
    day, now = declaration.trade_date, local(now)
    if now.date() != day or day <= closed_through():
        return True
    terms = rules.terms(group_on(declaration.security, day), declaration.security.kind)
    return terms is not None and now.time() > terms.hours(ShortHours.apply_on(day)).closes


def _explained(breach: Breach, rules: BlockRules, block: Block) -> str:
    terms = rules.terms(block.group, block.kind)
    facts = {"article": rules.articles[breach], "group": block.group or "—"}
    if terms is None:
        return _("Quotation group %(group)s is not open to blocks (article %(article)s).") % facts
    hours, (lowest, highest) = terms.hours(block.short_day), price_limits(terms, block)
    facts |= {
        "opens": f"{hours.opens:%H:%M}",
        "closes": f"{hours.closes:%H:%M}",
        "amount": formats.money(block.amount, CURRENCY.code),
        "minimum": formats.money(CURRENCY.round(terms.minimum_amount), CURRENCY.code),
        "last": formats.number(block.last_price, PRICE_PLACES),
        "lowest": formats.number(lowest.quantize(TICK, ROUND_CEILING)),
        "highest": formats.number(highest.quantize(TICK, ROUND_FLOOR)) if highest else "",
    }
    if breach is Breach.OUTSIDE_HOURS:
        return (
            _("Blocks in this security are declared from %(opens)s to %(closes)s (article %(article)s).")
            % facts
        )
    if breach is Breach.TOO_SMALL:
        return (
            _("The block is worth %(amount)s, and the minimum is %(minimum)s (article %(article)s).") % facts
        )
    if highest is None:
        return (
            _("The price of a right must be at least its last price, %(last)s (article %(article)s).") % facts
        )
    return (
        _("The last price is %(last)s, so the limits are %(lowest)s and %(highest)s (article %(article)s).")
        % facts
    )
