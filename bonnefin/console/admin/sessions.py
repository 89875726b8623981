"""Changing the sessions, where not every working day has one."""

from datetime import date, timedelta
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from bonnefin.console.forms import DayField, Form, action_page, posted
from bonnefin.console.pages import actor, require
from bonnefin.console.records import RecordAdmin
from clearing.inputs.sessions import NAMES, SESSIONS
from documents import formats
from market.exchange import EXCHANGE
from market.intake import load_records
from market.models import SessionWeek

A_MONDAY = date(2024, 1, 1)
WORKING_WEEK = [n % 7 for n in range(max(EXCHANGE.weekend) + 1, max(EXCHANGE.weekend) + 6)]


def _weekday(number: int) -> str:
    return formats.weekday(A_MONDAY + timedelta(days=number))


class SessionWeekAdmin(RecordAdmin):
    list_display = ("first_day", "days")
    ordering = ("-first_day",)

    @admin.display(description=gettext_lazy("days of session"))
    def days(self, week: SessionWeek) -> str:
        return " · ".join(_weekday(number) for number in WORKING_WEEK if str(number) in week.weekdays)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm(self.permission("add"))

    def add_view(self, request: HttpRequest, form_url: str = "", extra_context: Any = None) -> HttpResponse:
        require(request, self.permission("add"))
        form = Form(posted(request))
        form.fields["from"] = DayField(label=_("In force from"))
        form.fields["weekdays"] = forms.MultipleChoiceField(
            label=_("Days of session"),
            choices=[(NAMES[number].split()[0], _weekday(number)) for number in WORKING_WEEK],
            widget=forms.CheckboxSelectMultiple,
        )

        def change(given: dict[str, Any]) -> str:
            row = given | {"weekdays": " ".join(given["weekdays"])}
            tally = load_records(SESSIONS, [row], actor(request), name=_("Entered by hand"), replace=True)
            return " ".join([_("The calendar was changed."), *tally.remarks])

        back = reverse(f"admin:{self.url_name('changelist')}")
        return action_page(request, _("Change the days of session"), form, change, back)


if EXCHANGE.weeks:
    admin.site.register(SessionWeek, SessionWeekAdmin)
