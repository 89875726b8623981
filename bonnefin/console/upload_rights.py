"""Who may check and load an uploaded file."""

from django.http import HttpRequest
from django.utils.translation import gettext as _

from bonnefin import uploads
from bonnefin.console.pages import require
from bonnefin.models import Upload
from documents.problems import Refused
from market.proposals import fingerprint
from portal.loading import MODELS
from treasury.account_files import BANK_ACCOUNTS


def permission_for(kind: str, verb: str = "add") -> str:
    return f"{MODELS[kind]._meta.app_label}.{verb}_{MODELS[kind]._meta.model_name}"


def require_rights(request: HttpRequest, upload: Upload) -> None:
    require(request, permission_for(upload.kind))
    # For a bank account it only proposes the change.
    if upload.replace and upload.kind != BANK_ACCOUNTS.name:
        require(request, permission_for(upload.kind, "change"))
    if upload.through:
        require(request, "clearing.add_reportdeclaration")


def require_same_terms(request: HttpRequest, upload: Upload) -> None:
    """Nobody acts on a reading of the file other than the one that their page showed."""
    if request.POST.get("terms") not in (None, fingerprint(uploads.terms_of(upload))):
        raise Refused(_("The file has been checked another way since you opened this page."))
