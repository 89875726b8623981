"""The figures of blocks, cancellations, auctions and prearranged trades, in words."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import time, timedelta

from django.utils.translation import gettext as _

from bonnefin.rule_sheet.lines import Line, Section, line_of, listed, noted, with_unit
from documents import formats
from market import labels
from rulebook import auctions
from rulebook.blocks import BlockRules, Breach, Hours, Terms
from rulebook.cancellations import CancellationRules, Obstacle
from rulebook.exchange import Exchange
from rulebook.figures import NO_ARTICLE, Figure, Source, Unit, chosen, stated
from rulebook.money import Currency


def _clock(moment: time) -> str:
    return formats.ltr(f"{moment:%H:%M}")


def _hours(hours: Hours) -> str:
    if hours.closes == time.max:
        return _("from %(opens)s") % {"opens": _clock(hours.opens)}
    return _("%(first)s to %(last)s") % {"first": _clock(hours.opens), "last": _clock(hours.closes)}


def _length(length: timedelta, article: str) -> Figure:
    seconds = int(length.total_seconds())
    if seconds % 60:
        return stated(seconds, Unit.SECONDS, article)
    return stated(seconds // 60, Unit.MINUTES, article)


def block_sections(rules: BlockRules, currency: Currency) -> Iterator[Section]:
    window = _length(rules.confirmation_window, rules.articles["confirmation"])
    note = _("Attribution rights take the margins below. A right of unknown kind counts as for subscription.")
    rule, article = (
        _("at or above the last price, with no ceiling"),
        rules.articles[Breach.PRICE_OUTSIDE_MARGIN],
    )
    lines = [
        line_of(_("Time to confirm a declaration"), window, currency),
        Line(_("Subscription rights"), rule, article, Source.TEXT, (note,)),
    ]
    yield Section(_("Block trades"), lines, noted(rules.note))
    for table, names in ((rules.by_group, None), (rules.by_kind, labels.SECURITY_KINDS)):
        alike = defaultdict(list)
        for key, terms in table.items():
            alike[terms, rules.readings.get(key, "")].append(names[key] if names else key)
        for (terms, reading), keys in alike.items():
            title = (
                _("Block trades: %(kinds)s") if names else _("Block trades, by quotation group: %(groups)s")
            )
            lines = [*_block_lines(rules, terms, Source.CHOICE if reading else Source.TEXT, currency)]
            yield Section(title % {"kinds": listed(keys), "groups": listed(keys)}, lines, noted(reading))


def _block_lines(rules: BlockRules, terms: Terms, source: Source, currency: Currency) -> Iterator[Line]:
    least = Figure(terms.minimum_amount, Unit.AMOUNT, rules.articles[Breach.TOO_SMALL], source)
    yield line_of(_("Smallest block"), least, currency)
    for multiple, margin in terms.margins:
        amount = with_unit(multiple * terms.minimum_amount, Unit.AMOUNT, currency)
        figure = Figure(margin, Unit.PERCENT, rules.articles[Breach.PRICE_OUTSIDE_MARGIN], source)
        yield line_of(_("Price margin from %(amount)s") % {"amount": amount}, figure, currency)
    article = rules.articles[Breach.OUTSIDE_HOURS]
    source = Source.CHOICE if rules.hours_are_chosen else source
    notes = (_("The text leaves the hours to a notice."),) if rules.hours_are_chosen else ()
    yield Line(_("Hours of declaration"), _hours(terms.usual_hours), article, source)
    yield Line(_("In summer and Ramadan"), _hours(terms.short_hours), article, source, notes)


def cancellation_section(rules: CancellationRules, currency: Currency) -> Section:
    window = _length(rules.request_window, rules.articles[Obstacle.TOO_LATE])
    usual, short = rules.usual_hours, rules.short_hours
    of_the_annex = {
        _("Groups whose opening fixing takes no request"): listed(sorted(rules.continuous_groups)),
        _("Groups whose closing fixing takes no request"): listed(sorted(rules.groups_with_closing_fixing)),
        _("Opening and closing fixings"): listed(map(_clock, (usual.opening, usual.closing))),
        _("In summer and Ramadan"): listed(map(_clock, (short.opening, short.closing))),
    }
    article = rules.articles[Obstacle.FIXING_TRADE]
    lines = [line_of(_("Time for a broker to ask, after the trade"), window, currency)]
    lines += [Line(title, value, article, Source.TEXT) for title, value in of_the_annex.items()]
    if rules.fixing_delay:
        delay = _length(rules.fixing_delay, rules.articles.get("fixing_delay", NO_ARTICLE))
        lines.append(line_of(_("Longest delay of a fixing"), delay, currency))
    return Section(_("Cancellations"), lines, (_("The groups and hours are those of the annex."),))


def auction_section(rules: auctions.AuctionRules, currency: Currency) -> Section:
    days = Unit.TRADING_DAYS
    figures = {
        _("Request filed before the sale"): stated(
            rules.filing_days, days, rules.filing_article, rules.filing_note
        ),
        _("Sale announced beforehand"): stated(rules.publicity_days, days, rules.publicity_article),
        _("Last days of subscription rights, which need no announcement"): stated(
            auctions.LAST_DAYS_OF_RIGHTS, days, auctions.RIGHTS_ARTICLE
        ),
        _("Furthest date accepted for a sale"): chosen(auctions.HORIZON.days, Unit.CALENDAR_DAYS),
    }
    friday = Line(
        _("Day of the sales"), _("Friday, or the next trading day"), auctions.SALE_DAY_ARTICLE, Source.TEXT
    )
    return Section(_("Auctions"), [friday, *(line_of(*each, currency) for each in figures.items())])


def market_lines(exchange: Exchange) -> Iterator[Line]:
    """The figures that no version of this exchange changes."""
    if exchange.ex_days is not None:
        figure = stated(exchange.ex_days, Unit.WORKING_DAYS, exchange.ex_days_article)
        yield line_of(_("From the ex-date to the record date"), figure, exchange.currency)
    if procedure := exchange.prearranged:
        title, hour = _("A prearranged trade is declared before"), _clock(procedure.declared_before)
        if procedure.hour_article:
            yield Line(title, hour, f"{procedure.declaration_article}, {procedure.hour_article}", Source.TEXT)
        else:
            note = _("The text leaves the hours to a notice.")
            yield Line(title, hour, procedure.declaration_article, Source.CHOICE, (note,))
