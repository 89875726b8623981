"""Brokers' access to the trading system."""

from datetime import date

from django.db.models import Q, QuerySet

from market.models import AccessClosure


def standing_closures() -> QuerySet[AccessClosure]:
    return AccessClosure.objects.filter(reopened_on=None)


def closures_on(day: date) -> QuerySet[AccessClosure]:
    """Those in force during the session of `day`."""
    return AccessClosure.objects.filter(Q(reopened_on=None) | Q(reopened_on__gt=day), closed_on__lt=day)
