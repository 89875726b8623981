"""Tonight's preview, and closing the day from it."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import Count, Max, QuerySet, Sum
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from auctions.models import Sale, SaleEvent
from auctions.schedule import carry_over, expire_offers
from bonnefin.approvals.payouts import Marks
from bonnefin.close import rehearsal
from bonnefin.console.effects import payouts_laid_out
from bonnefin.console.forms import DayField, Form, action_page, posted
from bonnefin.console.pages import actor, came_from, job, page, refusals, require, show
from bonnefin.console.readiness import blockers, cautions, stopped_by
from bonnefin.launching import launch_close
from bonnefin.models import CloseRun
from clearing.completeness import declare_reports_complete
from clearing.interventions import business_date
from clearing.models import BuyIn, Charge, Movement, Notice, Step, Transfer
from documents import formats
from documents.problems import Refused
from fgm.models import Refund
from market import labels
from market.books import books_locked_to_close
from market.calendar import load_calendar
from market.exchange import CURRENCY, EXCHANGE
from market.models import AccessClosure
from market.presence import any_row
from market.progress import Stage, reach
from matching.schedule import open_day

ROWS_SHOWN = 200


@dataclass
class Listed:
    rows: list[Any]
    count: int

    @property
    def more(self) -> int:
        return self.count - len(self.rows)


def _listed(rows: QuerySet) -> Listed:
    return Listed(list(rows.order_by("id")[:ROWS_SHOWN]), rows.count())


def _sales_left(day: date) -> dict[str, list[SaleEvent]]:
    """What becomes of the sales not held. Only for a rehearsal, since it writes."""
    if not any_row(Sale):
        return {}
    calendar, last = load_calendar(), SaleEvent.objects.aggregate(last=Max("pk", default=0))["last"]
    carry_over(day, calendar)
    expire_offers(day, calendar)
    events = list(SaleEvent.objects.filter(pk__gt=last).select_related("sale__broker", "sale__security"))
    expiring = [event for event in events if event.kind == SaleEvent.Kind.EXPIRED]
    gone = {event.sale_id for event in expiring}
    return {"expiring": expiring, "carried_over": [event for event in events if event.sale_id not in gone]}


def rehearse() -> dict[str, Any]:
    """What the close would add to the books. It is all read before the rehearsal is undone."""
    models: tuple[Any, ...] = (Step, Charge, Notice, BuyIn, AccessClosure, Transfer, Refund)
    reach(Stage.BOOKS)
    with books_locked_to_close(rehearsing=True):
        # Corrections made earlier in the day carry the same date, so the date cannot tell what is new.
        last = {model: model.objects.aggregate(last=Max("pk"))["last"] or 0 for model in models}
        marks = Marks.now()
        with rehearsal() as closed:
            assert closed
            reach(Stage.SUMMARY)
            payouts = marks.since()
            steps, charges, notices, buy_ins, closures, transfers, refunds = (
                model.objects.filter(pk__gt=last[model]) for model in models
            )
            by_kind = charges.values_list("kind").annotate(Count("id"), Sum("amount")).order_by("kind")
            told = notices.values_list("recipient").annotate(Count("id")).order_by("recipient")
            moved = (
                transfers.exclude(movement=Movement.CHARGE)
                .values_list("movement")
                .annotate(Count("id"), Sum("amount"))
            )
            return {
                "day": closed.date,
                "counts": closed.counts,
                **payouts_laid_out(payouts),
                "payouts_left_out": sum(max(len(rows) - ROWS_SHOWN, 0) for rows in payouts.values()),
                "steps": _listed(steps.select_related("case__defaulter", "case__security")),
                "charges": _listed(charges.select_related("case", "payer", "payee", "fail__trade")),
                "by_kind": [(labels.CHARGE_KINDS[kind], count, amount) for kind, count, amount in by_kind],
                "charged": charges.aggregate(total=Sum("amount"))["total"] or CURRENCY.zero,
                "notices": [(labels.RECIPIENTS[recipient], count) for recipient, count in told],
                "notice_count": notices.count(),
                "announced": list(buy_ins.select_related("security").order_by("id")),
                "held": list(
                    BuyIn.objects.filter(held_on=closed.date).select_related("security").order_by("id")
                ),
                "closures": list(closures.select_related("broker").order_by("id")),
                "refunds": list(refunds.select_related("broker").order_by("broker__code", "id")),
                **_sales_left(closed.date),
                "movements": [
                    (Movement(name).label, *figures) for name, *figures in moved.order_by("movement")
                ],
            }


@page("bonnefin.view_closerun")
@job(gettext_lazy("Tonight's preview"))
def preview(request: HttpRequest) -> HttpResponse:
    day = business_date()
    if request.method == "POST":
        return _close(request, day)
    context: dict[str, Any] = {
        "day": day,
        "blockers": blockers(day, rehearse=False),
        "cautions": cautions(day),
    }
    try:
        with refusals():
            context |= rehearse()
    except Refused as error:
        context["blockers"].append(stopped_by(error))
    return show(
        request,
        "console/preview.html",
        _("Tonight's preview"),
        currency=CURRENCY.code,
        early=day > timezone.localdate(),
        **context,
    )


def _close(request: HttpRequest, day: date) -> HttpResponse:
    require(request, "bonnefin.add_closerun")
    # The button names its day, so a second click or a stale page can never close the next one.
    if request.POST.get("day") != day.isoformat():
        messages.warning(
            request, _("That day has been closed meanwhile. This is the preview of the next one.")
        )
    elif day > timezone.localdate() and not request.POST.get("early"):
        messages.error(request, _("That day has not come yet. Tick the box to close it all the same."))
    else:
        return redirect("admin:bonnefin_closerun_change", launch_close(day, actor(request)).pk)
    return redirect("admin:preview")


def run_context(run: CloseRun) -> dict[str, Any]:
    day = open_day()
    left = (
        sum(1 for _day in load_calendar().open_days(day, run.through)) if day and not run.finished_at else 0
    )
    return {
        "day": day,
        "days": run.days_closed + left,
        "seconds": ((run.finished_at or timezone.now()) - run.started_at).seconds,
    }


@page("clearing.add_reportdeclaration")
def declare_complete(request: HttpRequest) -> HttpResponse:
    day = business_date()
    form = Form(posted(request), initial={"through": day, "off_market": bool(request.GET.get("off_market"))})
    form.fields["through"] = DayField(label=_("Complete through"))
    if EXCHANGE.has_auctions:
        form.fields["off_market"] = forms.BooleanField(label=_("Off-market trades too"), required=False)

    def declare(given: dict[str, Any]) -> str:
        require_day_has_come(given["through"])
        declare_reports_complete(given["through"], actor(request), off_market=given.get("off_market", False))
        return _("Settlement reports are complete through %(day)s.") % {"day": formats.day(given["through"])}

    introduction = _("Every trade due up to that day for which no fail is loaded will count as settled.")
    back = came_from(request) or reverse("admin:index")
    title = _("Declare the settlement reports complete")
    return action_page(
        request, title, form, declare, back, introduction=introduction, submit=_("Declare it complete")
    )


def require_day_has_come(through: date) -> None:
    """A declaration cannot be taken back, and a mistyped year would let every later day close unreported."""
    if through > max(timezone.localdate(), open_day() or date.min):
        raise Refused(_("Reports cannot be complete for a day that has not come."))
