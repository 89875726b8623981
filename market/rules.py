"""The rules and rates in force, as the rulebook wants them."""

from bisect import bisect_right
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from documents.problems import Refused
from market.exchange import EXCHANGE
from market.models import Rate, RuleParameter
from market.presence import any_row
from rulebook.version import Amendment, Rules


def load_rules() -> Rules:
    rows = RuleParameter.objects.order_by("trades_from", "id") if any_row(RuleParameter) else ()
    return Rules(EXCHANGE.versions, tuple(Amendment(r.trades_from, r.name, r.value) for r in rows))


class MissingRate(Refused):
    pass


class Rates:
    """Called with a day, gives the last money-market rate published on or before it."""

    def __init__(self) -> None:
        self._published = list(Rate.objects.order_by("published").values_list("published", "rate"))

    def published_by(self, day: date) -> list[Decimal]:
        """Oldest first."""
        return [rate for published, rate in self._published if published <= day]

    def __call__(self, day: date) -> Decimal:
        if index := bisect_right(self._published, day, key=lambda row: row[0]):
            return self._published[index - 1][1]
        raise MissingRate(
            _("No money-market rate (TMM) was published on or before %(day)s, and damages need one.")
            % {"day": day}
        )
