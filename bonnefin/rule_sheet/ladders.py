"""The ladders in words."""

from collections.abc import Collection, Iterator

from django.utils.translation import gettext as _

from bonnefin.rule_sheet.lines import Line, Section, listed, noted
from documents import formats
from market import labels
from rulebook.figures import Source
from rulebook.terms import Side, Venue
from rulebook.version import Ladder, Rung, Trigger


def ladder_section(venue: Venue, side: Side, ladder: Ladder) -> Section:
    rungs = sorted(ladder.rungs, key=lambda rung: (rung.trigger is Trigger.CHARGE_OVERDUE, rung.day))
    title = f"{labels.VENUES[venue]} · {labels.SIDES[side]}"
    return Section(title, [*map(_step, rungs), *_consequences(ladder)])


def _days(first: int, last: int | None = None) -> str:
    def day(count: int) -> str:
        return formats.ltr(f"S+{count}" if count else "S")

    if last is None or last == first:
        return day(first)
    return _("%(first)s to %(last)s") % {"first": day(first), "last": day(last)}


def _step(rung: Rung) -> Line:
    when = _("At a due date") if rung.trigger is Trigger.CHARGE_OVERDUE else _days(rung.day, rung.last_day)
    source = Source.CHOICE if rung.choice else Source.TEXT
    notes = (*_conditions(rung), *noted(rung.choice))
    return Line(when, str(labels.STEPS[rung.step]), rung.article, source, notes)


def _conditions(rung: Rung) -> Iterator[str]:
    if rung.trigger is Trigger.ANOTHER_CASH_CASE:
        yield _("If another cash fail of that broker is recorded.")
    if rung.trigger is Trigger.CALL_UNPAID:
        yield _("If the fund's call is not paid in full.")
    if rung.after:
        yield _("Only after the step “%(step)s”.") % {"step": labels.STEPS[rung.after]}
    if rung.buy_in_round > 1:
        yield _("Round %(round)d, for what is still missing.") % {"round": rung.buy_in_round}
    if rung.repeats:
        yield _("Again after each later session.")
    if rung.also_told:
        yield _("Also told: %(bodies)s.") % {"bodies": listed(labels.RECIPIENTS[r] for r in rung.also_told)}


def _named(names: labels.Labels, chosen: Collection[str]) -> str:
    return listed(label for value, label in names.items() if value in chosen)


def _consequences(ladder: Ladder) -> Iterator[Line]:
    if days := ladder.replacement_days:
        yield Line(_("The buyer may buy replacements"), listed(map(_days, days)))
    for kind, article in ladder.articles.items():
        yield Line(_("The defaulter may owe"), str(labels.CHARGE_KINDS[kind]), article)
    if ladder.damages_on:
        yield Line(_("Parts that bear damages"), _named(labels.ENDINGS, ladder.damages_on))
    if ladder.damages_by_hand:
        yield Line(_("Damages"), _("as staff assess them"))
    if ladder.covered_by_fund:
        yield Line(_("Paid by the fund if overdue"), _named(labels.CHARGE_KINDS, ladder.covered_by_fund))
    if ladder.overdue_closes_access:
        yield Line(_("Closes access if overdue"), _named(labels.CHARGE_KINDS, ladder.overdue_closes_access))
    if ladder.closure_bars_floor:
        yield Line(_("A closure of access covers"), _("the floor and the trading system"))
    if ladder.cancellation_article:
        yield Line(_("With no deadline"), _("staff may cancel what is missing"), ladder.cancellation_article)
