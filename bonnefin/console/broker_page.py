"""A broker's page, to have open when it telephones. Each part shows only to those who may see its lists."""

from collections.abc import Iterator
from typing import Any

from django.db.models import F, Model, Sum
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext as _

from bonnefin.console.case_page import case_state
from bonnefin.console.cells import badge, link
from bonnefin.console.effects import Listing
from bonnefin.console.open_cases import OPEN
from bonnefin.console.pages import may
from bonnefin.console.proposal_buttons import awaiting, reopening_button
from bonnefin.console.records import Button, button, list_button
from bonnefin.console.surveillance.buttons import closing_button
from bonnefin.console.treasury.ways_back import broker_buttons
from clearing.letters import title_of
from clearing.models import Account, Case, Debt, Fail
from clearing.obligations import net_cash, obligations_on
from fgm.liquidating import bars_to_reopening
from fgm.standing import standing_of
from market.access import standing_closures
from market.exchange import CURRENCY, EXCHANGE
from market.head_traders import entries
from market.models import AccessClosure, Broker
from market.surveillance import SURVEILLANCE_RULES
from matching.models import Trade
from matching.schedule import open_day
from portal import money, scope
from treasury.accounts import account_of

ROWS_SHOWN = 15
LATEST = 6
SEE_THE_FUND = "fgm.view_fundday"


def broker_actions(request: HttpRequest, broker: Any) -> Iterator[Button]:
    """`broker.closed` says whether its access is."""
    back = {"broker": broker.code, "next": request.path}
    label = _("Record a payment")
    yield from button(request, label, "clearing.add_payment", "clearing_payment_add", style="primary", **back)
    yield from reopening_button(request, broker) if broker.closed else awaiting(broker)
    yield from button(request, _("Statements"), "portal.view_statement", "statements", broker=broker.code)
    if EXCHANGE.has_fund:
        yield from button(request, _("Standing with the fund"), SEE_THE_FUND, "fund_member", broker.pk)
    yield from list_button(request, Trade, q=broker.code)
    yield from list_button(request, Account, broker=broker.pk)
    yield from list_button(request, AccessClosure, broker=broker.pk)
    yield from closing_button(request, broker=broker.pk)
    yield from broker_buttons(request, broker)


def broker_context(request: HttpRequest, broker: Broker) -> dict[str, Any]:
    """For console/broker.html. The number of queries does not grow with the broker's business."""
    day = open_day()
    context: dict[str, Any] = {"currency": CURRENCY.code, "day": day}
    has_fund = EXCHANGE.has_fund and may(request, SEE_THE_FUND)
    if may(request, "market.view_accessclosure"):
        closures = context["closures"] = list(standing_closures().filter(broker=broker).order_by("closed_on"))
        context["closed_for"] = [Case(number=each.case_number) for each in closures if each.case_number]
        context["bars"] = bars_to_reopening(broker) if closures and has_fund else []
    if day and may(request, "matching.view_trade"):
        context["settling"] = net_cash(obligations_on(day)).get(broker.pk)
    if may(request, "clearing.view_case"):
        context |= _cases(broker)
    if may(request, "clearing.view_charge"):
        context |= _money(request, broker)
    if may(request, "clearing.view_payment"):
        payments = scope.payments_of(broker).order_by("-id")[:LATEST]
        statuses = ((payment, money.payment_status(payment)) for payment in payments)
        context["payments"] = [(row, badge(code, money.PAYMENT_STATUSES[code])) for row, code in statuses]
    if has_fund:
        context["standing"] = standing_of(broker)
    if may(request, "clearing.view_notice"):
        notices = scope.notices_of(broker).select_related("step__case", "case").order_by("-id")[:LATEST]
        context["letters"] = [(notice, title_of(notice)) for notice in notices]
    if may(request, "market.view_brokeruser"):
        links = broker.users.filter(user__is_active=True).select_related("user").order_by("user__username")
        context["contacts"] = [each.user for each in links]
    if SURVEILLANCE_RULES.head_trader_article and may(request, "market.view_headtrader"):
        in_post = entries().filter(broker=broker, since__lte=timezone.localdate())
        context |= {"has_head_traders": True, "head_trader": in_post.last()}
    if may(request, "treasury.view_bankaccount"):
        context["account"] = account_of(broker)
    return context


def _cases(broker: Broker) -> dict[str, Any]:
    cases = Case.objects.filter(OPEN)
    own = cases.filter(defaulter=broker)
    first = (
        own.select_related("security")
        .annotate(missing=Sum("fails__missing"))
        .order_by(F("next_deadline").asc(nulls_last=True), "number")[:ROWS_SHOWN]
    )
    suffered = Fail.objects.filter(case__in=cases, counterparty=broker, missing__gt=0)
    awaited = suffered.select_related("case__defaulter", "trade__security").order_by(
        F("case__next_deadline").asc(nulls_last=True), "id"
    )
    return {
        "cases": Listing([(case, case_state(case)) for case in first], own.count()),
        "suffered": Listing(list(awaited[:ROWS_SHOWN]), suffered.count()),
    }


def _money(request: HttpRequest, broker: Broker) -> dict[str, Any]:
    position = money.position_of(broker)
    debts = [owed for owed in position.to_pay if may(request, _permission_for(owed))]
    to_collect = Debt.objects.filter(status__in=Debt.OWING, charge__payee=broker)
    due = [(_("Charges not yet collected for it"), to_collect.aggregate(total=Sum("unpaid"))["total"])]
    if may(request, "treasury.view_paymentorder"):
        due += [(_("Ordered, and not yet paid"), position.under_way), (_("Held for it"), position.held)]
    return {
        "debts": Listing([(owed, _named(owed)) for owed in debts[:ROWS_SHOWN]], len(debts)),
        "left_to_pay": sum((owed.left for owed in debts), CURRENCY.zero),
        "received": sum((owed.received for owed in debts), CURRENCY.zero),
        "due_to_it": [(label, amount or CURRENCY.zero) for label, amount in due],
        "total_due_to_it": sum((amount for _label, amount in due if amount), CURRENCY.zero),
    }


def _row_of(owed: money.Owed) -> Model | None:
    return owed.source.charge if isinstance(owed.source, Debt) else owed.source


def _permission_for(owed: money.Owed) -> str:
    row = _row_of(owed)
    return f"{row._meta.app_label}.view_{row._meta.model_name}" if row else "fgm.view_liquidation"


def _named(owed: money.Owed) -> str:
    return link(row, owed.reference) if (row := _row_of(owed)) else owed.reference
