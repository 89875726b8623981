"""What the home page, the preview and the buy-in desk say of suspensions."""

from collections.abc import Iterator
from datetime import date

from django.urls import reverse
from django.utils.translation import gettext as _

from clearing.models import BuyIn, Case
from documents import formats
from market.calendar import load_calendar
from market.exchange import EXCHANGE
from market.models import Suspension
from market.notice_wording import moment
from market.presence import any_row
from market.surveillance import suspension_at, suspensions_between
from matching.surveillance.flagging import flagged_trades

# A message, and a link: its label, its address and the permission that its page needs.
Caution = tuple[str, tuple[str, str, str]]
ANNOUNCING = {rung.step for ladder in EXCHANGE.ladders for rung in ladder.rungs if rung.buy_in_round}


def cautions(day: date) -> Iterator[Caution]:
    if not any_row(Suspension, withdrawn_on=None):
        return
    for security_id, held_on in sorted(_buy_ins_of_suspended_securities(day)):
        if suspension := suspension_at(security_id, held_on):
            url = reverse("admin:market_suspension_change", args=[suspension.pk])
            yield (
                buy_in_warning(suspension, held_on),
                (_("See the suspension"), url, "market.view_suspension"),
            )
    if count := flagged_trades().filter(cancelled_on=None, settlement_date__gte=day).count():
        url = f"{reverse('admin:matching_trade_changelist')}?status=suspended"
        message = _("Trades made in a suspension, and yet to settle: %(count)d.") % {"count": count}
        yield message, (_("See the list"), url, "matching.view_trade")


def buy_in_warning(suspension: Suspension, held_on: date) -> str:
    return _(
        "The buy-in of %(security)s on %(day)s falls in its suspension from %(start)s. "
        "The deadlines do not move."
    ) % {
        "security": formats.isolate(suspension.security.name),
        "day": formats.day(held_on),
        "start": moment(suspension.start),
    }


def _buy_ins_of_suspended_securities(day: date) -> set[tuple[int, date]]:
    """Those announced, and those that are a case's next step."""
    suspended = {"security__in": suspensions_between(day, date.max).values("security")}
    found = set(BuyIn.objects.filter(held_on__gte=day, **suspended).values_list("security", "held_on"))
    cases = Case.objects.filter(next_deadline__gte=day, next_step__in=ANNOUNCING, **suspended)
    if coming := set(cases.values_list("security", "next_deadline")):
        sessions = load_calendar().sessions
        found |= {(security, sessions.shift(due, 1)) for security, due in coming if due}
    return found
