"""Recording, correcting and withdrawing market makers' contracts and their suspensions."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from documents.problems import Problems, Refused
from market.audit import Actor, audit
from market.books import books_locked
from matching.hours import version_on
from matching.models import MarketMakerContract, MarketMakerPause

Row = MarketMakerContract | MarketMakerPause
Faults = Iterator[tuple[str, str]]  # a field, and the cause


def overlapping(first_day: date, last_day: date | None) -> Q:
    """Selects the contracts or suspensions that share a day with this period, which may have no end."""
    return Q(first_day__lte=last_day or date.max) & (Q(last_day=None) | Q(last_day__gte=first_day))


def contracts_on(day: date) -> QuerySet[MarketMakerContract]:
    """Suspended ones too."""
    contracts = MarketMakerContract.objects.filter(overlapping(day, day))
    return contracts.select_related("broker", "security").order_by("security__isin", "broker__code")


def binding_on(day: date) -> QuerySet[MarketMakerContract]:
    return contracts_on(day).exclude(pauses__in=MarketMakerPause.objects.filter(overlapping(day, day)))


def save_row(row: Row, actor: Actor) -> bool:
    """Adds it, or corrects the one that has its id. False if that changes nothing. Raises BadInput."""
    with books_locked():
        problems = Problems(str(row._meta.verbose_name))
        for name, cause in faults_of(row):
            problems.add(0, name, getattr(row, name), cause)
        problems.raise_if_any()
        held = type(row).objects.filter(pk=row.pk).first()
        if row.pk and not held:
            raise Refused(_("It has been withdrawn."))
        before, after = _values(held) if held else {}, _values(row)
        if before == after:
            return False
        row.save()
        if held:
            changed = [name for name in after if before[name] != after[name]]
            before, after = ({name: values[name] for name in changed} for values in (before, after))
        audit(actor, "replace" if held else "add", row, before=before, after=after)
    return True


def withdraw_row(row: Row, reason: str, actor: Actor) -> None:
    """For one entered in error. A contract takes its suspensions with it."""
    with books_locked():
        for each in (*(row.pauses.all() if isinstance(row, MarketMakerContract) else ()), row):
            audit(actor, "withdraw_row", each, before=_values(each), reason=reason)
            each.delete()


def _values(row: Row) -> dict[str, Any]:
    return {field.name: field.value_from_object(row) for field in row._meta.fields if not field.primary_key}


def faults_of(row: Row) -> Faults:
    if row.last_day and row.last_day < row.first_day:
        yield "last_day", _("The period ends before it starts.")
    elif isinstance(row, MarketMakerContract):
        yield from _term_faults(row)
        yield from _clashes(row)
    else:
        contract = MarketMakerContract.objects.get(pk=row.contract_id)
        if not contract.first_day <= row.first_day <= (contract.last_day or date.max):
            yield "first_day", _("The contract is not in force on that day.")
        if contract.pauses.filter(overlapping(row.first_day, row.last_day)).exclude(pk=row.pk).exists():
            yield "first_day", _("The contract is already suspended during that period.")


def _term_faults(contract: MarketMakerContract) -> Faults:
    version = version_on(contract.first_day)
    rules = version.market_making if version else None
    is_provider = contract.kind == MarketMakerContract.Kind.LIQUIDITY
    if rules is None or (is_provider and not rules.liquidity_article):
        yield "first_day", _("The rules in force on that day have no such contract.")
    # 3.2.1.1.2 asks a liquidity provider for a size only "if need be".
    if not is_provider and contract.least_quantity is None and contract.least_amount is None:
        yield "least_quantity", _("Give a least quantity, a least amount, or both.")
    if contract.spread_percent is None and contract.spread_price is None:
        yield "spread_percent", _("Give the widest spread in percent, in price, or both.")
    for name in ("least_quantity", "least_amount", "spread_price"):
        if (value := getattr(contract, name)) is not None and value <= 0:
            yield name, _("It must be above zero.")
    for name in ("spread_percent", "presence_percent"):
        if (value := getattr(contract, name)) is not None and not 0 < value <= 100:
            yield name, _("It must be above zero, and at most 100.")


def _clashes(contract: MarketMakerContract) -> Faults:
    others = MarketMakerContract.objects.filter(
        overlapping(contract.first_day, contract.last_day), security=contract.security_id
    ).exclude(pk=contract.pk)
    if others.filter(broker=contract.broker_id, kind=contract.kind).exists():
        yield "first_day", _("This broker has a contract for this security in that period. End it first.")
    elif contract.kind == MarketMakerContract.Kind.LIQUIDITY and others.filter(kind=contract.kind).exists():
        yield "kind", _("A security has only one liquidity provider at a time (article 3.2.1.1.1).")
