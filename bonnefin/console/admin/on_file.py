"""Abidjan's transactions on file."""

import io
from collections.abc import Iterator
from typing import Any

from django import forms
from django.contrib import admin
from django.http import FileResponse, Http404, HttpRequest, HttpResponse
from django.urls import URLPattern, reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from bonnefin.console.forms import (
    AmountField,
    BrokerField,
    DayField,
    Form,
    QuantityField,
    action_page,
    posted,
    reason_field,
)
from bonnefin.console.pages import actor, require
from bonnefin.console.records import Button, RecordAdmin, button
from documents import formats
from documents.writing import write_letter
from market.exchange import EXCHANGE
from market.models import Security
from matching import on_file
from matching.models import FileTransaction
from rulebook.money import PRICE_PLACES

Status = FileTransaction.Status


def _persons(label: Any) -> forms.CharField:
    return forms.CharField(label=label, max_length=2000, widget=forms.Textarea({"rows": 2}))


class FileForm(Form):
    ground = forms.ChoiceField(
        label=gettext_lazy("Ground"), choices=[("", ""), *FileTransaction.Ground.choices]
    )
    security = forms.ModelChoiceField(Security.objects.order_by("name"), label=gettext_lazy("Security"))
    issuer = forms.CharField(label=gettext_lazy("Issuer"), max_length=200)
    sellers = _persons(gettext_lazy("Persons selling"))
    selling_broker = BrokerField(label=gettext_lazy("Selling broker"))
    buyers = _persons(gettext_lazy("Persons buying"))
    buying_broker = BrokerField(label=gettext_lazy("Buying broker"))
    quantity = QuantityField(label=gettext_lazy("Quantity"))
    price = AmountField(label=gettext_lazy("Price"), decimal_places=PRICE_PLACES, max_digits=15)


class FileTransactionAdmin(RecordAdmin):
    list_display = ("reference", "received_at", "security", "selling_broker", "quantity", "amount", "status")
    details = (
        "ground",
        "issuer",
        "sellers",
        "buyers",
        "buying_broker",
        "price",
        "decided_on",
        "entry",
        "refusal",
    )
    list_select_related = ("security", "selling_broker")
    list_filter = ("status",)
    search_by = {"security": ("security",), "broker": ("selling_broker", "buying_broker")}

    @admin.display(description=gettext_lazy("reference"), ordering="number")
    def reference(self, row: FileTransaction) -> str:
        return row.reference

    def has_add_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm(self.permission("add"))

    def get_urls(self) -> list[URLPattern]:
        return [
            self.row_page("authorise", self.authorise_view),
            self.row_page("refuse", self.refuse_view),
            self.row_page("certificate", self.certificate_view),
            *super().get_urls(),
        ]

    def buttons(self, request: HttpRequest, row: FileTransaction) -> Iterator[Button]:
        if row.status == Status.FILED:
            decide = self.permission("change")
            yield from button(
                request, _("Authorise"), decide, self.url_name("authorise"), row.pk, style="primary"
            )
            yield from button(request, _("Refuse"), decide, self.url_name("refuse"), row.pk, style="danger")
        elif row.status == Status.AUTHORISED:
            yield from button(
                request, _("Certificate"), self.permission("view"), self.url_name("certificate"), row.pk
            )
        yield Button(_("Public register"), reverse("register"))

    def add_view(self, request: HttpRequest, form_url: str = "", extra_context: Any = None) -> HttpResponse:
        require(request, self.permission("add"))

        def receive(given: dict[str, Any]) -> str:
            row = on_file.receive(FileTransaction(received_at=timezone.now(), **given), actor(request))
            return _("The file was stamped as %(reference)s.") % {"reference": formats.ltr(row)}

        back = reverse(f"admin:{self.url_name('changelist')}")
        return action_page(request, _("Receive a file"), FileForm(posted(request)), receive, back)

    def authorise_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        require(request, self.permission("change"))
        row, form = self.row(request, object_id), self._decision_form(request)
        form.fields["agreement"] = forms.BooleanField(label=_("The agreement between the parties"))
        form.fields["evidence"] = forms.BooleanField(label=on_file.EVIDENCE[row.ground])

        def authorise(given: dict[str, Any]) -> str:
            on_file.authorise(row, given["day"], actor(request))
            return _("It is entry %(entry)d of the public register.") % {"entry": row.entry}

        return self._page(
            request, row, _("Authorise"), form, authorise, _("Tick each paper that the file holds.")
        )

    def refuse_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        require(request, self.permission("change"))
        row, form = self.row(request, object_id), self._decision_form(request)
        form.fields["reason"] = reason_field()

        def refuse(given: dict[str, Any]) -> str:
            on_file.refuse(row, given["day"], given["reason"], actor(request))
            return f"{formats.ltr(row)} · {row.get_status_display()}"

        return self._page(request, row, _("Refuse"), form, refuse)

    def certificate_view(self, request: HttpRequest, object_id: int) -> FileResponse:
        require(request, self.permission("view"))
        row, content = self.row(request, object_id), io.BytesIO()
        if row.status != Status.AUTHORISED:
            raise Http404
        write_letter(on_file.certificate(row), content)
        content.seek(0)
        return FileResponse(content, filename=f"{row.reference}.pdf")

    def _decision_form(self, request: HttpRequest) -> Form:
        form = Form(posted(request), initial={"day": timezone.localdate()})
        form.fields["day"] = DayField(label=_("Date"))
        return form

    def _page(
        self,
        request: HttpRequest,
        row: FileTransaction,
        verb: str,
        form: Form,
        act: Any,
        introduction: str = "",
    ) -> HttpResponse:
        back = reverse(f"admin:{self.url_name('change')}", args=[row.pk])
        title = f"{verb} · {formats.ltr(row)}"
        return action_page(request, title, form, act, back, submit=verb, introduction=introduction)


if EXCHANGE.has_file_transactions:
    admin.site.register(FileTransaction, FileTransactionAdmin)
