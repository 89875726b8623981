"""The public pages. Each reads one stored issue, and never the trades."""

import hashlib
import io
import json
from datetime import date

from django.contrib.auth.decorators import login_not_required
from django.core.cache import cache
from django.http import FileResponse, Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.cache import get_conditional_response
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe

from auctions.bulletin.layout import document_of
from auctions.bulletin.reading import reading_of
from auctions.models import Bulletin
from auctions.tables import for_page
from documents import formats
from documents.writing import CONTENT_TYPES, write_document

FILE_FORMATS = ("pdf", "xlsx")
KEPT_SECONDS = 24 * 3600


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError as error:
        raise Http404 from error


@login_not_required
@require_safe
def latest(request: HttpRequest) -> HttpResponse:
    """With `?date=`, the issue in force on that day."""
    through = _day(request.GET["date"]) if request.GET.get("date") else date.max
    days = Bulletin.objects.order_by("date").values_list("date", flat=True)
    if day := days.filter(date__lte=through).last() or days.first():
        return redirect("bulletin:issue", day.isoformat())
    return render(request, "auctions/bulletin.html", {"title": _("Official bulletin")})


@login_not_required
@require_safe
def issue(request: HttpRequest, when: str) -> HttpResponse:
    bulletin = get_object_or_404(Bulletin, date=_day(when))
    reading = reading_of(bulletin)
    days = Bulletin.objects.order_by("date").values_list("date", flat=True)
    context = {
        "title": reading.title,
        "day": bulletin.date,
        "reading": reading,
        "facts": reading.notes,
        "chapters": [(title, [*map(for_page, sections)]) for title, sections in reading.chapters],
        "previous": days.filter(date__lt=bulletin.date).last(),
        "next": days.filter(date__gt=bulletin.date).first(),
    }
    return render(request, "auctions/bulletin.html", context)


@login_not_required
@require_safe
def file(request: HttpRequest, when: str, format: str) -> HttpResponseBase:
    if format not in FILE_FORMATS:
        raise Http404
    bulletin = get_object_or_404(Bulletin, date=_day(when))
    identity = json.dumps(
        [bulletin.number, when, bulletin.content, format, formats.language()], sort_keys=True
    )
    etag = f'"{hashlib.sha256(identity.encode()).hexdigest()}"'
    if unchanged := get_conditional_response(request, etag=etag):
        return unchanged
    if (drawn := cache.get(f"bulletin:{etag}")) is None:
        cache.set(f"bulletin:{etag}", drawn := _drawn(bulletin, format), KEPT_SECONDS)
    name = f"bulletin-{bulletin.date}.{format}"
    return FileResponse(
        io.BytesIO(drawn), filename=name, content_type=CONTENT_TYPES[format], headers={"ETag": etag}
    )


def _drawn(bulletin: Bulletin, format: str) -> bytes:
    output = io.BytesIO()
    if format == "pdf":
        from auctions.bulletin.pdf import draw_issue

        draw_issue(reading_of(bulletin), output)
    else:
        write_document(document_of(bulletin), format, output)
    return output.getvalue()
