"""Terms of a bond that contradict each other. Each fault names its column."""

from collections.abc import Iterator
from datetime import date

from django.utils.translation import gettext as _

from market.bonds import terms_of
from market.models import Security
from rulebook.bond_terms import COUPONS_A_YEAR, BondTerms

Fault = tuple[str, str]

MOST_INSTALMENTS = 100
EARLIEST, LATEST = date(1900, 1, 1), date(2200, 1, 1)


def bond_faults(security: Security) -> list[Fault]:
    if found := list(_of_each_term(security)) or list(_of_the_dates(security)):
        return found
    terms = terms_of(security)
    return list(_of_the_schedule(terms)) if terms else []


def _of_each_term(security: Security) -> Iterator[Fault]:
    floats = security.margin is not None
    if security.maturity and security.nominal is None:
        yield "nominal", _("needed with a maturity: give the nominal at issue")
    elif security.outstanding_nominal is None and (security.in_percent or security.coupon_rate or floats):
        yield "nominal", _("needed for a price in percent, and for a coupon")
    if security.nominal and security.outstanding and security.outstanding > security.nominal:
        yield "outstanding", _("more than the nominal")
    if security.coupon_rate and not 0 < security.coupon_rate < 100:
        yield "coupon_rate", _("not a percentage between 0 and 100")
    if security.margin and not -100 < security.margin < 100:
        yield "margin", _("not a number of points between -100 and 100")
    if floats and security.coupon_rate:
        yield "margin", _("a rate is fixed or floating: give coupon_rate or margin, not both")
    if (security.coupon_rate or floats) and not (
        security.coupon_date or security.maturity or security.first_coupon
    ):
        yield "coupon_date", _("needed to work out accrued interest")
    if security.coupons_a_year not in COUPONS_A_YEAR:
        yield (
            "coupons_a_year",
            _("must be one of: %(values)s") % {"values": ", ".join(map(str, COUPONS_A_YEAR))},
        )
    if security.instalments > MOST_INSTALMENTS:
        yield "instalments", _("more instalments than the bond has years")
    if security.instalments > 1 and not security.maturity:
        yield "maturity", _("needed to date the instalments")
    if security.instalment and security.instalment < 0:
        yield "instalment", _("an instalment cannot be negative")
    for name in ("issue_date", "maturity", "first_coupon", "coupon_date"):
        if (day := getattr(security, name)) and not EARLIEST <= day < LATEST:
            yield name, _("too far from today to be believed")


def _of_the_dates(security: Security) -> Iterator[Fault]:
    issued, first, maturity = security.issue_date, security.first_coupon, security.maturity
    if issued and maturity and maturity <= issued:
        yield "maturity", _("not after issue_date, %(day)s") % {"day": issued}
    if first and not issued:
        yield "issue_date", _("needed with first_coupon, since the first period runs from it")
    if first and issued and first <= issued:
        yield "first_coupon", _("not after issue_date, %(day)s") % {"day": issued}
    if first and maturity and first > maturity:
        yield "first_coupon", _("after the maturity, %(day)s") % {"day": maturity}


def _of_the_schedule(terms: BondTerms) -> Iterator[Fault]:
    if not terms.maturity:
        if terms.instalment:
            yield "maturity", _("needed to date the instalments")
        return
    stated = terms.coupon_date
    if stated and stated not in (terms.issue_date, terms.first_coupon) and not terms.is_regular_date(stated):
        yield (
            "coupon_date",
            _("no coupon falls on it, counting back from the maturity, %(day)s") % {"day": terms.maturity},
        )
    first = terms.instalment_dates[0]
    if first <= (terms.issue_date or date.min):
        yield "instalments", _("more instalments than the bond has years")
    elif first < (terms.first_coupon or date.min):
        yield "instalments", _("the first would fall on %(day)s, before first_coupon") % {"day": first}
    if terms.instalment and terms.instalments == 1 and terms.instalment != terms.nominal:
        yield "instalment", _("needs the number of instalments, in the column instalments")
    elif terms.instalment and terms.instalment * (terms.instalments - 1) >= terms.nominal:
        yield "instalment", _("these instalments would repay the whole nominal before the maturity")
