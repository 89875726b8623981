"""Which cases staff count as open.

`ended_on` says that nothing is missing any more. Once the fund has paid for a cash fail that is so, but the
defaulter still faces a liquidation, so a case stays open for as long as it has a step to come.
"""

from datetime import date

from django.db.models import Q

from clearing.models import Case

# A range, unlike "is not null", goes through the index.
OPEN = Q(ended_on=None) | Q(next_deadline__gte=date.min)
ENDED = Q(ended_on__isnull=False, next_deadline=None)


def is_open(case: Case) -> bool:
    return case.ended_on is None or case.next_deadline is not None
