"""The calendar by month, and changing one of its days."""

from calendar import Calendar as Months
from collections import Counter
from datetime import date, timedelta
from typing import Any

from django import forms
from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from auctions.schedule import follow_calendar
from bonnefin.console.forms import DayField, Form, posted
from bonnefin.console.holiday_names import holiday_name
from bonnefin.console.pages import actor, page, refusals, show
from clearing.models import Case
from clearing.rescheduling import set_days
from documents import formats
from documents.problems import Refused
from market.books import closed_through
from market.calendar import load_calendar, proposed_holidays, unconfirmed_holidays
from market.exchange import EXCHANGE
from market.models import CalendarDay
from matching.schedule import open_day

HOLIDAY, TRADING, MOVED = "holiday", "trading", "moved"
SESSIONS = {"session": True, "no_session": False}


def _parse(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise Http404 from None
    if not 1900 < day.year < 9000:
        raise Http404
    return day


def _name(day: date, decided: dict[date, CalendarDay]) -> str:
    proposal = proposed_holidays(day.year, formats.language()).get(day)
    return (decided[day].name if day in decided else "") or (holiday_name(proposal.name) if proposal else "")


@page("market.view_calendarday")
def month(request: HttpRequest) -> HttpResponse:
    calendar, closed = load_calendar(), closed_through()
    today = open_day(calendar)
    asked = request.GET.get("month")
    first = _parse(f"{asked}-01") if asked else (today or timezone.localdate()).replace(day=1)
    following = (first + timedelta(days=31)).replace(day=1)
    span = (first, following - timedelta(days=1))
    decided = {row.date: row for row in CalendarDay.objects.filter(date__range=span)}
    unconfirmed = {proposal.date for proposal in unconfirmed_holidays(*span)}
    deadlines = Counter(
        Case.objects.filter(next_deadline__range=span).values_list("next_deadline", flat=True)
    )

    def cell(day: date) -> dict[str, Any] | None:
        if day.month != first.month:
            return None
        return {
            "date": day,
            "trading": calendar.is_open(day),
            "session": bool(EXCHANGE.weeks) and calendar.sessions.is_open(day),
            "weekend": day.weekday() in EXCHANGE.weekend,
            "name": _name(day, decided),
            "unconfirmed": day in unconfirmed,
            "past": day <= closed,
            "today": day == today,
            "deadlines": deadlines[day],
        }

    weeks = Months().monthdatescalendar(first.year, first.month)
    return show(
        request,
        "console/calendar.html",
        formats.month(first).capitalize(),
        open_label=_("Working day") if EXCHANGE.weeks else _("The exchange trades"),
        weekdays=weeks[0],
        weeks=[[cell(day) for day in week] for week in weeks],
        previous=first - timedelta(days=1),
        following=following,
    )


TRADING_DAYS = (
    (TRADING, gettext_lazy("The exchange trades")),
    (MOVED, gettext_lazy("The exchange trades, and the holiday moves to another day")),
)
WORKING_DAYS = (
    (TRADING, gettext_lazy("A working day, with a session if its weekday has one")),
    ("session", gettext_lazy("A working day with a session")),
    ("no_session", gettext_lazy("A working day without a session")),
    (MOVED, gettext_lazy("A working day, and the holiday moves to another day")),
)


class DayForm(Form):
    decision = forms.ChoiceField(
        label=gettext_lazy("That day"),
        choices=[
            (HOLIDAY, gettext_lazy("It is a holiday")),
            *(WORKING_DAYS if EXCHANGE.weeks else TRADING_DAYS),
        ],
        widget=forms.RadioSelect,
    )
    moved_to = DayField(label=gettext_lazy("If it moves, to"), required=False)
    name = forms.CharField(label=gettext_lazy("Name of the holiday"), max_length=200, required=False)

    def changes(self, day: date) -> dict[date, tuple[bool, str]]:
        given = self.cleaned_data
        if given["decision"] == MOVED and given["moved_to"] in (None, day):
            raise Refused(_("Give the other day to which the holiday moves."))
        if given["decision"] != MOVED and given["moved_to"]:
            raise Refused(_("A day to move to is given, but the holiday is not said to move."))
        if given["decision"] == HOLIDAY:
            return {day: (False, given["name"])}
        return {day: (True, "")} | ({given["moved_to"]: (False, given["name"])} if given["moved_to"] else {})


@page("market.change_calendarday")
def change_day(request: HttpRequest, when: str) -> HttpResponse:
    day = _parse(when)
    back = f"{reverse('admin:calendar')}?month={day:%Y-%m}"
    decided = {row.date: row for row in CalendarDay.objects.filter(date=day)}
    form = DayForm(posted(request), initial={"decision": HOLIDAY, "name": _name(day, decided)})
    shifts = None
    if form.is_valid():
        confirmed = "confirm" in request.POST
        try:
            with refusals():
                session = SESSIONS.get(form.cleaned_data["decision"])
                shifts = set_days(form.changes(day), actor(request), dry_run=not confirmed, session=session)
        except Refused as error:
            form.refuse(error)
        else:
            if confirmed:
                follow_calendar()
                messages.success(request, _("The calendar was changed."))
                return redirect(back)
    return show(
        request,
        "console/calendar_day.html",
        formats.long_day(day).capitalize(),
        form=form,
        back=back,
        trading=load_calendar().sessions.is_open(day),
        open_label=_("Working day") if EXCHANGE.weeks else _("The exchange trades"),
        shifts=shifts,
        moves=shifts
        and [
            (title, move)
            for title, moves in (
                (_("Next deadline"), shifts.deadlines),
                (_("Buy-in"), shifts.buy_ins),
                (_("Charge due"), shifts.charges),
            )
            for move in moves
        ],
        changes=sorted(form.changes(day).items()) if shifts else (),
    )
