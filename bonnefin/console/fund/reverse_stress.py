"""The smallest move of prices that exhausts the fund."""

from django import forms
from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from bonnefin.console.forms import DayField, Form
from bonnefin.console.fund import VIEW
from bonnefin.console.pages import page, show
from market.books import books_as_they_stand
from market.exchange import CURRENCY
from portal.efficiency.showing import workbook
from reporting.efficiency import Selection
from reporting.fund import tables
from reporting.fund.reverse_stress import reverse_stress_test


class CloseForm(Form):
    day = DayField(
        label=gettext_lazy("At the end of"),
        required=False,
        help_text=gettext_lazy("Leave it empty for the fund as it stands."),
    )
    format = forms.ChoiceField(choices=[("xlsx", "xlsx")], required=False)


@page(VIEW)
def reverse_stress(request: HttpRequest) -> HttpResponseBase:
    form = CloseForm(request.GET)
    with books_as_they_stand():
        points = reverse_stress_test(form.cleaned_data["day"]) if form.is_valid() else []
    table = tables.breaking_points(points)
    if points and form.cleaned_data["format"]:
        day = points[0].date
        return workbook(table.title, "fund_reverse_stress", Selection(day, day), [table], ())
    context = {"form": form, "points": points, "note": table.note, "currency": CURRENCY.code}
    return show(request, "fgm/reverse_stress.html", _("Reverse stress test"), **context)
