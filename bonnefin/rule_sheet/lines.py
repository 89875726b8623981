"""What a sheet is made of, and how a value, an article and a source are worded."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, ngettext, pgettext_lazy

from documents import formats
from market.labels import Labels
from rulebook.figures import NO_ARTICLE, Figure, Source, Unit
from rulebook.money import Currency, plain

SOURCES: Labels = {
    Source.TEXT: gettext_lazy("In the text"),
    Source.CHOICE: pgettext_lazy("source of a figure", "Choice"),
    Source.STAFF: gettext_lazy("Changed by staff"),
}
_UNITS: Labels = {
    Unit.PERCENT: pgettext_lazy("unit", "percent"),
    Unit.MULTIPLE: pgettext_lazy("unit", "multiple"),
    Unit.TRADING_DAYS: pgettext_lazy("unit", "trading days"),
    Unit.WORKING_DAYS: pgettext_lazy("unit", "working days"),
    Unit.CALENDAR_DAYS: pgettext_lazy("unit", "calendar days"),
    Unit.MONTHS: pgettext_lazy("unit", "months"),
    Unit.MINUTES: pgettext_lazy("unit", "minutes"),
    Unit.SECONDS: pgettext_lazy("unit", "seconds"),
    Unit.SWITCH: pgettext_lazy("unit", "yes (1) or no (0)"),
}


@dataclass(frozen=True)
class Line:
    """One rule, in the active language."""

    title: str
    value: str
    article: str = NO_ARTICLE
    source: Source | None = None
    notes: tuple[str, ...] = ()

    def __str__(self) -> str:
        text = _("%(title)s: %(value)s") % {"title": self.title, "value": self.value}
        basis = [cited(self.article)] if self.source or self.article != NO_ARTICLE else []
        basis += [str(SOURCES[self.source])] if self.source else []
        return f"{text}  [{' · '.join(basis)}]" if basis else text


@dataclass(frozen=True)
class Section:
    title: str
    lines: list[Line]
    remarks: tuple[str, ...] = ()


def cited(article: str) -> str:
    if article == NO_ARTICLE:
        return _("no article")
    return _("art. %(article)s") % {"article": formats.ltr(article)}


def listed(items: Iterable[object]) -> str:
    return ("، " if formats.right_to_left() else ", ").join(map(str, items))


def noted(text: str) -> tuple[str, ...]:
    """A note of the rulebook, translated. An empty one gives none."""
    return (_(text),) if text else ()


def unit_name(unit: Unit, currency: Currency) -> str:
    if unit is Unit.PRICE:
        return _("%(currency)s, or points of a price in percent") % {"currency": currency.code}
    return currency.code if unit is Unit.AMOUNT else str(_UNITS.get(unit, ""))


def with_unit(value: Decimal, unit: Unit, currency: Currency) -> str:
    """100.000 TND, 20% or 2 trading days."""
    value = Decimal(plain(value))
    count, facts = int(value), {"count": formats.number(value)}
    match unit:
        case Unit.AMOUNT:
            return formats.money(value, currency.code, currency.places)
        case Unit.PERCENT:
            return formats.percent(value)
        case Unit.SWITCH:
            return formats.shown(bool(value))
        case Unit.PRICE:
            return f"{facts['count']} {unit_name(unit, currency)}"
        case Unit.MULTIPLE:
            return formats.ltr(f"× {facts['count']}")
        case Unit.TRADING_DAYS:
            return ngettext("%(count)s trading day", "%(count)s trading days", count) % facts
        case Unit.WORKING_DAYS:
            return ngettext("%(count)s working day", "%(count)s working days", count) % facts
        case Unit.CALENDAR_DAYS:
            return ngettext("%(count)s calendar day", "%(count)s calendar days", count) % facts
        case Unit.MONTHS:
            return ngettext("%(count)s month", "%(count)s months", count) % facts
        case Unit.MINUTES:
            return ngettext("%(count)s minute", "%(count)s minutes", count) % facts
        case Unit.SECONDS:
            return ngettext("%(count)s second", "%(count)s seconds", count) % facts
    return facts["count"]


def line_of(title: object, figure: Figure, currency: Currency, changes: Iterable[str] = ()) -> Line:
    value = with_unit(figure.value, figure.unit, currency)
    return Line(str(title), value, figure.article, figure.source, (*noted(figure.note), *changes))
