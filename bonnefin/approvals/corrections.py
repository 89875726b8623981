"""The actions that overrule a charge, reopen an access, or record a fact found after its day closed."""

from datetime import date
from decimal import Decimal

from django.contrib.auth.models import User
from django.utils import translation
from django.utils.translation import gettext as _

from bonnefin.approvals.action import Details, money
from clearing import corrections, interventions
from clearing.models import Case, Charge, Debt, Fail, FundCall, SettlementReport
from documents import formats
from documents.problems import Refused
from fgm.liquidating import bars_to_reopening
from market import labels
from market.access import ordinary_closures, standing_closures
from market.exchange import CURRENCY, EXCHANGE
from market.models import AccessClosure, Broker, Proposal, Rate
from market.outbox import queue_mail
from matching.models import Trade
from rulebook.money import plain


def _charge(proposal: Proposal) -> Charge:
    return Charge.objects.get(number=proposal.arguments["charge"])


def waive_charge(proposal: Proposal, approver: User) -> None:
    corrections.waive_charge(_charge(proposal), proposal.reason, approver)


def correct_charge(proposal: Proposal, approver: User) -> None:
    amount = Decimal(proposal.arguments["amount"])
    corrections.correct_charge(_charge(proposal), amount, proposal.reason, approver)


def charge_details(charge: Charge) -> Details:
    return [
        (_("Case"), charge.case),
        (_("Kind"), charge.get_kind_display()),
        (_("Payer"), charge.payer),
        (_("Payee"), charge.payee or _("The exchange")),
        (_("Formula"), formats.formula(charge.formula)),
        (_("Amount"), money(charge.amount)),
    ]


def describe_charge(proposal: Proposal) -> Details:
    amount = proposal.arguments.get("amount")
    return [*charge_details(_charge(proposal)), *([(_("New amount"), money(amount))] if amount else [])]


def closures_of(broker: Broker) -> list[int]:
    return list(ordinary_closures().filter(broker=broker).order_by("id").values_list("id", flat=True))


def reopen_access(proposal: Proposal, approver: User) -> None:
    broker = Broker.objects.get(code=proposal.arguments["broker"])
    if set(closures_of(broker)) - set(proposal.arguments["closures"]):
        raise Refused(_("The access was closed again after this was proposed."))
    interventions.reopen_access(broker, proposal.reason, approver)
    with translation.override(broker.language):
        day = formats.long_day(interventions.business_date())
        if standing_closures().filter(broker=broker).exists():
            subject = _("Your access stays closed")
            body = _("From %(day)s, only the protective closure of your access remains.")
        else:
            subject = _("Your access is reopened")
            body = _("The exchange has reopened your access to the trading system from %(day)s.")
        queue_mail(
            key=f"access-reopened:{proposal.pk}", to=broker.email, subject=subject, body=body % {"day": day}
        )


def closure_details(broker: Broker, closure_ids: list[int]) -> Details:
    """With what the broker owes today, which the approver will want to know."""
    closures = AccessClosure.objects.filter(pk__in=closure_ids).values("case_number")
    debts = Debt.objects.filter(debtor=broker, status__in=Debt.OWING)
    called = sum((call.unpaid for call in FundCall.objects.filter(case__defaulter=broker)), CURRENCY.zero)
    return [
        *([(_("Left on"), broker.left_on)] if broker.left_on else []),
        *((_("Access closed"), case) for case in Case.objects.filter(number__in=closures).order_by("number")),
        (_("Charges still owed"), money(sum((d.unpaid + d.owed_to_fund for d in debts), CURRENCY.zero))),
        *([(_("Fund calls owed"), money(called))] if EXCHANGE.has_fund else []),
        *((_("Guarantee Fund"), bar) for bar in bars_to_reopening(broker)),
    ]


def describe_reopening(proposal: Proposal) -> Details:
    given = proposal.arguments
    return closure_details(Broker.objects.get(code=given["broker"]), given["closures"])


def rate_held(published: date) -> Decimal | None:
    return Rate.objects.filter(published=published).values_list("rate", flat=True).first()


def correct_rate(proposal: Proposal, approver: User) -> None:
    given = proposal.arguments
    published, rate = date.fromisoformat(given["published"]), Decimal(given["rate"])
    held = rate_held(published)
    if held != (None if given["held"] is None else Decimal(given["held"])):
        raise Refused(_("The rate of that day has changed since this was proposed."))
    if held == rate:
        raise Refused(_("This is already the rate of that day."))
    corrections.correct_rate(published, rate, proposal.reason, approver)


def describe_rate(proposal: Proposal) -> Details:
    given = proposal.arguments
    held = _("None") if given["held"] is None else formats.percent(Decimal(plain(Decimal(given["held"]))))
    return [
        (_("Published on"), date.fromisoformat(given["published"])),
        (_("Rate held"), held),
        (_("Right rate"), formats.percent(Decimal(given["rate"]))),
    ]


def _trade(proposal: Proposal) -> Trade:
    return Trade.objects.get(pk=proposal.arguments["trade"])


def trade_details(trade: Trade) -> Details:
    return [
        (_("Trade"), trade),
        (_("Security"), trade.security),
        (_("Seller"), trade.seller),
        (_("Buyer"), trade.buyer),
        (_("Quantity"), trade.quantity),
        (_("Amount"), money(trade.amount)),
        (_("Settlement date"), trade.settlement_date),
    ]


def describe_trade(proposal: Proposal) -> Details:
    given, details = proposal.arguments, list(trade_details(_trade(proposal)))
    if "status" in given:
        details.append((_("Reported as"), SettlementReport.Status(given["status"]).label))
    if "date" in given:
        details.append((_("Settled on"), date.fromisoformat(given["date"])))
    if "quantity" in given:
        details.append((_("Quantity concerned"), given["quantity"] or _("All of it")))
    return details


def record_late_settlement(proposal: Proposal, approver: User) -> None:
    given, fail = proposal.arguments, Fail.objects.get(trade=_trade(proposal))
    day = date.fromisoformat(given["date"])
    corrections.record_late_settlement(fail, day, given["quantity"], proposal.reason, approver)


def record_late_fail(proposal: Proposal, approver: User) -> None:
    given = proposal.arguments
    corrections.record_late_fail(
        _trade(proposal), given["status"], given["quantity"], proposal.reason, approver
    )


def withdraw_fail(proposal: Proposal, approver: User) -> None:
    corrections.withdraw_fail(Fail.objects.get(trade=_trade(proposal)), proposal.reason, approver)


def record_late_trade(proposal: Proposal, approver: User) -> None:
    corrections.record_late_trade(proposal.arguments, proposal.reason, approver)


def describe_late_trade(proposal: Proposal) -> Details:
    given = proposal.arguments
    return [
        (_("Trade date"), date.fromisoformat(given["trade_date"])),
        (_("Time"), given.get("time")),
        ("ISIN", given["isin"]),
        (_("Seller"), given["seller"]),
        (_("Buyer"), given["buyer"]),
        (_("Quantity"), given["quantity"]),
        (_("Price"), Decimal(given["price"])),
        (_("Venue"), labels.VENUES[given.get("venue") or "central"]),
    ]
