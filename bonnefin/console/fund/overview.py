"""The fund as a whole: resources against exposure, the stress test, and the balance sheet."""

import tempfile
from collections.abc import Sequence
from decimal import Decimal

from django import forms
from django.http import FileResponse, HttpRequest, HttpResponse, HttpResponseBase
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from bonnefin.console.forms import AmountField, DayField, Form
from bonnefin.console.fund import VIEW
from bonnefin.console.fund.alerts import fund_alerts
from bonnefin.console.pages import job, page, show
from clearing.interventions import business_date
from documents import formats
from documents.charts import Chart, Series
from documents.writing import CONTENT_TYPES, write_document
from fgm.accounts import as_it_stands
from fgm.balance_sheet import balance_sheet, balance_sheet_document
from fgm.models import FundDay
from fgm.standing import standings
from fgm.stress import stress_test
from market.books import books_as_they_stand
from market.exchange import CURRENCY
from market.progress import Stage, reach

DAYS_CHARTED = 130
FIRST_SHOCK = Decimal(20)


class ShockForm(Form):
    shock = AmountField(
        label=gettext_lazy("Price shock (percent)"), min_value=0, max_value=100, decimal_places=2
    )


@page(VIEW)
def overview(request: HttpRequest) -> HttpResponse:
    form = ShockForm(request.GET if "shock" in request.GET else None, initial={"shock": FIRST_SHOCK})
    shock = FIRST_SHOCK if not form.is_bound else form.cleaned_data["shock"] if form.is_valid() else None
    with books_as_they_stand():
        days = list(FundDay.objects.order_by("-date")[:DAYS_CHARTED])[::-1]
        members = standings()
        context = {
            "alerts": fund_alerts(),
            "cash": as_it_stands().cash,
            "scenarios": stress_test(days[-1].date, shock) if days and shock is not None else [],
        }
    names = ("contribution", "provision", "called", "owed")
    return show(
        request,
        "fgm/overview.html",
        _("Guarantee Fund"),
        **context,
        last=days[-1] if days else None,
        chart=_chart(days) if days else None,
        members=members,
        totals={name: sum((getattr(each, name) for each in members), CURRENCY.zero) for name in names},
        form=form,
        currency=CURRENCY.code,
    )


def _chart(days: Sequence[FundDay]) -> Chart:
    series = [
        Series(_("Resources: the fund's cash"), [day.cash for day in days]),
        Series(_("Exposure: the sum of every broker's risk"), [day.risk for day in days]),
    ]
    labels = [formats.day(day.date) for day in days]
    return Chart(_("Resources against exposure"), labels, series, unit=CURRENCY.code, heading=_("Close of"))


class SheetForm(Form):
    day = DayField(label=gettext_lazy("At the end of"))
    format = forms.ChoiceField(
        choices=[(each, each) for each in CONTENT_TYPES], required=False, widget=forms.HiddenInput
    )


@page(VIEW)
@job(gettext_lazy("Preparing the file"), given="format")
def sheet(request: HttpRequest) -> HttpResponseBase:
    form = SheetForm(request.GET if "day" in request.GET else {"day": business_date()})
    day = form.cleaned_data["day"] if form.is_valid() else None
    with books_as_they_stand():
        if day and (format := form.cleaned_data["format"]):
            reach(Stage.FILE)
            file = tempfile.TemporaryFile()  # noqa: SIM115 (the response closes it)
            write_document(balance_sheet_document(day), format, file)
            file.seek(0)
            name = f"fund_balance_sheet_{day}.{format}"
            return FileResponse(file, as_attachment=True, filename=name, content_type=CONTENT_TYPES[format])
        sides = balance_sheet(day) if day else ()
    context = {"form": form, "day": day, "sides": sides, "formats": CONTENT_TYPES, "currency": CURRENCY.code}
    return show(request, "fgm/balance_sheet.html", _("Balance sheet of the Guarantee Fund"), **context)
