"""Doubts about money-market rates and dividends."""

from decimal import Decimal
from fractions import Fraction

from market.bonds import Bonds
from market.doubts import believed, doubt_on
from market.events import load_timeline
from market.exchange import CURRENCY
from market.intake import Intake
from market.models import CorporateAction, Doubt, Price, Rate
from matching.models import Trade
from matching.prices import Quotes, as_price, last_price_and_units
from rulebook.calendar import ONE_DAY
from rulebook.events import Timeline
from rulebook.money import plain


def doubt_rates(intake: Intake) -> None:
    limits, new = intake.limits, {rate.pk: rate for rate in intake.stored[Rate].rows}
    before: Decimal | None = None
    for pk, value in believed(Rate).order_by("published").values_list("pk", "rate"):
        if pk in new and not limits.believes_rate(value):
            cause, facts = "odd_rate", {"least": plain(limits.least_rate), "most": plain(limits.most_rate)}
        elif pk in new and before is not None and abs(value - before) >= limits.rate_jump:
            cause, facts = "rate_jump", {"other": plain(before)}
        else:
            before = value
            continue
        rate = new[pk]
        doubt = doubt_on(
            rate,
            Doubt.Kind.RATE,
            cause,
            day=rate.published,
            subject=f"TMM {rate}",
            value=plain(value),
            line=intake.line_of(rate),
            **facts,
        )
        intake.tally.doubts.append(doubt)


def doubt_dividends(intake: Intake) -> None:
    timeline, bonds = load_timeline(believed(CorporateAction)), Bonds()
    for action in intake.stored[CorporateAction].rows:
        if action.kind != CorporateAction.Kind.DIVIDEND:
            continue
        worth = _unit_before(action, timeline, bonds)
        if worth and action.value > worth:
            rounded = CURRENCY.round(action.value)
            doubt = doubt_on(
                action,
                Doubt.Kind.DIVIDEND,
                "above_price",
                day=action.ex_date,
                subject=str(action),
                value=rounded if rounded == action.value else plain(action.value),
                line=intake.line_of(action),
                other=as_price(worth),
            )
            intake.tally.doubts.append(doubt)


def _unit_before(action: CorporateAction, timeline: Timeline, bonds: Bonds) -> Fraction | None:
    """What one unit was last worth with the dividend in it, or else on the ex-date itself."""
    quotes = Quotes(believed(Price), believed(Trade, Trade.objects.standing()))
    for day in (action.ex_date - ONE_DAY, action.ex_date):
        if quoted := last_price_and_units(action.security_id, day, timeline, day, quotes):
            price, nominal = quoted[1].price(quoted[0]), bonds.quoted_nominal(action.security, day)
            return price if nominal is None else price * nominal / 100
    return None
