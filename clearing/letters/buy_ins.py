"""The announcement of a buy-in to every broker. It names no case and no defaulter (11.1.3)."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from clearing.letters.parties import rulebook
from clearing.letters.stationery import Stationery
from clearing.models import Notice
from documents import formats
from documents.writing import Block, Facts, Paragraph
from market.exchange import CURRENCY, EXCHANGE
from market.models import Security
from rulebook.terms import Quote

TITLE = gettext_lazy("Buy-in announcement")


def price_of(security: Security, price: Decimal) -> str:
    """A price as a letter writes it: in percent, or in the currency."""
    whole, _point, decimals = f"{price:f}".partition(".")
    price = Decimal(f"{whole}.{decimals.rstrip('0').ljust(CURRENCY.places, '0')}")
    return formats.percent(price) if security.quote == Quote.PERCENT else formats.money(price, CURRENCY.code)


def body(notice: Notice, stationery: Stationery | None = None) -> Iterator[Block]:
    """The paragraphs and facts of a buy-in's announcement."""
    buy_in = notice.buy_in
    assert buy_in
    # The row follows a change of calendar, and at the market its session's price. Its steps do not.
    first_step = buy_in.steps.earliest("id")
    announced = first_step.facts
    price, held_on = Decimal(announced["buy_in_price"]), date.fromisoformat(announced["buy_in_date"])
    name = announced.get("buy_in_name") or announced["security_name"]
    stated = notice.terms or buy_in.versions.first() or buy_in
    security = stated.security
    if again := notice.terms:
        price, held_on = again.price, again.announced_for or held_on
        name = name if security == buy_in.versions.earliest("id").security else security.name
        text = _("This corrects the announcement of %(day)s, and takes its place.")
        yield Paragraph(text % {"day": formats.long_day(buy_in.announced_on)})
    day = formats.long_day(held_on)
    yield Paragraph(
        _("The exchange will buy in the securities below on %(day)s.") % {"day": day}, strong=True
    )
    facts: list[tuple[str, object]] = [
        (_("Security"), name),
        ("ISIN", security.isin),
        (_("Quantity sought"), stated.sought),
        (_("Last price"), price_of(security, stated.last_price)),
    ]
    if EXCHANGE.buy_in_at_market:
        terms = _("They are bought at the price of that session.")
    else:
        facts += [
            (_("Premium"), formats.percent(Decimal(f"{buy_in.premium.normalize():f}"))),
            (_("Buy-in price"), price_of(security, price)),
            (_("Round"), buy_in.round),
        ]
        terms = _(
            "Offers at exactly this price are taken in order of arrival; the last may be filled in part."
        )
    if stationery:
        facts.append(rulebook(first_step.case.version))
    yield Facts([*facts, (_("Article"), formats.ltr(buy_in.article))])
    yield Paragraph(terms)
    if again and not EXCHANGE.buy_in_at_market:
        yield Paragraph(_("An offer already made at another price must be made again."))
    yield Paragraph(
        _(
            "A broker in default in this buy-in may not offer. Sales settle the same day. "
            "A late delivery may reduce the quantity."
        )
    )
