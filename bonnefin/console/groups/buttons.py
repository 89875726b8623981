"""The ways to a security's groups and market makers from its own page."""

from collections.abc import Iterator

from django.http import HttpRequest
from django.utils.translation import gettext as _

from bonnefin.console.proposal_buttons import PROPOSE
from bonnefin.console.records import Button, button, list_button
from market.models import Security
from matching.models import GroupChange, MarketMakerContract
from matching.regrouping.reviews import HAS_REVIEWS


def group_buttons(request: HttpRequest, security: Security) -> Iterator[Button]:
    for model in (GroupChange, MarketMakerContract):
        if model.objects.filter(security=security).exists():
            yield from list_button(request, model, security=security.pk)
    if HAS_REVIEWS:
        yield from button(request, _("Change its group"), PROPOSE, "propose_group_change", isin=security.isin)
