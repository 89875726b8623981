"""Sending a file of late facts, and trying it out before it is proposed."""

from django import forms
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from bonnefin import uploads
from bonnefin.approvals import late_files
from bonnefin.approvals.action import Details
from bonnefin.console.forms import Form, posted
from bonnefin.console.pages import actor, job, may, page, refusals, require, show
from bonnefin.console.proposal_buttons import PROPOSE
from bonnefin.console.uploading import kind_title
from bonnefin.models import Upload
from clearing.inputs.late_rows import LATE_KINDS
from documents.problems import BadInput, Refused
from portal.loading import MODELS

FAULTS_SHOWN = 1000


def _may_add(kind: str) -> str:
    return f"{MODELS[kind]._meta.app_label}.add_{MODELS[kind]._meta.model_name}"


@page(PROPOSE)
@job(gettext_lazy("Checking the file"), "POST")
def send(request: HttpRequest) -> HttpResponse:
    require(request, "bonnefin.add_upload")
    kinds = [(kind, kind_title(kind)) for kind in LATE_KINDS if may(request, _may_add(kind))]
    form = Form(posted(request), request.FILES or None)
    form.fields["kind"] = forms.ChoiceField(label=_("What the file holds"), choices=kinds)
    form.fields["file"] = forms.FileField(label=_("File"), max_length=255)
    if form.is_valid():
        upload = uploads.keep(form.cleaned_data["file"], form.cleaned_data["kind"], actor(request))
        uploads.check(upload, actor(request))
        # What an ordinary load accepts has nothing late in it.
        late = upload.status == Upload.Status.REFUSED
        return redirect("admin:propose_late_file" if late else "admin:bonnefin_upload_change", upload.pk)
    text = _("A workbook or a text file, with the usual columns, whose rows are dated on closed days.")
    context = {"form": form, "introduction": text, "submit": _("Check the file")}
    return show(request, "console/form.html", _("Late facts by file"), **context)


def to_propose(request: HttpRequest, pk: int) -> Upload:
    upload = get_object_or_404(Upload, pk=pk, kind__in=LATE_KINDS)
    require(request, _may_add(upload.kind))
    uploads.require_undecided(upload)
    return upload


def as_tried(upload: Upload, user: User) -> Details:
    """The file with its counts and what was not read. Raises Refused if it has a fault."""
    with refusals():
        tally = late_files.try_out(upload, user)
    notes = ((_("Note"), remark) for remark in tally.remarks)
    return [(_("File"), upload), *late_files.file_details(upload), (_("Rows"), str(tally)), *notes]


def faults_page(request: HttpRequest, upload: Upload, error: Refused) -> HttpResponse:
    context: dict[str, object] = {"upload": upload, "heading": str(error).partition("\n")[0]}
    if isinstance(error, BadInput):
        context |= {"faults": error.problems[:FAULTS_SHOWN], "more": max(error.count - FAULTS_SHOWN, 0)}
    return show(request, "console/late_file_faults.html", _("Late facts by file"), **context)
