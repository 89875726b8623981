from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import Any

from django.contrib import admin
from django.db.models import Exists, OuterRef
from django.http import HttpRequest, HttpResponseBase
from django.urls import URLPattern
from django.utils.translation import gettext_lazy as _

from auctions import papers
from auctions.models import Certificate, ClearingSession, Instruction, Lot, Sale
from bonnefin.console.filters import DayRange
from bonnefin.console.off_market.sales import SaleAdmin
from bonnefin.console.off_market.sessions import SessionAdmin
from bonnefin.console.pages import require
from bonnefin.console.records import Button, RecordAdmin, button
from documents.writing import Letter
from market.exchange import EXCHANGE


class NumberedAdmin(RecordAdmin):
    @admin.display(description=_("number"), ordering="number")
    def reference(self, row: Any) -> str:
        return row.reference


class LotAdmin(NumberedAdmin):
    list_display = ("reference", "date", "sale", "issuer", "price", "supervisor", "status")
    list_select_related = ("sale", "trade", "supervisor")
    list_filter = ("status", ("date", DayRange))
    search_by = {
        "lot": ("number",),
        "broker": ("sale__broker", "trade__buyer"),
        "security": ("sale__security",),
    }
    details = ("trade",)
    record_template = "auctions/console_lot.html"

    @admin.display(description=_("issuer"), ordering="sale__issuer")
    def issuer(self, lot: Lot) -> str:
        return lot.sale.issuer

    @admin.display(description=_("price"), ordering="trade__price")
    def price(self, lot: Lot) -> Decimal | None:
        return lot.trade.price if lot.trade else None

    def context(self, request: HttpRequest, row: Lot) -> dict[str, Any]:
        return {"bids": row.bids.select_related("broker").order_by("-id")}


class PaperAdmin(NumberedAdmin):
    letter: Callable[[Any], Letter]

    def get_urls(self) -> list[URLPattern]:
        return [self.row_page("pdf", self.pdf), *super().get_urls()]

    def buttons(self, request: HttpRequest, row: Any) -> Iterator[Button]:
        yield from button(
            request, "PDF", self.permission("view"), self.url_name("pdf"), row.pk, style="primary"
        )

    def pdf(self, request: HttpRequest, object_id: int) -> HttpResponseBase:
        require(request, self.permission("view"))
        return papers.as_download(self.letter(self.row(request, object_id)))


class InstructionAdmin(PaperAdmin):
    list_display = ("reference", "date", "lot", "broker", "side", "settlement_date")
    list_select_related = ("lot", "broker")
    list_filter = (("settlement_date", DayRange), "broker")
    search_by = {"lot": ("lot__number",), "broker": ("broker",)}
    letter = staticmethod(papers.instruction_letter)


class CertificateAdmin(PaperAdmin):
    list_display = ("reference", "date", "trade", "judicial", "valid")
    list_select_related = ("trade",)
    list_filter = (("date", DayRange), "judicial")
    search_by = {"text": ("trade__trade_id",), "broker": ("trade__buyer", "trade__seller")}
    letter = staticmethod(papers.certificate_letter)

    def get_queryset(self, request: HttpRequest) -> Any:
        valid = Certificate.objects.valid().filter(pk=OuterRef("pk"))
        return super().get_queryset(request).annotate(in_force=Exists(valid))

    @admin.display(description=_("in force"))
    def valid(self, certificate: Any) -> bool:
        return certificate.in_force


if EXCHANGE.has_auctions:
    admin.site.register(Sale, SaleAdmin)
    admin.site.register(Lot, LotAdmin)
    admin.site.register(Instruction, InstructionAdmin)
    admin.site.register(ClearingSession, SessionAdmin)
    admin.site.register(Certificate, CertificateAdmin)
