"""The opening workbook's page: a blank one, its check, its balance sheet and its proposal."""

from datetime import date
from io import BytesIO
from typing import Any

from django import forms
from django.contrib import messages
from django.core import signing
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import path
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from bonnefin import uploads
from bonnefin.console.forms import Form, ReasonForm
from bonnefin.console.pages import actor, job, may, page, refusals, require, show
from bonnefin.console.proposal_buttons import PROPOSE
from bonnefin.opening import wording
from bonnefin.opening.proposing import check_sent, propose_workbook
from bonnefin.opening.state import BRING_FORWARD, CORRECT_OPENING, State, opening_state, workbook_proposals
from bonnefin.opening.summary import Summary
from bonnefin.opening.template import write_template
from documents.problems import BadInput, Refused
from documents.writing import CONTENT_TYPES
from market.models import Proposal

FAULTS_SHOWN = 1000
VIEW = "market.view_proposal"
SALT = "opening workbook"


class WorkbookForm(Form):
    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        automatic = ("", _("As the file shows"))
        self.fields["file"] = forms.FileField(label=_("File"), max_length=255)
        self.fields["decimal"] = forms.ChoiceField(
            label=_("Decimal mark"),
            required=False,
            choices=[automatic, ("comma", "1250,500"), ("point", "1250.500")],
        )
        self.fields["dates"] = forms.ChoiceField(
            label=_("Dates"),
            required=False,
            choices=[automatic, ("day-first", "31/01/2026"), ("month-first", "01/31/2026")],
        )


def laid_out(summary: Summary) -> dict[str, Any]:
    """For console/opening_summary.html."""
    tables = [
        (
            table,
            table.shown(table.headings),
            [*map(table.shown, table.rows)],
            table.total and table.shown(table.total),
        )
        for table in wording.tables(summary)
    ]
    return {"warnings": list(wording.warnings(summary)), "tables": tables}


def proposed_workbook(proposal: Proposal) -> dict[str, Any]:
    """For a proposal's page. An opening's balance sheet stands for its effect, which charges nobody anew."""
    if proposal.action not in (BRING_FORWARD, CORRECT_OPENING):
        return {}
    context: dict[str, Any] = {"workbook": laid_out(proposal.arguments["summary"])}
    return context | ({"effect": None} if proposal.action == BRING_FORWARD else {})


@page(VIEW)
@job(gettext_lazy("Checking the file"), "POST")
def opening(request: HttpRequest) -> HttpResponse:
    now, proposals = opening_state(), list(workbook_proposals().select_related("proposed_by"))
    is_open = now.state != State.TOO_LATE and not any(proposal.is_pending for proposal in proposals)
    context: dict[str, Any] = {"opening": now, "proposals": proposals, "form": WorkbookForm()}
    context["may_send"] = is_open and may(request, PROPOSE)
    if request.method == "POST":
        require(request, PROPOSE)
        try:
            with refusals():
                if proposal := _answer(request, context):
                    messages.success(
                        request, _("Proposed. It takes effect when a different person approves it.")
                    )
                    return redirect("admin:market_proposal_change", proposal.pk)
        except Refused as error:
            context["refusal"] = str(error).partition("\n")[0]
            if isinstance(error, BadInput):
                context |= {
                    "faults": error.problems[:FAULTS_SHOWN],
                    "more": max(error.count - FAULTS_SHOWN, 0),
                }
    elif now.proposal:
        context["workbook"] = laid_out(now.proposal.arguments["summary"])
    return show(request, "console/opening.html", _("Opening workbook"), **context)


def _answer(request: HttpRequest, context: dict[str, Any]) -> Proposal | None:
    """Checks the file that was sent, or proposes the one that was checked."""
    if "checked" in request.POST:
        try:
            sent = signing.loads(request.POST["checked"], salt=SALT)
        except signing.BadSignature:
            raise Refused(
                _("The stored copy of this file is missing or has been altered. Upload it again.")
            ) from None
        if (reason := ReasonForm(request.POST)).is_valid():
            return propose_workbook(sent, reason.cleaned_data["reason"], actor(request))
    else:
        form = context["form"] = WorkbookForm(request.POST, request.FILES)
        if not form.is_valid():
            return None
        kept, reason = uploads.keep(form.cleaned_data["file"], "", actor(request)), ReasonForm()
        sent = {"name": kept.name, "sha256": kept.sha256} | {
            n: form.cleaned_data[n] for n in ("decimal", "dates")
        }
    summary = check_sent(sent)
    context |= {"workbook": laid_out(summary), "sent": sent, "as_of": date.fromisoformat(summary["day"])}
    context |= {"checked": signing.dumps(sent, salt=SALT), "reason": reason}
    return None


@page(VIEW)
def blank(request: HttpRequest) -> HttpResponse:
    write_template(content := BytesIO())
    headers = {"Content-Disposition": 'attachment; filename="opening.xlsx"'}
    return HttpResponse(content.getvalue(), content_type=CONTENT_TYPES["xlsx"], headers=headers)


urlpatterns = [path("", opening, name="opening"), path("blank.xlsx", blank, name="blank_opening")]
