"""The reference data that several tables of one issue rest on, each read once."""

from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any

from django.db.models import OuterRef, Subquery

from market.bonds import Bonds
from market.models import CorporateAction, Price, Security
from market.presence import any_row
from matching.groups import changed_groups_on
from matching.models import FirstQuotation, GroupChange
from rulebook.blocks import group_number


@dataclass
class Sources:
    day: date
    bonds: Bonds = field(default_factory=Bonds)

    @cached_property
    def securities(self) -> dict[int, Any]:
        """By id, each with its last loaded price before the day: `quoted`, and `quoted_on`."""
        earlier = Price.objects.filter(security=OuterRef("pk"), date__lt=self.day).order_by("-date")
        securities = Security.objects.annotate(
            quoted_on=Subquery(earlier.values("date")[:1]), quoted=Subquery(earlier.values("price")[:1])
        )
        return {security.pk: security for security in securities}

    @cached_property
    def actions(self) -> list[CorporateAction]:
        return list(CorporateAction.objects.order_by("ex_date", "id")) if any_row(CorporateAction) else []

    @cached_property
    def first_quotations(self) -> dict[int, date | None]:
        """By security, as staff last stated it. Empty unless one was ever stated for this day."""
        if not any_row(FirstQuotation, day=self.day):
            return {}
        return dict(FirstQuotation.objects.order_by("id").values_list("security", "day"))

    def group_of(self, security: Security) -> str:
        """That of the day, without its letter."""
        return group_number(self._changed_groups.get(security.pk, security.group))

    @cached_property
    def _changed_groups(self) -> dict[int, str]:
        return changed_groups_on(self.day) if any_row(GroupChange) else {}
