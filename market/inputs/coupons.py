"""An issuer's own table of coupons and repayments."""

from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal

from django.utils.translation import gettext as _

from documents.columns import Column, Kind
from market.inputs import columns, qualifiers
from market.inputs.bond_faults import EARLIEST, LATEST
from market.inputs.columns import phrases
from market.intake import InputKind, Intake, Row
from market.models import Coupon, Security
from rulebook.money import PRICE_PLACES, RATE_PLACES, plain
from rulebook.version import EQUITY_KINDS


def store_coupons(rows: Iterable[Row], intake: Intake) -> None:
    coupons = []
    for line, isin, day, rate, repayment in rows:
        if security := intake.security(line, isin):
            coupon = Coupon(security=security, date=day, rate=rate, repayment=repayment or Decimal(0))
            if fault := _fault(coupon):
                intake.problems.add(line, *fault)
            elif intake.amount_fits(line, "repayment", coupon.repayment):
                coupons.append((line, coupon))
    last_lines = {coupon.security: line for line, coupon in coupons}
    new = intake.new_rows(
        coupons,
        Coupon.objects.filter(security__in=last_lines),
        key=["security_id", "date"],
        compared=["rate", "repayment"],
        replaceable=True,
    )
    intake.add([coupon for _line, coupon in new])
    key = ("security__isin", "date")
    qualifiers.refuse_cancelled_but_held(intake, Coupon.objects.all(), *key)
    for security, line in last_lines.items() if not intake.problems else ():
        check_table(security, line, intake)


def _fault(coupon: Coupon) -> tuple[str, object, str] | None:
    security = coupon.security
    if security.kind in EQUITY_KINDS or security.outstanding_nominal is None:
        return "isin", security.isin, _("only a bond with a nominal has coupons")
    if not EARLIEST <= coupon.date < LATEST:
        return "date", coupon.date, _("too far from today to be believed")
    if security.issue_date and coupon.date <= security.issue_date:
        return "date", coupon.date, _("not after issue_date, %(day)s") % {"day": security.issue_date}
    if coupon.rate and not 0 < coupon.rate < 100:
        return "rate", coupon.rate, _("not a percentage between 0 and 100")
    if coupon.repayment < 0:
        return "repayment", coupon.repayment, _("an instalment cannot be negative")
    return None


def check_table(security: Security, line: int, intake: Intake) -> None:
    """The stored rows against the bond's nominal and issue date, whichever of them a file has changed."""
    table = list(security.coupons.order_by("date"))
    if not table:
        return
    nominal, repaid = security.outstanding_nominal or Decimal(0), sum(row.repayment for row in table)
    facts = {
        "isin": security.isin,
        "repaid": plain(Decimal(repaid)),
        "nominal": plain(nominal),
        "day": table[0].date,
    }
    if repaid > nominal:
        cause = _("the coupons of %(isin)s repay %(repaid)s, and its nominal is %(nominal)s")
        intake.problems.add(line, "repayment", facts["repaid"], cause % facts)
    elif security.issue_date and security.issue_date >= table[0].date:
        cause = _("not before the first of its coupons, %(day)s")
        intake.problems.add(line, "issue_date", security.issue_date, cause % facts)
    elif repaid < nominal:
        remark = _(
            "The coupons of %(isin)s repay %(repaid)s of a nominal of %(nominal)s. Is its table whole?"
        )
        intake.tally.remarks.append(remark % facts)


COUPONS = InputKind(
    "coupons",
    qualifiers.table(
        (
            columns.SECURITY,
            replace(
                columns.DATE,
                aliases=phrases(
                    "échéance, date d'échéance, date du coupon, الأجل, التاريخ",
                    "coupon date, due date, fin de période, تاريخ القسيمة, تاريخ الاستحقاق",
                ),
            ),
            Column(
                "rate",
                Kind.PERCENT,
                required=False,
                aliases=phrases(
                    "taux, نسبة الفائدة, taux du coupon, taux d'intérêt, taux facial, coupon rate",
                    "interest rate",
                ),
                places=RATE_PLACES,
            ),
            Column(
                "repayment",
                Kind.DECIMAL,
                required=False,
                aliases=phrases(
                    "amortissement, remboursement, القسط, amortissement par titre, amortissement unitaire",
                    "amortissement du capital, capital remboursé, principal, repayment per unit",
                    "القسط للوحدة",
                ),
                places=PRICE_PLACES,
            ),
        ),
        *qualifiers.status(phrases("paid, due, scheduled, payé, échu, à échoir, à venir, prévu, مدفوع")),
        *qualifiers.MONEY,
        key="isin date",
    ),
    store_coupons,
)
