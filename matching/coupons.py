"""Taking a wrong row out of an issuer's table."""

from django.forms.models import model_to_dict
from django.utils.translation import gettext as _

from documents.problems import Problems, Refused
from market.audit import Actor, audit
from market.inputs.coupons import COUPONS, check_table
from market.intake import loading
from market.models import Coupon
from matching.valuing import following_terms


def withdraw_coupon(coupon: Coupon, reason: str, actor: Actor) -> list[str]:
    """Deletes the row and prices the bond's open trades again. Returns what to tell the user."""
    with loading(COUPONS, Problems(str(coupon)), actor) as intake:
        if not (held := Coupon.objects.filter(pk=coupon.pk).first()):
            raise Refused(_("This row has already been withdrawn."))
        with following_terms(actor, intake.tally.remarks):
            audit(actor, "withdraw_row", held, before=model_to_dict(held), reason=reason)
            held.delete()
            check_table(held.security, 0, intake)
    return intake.tally.remarks
