"""A buyer that pays the depository after the fund has paid for it has paid the fund's call."""

from datetime import date

from django.db.models import Sum

from clearing.models import Fail, Payment, SettlementReport
from market.exchange import CURRENCY
from market.presence import any_row
from rulebook.terms import Ending


def left_to_repay(fail: Fail) -> int:
    """The quantity that the fund paid for, less what the buyer has since paid the depository for."""
    if fail.outcome != Ending.FUND_PAID:
        return 0
    advanced = fail.parts.filter(ending=Ending.FUND_PAID).aggregate(total=Sum("quantity", default=0))
    repaid = Payment.objects.filter(report__trade=fail.trade_id, reversed_on=None)
    return max(int(advanced["total"] - repaid.aggregate(total=Sum("quantity", default=0))["total"]), 0)


def count_depository_payments(day: date) -> None:
    """Turns each such `settled` row into a payment, which the close then counts like any other."""
    if not any_row(SettlementReport, status=SettlementReport.Status.SETTLED, counted_on=None, date__lte=day):
        return
    reports = SettlementReport.objects.filter(
        status=SettlementReport.Status.SETTLED,
        counted_on=None,
        date__lte=day,
        trade__fail__outcome=Ending.FUND_PAID,
    )
    for report in sorted(
        reports.select_related("trade__fail__case"), key=lambda r: (r.date, r.quantity is None, r.pk)
    ):
        fail = report.trade.fail
        left, value = left_to_repay(fail), fail.terms.value_of
        quantity = min(report.quantity or left, left)
        # Rounded as the fund's advance was, so that paying in several parts adds up to it.
        if amount := CURRENCY.round(value(left)) - CURRENCY.round(value(left - quantity)):
            Payment.objects.create(
                date=report.date,
                reference=f"{fail.case.reference}/{report.pk}",
                broker_id=fail.case.defaulter_id,
                purpose=Payment.Purpose.FUND_CALL,
                amount=amount,
                report=report,
                quantity=quantity,
            )
            report.counted_on = day
            report.save(update_fields=["counted_on"])
