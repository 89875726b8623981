"""Would the fund survive the default of its largest members? On the positions of the last close."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from clearing.models import Book
from fgm.accounts import CLAIM_BOOKS, FundLedger, as_it_stands
from fgm.exceptional import shares_of
from fgm.models import Position
from fgm.positions import NetPosition, closing_prices
from fgm.worklist import held_positions
from market.exchange import CURRENCY
from market.models import Broker
from rulebook.fund import Exposure, Layer, waterfall

ZERO = CURRENCY.zero


@dataclass(frozen=True)
class Default:
    broker: Broker
    market_loss: Decimal
    owed: Decimal  # what the fund has already paid out for it
    held_value: Decimal
    to_advance: Decimal  # its net purchases, which the fund pays before it can sell anything
    provision: Decimal
    contribution: Decimal

    @property
    def loss(self) -> Decimal:
        """What the fund would lose on this broker, after selling what it holds."""
        return max(ZERO, self.market_loss + self.owed - self.held_value)

    @property
    def drain(self) -> Decimal:
        """What closing it out would take from the fund's cash, which has paid `owed` already."""
        return self.loss - self.owed

    @property
    def layers(self) -> dict[Layer, Decimal]:
        """That loss, split down the waterfall."""
        return waterfall(self.loss, self.provision, self.contribution)

    @property
    def uncovered(self) -> Decimal:
        """The part of the loss that other brokers would bear."""
        return self.layers[Layer.EXCEPTIONAL]


@dataclass(frozen=True)
class Scenario:
    defaults: list[Default]
    cash: Decimal
    shares: list[tuple[Broker, Decimal]]

    @property
    def mutualised(self) -> Decimal:
        """What other brokers would bear for all these defaults."""
        return sum((each.uncovered for each in self.defaults), ZERO)

    @property
    def cash_after(self) -> Decimal:
        """Once all is closed out, and before any exceptional call is paid."""
        return self.cash - sum(each.drain for each in self.defaults)

    @property
    def survives(self) -> bool:
        """Whether the fund's own cash would cover the losses."""
        return self.cash_after >= 0

    @property
    def to_advance(self) -> Decimal:
        """The purchases that the fund would pay for before it could sell anything."""
        return sum((each.to_advance for each in self.defaults), ZERO)

    @property
    def cash_to_find(self) -> Decimal:
        """How much of that exceeds its cash."""
        return max(ZERO, self.to_advance - self.cash)


@dataclass(frozen=True, eq=False)
class Member:
    """All that a broker's default depends on, but for prices."""

    broker: Broker
    positions: Sequence[Exposure]
    held: Sequence[Exposure]
    owed: Decimal
    to_advance: Decimal
    provision: Decimal
    contribution: Decimal

    @property
    def is_short(self) -> bool:
        """Whether a rise of prices costs it anything."""
        return any(
            each.quantity + each.remainder < 0 and each.price and each.nominal != 0 for each in self.positions
        )

    def default(self, shock: Decimal) -> Default:
        """With every price moved against it by `shock` percent, at once."""
        return Default(
            self.broker,
            market_loss=sum((each.loss_after(shock, 1, CURRENCY) for each in self.positions), ZERO),
            owed=self.owed,
            held_value=sum((each.value_after(shock, 1, CURRENCY) for each in self.held), ZERO),
            to_advance=self.to_advance,
            provision=self.provision,
            contribution=self.contribution,
        )


def stress_test(day: date, shock: Decimal) -> list[Scenario]:
    """The largest member alone, then the largest two. Prices move by `shock` percent, at once, against each.

    The largest is the one that leaves most to the others; failing that, the one that loses most.
    """
    ledger = as_it_stands()
    defaults = (member.default(shock) for member in members(ledger, day, held_positions()))
    ranked = sorted(defaults, key=lambda each: (-each.uncovered, -each.loss))
    return [scenario_of(ledger, ranked[:count]) for count in range(1, min(len(ranked), 2) + 1)]


def scenario_of(ledger: FundLedger, defaults: list[Default]) -> Scenario:
    """These defaults together, with each other broker's share of what they leave."""
    uncovered = sum((each.uncovered for each in defaults), ZERO)
    shares = shares_of(ledger, uncovered, [each.broker.pk for each in defaults])
    return Scenario(defaults, ledger.cash, [(ledger.brokers[pk], share) for pk, share in shares.items()])


def members(ledger: FundLedger, day: date, holdings: Mapping[tuple[int, int], NetPosition]) -> list[Member]:
    """Every broker in order of code, with its positions at the close of `day`."""
    positions: dict[int, list[Exposure]] = defaultdict(list)
    to_pay: dict[int, dict[date, Decimal]] = defaultdict(lambda: defaultdict(lambda: ZERO))
    for position in Position.objects.filter(date=day):
        positions[position.broker_id].append(position.exposure)
        to_pay[position.broker_id][position.settlement_date] += position.cost
    held: dict[int, list[Exposure]] = defaultdict(list)
    prices = closing_prices(day)
    for (pk, security_id), net in holdings.items():
        held[pk].append(net.priced(prices.get(security_id))[1])
    return [
        Member(
            broker,
            positions[pk],
            held[pk],
            owed=sum((ledger.balance(book, pk) for book in CLAIM_BOOKS), ZERO),
            to_advance=sum((max(ZERO, net) for net in to_pay[pk].values()), ZERO),
            provision=ledger.holds(Book.PROVISION, pk),
            contribution=ledger.holds(Book.CONTRIBUTION, pk),
        )
        for pk, broker in ledger.brokers.items()
    ]
