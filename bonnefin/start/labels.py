"""The names that going live writes in the audit log and in proposals, as people read them."""

from django.utils.functional import lazy
from django.utils.translation import gettext_lazy as _

from bonnefin.start.comparing import OUTCOMES
from bonnefin.start.identity_form import title_of
from market.identity import FIELDS
from market.labels import Labels

START_LABELS: Labels = {
    # Other entries have an address too.
    **{name: lazy(title_of, str)(name) for name in FIELDS if name != "address"},
    **OUTCOMES,
    "comparison": _("Latest comparison"),
    "logo": _("Logo"),
    "replaces": _("Replaces"),
    "values": _("Identity of the exchange"),
}
