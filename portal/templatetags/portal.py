from typing import Any

from django import template

from portal.money import Owed, cause_of
from portal.scope import charge_status_for
from rulebook import references
from treasury import iban

register = template.Library()
register.filter("status_for", charge_status_for)
register.filter("cause_for", cause_of)
register.filter("spaced_iban", iban.spaced)
register.filter("spaced_reference", references.spaced)


@register.filter
def due(dues: dict[str, Owed], row: Any) -> Owed | None:
    """What is owed on a charge, a repayment, a call or a case, out of `money.dues_of`."""
    return dues.get(row.reference) if dues else None
