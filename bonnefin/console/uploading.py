"""The upload pages: send a file, see what it would do, then load it."""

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
from bonnefin.console.forms import DayField, Form, posted
from bonnefin.console.lists import workbook_response
from bonnefin.console.pages import actor, may, page, require, show
from bonnefin.models import Upload
from clearing.inputs import SETTLEMENTS
from documents.problems import Refused
from documents.writing import CONTENT_TYPES, Document, Field, Section, Style, write_document
from market.exchange import EXCHANGE
from portal.loading import KINDS, MODELS
from treasury.account_files import BANK_ACCOUNTS

PROBLEMS_SHOWN = 100
READING_OPTIONS = ("decimal", "dates", "encoding", "sheet")


def kind_title(kind: str) -> str:
    return capfirst(str(MODELS[kind]._meta.verbose_name_plural))


def _permission(kind: str, verb: str = "add") -> str:
    return f"{MODELS[kind]._meta.app_label}.{verb}_{MODELS[kind]._meta.model_name}"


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


def _require_rights(request: HttpRequest, upload: Upload) -> None:
    require(request, _permission(upload.kind))
    # For a bank account it only proposes the change.
    if upload.replace and upload.kind != BANK_ACCOUNTS.name:
        require(request, _permission(upload.kind, "change"))
    if upload.through:
        require(request, "clearing.add_reportdeclaration")


@page("bonnefin.add_upload")
def send(request: HttpRequest) -> HttpResponse:
    kinds = [kind for kind in MODELS if kind in KINDS and may(request, _permission(kind))]
    form = UploadForm(posted(request), request.FILES or None, initial=request.GET.dict())
    form.fields["kind"].choices = [(kind, kind_title(kind)) for kind in kinds]  # type: ignore[attr-defined]
    if form.is_valid():
        given = form.cleaned_data
        upload = uploads.keep(given["file"], given["kind"], actor(request))
        upload.through, upload.off_market = given["through"], given.get("off_market", False)
        _require_rights(request, upload)
        uploads.check(upload, actor(request))
        return redirect("admin:bonnefin_upload_change", upload.pk)
    templates = [(kind, kind_title(kind), KINDS[kind].columns) for kind in kinds]
    return show(request, "console/send.html", _("Upload a file"), form=form, templates=templates)


@page("bonnefin.add_upload")
def blank(request: HttpRequest, kind: str, format: str) -> HttpResponse:
    if kind not in KINDS or format not in ("csv", "xlsx"):
        raise Http404
    fields = [Field(column.name, column.name, width=18) for column in KINDS[kind].columns]
    disposition = f'attachment; filename="{kind}.{format}"'
    response = HttpResponse(content_type=CONTENT_TYPES[format], headers={"Content-Disposition": disposition})
    write_document(Document(kind, [], [Section(kind, kind, fields, [])]), format, content := BytesIO())
    response.content = content.getvalue()
    return response


def upload_context(request: HttpRequest, upload: Upload) -> dict[str, Any]:
    twins = Upload.objects.filter(sha256=upload.sha256, status=Upload.Status.LOADED).exclude(pk=upload.pk)
    return {
        "problems": upload.problems[:PROBLEMS_SHOWN],
        "more": upload.counts.get("errors", 0) - PROBLEMS_SHOWN,
        "twin": twins.select_related("loaded_by").first(),
        "may_load": request.user.has_perms(["bonnefin.add_upload", _permission(upload.kind)]),
        "form": ReadingForm(initial={"replace": upload.replace, **upload.options}),
    }


@page("bonnefin.add_upload")
@require_POST
def check(request: HttpRequest, object_id: int) -> HttpResponse:
    upload, form = get_object_or_404(Upload, pk=object_id), ReadingForm(request.POST)
    if form.is_valid():
        upload.options = {name: value for name in READING_OPTIONS if (value := form.cleaned_data[name])}
        upload.replace = form.cleaned_data["replace"]
        _require_rights(request, upload)
        uploads.check(upload, actor(request))
    return redirect("admin:bonnefin_upload_change", upload.pk)


@page("bonnefin.add_upload")
@require_POST
def load(request: HttpRequest, object_id: int) -> HttpResponse:
    upload = get_object_or_404(Upload, pk=object_id)
    _require_rights(request, upload)
    try:
        uploads.load(upload, actor(request))
    except Refused as error:
        messages.warning(request, str(error))
    return redirect("admin:bonnefin_upload_change", upload.pk)


@page("bonnefin.view_upload")
def original(request: HttpRequest, object_id: int) -> FileResponse:
    upload = get_object_or_404(Upload, pk=object_id)
    file = uploads.original(upload).open("rb")
    return FileResponse(
        file, as_attachment=True, filename=upload.name, content_type="application/octet-stream"
    )


@page("bonnefin.view_upload")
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


PAGES = {view.__name__: view for view in (check, load, original, errors)}
