"""What the letter of each step says: what happened, what follows, and what the rules add."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from clearing.letters.buy_ins import price_of
from clearing.letters.parties import regulator_in_full
from clearing.letters.reading import Reading
from clearing.models import Case
from documents import formats
from documents.writing import Field, Style
from market import labels
from market.exchange import CURRENCY, EXCHANGE
from market.models import Security
from rulebook.money import plain
from rulebook.terms import ChargeKind, Side, StepName, Venue

TITLES: labels.Labels = {
    StepName.FORMAL_NOTICE: gettext_lazy("Formal notice"),
    StepName.SUMMONS: gettext_lazy("Summons"),
    StepName.BUY_IN_ANNOUNCED: gettext_lazy("Notice of buy-in"),
    StepName.RESCINDED: gettext_lazy("Notice of rescission"),
    StepName.RESOLVED: gettext_lazy("Notice of cure"),
    StepName.ACCESS_CLOSED: gettext_lazy("Closure of access"),
    StepName.ACCESS_CLOSED_UNPAID: gettext_lazy("Closure of access for unpaid charges"),
    StepName.FUND_SUBSTITUTED: gettext_lazy("Substitution by the Guarantee Fund"),
    StepName.LIQUIDATION: gettext_lazy("Liquidation of positions"),
    StepName.SUSPENDED: gettext_lazy("Suspension of settlement"),
    StepName.DEFAULT_REPORT: gettext_lazy("Default report"),
    StepName.BUY_IN_AUTHORISED: gettext_lazy("Authorisation to buy in"),
    StepName.RESALE_AUTHORISED: gettext_lazy("Authorisation to resell"),
    StepName.CANCELLED: gettext_lazy("Cancellation for default"),
    StepName.NOTIFIED: gettext_lazy("Notice of a fail"),
    StepName.CORRECTED: gettext_lazy("Notice of correction"),
    StepName.WITHDRAWN: gettext_lazy("Withdrawal of a fail"),
}

_FAILED: labels.Labels = {
    Side.SECURITIES: gettext_lazy("%(defaulter)s did not deliver the securities due on %(due)s."),
    Side.CASH: gettext_lazy("%(defaulter)s did not pay for the purchases due on %(due)s."),
}
_DECIDED: labels.Labels = {
    StepName.FORMAL_NOTICE: gettext_lazy("The exchange gives %(defaulter)s formal notice to settle at once."),
    StepName.SUMMONS: gettext_lazy(
        "The formal notice has had no effect. The exchange summons %(defaulter)s to deliver at once."
    ),
    StepName.BUY_IN_ANNOUNCED: gettext_lazy(
        "What is still missing will be bought in on %(buy_in_day)s at %(price)s, at the defaulter's expense."
    ),
    StepName.RESCINDED: gettext_lazy(
        "The undelivered part is rescinded. %(defaulter)s owes the buyer an indemnity of %(indemnity)s of "
        "its value."
    ),
    StepName.RESOLVED: gettext_lazy("Nothing is missing any more. The charges of the case still stand."),
    StepName.ACCESS_CLOSED: gettext_lazy("The access of %(defaulter)s to the trading system is closed."),
    StepName.ACCESS_CLOSED_UNPAID: gettext_lazy(
        "%(defaulter)s has not paid the charges of this case by their due date. Its access to the trading "
        "system is closed."
    ),
    StepName.FUND_SUBSTITUTED: gettext_lazy(
        "The Guarantee Fund pays %(value)s for the trades below in the defaulter's place, holds the "
        "securities, and calls that sum from %(defaulter)s. Damages stop today."
    ),
    StepName.LIQUIDATION: gettext_lazy(
        "The Guarantee Fund must now liquidate the positions of %(defaulter)s."
    ),
    StepName.SUSPENDED: gettext_lazy("The settlement of the trades below is suspended."),
    StepName.DEFAULT_REPORT: gettext_lazy("The exchange records the default of %(defaulter)s."),
    StepName.BUY_IN_AUTHORISED: gettext_lazy(
        "The buyer may buy replacements from %(first)s to %(last)s. %(defaulter)s will owe it any excess "
        "price, and its costs."
    ),
    StepName.RESALE_AUTHORISED: gettext_lazy("The seller may resell the securities from %(resale)s."),
    StepName.CANCELLED: gettext_lazy("The unsettled part of the trades below is cancelled for default."),
    StepName.NOTIFIED: gettext_lazy("The exchange notifies the parties of this fail."),
    StepName.CORRECTED: gettext_lazy(
        "A fact about this case came to light after its day had closed. The case now stands as below. "
        "A negative line takes back an earlier one."
    ),
    StepName.WITHDRAWN: gettext_lazy(
        "The fail of %(defaulter)s was reported in error. The case is withdrawn and its charges are reversed."
    ),
}
_WITHOUT_CHARGES: labels.Labels = {
    StepName.RESOLVED: gettext_lazy("Nothing is missing any more."),
    StepName.WITHDRAWN: gettext_lazy(
        "The fail of %(defaulter)s was reported in error. The case is withdrawn."
    ),
}
_AT_THE_MARKET = gettext_lazy(
    "What is still missing will be bought in on %(buy_in_day)s at that session's price, at the defaulter's "
    "expense."
)
_DECIDED_ON_WHOLE: labels.Labels = {
    StepName.RESCINDED: gettext_lazy(
        "The undelivered part is rescinded. %(defaulter)s owes the buyer an indemnity of %(indemnity)s of "
        "the whole trade's amount."
    ),
}
_TO_COME_ON_WHOLE: labels.Labels = {
    StepName.RESCINDED: gettext_lazy(
        "What is still missing is rescinded, with an indemnity of %(indemnity)s of the whole trade's amount."
    ),
}
_TO_COME: labels.Labels = {
    StepName.BUY_IN_ANNOUNCED: gettext_lazy("A buy-in is announced for the next session."),
    StepName.RESCINDED: gettext_lazy(
        "What is still missing is rescinded, with an indemnity of %(indemnity)s of its value."
    ),
    StepName.ACCESS_CLOSED: gettext_lazy("The defaulter's access is closed."),
    StepName.FUND_SUBSTITUTED: gettext_lazy("The Guarantee Fund pays, and calls the sum from the defaulter."),
    StepName.LIQUIDATION: gettext_lazy(
        "The defaulter's positions are liquidated, unless the fund's call is paid in full."
    ),
    StepName.BUY_IN_AUTHORISED: gettext_lazy("The buyer is authorised to buy replacements."),
    StepName.RESALE_AUTHORISED: gettext_lazy("The seller is authorised to resell."),
    StepName.CANCELLED: gettext_lazy("The unsettled part is cancelled for default."),
}


def money(amount: Decimal) -> str:
    """An amount with its currency, in the active language."""
    return formats.money(amount, CURRENCY.code, CURRENCY.places)


def amount_field(key: str, title: str) -> Field:
    """A column of amounts."""
    return Field(key, f"{title} ({CURRENCY.code})", Style.DECIMAL, CURRENCY.places)


def case_line(case: Case) -> str:
    return f"{formats.ltr(case.reference)} · {labels.SIDES[case.side]} · {labels.VENUES[case.venue]}"


def _figures(reading: Reading) -> dict[str, str]:
    facts, case = reading.facts, reading.case
    figures = {
        "defaulter": formats.isolate(facts["defaulter_name"]),
        "due": formats.long_day(case.due_date),
        "value": money(reading.missing_value),
    }
    if case.security and reading.ladder.indemnity_figure:
        rate = reading.version.figure_for(reading.ladder.indemnity_figure, case.security.kind)
        figures["indemnity"] = formats.percent(Decimal(plain(rate)))
    if case.security and "buy_in_date" in facts:
        figures["buy_in_day"] = formats.long_day(reading.day("buy_in_date"))
        figures["price"] = price_of(case.security, Decimal(facts["buy_in_price"]))
    if "window" in facts:
        figures["first"], figures["last"] = (formats.long_day(date.fromisoformat(d)) for d in facts["window"])
    if "resale_from" in facts:
        figures["resale"] = formats.long_day(reading.day("resale_from"))
    return figures


def background(reading: Reading) -> Iterator[str]:
    """The sentences that say what failed."""
    if reading.step.name not in (StepName.CORRECTED, StepName.WITHDRAWN):
        yield _FAILED[reading.case.side] % _figures(reading)
    if both := [trade["trade_id"] for trade in reading.trades if trade["cash_failed_too"]]:
        yield _("The buyer did not pay either for: %(trades)s.") % {"trades": formats.ltr(", ".join(both))}


def decision(reading: Reading) -> Iterator[str]:
    """The sentences that say what the step decides."""
    name, facts = reading.step.name, reading.facts
    at_the_market = name == StepName.BUY_IN_ANNOUNCED and EXCHANGE.buy_in_at_market
    wordings = _DECIDED if EXCHANGE.has_charges else _DECIDED | _WITHOUT_CHARGES
    if reading.version.indemnifies_whole_trade(reading.ladder):
        wordings = wordings | _DECIDED_ON_WHOLE
    yield (_AT_THE_MARKET if at_the_market else wordings[name]) % _figures(reading)
    if name == StepName.CORRECTED:
        yield from _corrected_prices(reading)
    if name == StepName.RESCINDED:
        yield _("The buying broker must pass the indemnity on to its clients.")
    if facts.get("bars_floor"):
        yield _("It is barred from the floor as well.")
    if "bars_floor" in facts:
        yield _("Access stays closed until the exchange reopens it.")
    if name == StepName.LIQUIDATION and reading.sees_all and reading.call_unpaid:
        yield _("%(amount)s of the fund's call is unpaid.") % {"amount": money(reading.call_unpaid)}


def _corrected_prices(reading: Reading) -> Iterator[str]:
    facts = reading.facts
    if "buy_in_price" in facts:
        yield _("The buy-in of %(buy_in_day)s is announced again, at %(price)s.") % _figures(reading)
    for name, sentence in (
        ("bought_at", _("What was bought in is now priced at %(price)s.")),
        ("right_price", _("The trade's price was mistyped, and is %(price)s.")),
    ):
        if name in facts:
            security = Security.objects.get(isin=facts["trades"][0]["isin"])
            yield sentence % {"price": price_of(security, Decimal(facts[name]))}


def to_come(reading: Reading) -> list[tuple[date, str, str]]:
    """The date, wording and article of each step that follows if nothing changes."""
    figures = _figures(reading)
    on_whole = reading.version.indemnifies_whole_trade(reading.ladder)
    wordings = _TO_COME | _TO_COME_ON_WHOLE if on_whole else _TO_COME
    return [
        (date.fromisoformat(day), str(wordings.get(step, TITLES[step])) % figures, article)
        for day, step, article, _round in reading.facts["ahead"]
    ]


def warnings(reading: Reading) -> Iterator[str]:
    """The sentences on running damages, reporting a cure, and sanctions."""
    facts, case, ladder = reading.facts, reading.case, reading.ladder
    if facts["still_missing"] and ladder.damages_on:
        multiple = formats.number(Decimal(plain(reading.version.figures["damages_multiple"])))
        yield _(
            "Damages run from the settlement date, at %(multiple)s times the money-market rate "
            "(article %(article)s)."
        ) % {"multiple": multiple, "article": formats.ltr(ladder.articles[ChargeKind.DAMAGES])}
    if facts["still_missing"] or facts["ahead"]:
        yield _("The defaulter must tell the exchange at once when it cures the fail.")
    sanctionable = case.side == Side.CASH and case.venue != Venue.BLOCK and EXCHANGE.cash_sanction_article
    if sanctionable and reading.step.name != StepName.WITHDRAWN:
        cited = {"article": formats.ltr(EXCHANGE.cash_sanction_article)}
        if reading.stationery:
            text = _(
                "The %(regulator)s may sanction a cash fail even once it is cured (article %(article)s)."
            )
            cited["regulator"] = regulator_in_full(reading.stationery.identity)
        else:
            text = _("The regulator may sanction a cash fail even once it is cured (article %(article)s).")
        yield text % cited
