"""Storing notices, with what their letters say of the exchange, the addresses and the money that day."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date

from django.apps import apps
from django.db.models import Max

from clearing.models import Debt, Dispatch, Notice, Transfer
from market import bulk
from market.identity import current_identity
from market.models import Broker
from rulebook.calendar import ONE_DAY


def issue(notices: Sequence[Notice], *, closing: bool = False) -> None:
    """Numbers and stores the notices of one day, in the same few queries however many they are.

    The books must be locked. `closing` is for those of a close, which show what is left to pay once it ends.
    """
    if notices:
        bulk.give_numbers(notices)
        bulk.insert(notices)
        _dispatch(notices[0].date, notices[0].number, notices[-1].number, closing)


@contextmanager
def one_dispatch() -> Iterator[None]:
    """The notices issued in the block show what is left to pay when it ends. The books must be locked."""
    before = Notice.objects.aggregate(last=Max("number", default=0))["last"]
    yield
    if last := Notice.objects.filter(number__gt=before).order_by("-number").first():
        _dispatch(last.date, before + 1, last.number, closing=False)


def draft(day: date, brokers: Sequence[Broker], **facts: object) -> Dispatch:
    """An unsaved dispatch to these brokers, from the exchange as it now stands."""
    # The treasury is a layer above, so its table is looked up by name.
    accounts = apps.get_model("treasury.BankAccount").objects.filter(broker=None, replaced_at=None)
    facts["accounts"] = {each.house: {"iban": each.iban, "bank": each.bank} for each in accounts}
    facts["addresses"] = {broker.code: broker.address for broker in brokers if broker.address}
    return Dispatch(date=day, identity_id=current_identity().row_id, facts=facts)


def _dispatch(day: date, first: int, last: int, closing: bool) -> None:
    dispatch = draft(day, list(Broker.objects.all()), due=_due_dates(day if closing else day - ONE_DAY))
    dispatch.first_notice, dispatch.last_notice = first, last
    if not closing:
        dispatch.last_transfer = Transfer.objects.aggregate(last=Max("id", default=0))["last"]
    dispatch.save()


def _due_dates(closed: date) -> list[tuple[int, int, date]]:
    """Of the charges not yet overdue, as runs of numbers: first, last and day. A night's make one run."""
    runs: list[tuple[int, int, date]] = []
    for number, day in sorted(Debt.objects.filter(due_on__gt=closed).values_list("charge__number", "due_on")):
        first = runs.pop()[0] if runs and runs[-1][1:] == (number - 1, day) else number
        runs.append((first, number, day))
    return runs
