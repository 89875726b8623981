"""The upload pages: send a file, see what it would do, then load it."""

from contextlib import suppress
from io import BytesIO
from typing import Any

from django import forms
from django.contrib import messages
from django.http import FileResponse, Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.http import require_POST

from bonnefin import uploads
from bonnefin.console.closing import require_day_has_come
from bonnefin.console.forms import DayField, Form, posted, reason_field
from bonnefin.console.lists import workbook_response
from bonnefin.console.pages import actor, job, may, page, show
from bonnefin.console.templates_to_fill import blanks_of, heading_of
from bonnefin.console.upload_changes import changes_laid_out
from bonnefin.console.upload_layout import first_rows, layout, stored_rows, understood
from bonnefin.console.upload_rights import permission_for, require_rights, require_same_terms
from bonnefin.models import Upload
from clearing.inputs import SETTLEMENTS
from documents.problems import Refused
from documents.writing import CONTENT_TYPES, Document, Field, Section, Style
from documents.writing.template import write_template
from market.books import books_locked
from market.exchange import EXCHANGE
from market.models import Proposal
from market.progress import Stage, reach
from market.proposals import fingerprint
from portal.layouts import NamedLayout
from portal.loading import KINDS, MODELS, in_turn
from portal.models import SavedLayout

PROBLEMS_SHOWN = 100
READING_OPTIONS = ("decimal", "dates", "encoding", "sheet")
AS_CHECKED, NO_LAYOUT = "kept", "none"


def kind_title(kind: str) -> str:
    return capfirst(str(MODELS[kind]._meta.verbose_name_plural))


def _from_file(*choices: tuple[str, Any]) -> list[tuple[str, Any]]:
    return [("", gettext_lazy("As the file shows")), *choices]


class ReadingForm(Form):
    """What a file cannot always say for itself."""

    replace = forms.BooleanField(
        label=gettext_lazy("Correct the rows already held"),
        help_text=gettext_lazy("For the calendar, brokers, securities, coupons and prices."),
        required=False,
    )
    decimal = forms.ChoiceField(
        label=gettext_lazy("Decimal mark"),
        choices=_from_file(("comma", gettext_lazy("Comma")), ("point", gettext_lazy("Point"))),
        required=False,
    )
    dates = forms.ChoiceField(
        label=gettext_lazy("Dates"),
        choices=_from_file(
            ("day-first", gettext_lazy("Day first")), ("month-first", gettext_lazy("Month first"))
        ),
        required=False,
    )
    encoding = forms.ChoiceField(
        label=gettext_lazy("Encoding"),
        choices=_from_file(
            ("utf-8", "UTF-8"), ("windows-1252", "Windows-1252"), ("windows-1256", "Windows-1256")
        ),
        required=False,
    )
    sheet = forms.CharField(label=gettext_lazy("Sheet"), max_length=100, required=False)
    layout = forms.ChoiceField(label=gettext_lazy("Layout"), required=False)

    def __init__(self, *args: Any, upload: Upload | None = None, **kwargs: Any) -> None:
        upload = upload or Upload()
        saved = SavedLayout.objects.filter(kind=upload.kind).order_by("name")
        self.layouts: dict[str, NamedLayout | None] = {str(each.pk): NamedLayout.of(each) for each in saved}
        self.layouts[NO_LAYOUT] = None
        choices = _from_file(*((str(each.pk), each.name) for each in saved), (NO_LAYOUT, _("No layout")))
        if (checked_with := uploads.layout_of(upload)) not in self.layouts.values():
            self.layouts[AS_CHECKED] = checked_with
            choices.append((AS_CHECKED, _("As it was last checked")))
        chosen = next((key for key, each in self.layouts.items() if each and each == checked_with), "")
        initial = {**upload.options, "replace": upload.replace, "layout": chosen}
        super().__init__(*args, **{"initial": initial} | kwargs)
        self.fields["layout"].choices = choices  # type: ignore[attr-defined]

    def apply_to(self, upload: Upload) -> None:
        given = self.cleaned_data
        upload.options = {name: given[name] for name in READING_OPTIONS if given[name]}
        upload.replace = given["replace"]
        if given["layout"]:
            uploads.set_layout(upload, self.layouts[given["layout"]])


class OptionalReasonForm(Form):
    reason = reason_field()
    reason.required = False


class UploadForm(Form):
    kind = forms.ChoiceField(label=gettext_lazy("What the file holds"))
    file = forms.FileField(
        label=gettext_lazy("File"),
        help_text=gettext_lazy("A workbook, a CSV or text file, a FIX log or ISO 20022 messages."),
        max_length=255,
    )
    through = DayField(
        label=gettext_lazy("Complete through"),
        help_text=gettext_lazy("For a settlement report: it lists every fail up to this day."),
        required=False,
    )
    off_market = forms.BooleanField(label=gettext_lazy("Off-market trades too"), required=False)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if not EXCHANGE.has_auctions:
            del self.fields["off_market"]

    def clean(self) -> None:
        if through := self.cleaned_data.get("through"):
            try:
                if self.cleaned_data.get("kind") != SETTLEMENTS.name:
                    raise Refused(_("Only a settlement report is declared complete."))
                require_day_has_come(through)
            except Refused as error:
                self.add_error("through", str(error))


