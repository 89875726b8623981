"""One version of a market's rules, section by section, with what staff have changed."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from textwrap import fill

from django.utils.translation import gettext as _

from bonnefin.rule_sheet import groups, procedures
from bonnefin.rule_sheet.ladders import ladder_section
from bonnefin.rule_sheet.lines import Line, Section, line_of, listed, with_unit
from clearing.parameters import subject_of
from documents import formats
from fgm.labels import PARAMETERS
from fgm.policy import default_figures
from rulebook.calendar import ONE_DAY
from rulebook.exchange import Exchange
from rulebook.figures import Figure
from rulebook.money import Currency
from rulebook.version import Amendment, Version

WIDTH = 110


def sections(
    exchange: Exchange,
    version: Version,
    amendments: Sequence[Amendment] = (),
    policy_changes: Sequence[Amendment] = (),
) -> Iterator[Section]:
    """The whole sheet in the active language. Both lists of changes are in the order that they apply."""
    currency, last_day = exchange.currency, _last_day(exchange, version)
    yield _heading(exchange, version, last_day)
    its_own = [each for each in amendments if version.trades_from <= each.trades_from <= last_day]
    figures = {name: version.figure(name) for name in version.figures}
    wording = _("Changed by staff to %(value)s, for trades dated from %(day)s.")
    lines = [*_amended(figures, subject_of, its_own, wording, currency), *procedures.market_lines(exchange)]
    by_kind = any(name.endswith("_other") for name in figures)
    remark = _("Rights are read as shares. Debt, sukuk and fund units are the other securities.")
    yield Section(_("Figures of the rules"), lines, (remark,) if by_kind else ())
    for (venue, side), ladder in version.ladders.items():
        yield ladder_section(venue, side, ladder)
    if version.blocks:
        yield from procedures.block_sections(version.blocks, currency)
    if version.cancellations:
        yield procedures.cancellation_section(version.cancellations, currency)
    if version.groups:
        yield groups.group_section(version.groups, currency)
    if version.market_making:
        yield groups.market_making_section(version.market_making, currency)
    if exchange.has_auctions:
        yield procedures.auction_section(exchange.auctions_on(version.trades_from), currency)
    if exchange.has_fund:
        # The policy outlasts a version, so a change made under an earlier one still counts.
        made = [each for each in policy_changes if each.trades_from <= last_day]
        wording = _("Changed by staff to %(value)s, from the close of %(day)s.")
        lines = [*_amended(default_figures(exchange.fund_article), _policy_title, made, wording, currency)]
        remark = _(
            "These are defaults. Check them against the fund's own regulation, which is a separate text."
        )
        yield Section(_("Policy of the fund"), lines, (remark,))


def as_text(section: Section) -> str:
    """A title, its remarks, then a rule a line with its notes beneath. Ends with an empty line."""
    text = [section.title, "─" * min(len(section.title), WIDTH)]
    text += [fill(remark, WIDTH) for remark in section.remarks]
    for line in section.lines:
        text.append(f"  {line}")
        text += [fill(note, WIDTH, initial_indent=" " * 6, subsequent_indent=" " * 6) for note in line.notes]
    return "\n".join([*text, "", ""])


def _policy_title(name: str) -> str:
    return str(PARAMETERS.get(name, name))


def _last_day(exchange: Exchange, version: Version) -> date:
    later = (
        each.trades_from - ONE_DAY for each in exchange.versions if each.trades_from > version.trades_from
    )
    return min(later, default=date.max)


def _heading(exchange: Exchange, version: Version, last_day: date) -> Section:
    facts = {
        "exchange": formats.isolate(_(exchange.name)) if formats.right_to_left() else _(exchange.name),
        "version": formats.ltr(version.name),
        "first": formats.day(version.trades_from),
        "last": formats.day(last_day),
        "versions": listed(formats.ltr(each.name) for each in exchange.versions),
    }
    span = (
        _("For trades dated from %(first)s.")
        if last_day == date.max
        else _("For trades dated from %(first)s to %(last)s.")
    )
    remarks = [
        f"{span} {_('Versions: %(versions)s.')}" % facts,
        _("“In the text” marks what the article gives. “Choice” marks what the text leaves open."),
        _("S is the settlement date. A step at S+3 is taken in the close of the third session after it."),
        _("A step needs something to be still missing, unless another condition is given."),
    ]
    if exchange.has_auctions:
        remarks.append(_("“OM” marks the articles of the off-market manual."))
    return Section(_("%(exchange)s: rules of %(version)s") % facts, [], tuple(remarks))


def _amended(
    figures: dict[str, Figure],
    title: Callable[[str], str],
    changes: Sequence[Amendment],
    wording: str,
    currency: Currency,
) -> Iterator[Line]:
    for name, figure in figures.items():
        # Of several changes from one day, the last stands.
        values = {each.trades_from: each.value for each in changes if each.name == name}
        notes = (
            wording % {"value": with_unit(value, figure.unit, currency), "day": formats.day(day)}
            for day, value in values.items()
        )
        yield line_of(title(name), figure, currency, notes)
