"""The home page: where the business day stands."""

from datetime import date, timedelta
from typing import Any

from django.db.models import Count, Min, Sum
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.translation import gettext as _

from bonnefin.console import charts
from bonnefin.console.chains import chain_warnings
from bonnefin.console.fund.alerts import fund_alerts
from bonnefin.console.open_cases import OPEN
from bonnefin.console.pages import explained, may, show
from bonnefin.console.readiness import blockers, cautions
from bonnefin.console.regulator_reports.reminders import report_reminders
from bonnefin.console.reminders import reminders
from bonnefin.console.start.checklist import checklist_page, start_reminders
from bonnefin.console.treasury.reminders import bank_reminders
from bonnefin.models import CloseRun
from bonnefin.runs import end_abandoned_runs
from clearing.models import BuyIn, Case, Debt
from clearing.obligations import net_cash, obligations_on
from documents import formats
from market import labels
from market.access import standing_closures
from market.calendar import load_calendar, unconfirmed_holidays
from market.exchange import CURRENCY
from market.models import Broker, ClosedDay
from matching.schedule import open_day

DAYS_CHARTED = 20
CASES_SHOWN = 8
HOLIDAYS_AHEAD = timedelta(days=120)


@explained
def today(request: HttpRequest) -> HttpResponse:
    if not request.user.has_perms(["clearing.view_case", "matching.view_trade"]):
        return show(
            request, "console/refused.html", _("Today"), cause=_("Your role does not include this page.")
        )
    calendar = load_calendar()
    day = open_day(calendar)
    if day is None:
        return checklist_page(request)
    cases = Case.objects.filter(OPEN)
    stages = list(
        cases.values("stage").annotate(count=Count("id"), next=Min("next_deadline")).order_by("stage")
    )
    ages = [
        (calendar.days_after(due, day), count)
        for due, count in cases.values_list("due_date").annotate(Count("id"))
    ]
    owed = Debt.objects.filter(status__in=Debt.OWING).aggregate(
        unpaid=Sum("unpaid"), fund=Sum("owed_to_fund")
    )
    closed_days = list(ClosedDay.objects.order_by("-date")[:DAYS_CHARTED])[::-1]
    imbalances, money_waiting = bank_reminders(day) if may(request, "treasury.view_bankline") else ([], [])
    return show(
        request,
        "console/today.html",
        _("Today"),
        day=day,
        behind=day < timezone.localdate(),
        currency=CURRENCY.code,
        blockers=blockers(day),
        cautions=[
            *start_reminders(),
            *cautions(day),
            *chain_warnings(day),
            *reminders(),
            *report_reminders(),
            *money_waiting,
        ],
        imbalances=imbalances,
        alerts=fund_alerts() if request.user.has_perm("fgm.view_fundday") else {},
        **_settling(day),
        open_cases=sum(stage["count"] for stage in stages),
        due_tonight=cases.filter(next_deadline=day).count(),
        stages=[{**stage, "label": labels.STEPS.get(stage["stage"], _("Opened"))} for stage in stages],
        next_cases=Case.objects.filter(next_deadline__gte=date.min)
        .select_related("defaulter", "security")
        .order_by("next_deadline", "number")[:CASES_SHOWN],
        owed=sum(filter(None, owed.values()), CURRENCY.zero),
        buy_ins=list(BuyIn.objects.filter(held_on__gte=day).select_related("security").order_by("id")),
        closures=list(
            standing_closures()
            .values("broker", "broker__code", "broker__name")
            .annotate(since=Min("closed_on"))
            .order_by("broker__code")
        ),
        holidays=unconfirmed_holidays(day, day + HOLIDAYS_AHEAD, formats.language()),
        run=_last_run(),
        last_closed=closed_days[-1] if closed_days else None,
        rate_chart=charts.settlement_rates(closed_days),
        age_chart=charts.ages(ages),
    )


def _last_run() -> CloseRun | None:
    end_abandoned_runs()
    return CloseRun.objects.select_related("user").order_by("-id").first()


def _settling(day: date) -> dict[str, Any]:
    obligations = obligations_on(day)
    venues = []
    for venue, label in labels.VENUES.items():
        if own := [each for each in obligations if each.venue == venue]:
            count, value = sum(each.purchases for each in own), sum(each.to_pay for each in own)
            venues.append({"venue": str(venue), "label": label, "count": count, "value": value})
    brokers = Broker.objects.in_bulk()
    return {
        "venues": venues,
        "trades_due": sum(each.purchases for each in obligations),
        "value_due": sum((each.to_pay for each in obligations), CURRENCY.zero),
        "cash": sorted(
            ((brokers[pk], cash) for pk, cash in net_cash(obligations).items()), key=lambda pair: pair[0].code
        ),
    }
