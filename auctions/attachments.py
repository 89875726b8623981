"""The documents of a sale request: checked by their content, and handed back only as downloads."""

import hashlib
import io
import warnings
from dataclasses import dataclass
from pathlib import PureWindowsPath

from django.core.files import File
from django.http import FileResponse
from django.utils.translation import gettext as _

from auctions.models import Sale, SaleDocument
from clearing.interventions import business_date
from documents.formats import isolate
from documents.problems import Refused

LARGEST_MEGABYTES = 10
LARGEST_BYTES = LARGEST_MEGABYTES * 1024 * 1024
MOST_A_SALE = 20
ENDINGS = {"application/pdf": ".pdf", "image/png": ".png", "image/jpeg": ".jpg"}


@dataclass(frozen=True)
class Attachment:
    kind: str
    name: str
    content_type: str
    content: bytes


def read_attachment(kind: str, file: File) -> Attachment:
    """Neither the file's name nor the type that its sender declares is believed."""
    stem = "".join(filter(str.isprintable, PureWindowsPath(file.name or "").stem))[:150] or "document"
    facts = {"name": isolate(stem), "limit": LARGEST_MEGABYTES}
    content = file.read(LARGEST_BYTES + 1)
    if len(content) > LARGEST_BYTES:
        raise Refused(_("“%(name)s” is larger than %(limit)d MB.") % facts)
    if not (content_type := _type_of(content)):
        raise Refused(_("“%(name)s” is not a whole PDF, PNG or JPEG file.") % facts)
    return Attachment(kind, stem + ENDINGS[content_type], content_type, content)


def _type_of(content: bytes) -> str | None:
    if content.startswith(b"%PDF-"):
        tail = content.rstrip(b"\0")[-2048:]
        return "application/pdf" if b"startxref" in tail and b"%%EOF" in tail else None
    from PIL import Image

    try:
        with warnings.catch_warnings(action="error", category=Image.DecompressionBombWarning):
            image = Image.open(io.BytesIO(content), formats=["PNG", "JPEG"])
            if image.format == "PNG":
                image.verify()
                return "image/png"
            image.draft("L", (1, 1))  # decodes at an eighth of the size, which finds a file cut short
            image.load()
            return "image/jpeg"
    except (OSError, SyntaxError, ValueError, Image.DecompressionBombError, Image.DecompressionBombWarning):
        return None


def store(sale: Sale, attachment: Attachment) -> SaleDocument:
    """The books must be locked. The same file sent again is kept once."""
    digest = hashlib.sha256(attachment.content).hexdigest()
    if held := sale.documents.filter(kind=attachment.kind, sha256=digest).first():
        return held
    if sale.documents.count() >= MOST_A_SALE:
        raise Refused(_("A request holds at most %(limit)d documents.") % {"limit": MOST_A_SALE})
    return sale.documents.create(
        date=business_date(), size=len(attachment.content), sha256=digest, **vars(attachment)
    )


def missing_papers(sale: Sale) -> list[str]:
    """What OM 1.2 lists and the request lacks. The exchange may postpone the sale for it (OM 1.7)."""
    held = {document.kind for document in sale.documents.all()}
    wanted = (SaleDocument.Kind.ARTICLES, SaleDocument.Kind.ACCOUNTS)
    missing = [str(kind.label) for kind in wanted if kind not in held]
    return missing if sale.register_number else [*missing, _("Trade-register number")]


def download(document: SaleDocument) -> FileResponse:
    """The caller has checked who is asking."""
    response = FileResponse(
        io.BytesIO(document.content),
        as_attachment=True,
        filename=document.name,
        content_type=document.content_type,
    )
    response["Content-Security-Policy"] = "sandbox"
    response["Cache-Control"] = "private, no-store"
    return response
