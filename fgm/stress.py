"""Would the fund survive the default of its largest members? On the positions of the last close."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from clearing.models import Book
from fgm.accounts import CLAIM_BOOKS, FundLedger, as_it_stands
from fgm.exceptional import shares_of
from fgm.models import Position
from fgm.positions import closing_prices
from fgm.worklist import held_positions
from market.exchange import CURRENCY
from market.models import Broker
from rulebook.fund import Layer, waterfall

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
        return self.cash - sum(each.loss - each.owed for each in self.defaults)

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


def stress_test(day: date, shock: Decimal) -> list[Scenario]:
    """The largest member alone, then the largest two. Prices move by `shock` percent, at once, against each.

    The largest is the one that leaves most to the others; failing that, the one that loses most.
    """
    ledger = as_it_stands()
    ranked = sorted(_defaults(ledger, day, shock), key=lambda each: (-each.uncovered, -each.loss))
    scenarios = []
    for count in range(1, min(len(ranked), 2) + 1):
        defaults = ranked[:count]
        uncovered = sum((each.uncovered for each in defaults), ZERO)
        shares = shares_of(ledger, uncovered, [each.broker.pk for each in defaults])
        scenarios.append(
            Scenario(defaults, ledger.cash, [(ledger.brokers[pk], s) for pk, s in shares.items()])
        )
    return scenarios


def _defaults(ledger: FundLedger, day: date, shock: Decimal) -> list[Default]:
    losses: dict[int, Decimal] = defaultdict(lambda: ZERO)
    to_pay: dict[int, dict[date, Decimal]] = defaultdict(lambda: defaultdict(lambda: ZERO))
    for position in Position.objects.filter(date=day):
        losses[position.broker_id] += position.exposure.loss_after(shock, 1, CURRENCY)
        to_pay[position.broker_id][position.settlement_date] += position.cost
    held: dict[int, Decimal] = defaultdict(lambda: ZERO)
    prices = closing_prices(day)
    for (pk, security_id), net in held_positions().items():
        held[pk] += net.priced(prices.get(security_id))[1].value_after(shock, 1, CURRENCY)
    return [
        Default(
            broker,
            market_loss=losses[pk],
            owed=sum((ledger.balance(book, pk) for book in CLAIM_BOOKS), ZERO),
            held_value=held[pk],
            to_advance=sum((max(ZERO, net) for net in to_pay[pk].values()), ZERO),
            provision=ledger.holds(Book.PROVISION, pk),
            contribution=ledger.holds(Book.CONTRIBUTION, pk),
        )
        for pk, broker in ledger.brokers.items()
    ]
