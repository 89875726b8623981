"""Holding a clearing session, and seeing its minutes signed."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.urls import URLPattern, reverse
from django.utils.translation import gettext_lazy as _

from auctions import minutes, papers, sessions
from auctions.forms import LARGEST_QUANTITY, BrokerChoice, SigningForm
from auctions.models import Certificate, ClearingSession, Signature
from auctions.tables import for_page
from bonnefin.console.filters import DayRange
from bonnefin.console.forms import action_page
from bonnefin.console.pages import actor, page, refusals, require, show
from bonnefin.console.records import Button, RecordAdmin, button
from clearing.interventions import business_date
from documents import formats
from documents.forms import DayField, Form, QuantityField, ReasonForm, posted
from documents.problems import BadInput, Refused
from matching.models import Trade
from rulebook.terms import Venue

HOLD = "auctions.hold_session"


class EndForm(Form):
    day = DayField()


class OutcomeForm(EndForm):
    trade = forms.ModelChoiceField(Trade.objects.filter(venue=Venue.OFF_MARKET))
    outcome = forms.ChoiceField(choices=[*sessions.OUTCOMES.items(), (sessions.NO_OUTCOME, "")])
    quantity = QuantityField(required=False, min_value=1, max_value=LARGEST_QUANTITY)


class PaperSignatureForm(SigningForm):
    broker = BrokerChoice(label=_("Broker"), empty_label=None)
    field_order = ["broker"]


@page(HOLD)
def hold(request: HttpRequest) -> HttpResponse:
    if request.method == "POST":
        try:
            with refusals():
                return _act(request)
        except BadInput as error:
            for problem in error.problems:
                messages.error(request, f"{formats.ltr(request.POST.get('name', ''))}: {problem.cause}")
        except Refused as error:
            messages.error(request, str(error))
        return redirect("admin:session")
    day = business_date()
    items = sessions.agenda(day)
    return show(
        request,
        "auctions/session.html",
        _("Clearing session"),
        day=day,
        due=[item for item in items if not item.fail],
        suspended=[item for item in items if item.fail],
        why_not_end=minutes.why_not_end(items),
        ended=ClearingSession.objects.filter(date=day).exclude(status=ClearingSession.Status.OPEN),
        can_end=minutes.has_business(day, items),
    )


def _act(request: HttpRequest) -> HttpResponse:
    form = (EndForm if "end" in request.POST else OutcomeForm)(request.POST)
    if not form.is_valid():
        raise Refused(" ".join(str(cause) for causes in form.errors.values() for cause in causes))
    given = form.cleaned_data
    if "end" in request.POST:
        session = minutes.end_session(given["day"], actor(request))
        return redirect("admin:auctions_clearingsession_change", session.pk)
    sessions.record_outcome(given["day"], given["trade"], given["outcome"], given["quantity"], actor(request))
    return redirect(f"{reverse('admin:session')}#trade-{given['trade'].pk}")


class SessionAdmin(RecordAdmin):
    list_display = ("reference", "date", "secretary", "status")
    list_select_related = ("secretary",)
    list_filter = ("status", ("date", DayRange))
    search_by = {"minutes": ("number",), "broker": ("parties",)}
    record_template = "auctions/console_minutes.html"

    @admin.display(description=_("number"), ordering="number")
    def reference(self, session: ClearingSession) -> str:
        return session.reference

    def context(self, request: HttpRequest, row: ClearingSession) -> dict[str, Any]:
        if (content := minutes.content_of(row)) is None:
            return {"tables": []}
        return {
            "facts": papers.minutes_facts(content),
            "tables": [for_page(section) for section in papers.minutes_tables(content)],
            "certificates": Certificate.objects.valid().filter(minutes__session=row).order_by("number"),
        }

    def buttons(self, request: HttpRequest, row: ClearingSession) -> Iterator[Button]:
        if row.status == ClearingSession.Status.OPEN:
            yield from button(request, _("Clearing session"), HOLD, "session", style="primary")
            return
        yield from button(request, "PDF", self.permission("view"), self.url_name("pdf"), row.pk)
        if row.status == ClearingSession.Status.SIGNING:
            yield from button(request, _("Record a signature on paper"), HOLD, self.url_name("sign"), row.pk)
        if not minutes.why_not_reopen(row):
            yield from button(
                request, _("Reopen the session"), HOLD, self.url_name("reopen"), row.pk, style="danger"
            )

    def get_urls(self) -> list[URLPattern]:
        return [
            *(self.row_page(name, getattr(self, name)) for name in ("pdf", "sign", "reopen")),
            *super().get_urls(),
        ]

    def pdf(self, request: HttpRequest, object_id: int) -> HttpResponseBase:
        require(request, self.permission("view"))
        if (content := minutes.content_of(self.row(request, object_id))) is None:
            raise Http404
        return papers.as_download(papers.minutes_letter(content))

    def sign(self, request: HttpRequest, object_id: int) -> HttpResponse:
        require(request, HOLD)
        session = self.row(request, object_id)
        form = PaperSignatureForm(posted(request), initial={"revision": session.revision})
        signed = Signature.objects.filter(minutes__session=session, minutes__revision=session.revision)
        choice: Any = form.fields["broker"]
        choice.queryset = session.parties.exclude(pk__in=signed.values("broker")).order_by("code")

        def record(given: dict[str, Any]) -> Any:
            minutes.sign(session, method=Signature.Method.PAPER, actor=actor(request), **given)
            return _("The signature was recorded.")

        back = reverse(f"admin:{self.url_name('change')}", args=[session.pk])
        introduction = _("With the last signature the minutes are frozen for good.")
        return action_page(
            request, _("Record a signature on paper"), form, record, back, introduction=introduction
        )

    def reopen(self, request: HttpRequest, object_id: int) -> HttpResponse:
        require(request, HOLD)
        session = self.row(request, object_id)

        def reopen(given: dict[str, Any]) -> Any:
            minutes.reopen_session(session, given["reason"], actor(request))
            return _("The session was reopened.")

        title = _("Reopen the session")
        introduction = _("The signatures and certificates given so far become void.")
        form = ReasonForm(posted(request))
        return action_page(
            request, title, form, reopen, reverse("admin:session"), introduction=introduction, submit=title
        )
