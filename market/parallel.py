"""Whether the books are in a parallel run, from which nothing leaves. bonnefin.start begins and ends it."""

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from documents.problems import Refused
from market.models import ParallelRun


def running() -> QuerySet[ParallelRun]:
    """For a query that must see the run and its own rows at one instant."""
    return ParallelRun.objects.filter(ended_at=None)


def is_parallel() -> bool:
    return running().exists()


def require_live() -> None:
    """Refuses, in a parallel run, what would reach a bank or the depository."""
    if is_parallel():
        raise Refused(_("This is a parallel run: only the old system instructs the bank and the depository."))
