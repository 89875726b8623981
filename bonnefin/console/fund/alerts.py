"""What the fund needs someone to look at."""

from django.urls import reverse
from django.utils.translation import gettext as _

from bonnefin.console.fund import VIEW
from bonnefin.console.readiness import Hurdle
from documents import formats
from fgm.accounts import as_it_stands
from fgm.models import Call, Liquidation, Position
from market.books import closed_through
from market.exchange import CURRENCY, EXCHANGE


def _alert(message: str, label: str, url: str) -> Hurdle:
    return Hurdle(message, [(label, url, VIEW)])


def fund_alerts() -> dict[str, list[Hurdle]]:
    """By tone."""
    if not EXCHANGE.has_fund:
        return {}
    grave, lesser = [], []
    if (cash := as_it_stands().cash) < 0:
        text = _("The Guarantee Fund is short of cash by %(amount)s.")
        url = reverse("admin:fgm_exceptionalcall_changelist")
        grave.append(
            _alert(text % {"amount": formats.money(-cash, CURRENCY.code)}, _("Exceptional calls"), url)
        )
    for each in Liquidation.objects.filter(concluded_on=None).select_related("broker").order_by("number"):
        facts = {"broker": formats.ltr(each.broker), "day": formats.day(each.opened_on)}
        text = _("The liquidation of %(broker)s has been open since %(day)s.") % facts
        grave.append(_alert(text, _("Worklist"), reverse("admin:fgm_liquidation_change", args=[each.pk])))
    if overdue := list(Call.objects.filter(status=Call.Status.OVERDUE).select_related("broker")):
        facts = {
            "amount": formats.money(sum(call.unpaid for call in overdue), CURRENCY.code),
            "brokers": formats.ltr(", ".join(sorted({call.broker.code for call in overdue}))),
        }
        url = reverse("admin:fgm_call_changelist") + "?status__exact=overdue"
        text = _("Calls of the fund are overdue for %(amount)s: %(brokers)s.") % facts
        lesser.append(_alert(text, _("Calls for contribution"), url))
    closed = closed_through()
    if count := Position.objects.filter(date=closed, priced_on=None).values("security").distinct().count():
        text = _("Securities with no recent price, which the fund valued at their trades' own: %(count)s.")
        url = f"{reverse('admin:fgm_position_changelist')}?price=trades&date__gte={closed}"
        lesser.append(_alert(text % {"count": formats.number(count)}, _("Positions"), url))
    return {"bad": grave, "warn": lesser}
