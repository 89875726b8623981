"""An uploaded file's first rows as they were understood, and the page that teaches how to read them."""

from dataclasses import replace
from typing import Any
from urllib.parse import urlencode

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from bonnefin import uploads
from bonnefin.console import stored_values
from bonnefin.console.forms import posted
from bonnefin.console.layout_form import LayoutForm
from bonnefin.console.pages import actor, job, may, page, require, show
from bonnefin.console.upload_rights import require_rights, require_same_terms
from bonnefin.models import Upload
from documents import formats
from documents.problems import Refused
from documents.reading.preview import Preview, preview
from documents.reading.words import fold
from market.books import books_locked
from market.proposals import fingerprint
from portal.layouts import NamedLayout, can_be_recognised, save_layout
from portal.loading import KINDS, near_the_open_day


def understood(upload: Upload) -> Preview | None:
    """None for a file of messages, which has no columns."""
    kind, path = KINDS[upload.kind], uploads.original(upload)
    if kind.format_of(path):
        return None
    return preview(path, kind.columns, near_the_open_day(kind, uploads.reading_options(upload)))


def first_rows(found: Preview) -> dict[str, Any]:
    """For console/first_rows.html."""
    rows = [
        (row, [(cell, None if cell.value is None else formats.shown(cell.value)) for cell in row.cells])
        for row in found.rows
    ]
    return {"headings": found.headings, "rows": rows, "missing": found.missing}


def stored_rows(upload: Upload) -> dict[str, Any]:
    """The first rows that a file of messages comes to."""
    if not (stored := upload.counts.get("stored")):
        return {}
    model, names = stored_values.model_of(stored["model"]), stored["names"]
    return {
        "headings": [stored_values.label(name, model) for name in names],
        "rows": [
            [stored_values.text(name, value, model) for name, value in zip(names, row, strict=True)]
            for row in stored["rows"]
        ],
    }


@page("bonnefin.add_upload")
@job(gettext_lazy("Checking the file"), "POST")
def layout(request: HttpRequest, object_id: int) -> HttpResponse:
    upload = get_object_or_404(Upload, pk=object_id)
    require_rights(request, upload)
    uploads.require_undecided(upload)
    if (found := understood(upload)) is None:
        raise Refused(_("A file of messages has no columns to map."))
    current = uploads.layout_of(upload) or NamedLayout(kind=upload.kind, is_draft=True)
    form = LayoutForm(posted(request), current, found, request.GET.get("name", current.name))
    if form.is_valid():
        try:
            with books_locked():
                return _apply(request, Upload.objects.get(pk=object_id), form)
        except Refused as error:
            form.refuse(error)
    return show(
        request,
        "console/layout.html",
        _("Layout of %(file)s") % {"file": formats.isolate(upload.name)},
        upload=upload,
        form=form,
        terms=fingerprint(uploads.terms_of(upload)),
        faults=found.faults,
        first_rows=first_rows(found),
        may_save=may(request, "portal.add_savedlayout"),
    )


def _apply(request: HttpRequest, upload: Upload, form: LayoutForm) -> HttpResponse:
    require_same_terms(request, upload)
    name, given = form.cleaned_data["name"], _fitted(form.draft(), upload)
    if "save" in request.POST:
        given = _save(request, upload, given, name)
    uploads.set_layout(upload, given)
    uploads.check(upload, actor(request))
    if "save" in request.POST:
        return redirect("admin:bonnefin_upload_change", upload.pk)
    return redirect(
        f"{reverse('admin:bonnefin_upload_layout', args=[upload.pk])}?{urlencode({'name': name})}"
    )


def _fitted(draft: NamedLayout, upload: Upload) -> NamedLayout:
    """New widths make new headings, and what was said of the old ones is dropped."""
    options = replace(uploads.reading_options(upload), layout=draft)
    found = preview(uploads.original(upload), KINDS[upload.kind].columns, options, rows=0)
    present = {fold(heading.text) for heading in found.headings}
    kept = {text: name for text, name in draft.headings.items() if fold(text) in present or not present}
    return replace(draft, headings=kept)


def _save(request: HttpRequest, upload: Upload, draft: NamedLayout, name: str) -> NamedLayout:
    overwrite = name == draft.name
    require(request, "portal.change_savedlayout" if overwrite else "portal.add_savedlayout")
    if not name or not name.isprintable():
        raise Refused(_("Give the layout a name."))
    options, sample = replace(uploads.reading_options(upload), layout=draft), uploads.original(upload)
    saved = save_layout(name, KINDS[upload.kind], sample, options, actor(request), overwrite=overwrite)
    messages.success(request, _("The layout is saved."))
    if not can_be_recognised(saved):
        messages.warning(request, _("With neither headings nor widths, it must be chosen for each file."))
    return NamedLayout.of(saved)
