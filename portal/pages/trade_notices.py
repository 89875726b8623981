"""The broker's trade notices (Abidjan) or trade slips (Algiers), session by session."""

import io
from datetime import date

from django.http import FileResponse, Http404, HttpRequest, HttpResponse

from documents.writing import CONTENT_TYPES, write_document
from market.exchange import EXCHANGE
from market.models import Broker
from matching.trade_notices import NOTICES_TITLE, trade_notice
from portal import scope
from portal.pages.shell import broker_page, page_of, show


@broker_page
def sessions(request: HttpRequest, broker: Broker) -> HttpResponse:
    if not EXCHANGE.trade_notice_article:
        raise Http404
    days = scope.trades_of(broker).values_list("trade_date", flat=True).distinct().order_by("-trade_date")
    context = {"days": page_of(request, days, rows_a_page=20), "formats": CONTENT_TYPES}
    return show(request, "portal/trade_notices.html", NOTICES_TITLE, **context)


@broker_page
def download(request: HttpRequest, broker: Broker, when: str, format: str) -> FileResponse:
    try:
        day = date.fromisoformat(when)
    except ValueError:
        raise Http404 from None
    if not EXCHANGE.trade_notice_article or format not in CONTENT_TYPES:
        raise Http404
    content = io.BytesIO()
    write_document(trade_notice(broker, day), format, content)
    content.seek(0)
    name = f"trades_{day}.{format}"
    return FileResponse(content, as_attachment=True, filename=name, content_type=CONTENT_TYPES[format])
