"""What the sections of one statement share."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

from django.utils.translation import gettext_lazy as _

from clearing.models import Transfer
from documents.writing import Field, Section, Style
from documents.writing.document import Text
from market.books import closed_through
from market.exchange import CURRENCY
from market.labels import Labels
from market.models import Broker, Security
from portal.statements.names import names_on
from portal.statements.period import Period
from rulebook.money import PRICE_PLACES
from treasury.models import OrderMark


@dataclass
class Subject:
    """`coded` gives the stored codes, which programs read, in place of translated words."""

    broker: Broker
    period: Period
    coded: bool
    totals_only: bool = False

    @cached_property
    def closed(self) -> date:
        return closed_through()

    @cached_property
    def broker_codes(self) -> dict[int, str]:
        return dict(Broker.objects.values_list("pk", "code"))

    @cached_property
    def securities(self) -> dict[int, tuple[str, str]]:
        """The ISIN and the name, by id."""
        isins = list(Security.objects.values_list("pk", "isin"))
        names = names_on(Security, self.period.last)
        return {pk: (isin, names[pk]) for pk, isin in isins}

    @cached_property
    def before_orders(self) -> int:
        """The last transfer posted before there were payment orders. Its statements stay as they were."""
        return OrderMark.held().before_orders

    @cached_property
    def last_day_before_orders(self) -> date:
        return (
            Transfer.objects.filter(pk=self.before_orders).values_list("date", flat=True).first() or date.min
        )

    def words(self, labels: Labels) -> dict[str, str]:
        """Translated once, rather than on each row."""
        return {str(code): str(code if self.coded else label) for code, label in labels.items()}


def money(key: str, title: Text) -> Field:
    return Field(key, title, Style.DECIMAL, CURRENCY.places)


def without(section: Section, keys: Collection[str]) -> Section:
    kept = [place for place, field in enumerate(section.fields) if field.key not in keys]
    if len(kept) == len(section.fields):
        return section
    rows = ([row[place] for place in kept] for row in section.rows)
    return replace(section, fields=[section.fields[place] for place in kept], rows=rows)


def count(key: str, title: Text) -> Field:
    return Field(key, title, Style.INTEGER)


DATE = Field("date", _("Date"), Style.DATE)
SETTLEMENT_DATE = Field("settlement_date", _("Settlement date"), Style.DATE)
TRADE_DATE = Field("trade_date", _("Trade date"), Style.DATE)
TRADE_ID = Field("trade_id", _("Trade"))
ISIN = Field("isin", _("ISIN"))
SECURITY = Field("security", _("Security"))
SIDE = Field("side", _("Side"))
COUNTERPARTY = Field("counterparty", _("Counterparty"))
CASE = Field("case", _("Case"))
QUANTITY = count("quantity", _("Quantity"))
PRICE = Field(
    "price", _("Price"), Style.DECIMAL, CURRENCY.places, or_more_places=CURRENCY.places < PRICE_PLACES
)
ACCRUED = money("accrued_interest", _("Accrued interest"))
AMOUNT = money("amount", _("Amount"))
CASH = money("cash", _("Cash"))

PURCHASE, SALE = "purchase", "sale"
SIDES: Labels = {PURCHASE: _("Purchase"), SALE: _("Sale")}
