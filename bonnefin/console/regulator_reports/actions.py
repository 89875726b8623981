"""What staff do with a report: store one, revise it, send it, or set it aside."""

from typing import Any

from django import forms
from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.translation import gettext as _

from bonnefin.console.forms import Form, ReasonForm, action_page, posted
from bonnefin.console.pages import actor
from bonnefin.mail.collecting import address_of_body
from bonnefin.mail.nudging import nudge
from bonnefin.models import RegulatorReport
from bonnefin.regulator import storing, submitting
from bonnefin.regulator.figures import differences, work_out_again
from bonnefin.regulator.periods import ended_periods, name_of, periods_due, title_of
from clearing.letters.parties import regulator_in_short
from documents import formats
from documents.problems import Refused
from rulebook.terms import Recipient


def _page_of(report: RegulatorReport) -> str:
    return reverse("admin:bonnefin_regulatorreport_change", args=[report.pk])


def store_page(request: HttpRequest) -> HttpResponse:
    stored, due = set(RegulatorReport.objects.values_list("first_day", "last_day")), periods_due()
    periods = {f"{period.first}/{period.last}": period for period in reversed(ended_periods())}
    # A second click still finds its choice, and is told of the report that the first one stored.
    offered = {
        key: name_of(period)
        for key, period in periods.items()
        if period.days not in stored or period in due or key == request.POST.get("period")
    }
    if not offered:
        raise Refused(_("No month or year that has ended is without its report."))
    form = Form(posted(request))
    form.fields["period"] = forms.ChoiceField(label=_("Period"), choices=list(offered.items()))

    def store(given: dict[str, Any]) -> str:
        return _stored(storing.store_period(periods[given["period"]], actor(request)))

    introduction = _("The figures are kept as the books give them now. Nothing is sent.")
    back = reverse("admin:bonnefin_regulatorreport_changelist")
    return action_page(request, _("Store a report"), form, store, back, introduction=introduction)


def revise_page(request: HttpRequest, report: RegulatorReport) -> HttpResponse:
    def revise(given: dict[str, Any]) -> str:
        return _stored(storing.revise(report, given["reason"], actor(request)))

    introduction = _(
        "The revision holds today's figures, and prints your reason for the regulator to read. The report "
        "that it replaces is kept. Nothing is sent."
    )
    back, form = reverse("admin:bonnefin_regulatorreport_changelist"), ReasonForm(posted(request))
    return action_page(request, _("Store a revision"), form, revise, back, introduction=introduction)


def _stored(report: RegulatorReport) -> str:
    return _("The report %(report)s is stored.") % {"report": formats.ltr(report)}


def send_page(request: HttpRequest, report: RegulatorReport) -> HttpResponse:
    form = Form(posted(request), initial={"language": settings.OFFICIAL_LANGUAGE})
    form.fields["language"] = forms.ChoiceField(label=_("Language"), choices=settings.LANGUAGES)
    if any(differences(report, work_out_again(report))):
        label = _("Send it although the books now give other figures")
        form.fields["although"] = forms.BooleanField(label=label)

    def send(given: dict[str, Any]) -> str:
        if not submitting.send(report, given["language"], actor(request)):
            return _("The report had already been put in the outbox in that language. It is not sent twice.")
        nudge()
        return _("The report is in the outbox.")

    lines = [title_of(report.period), formats.ltr(report)]
    if address := address_of_body(Recipient.REGULATOR):
        lines.append(formats.ltr(address))
    introduction = _("The PDF and the workbook go by mail. A message that has left cannot be called back.")
    context = {"introduction": introduction, "lines": lines, "submit": send_label()}
    return action_page(request, send_label(), form, send, _page_of(report), **context)


def send_label() -> str:
    return _("Send to the %(regulator)s") % {"regulator": regulator_in_short()}


def set_aside_page(request: HttpRequest, report: RegulatorReport) -> HttpResponse:
    def set_aside(given: dict[str, Any]) -> str:
        submitting.set_aside(report, given["reason"], actor(request))
        return _("The home page no longer asks for this report to be sent.")

    introduction = _("For a report handed over another way, or not wanted. It can still be mailed later.")
    form = ReasonForm(posted(request))
    return action_page(
        request, _("Do not mail"), form, set_aside, _page_of(report), introduction=introduction
    )