@page("bonnefin.add_upload")
@job(gettext_lazy("Checking the file"), "POST")
def send(request: HttpRequest) -> HttpResponse:
    kinds = [kind for kind in MODELS if kind in KINDS and may(request, permission_for(kind))]
    form = UploadForm(posted(request), request.FILES or None, initial=request.GET.dict())
    form.fields["kind"].choices = [(kind, kind_title(kind)) for kind in kinds]  # type: ignore[attr-defined]
    if form.is_valid():
        given = form.cleaned_data
        upload = uploads.keep(given["file"], given["kind"], actor(request))
        upload.through, upload.off_market = given["through"], given.get("off_market", False)
        require_rights(request, upload)
        uploads.check(upload, actor(request))
        return redirect("admin:bonnefin_upload_change", upload.pk)
    templates = [
        (kind, kind_title(kind), [(heading_of(kind, c), c.required) for c in KINDS[kind].columns])
        for kind in kinds
    ]
    return show(request, "console/send.html", _("Upload a file"), form=form, templates=templates)


@page("bonnefin.add_upload")
def blank(request: HttpRequest, kind: str, format: str) -> HttpResponse:
    if kind not in KINDS or format not in ("csv", "xlsx"):
        raise Http404
    disposition = f'attachment; filename="{kind}.{format}"'
    response = HttpResponse(content_type=CONTENT_TYPES[format], headers={"Content-Disposition": disposition})
    write_template(kind, blanks_of(kind), format, content := BytesIO())
    response.content = content.getvalue()
    return response


def upload_context(request: HttpRequest, upload: Upload) -> dict[str, Any]:
    twins = Upload.objects.filter(sha256=upload.sha256, status=Upload.Status.LOADED).exclude(pk=upload.pk)
    return {
        "awaited": uploads.awaited(upload),
        "changes": changes_laid_out(upload.counts.get("changes")),
        "doubts": (doubts := uploads.doubts_of(upload)),
        "more_doubts": upload.counts.get("doubts", 0) - len(doubts),
        "terms": fingerprint(uploads.terms_of(upload)),
        "reason": OptionalReasonForm(),
        "problems": upload.problems[:PROBLEMS_SHOWN],
        "more": upload.counts.get("errors", 0) - PROBLEMS_SHOWN,
        "twin": twins.select_related("loaded_by").first(),
        "may_load": request.user.has_perms(["bonnefin.add_upload", permission_for(upload.kind)]),
        "form": ReadingForm(upload=upload),
        "has_options": upload.replace or any(name in upload.options for name in READING_OPTIONS),
        "layout": uploads.layout_of(upload),
        "stored_rows": stored_rows(upload),
        "first_rows": _first_rows(upload),
    }


def _first_rows(upload: Upload) -> dict[str, Any]:
    # The load says so if the stored copy is gone.
    with suppress(Refused):
        if upload.status != Upload.Status.LOADED and (found := understood(upload)):
            return first_rows(found)
    return {}


@page("bonnefin.add_upload")
@job(gettext_lazy("Checking the file"), "POST")
@require_POST
def check(request: HttpRequest, object_id: int) -> HttpResponse:
    upload = get_object_or_404(Upload, pk=object_id)
    form = ReadingForm(request.POST, upload=upload)
    if not form.is_valid():
        messages.warning(request, " ".join(str(errors[0]) for errors in form.errors.values()))
    else:
        form.apply_to(upload)
        require_rights(request, upload)
        try:
            uploads.check(upload, actor(request))
        except Refused as error:
            messages.warning(request, str(error))
    return redirect("admin:bonnefin_upload_change", upload.pk)


@page("bonnefin.add_upload")
@job(gettext_lazy("Loading the file"), "POST")
@require_POST
def load(request: HttpRequest, object_id: int) -> HttpResponse:
    kind = KINDS[get_object_or_404(Upload, pk=object_id).kind]
    reach(Stage.BOOKS)
    try:
        proposal = in_turn(kind, lambda: _load(request, object_id))
    except Refused as error:
        messages.warning(request, str(error))
    else:
        if proposal:
            messages.success(request, _("Proposed. It takes effect when a different person approves it."))
            return redirect("admin:market_proposal_change", proposal.pk)
    return redirect("admin:bonnefin_upload_change", object_id)


def _load(request: HttpRequest, object_id: int) -> Proposal | None:
    """It may be undone and run again, so it reads the upload afresh."""
    with books_locked():
        upload, form = Upload.objects.get(pk=object_id), OptionalReasonForm(request.POST)
        require_rights(request, upload)
        if not form.is_valid():
            raise Refused(str(form.errors["reason"][0]))
        require_same_terms(request, upload)
        return uploads.load(upload, actor(request), form.cleaned_data["reason"])


@page("bonnefin.view_upload")
def original(request: HttpRequest, object_id: int) -> FileResponse:
    upload = get_object_or_404(Upload, pk=object_id)
    file = uploads.original(upload).open("rb")
    return FileResponse(
        file, as_attachment=True, filename=upload.name, content_type="application/octet-stream"
    )


@page("bonnefin.view_upload")
@job(gettext_lazy("Preparing the file"))
def errors(request: HttpRequest, object_id: int) -> FileResponse:
    upload = get_object_or_404(Upload, pk=object_id)
    fields = [
        Field("line", _("Line"), Style.INTEGER),
        Field("column", _("Column")),
        Field("value", _("Value")),
        Field("cause", _("Cause")),
    ]
    rows = ((line or None, column, value, cause) for line, column, value, cause, *_rest in upload.problems)
    section = Section("errors", _("Errors"), fields, rows)
    return workbook_response(
        Document(_("Errors"), [(_("File"), upload.name)], [section]), f"errors-{upload.pk}"
    )


PAGES = {view.__name__: view for view in (check, layout, load, original, errors)}
