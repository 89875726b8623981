"""The figures of the review of groups and of market making, in words."""

from django.utils.translation import gettext as _

from bonnefin.rule_sheet.lines import Line, Section, line_of
from rulebook.figures import Source
from rulebook.groups import ARTICLE, GroupRules
from rulebook.market_making import MarketMakingRules
from rulebook.money import Currency


def group_section(rules: GroupRules, currency: Currency) -> Section:
    figures = {
        _("Trades in a year, to trade continuously"): rules.least_trades,
        _("Month in which that year starts"): rules.first_month,
        _("Trades in a busy quarter"): rules.least_in_a_quarter,
        _("Busy quarters needed"): rules.busy_quarters,
        _("From a first quotation to its observation"): rules.listing_wait,
        _("Observation of a new listing"): rules.listing_months,
        _("Trades needed in that observation"): rules.listing_trades,
    }
    lines = [line_of(title, figure, currency) for title, figure in figures.items() if figure]
    counted = _("those of the central market, unless cancelled")
    lines.append(Line(_("Trades that count"), counted, ARTICLE, Source.CHOICE))
    remark = _("Shares move between group %(continuous)s, continuous, and group %(fixing)s, by fixing.")
    remarks = (remark % {"continuous": continuous, "fixing": fixing} for continuous, fixing in rules.pairs)
    return Section(_("Quotation groups"), lines, tuple(remarks))


def market_making_section(rules: MarketMakingRules, currency: Currency) -> Section:
    lines = [line_of(_("Presence before the opening"), rules.before_opening, currency)]
    if rules.liquidity_article:
        lines.append(
            Line(_("Most liquidity providers of a security"), "1", rules.liquidity_article, Source.TEXT)
        )
    return Section(_("Market makers"), lines, (_("Each contract sets its own size and spread."),))
