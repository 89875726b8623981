"""Taking back a row that no close has counted yet."""

from django.db.models import ProtectedError
from django.forms.models import model_to_dict
from django.utils.translation import gettext as _

from clearing.iso20022.doubts import forget_row
from clearing.models import Offer, Payment, Replacement, SettlementReport
from documents.problems import Refused
from market.audit import Actor, audit
from market.books import books_locked
from market.doubts import drop_doubts
from market.models import CorporateAction

Waiting = SettlementReport | Replacement | Offer | Payment | CorporateAction


def withdraw_row(row: Waiting, reason: str, actor: Actor) -> None:
    """Deletes a row that no close has counted, and keeps it in the audit log."""
    with books_locked():
        if not type(row).objects.filter(pk=row.pk, counted_on=None).exists():
            raise Refused(_("A close has counted this row, so it can no longer be withdrawn."))
        if isinstance(row, SettlementReport) and _others_rest_on(row):
            raise Refused(_("Withdraw the deliveries and replacements recorded for this fail first."))
        audit(actor, "withdraw_row", row, before=model_to_dict(row), reason=reason)
        drop_doubts(type(row).objects.filter(pk=row.pk), actor, reason)
        try:
            row.delete()
        except ProtectedError as error:
            raise Refused(_("This outcome stands in the minutes of a clearing session.")) from error
        if isinstance(row, SettlementReport):
            forget_row(row, actor, reason)


def _others_rest_on(report: SettlementReport) -> bool:
    settled = SettlementReport.Status.SETTLED
    trade = report.trade
    return report.status != settled and (
        trade.reports.filter(status=settled).exists() or trade.replacements.exists()
    )
