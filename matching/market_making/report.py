"""Holding the stored contracts against a replayed day."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from enum import StrEnum, auto
from math import floor

from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from documents import formats
from documents.writing import Field, Section
from market.labels import Labels
from matching.book.orders import Origin
from matching.book.results import Results
from matching.book.rules import Day, Listing
from matching.hours import version_on
from matching.market_making.contracts import binding_on, contracts_on
from matching.market_making.watch import TICK, Conduct, Maker, Stretch, Watch
from matching.models import MarketMakerContract
from rulebook.market_making import Commitment, Duty
from rulebook.money import plain
from rulebook.valuation import unit_value


class Verdict(StrEnum):
    KEPT = auto()
    BROKEN = auto()
    SUSPENDED = auto()  # the contract
    NOT_DUE = auto()  # the security could not be quoted all day
    NOT_IN_FILE = auto()


VERDICTS: Labels = {
    Verdict.KEPT: pgettext_lazy("contract", "Kept"),
    Verdict.BROKEN: pgettext_lazy("contract", "Not kept"),
    Verdict.SUSPENDED: _("Contract suspended"),
    Verdict.NOT_DUE: _("It could not be quoted that day"),
    Verdict.NOT_IN_FILE: _("The file has no order in this security"),
}
LAPSES: Labels = {
    Duty.PRESENCE: _("No bid or no offer"),
    Duty.SIZE: _("Size too small"),
    Duty.SPREAD: _("Spread too wide"),
}


@dataclass(frozen=True)
class Outcome:
    contract: MarketMakerContract
    verdict: Verdict
    conduct: Conduct | None = None  # only if it was kept or broken

    @property
    def kept_percent(self) -> Decimal | None:
        """Rounded down, so that 100.00 means no lapse at all."""
        return Decimal(floor(self.conduct.kept_percent() * 100)).scaleb(-2) if self.conduct else None

    @property
    def lapses(self) -> list[Stretch]:
        return [each for each in self.conduct.stretches if each.broken] if self.conduct else []


class ContractWatch(Watch):
    """Of the contracts in force on a day."""

    def __init__(self, day: Day) -> None:
        version = version_on(day.on)
        rules = version.market_making if version else None
        self.day = day.on
        self.contracts = list(contracts_on(day.on)) if rules else []
        self._makers = {
            contract.pk: _maker(contract, day.listings.get(contract.security.isin))
            for contract in (binding_on(day.on) if self.contracts else ())
        }
        super().__init__(
            self._makers.values(), timedelta(minutes=int(rules.before_opening.value) if rules else 0)
        )

    def outcomes(self, results: Results) -> Iterator[Outcome]:
        for contract in self.contracts:
            if contract.pk not in self._makers:
                yield Outcome(contract, Verdict.SUSPENDED)
            elif (conduct := self.conduct(self._makers[contract.pk], results.halts)) is None:
                yield Outcome(contract, Verdict.NOT_IN_FILE)
            elif not conduct.due:
                yield Outcome(contract, Verdict.NOT_DUE)
            else:
                yield Outcome(contract, Verdict.KEPT if conduct.kept() else Verdict.BROKEN, conduct)


def watch_for(day: Day) -> ContractWatch:
    return ContractWatch(day)


def _maker(contract: MarketMakerContract, listing: Listing | None) -> Maker:
    nominal = listing.nominal if listing and listing.in_percent else None
    commitment = Commitment(
        contract.least_quantity,
        contract.least_amount,
        contract.spread_percent,
        contract.spread_price,
        unit_value(Decimal(1), nominal),
    )
    isin, broker = contract.security.isin, contract.broker.code
    return Maker(isin, broker, Origin(contract.kind), commitment, contract.presence_percent)


def market_maker_tables(watch: ContractWatch, results: Results) -> list[Section]:
    """A verdict for each contract, and every lapse. No table at all if no contract is in force."""
    outcomes = list(watch.outcomes(results))
    verdicts = (
        "date isin broker kind verdict presence size spread kept_percent required_percent "
        "seconds_due seconds_absent seconds_too_small seconds_too_wide"
    )
    lapses = (
        (*_named(watch.day, each), start.time(), end.time(), _seconds(end - start), " ".join(sorted(broken)))
        for each in outcomes
        for start, end, broken in each.lapses
    )
    tables: dict[str, tuple[str, list[Sequence[object]]]] = {
        "market_makers": (verdicts, [_verdict_row(watch.day, each) for each in outcomes]),
        "market_maker_lapses": ("date isin broker kind from until seconds duties", list(lapses)),
    }
    return [
        Section(
            name,
            name,
            [Field(key, key, places=2 if key == "kept_percent" else 0) for key in keys.split()],
            rows,
        )
        for name, (keys, rows) in tables.items()
        if outcomes
    ]


def summary_lines(watch: ContractWatch, results: Results) -> Iterator[str]:
    """A line for each contract."""
    for each in watch.outcomes(results):
        facts = {"broker": each.contract.broker.code, "isin": each.contract.security.isin}
        line = _("Market maker %(broker)s in %(isin)s: %(verdict)s") % (
            facts | {"verdict": VERDICTS[each.verdict]}
        )
        yield f"{line}." if each.kept_percent is None else f"{line} ({formats.percent(each.kept_percent)})."


def _named(day: date, outcome: Outcome) -> tuple[object, ...]:
    return day, outcome.contract.security.isin, outcome.contract.broker.code, outcome.contract.kind


def _verdict_row(day: date, outcome: Outcome) -> Sequence[object]:
    named, conduct = (*_named(day, outcome), outcome.verdict), outcome.conduct
    if conduct is None:
        return *named, *[None] * 9
    each_duty = (Verdict.KEPT if conduct.kept(duty) else Verdict.BROKEN for duty in Duty)
    required = Decimal(plain(outcome.contract.presence_percent))
    times = (conduct.due, *map(conduct.lapsed, Duty))
    return *named, *each_duty, outcome.kept_percent, required, *map(_seconds, times)


def _seconds(length: timedelta) -> Decimal:
    return Decimal(plain(Decimal(length // TICK).scaleb(-6)))
