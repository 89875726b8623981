"""An offer out of proportion with what is sought is questioned before it is taken."""

import json
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal

from django.core import signing
from django.utils.translation import gettext as _

from clearing.models import BuyIn
from documents import formats
from market.bonds import Bonds
from market.exchange import CURRENCY
from market.models import Broker
from rulebook.valuation import unit_value

# Low enough to catch one zero too many. A question costs an honest offer one click.
TIMES_SOUGHT = 2
# Long enough to read the question, and too short to be worth keeping a place with an offer not meant.
PLACE_KEPT_FOR = timedelta(minutes=2)


@dataclass(frozen=True)
class Question:
    quantity: int
    sought: int
    value: Decimal  # of all that is offered, without accrued interest

    @property
    def sentence(self) -> str:
        """In the active language."""
        return _("This offer is for %(quantity)s, worth %(value)s. The buy-in seeks only %(sought)s.") % {
            "quantity": formats.number(self.quantity),
            "value": formats.money(self.value, CURRENCY.code),
            "sought": formats.number(self.sought),
        }


def question_about(buy_in: BuyIn, quantity: int, price: Decimal | None = None) -> Question | None:
    """None for an offer in proportion. It is valued at `price`, or else at the buy-in's."""
    if quantity <= TIMES_SOUGHT * buy_in.sought:
        return None
    nominal = Bonds().quoted_nominal(buy_in.security, buy_in.held_on)
    value = CURRENCY.round(quantity * unit_value(price or buy_in.price, nominal))
    return Question(quantity, buy_in.sought, value)


class Ticket:
    """Proves when these very terms were first received, so that confirming them costs no rank."""

    def __init__(
        self, broker: Broker, buy_in: BuyIn, quantity: int, key: str, price: Decimal | None = None
    ) -> None:
        terms = [broker.pk, buy_in.pk, quantity, f"{(price or buy_in.price).normalize():f}", key]
        self._signer = signing.Signer(salt=f"offer:{json.dumps(terms)}")

    def issue(self, received_at: datetime) -> str:
        """The text that the confirmation must bring back."""
        return self._signer.sign(received_at.isoformat())

    def rank(self, text: str, now: datetime) -> datetime | None:
        """The time of receipt of an offer confirmed `now`. None if the text confirms no such offer."""
        try:
            first = datetime.fromisoformat(self._signer.unsign(text))
        except signing.BadSignature:
            return None
        return first if now - first <= PLACE_KEPT_FOR else now
