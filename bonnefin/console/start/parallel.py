"""The parallel run's pages: starting it, comparing the charges, and proposing to end it."""

import copy
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from django import forms
from django.contrib import messages
from django.core.paginator import Paginator
from django.http import FileResponse, Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from bonnefin.approvals.going_live import ending_details, ending_warnings, terms_of_ending
from bonnefin.console.forms import DayField, Form, action_page, posted
from bonnefin.console.pages import actor, job, may, page, show
from bonnefin.console.proposal_buttons import PROPOSE
from bonnefin.console.proposing import proposing
from bonnefin.console.uploading import ReadingForm
from bonnefin.start import comparing
from bonnefin.start.pairing import Outcome
from bonnefin.start.parallel import (
    END_PARALLEL_RUN,
    mail_held_back,
    orders_added_up,
    start_parallel_run,
    what_has_left,
)
from bonnefin.start.workbook import comparison_document
from documents.columns import ReadOptions
from documents.problems import Refused
from documents.writing import write_document
from market import labels
from market.exchange import CURRENCY
from market.identity import current_identity
from market.models import Comparison, ParallelRun
from market.proposals import pending

LINES_A_PAGE = 100
READING = ("decimal", "dates", "encoding", "sheet")


@page("market.view_parallelrun")
def parallel_run(request: HttpRequest) -> HttpResponse:
    run = ParallelRun.objects.first()
    comparison = comparing.latest_comparison() if may(request, "market.view_comparison") else None
    return show(
        request,
        "console/start/parallel.html",
        _("Parallel run"),
        run=run,
        obstacles=[] if run else what_has_left(),
        mail_held=mail_held_back().count(),
        orders=orders_added_up(),
        waiting=pending().filter(action=END_PARALLEL_RUN).first(),
        may_compare=may(request, "market.add_comparison"),
        currency=CURRENCY.code,
        **(_shown(request, comparison) if comparison else {}),
    )


def _shown(request: HttpRequest, comparison: Comparison) -> dict[str, Any]:
    """The lines of one outcome, or by default all that did not match."""
    outcome = request.GET.get("outcome", "")
    outcome = outcome if outcome in comparing.OUTCOMES else ""
    wanted = {outcome} if outcome else set(Outcome) - {Outcome.MATCHED}
    lines = [line for line in comparing.lines_of(comparison) if line.outcome in wanted]
    shown = Paginator(lines, LINES_A_PAGE).get_page(request.GET.get("page"))
    *totals, total = comparing.totals_of(comparison)
    return {
        "comparison": comparison,
        "period": comparing.period_of(comparison),
        "totals": list(zip(comparing.OUTCOMES, totals, strict=True)),
        "total": total,
        "heading": comparing.OUTCOMES.get(outcome, _("Where the two systems disagree")),
        "shown": shown,
        "lines": [(line, comparing.OUTCOMES[line.outcome], labels.CHARGE_KINDS[line.kind]) for line in shown],
    }


@page("market.add_parallelrun")
def begin(request: HttpRequest) -> HttpResponse:
    def start(given: dict[str, Any]) -> str:
        start_parallel_run(actor(request))
        return _("The parallel run has started. No mail leaves, and no payment is sent.")

    lines = [
        _("No mail leaves, except links to reset a password. What is held back is never sent."),
        _("Payment orders count as paid by the old system, those already waiting too."),
        _("No file can be drawn for the bank or the depository."),
        _("It ends when a second person approves, and cannot be started again."),
    ]
    title, back = _("Start the parallel run"), reverse("admin:parallel_run")
    return action_page(request, title, Form(posted(request)), start, back, lines=lines, submit=title)


@page("market.add_comparison")
@job(gettext_lazy("Checking the file"), "POST")
def compare(request: HttpRequest) -> HttpResponse:
    form = Form(posted(request), request.FILES or None)
    form.fields["file"] = forms.FileField(label=_("File"), max_length=255)
    help_text = _("By default, the first day of the run, or of the file if that is earlier.")
    form.fields["first"] = DayField(label=_("From"), required=False, help_text=help_text)
    form.fields.update(copy.deepcopy({name: ReadingForm.base_fields[name] for name in READING}))
    if form.is_valid():
        given = form.cleaned_data
        options = ReadOptions(**{name: given[name] or None for name in READING})
        try:
            with TemporaryDirectory(prefix="bonnefin-") as folder:
                with (path := Path(folder) / "charges").open("wb") as file:
                    file.writelines(given["file"].chunks())
                comparing.compare(path, given["file"].name, options, actor(request), first=given["first"])
        except Refused as error:
            form.add_error("file", str(error))  # Whole, since each fault names its line.
        else:
            messages.success(request, _("The charges have been compared."))
            return redirect("admin:parallel_run")
    introduction = _(
        "Give the old system's charges, one a row: date, kind, payer, payee, trade and amount. "
        "They are compared up to the last closed day, and nothing is posted."
    )
    context = {"introduction": introduction, "submit": _("Compare"), "back": reverse("admin:parallel_run")}
    return show(request, "console/form.html", _("Comparison with the old system"), form=form, **context)


@page("market.view_comparison")
def workbook(request: HttpRequest) -> FileResponse:
    if not (comparison := comparing.latest_comparison()):
        raise Http404
    write_document(comparison_document(comparison), "xlsx", content := BytesIO())
    content.seek(0)
    return FileResponse(content, as_attachment=True, filename=f"comparison-{comparison.last_day}.xlsx")


@page(PROPOSE)
def end(request: HttpRequest) -> HttpResponse:
    terms = terms_of_ending()
    return proposing(
        request,
        END_PARALLEL_RUN,
        {},
        lambda given: (terms, current_identity().name),
        _("Once a second person approves, the market is live. There is no way back to a parallel run."),
        ending_details(terms),
        list(ending_warnings(terms)),
    )
