"""What the forms of a security, a coupon and a corporate action say about their fields."""

from django.utils.translation import gettext_lazy as _

from market.bonds import SHARED_FIELDS
from market.models import Security
from rulebook.terms import SecurityKind
from rulebook.version import EQUITY_KINDS

BOND_TERMS = (
    *("issue_date", "maturity", "coupon_rate", "margin", "coupons_a_year", "first_coupon"),
    *("instalments", "instalment", "day_count", "roll", "coupon_date", "outstanding"),
)
WITH_A_DEFAULT = tuple(name for name in SHARED_FIELDS if Security._meta.get_field(name).has_default())  # type: ignore[union-attr]

SECURITY_ORDER = ("isin", "code", "name", "kind", "quote", "nominal", "group", "line", *BOND_TERMS)
SECURITY_HELP = {
    "quote": _("If empty: in percent for a bond with a maturity, otherwise per unit."),
    "nominal": _("For a bond with a maturity, the nominal at issue."),
    "issue_date": _("This field and those below are for bonds only."),
    "coupon_rate": _("In percent. Leave it empty for a floating rate."),
    "margin": _("For a floating rate: the points added to the mean of the last twelve rates."),
    "coupons_a_year": _("1, 2, 3, 4, 6 or 12. One if empty."),
    "first_coupon": _("Only if it is not the first regular date after the issue."),
    "instalments": _("The last falls at maturity. If empty, all is repaid then."),
    "instalment": _("Only if the instalments are not equal: the last repays the rest."),
    "day_count": _("Treasury bonds count 365 days. If empty, the days in the year."),
    "roll": _("Those of treasury bonds move. If empty, it stays on its date."),
    "coupon_date": _("Only with no maturity: any one of the coupon dates."),
    "outstanding": _("Only with no maturity: what is still owed on one unit."),
}
COUPON_HELP = {
    "isin": _("Once a bond has one row, its rows take the place of all its dates and instalments."),
    "date": _("The end of the period."),
    "rate": _("In percent. If empty, the bond's own."),
}
ACTION_HELP = {
    "value": _("Needed, except for a split."),
    "new": _("For a split: ten for one is 10 here and 1 below."),
    "new_isin": _("Only if the ISIN changes. Add that security first."),
}


def not_its_own(security: Security) -> set[str]:
    """The fields that mean nothing for this kind of security, and in which it holds nothing."""
    foreign = set() if security.kind == SecurityKind.RIGHT else {"line"}
    if security.kind in EQUITY_KINDS:
        foreign |= set(BOND_TERMS)
    return {name for name in foreign if name in WITH_A_DEFAULT or not getattr(security, name)}
