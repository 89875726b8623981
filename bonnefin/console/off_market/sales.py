"""Reviewing sale requests."""

from collections.abc import Iterator
from datetime import date
from functools import cache
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import Q
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import URLPattern, path, reverse
from django.utils.translation import gettext_lazy as _

from auctions import filing, review
from auctions.attachments import download
from auctions.forms import BrokerChoice, DocumentsForm, RequestForm
from auctions.models import Sale
from auctions.models.sales import PROCEDURES
from auctions.securities import sold_before, without_isin
from auctions.summaries import sale_context
from bonnefin.console.filters import DayRange, by_condition
from bonnefin.console.finding import Term
from bonnefin.console.forms import action_page
from bonnefin.console.pages import actor, explained, refusals, require, show
from bonnefin.console.records import Button, RecordAdmin, button
from documents import formats
from documents.forms import DayField, Form, ReasonForm, posted, reason_field
from documents.problems import Refused
from market.calendar import load_calendar
from rulebook.auctions import Procedure

REVIEW, FILE = "auctions.review_sale", "auctions.add_sale"


class PaperRequestForm(RequestForm):
    broker = BrokerChoice(label=_("Selling broker"))


class AnnounceForm(Form):
    security = forms.ModelChoiceField(
        without_isin().order_by("name"),
        label=_("Security"),
        required=False,
        empty_label=_("Enter it as a new security"),
        help_text=_("It has no ISIN. If it was sold here before, choose it."),
    )
    open_to_bids = forms.BooleanField(label=_("Put this control block to the floor (OM 2.4)"), required=False)


class PostponeForm(Form):
    day = DayField(label=_("Date of the sale"))
    reason = reason_field()


class SaleAdmin(RecordAdmin):
    list_display = (
        *("reference", "issuer", "procedure", "broker", "quantity", "minimum_price"),
        *("filed_on", "planned_on", "valid_until", "status"),
    )
    list_select_related = ("broker",)
    list_filter = (
        by_condition(
            _("state"),
            "state",
            review=(_("To review"), Q(status__in=Sale.TO_REVIEW)),
            coming=(_("Still to be held"), Q(status__in=Sale.BEFORE_BIDDING)),
        ),
        *("status", "procedure", ("filed_on", DayRange), "broker"),
    )
    search_by = {"sale": ("number",), "broker": ("broker",), "security": ("security",)}
    record_template = "auctions/console_sale.html"

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> Any:
        found, _duplicates = super().get_search_results(request, queryset, search_term)
        text = Term(search_term).text
        return found | queryset.filter(issuer__icontains=text) if text else found, False

    @admin.display(description=_("number"), ordering="number")
    def reference(self, sale: Sale) -> str:
        return sale.reference

    def get_list_display(self, request: HttpRequest) -> Any:
        """The date is worked out from the calendar, which is read once for the whole list."""
        calendar = cache(load_calendar)

        @admin.display(description=_("date of the sale"), ordering="planned_on")
        def sale_date(sale: Sale) -> date | None:
            return sale.date_in(calendar())

        column = vars(request).setdefault("sale_date_column", sale_date)
        return [column if name == "planned_on" else name for name in self.list_display]

    def facts(self, row: Any) -> Iterator[tuple[str, object]]:
        yield from ()

    def context(self, request: HttpRequest, row: Sale) -> dict[str, Any]:
        context = sale_context(row) | {"lots": row.lots.order_by("number")}
        if row.status in Sale.TO_REVIEW and (cause := review.why_not_announce(row)):
            context["cautions"].append(cause)
        return context

    def buttons(self, request: HttpRequest, row: Sale) -> Iterator[Button]:
        if row.status in Sale.TO_REVIEW:
            yield from button(
                request, _("Announce"), REVIEW, self.url_name("announce"), row.pk, style="primary"
            )
        if row.status in Sale.BEFORE_BIDDING:
            yield from button(request, _("Postpone"), REVIEW, self.url_name("postpone"), row.pk)
            yield from button(request, _("Refuse"), REVIEW, self.url_name("refuse"), row.pk, style="danger")
            yield from button(request, _("Add documents"), FILE, self.url_name("complete"), row.pk)
            yield from button(request, _("Withdraw"), FILE, self.url_name("withdraw"), row.pk)

    def get_urls(self) -> list[URLPattern]:
        pages = ("announce", "postpone", "refuse", "complete", "withdraw")
        document = self.admin_site.admin_view(self.document)
        return [
            *(self.row_page(name, explained(getattr(self, name))) for name in pages),
            path("<int:object_id>/documents/<int:document_id>/", document, name=self.url_name("document")),
            *super().get_urls(),
        ]

    def has_add_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm(FILE)

    def add_view(self, request: HttpRequest, form_url: str = "", extra_context: Any = None) -> Any:
        require(request, FILE)
        return explained(self.file_on_paper)(request)

    def file_on_paper(self, request: HttpRequest) -> HttpResponse:
        form = PaperRequestForm(request.GET.get("procedure"), posted(request), request.FILES or None)
        if form.is_valid():
            try:
                with refusals():
                    sale = form.file(form.cleaned_data["broker"], actor(request))
            except Refused as error:
                form.refuse(error)
            else:
                messages.success(request, _("The request was filed."))
                return redirect(self.page_of(sale))
        title = _("New sale request")
        return show(request, "auctions/console_request.html", title, form=form, procedures=PROCEDURES)

    def page_of(self, sale: Sale) -> str:
        return reverse(f"admin:{self.url_name('change')}", args=[sale.pk])

    def guarded(self, request: HttpRequest, permission: str, object_id: int) -> Sale:
        require(request, permission)
        return self.row(request, object_id)

    def action(
        self, request: HttpRequest, sale: Sale, verb: Any, form: Form, act: Any, done: Any, **context: Any
    ) -> HttpResponse:
        def acting(given: dict[str, Any]) -> Any:
            act(given)
            return done

        title = f"{verb} · {formats.ltr(sale.reference)} · {formats.isolate(sale.title)}"
        return action_page(request, title, form, acting, self.page_of(sale), submit=verb, **context)

    def announce(self, request: HttpRequest, object_id: int) -> HttpResponse:
        sale = self.guarded(request, REVIEW, object_id)
        form = AnnounceForm(posted(request))
        # A namesake is found by itself, so there is nothing to choose.
        if sale.security or sale.isin or sold_before(sale) or not without_isin().exists():
            del form.fields["security"]
        if sale.procedure != Procedure.CONTROL_BLOCK:
            del form.fields["open_to_bids"]
        introduction = _("Tonight's bulletin will list the sale, without naming any broker or client.")
        if sale.procedure == Procedure.CONTROL_BLOCK:
            introduction = _("A control block kept out of the bidding is published only once it is done.")
        return self.action(
            request,
            sale,
            _("Announce"),
            form,
            lambda given: review.announce(sale, actor(request), **given),
            _("The sale was announced."),
            introduction=introduction,
        )

    def postpone(self, request: HttpRequest, object_id: int) -> HttpResponse:
        sale = self.guarded(request, REVIEW, object_id)
        return self.action(
            request,
            sale,
            _("Postpone"),
            PostponeForm(posted(request), initial={"day": review.next_date(sale)}),
            lambda given: review.postpone(sale, given["day"], given["reason"], actor(request)),
            _("The sale was postponed. It has to be announced for its new date."),
        )

    def refuse(self, request: HttpRequest, object_id: int) -> HttpResponse:
        sale = self.guarded(request, REVIEW, object_id)
        return self.action(
            request,
            sale,
            _("Refuse"),
            ReasonForm(posted(request)),
            lambda given: review.refuse(sale, given["reason"], actor(request)),
            _("The request was refused."),
        )

    def withdraw(self, request: HttpRequest, object_id: int) -> HttpResponse:
        sale = self.guarded(request, FILE, object_id)
        return self.action(
            request,
            sale,
            _("Withdraw"),
            ReasonForm(posted(request)),
            lambda given: filing.withdraw(sale, given["reason"], actor(request)),
            _("The request was withdrawn."),
            introduction=_("Only when the selling broker has asked for it (OM 1.6)."),
        )

    def complete(self, request: HttpRequest, object_id: int) -> HttpResponse:
        sale = self.guarded(request, FILE, object_id)
        form = DocumentsForm(
            posted(request), request.FILES or None, initial={"register_number": sale.register_number}
        )
        return self.action(
            request,
            sale,
            _("Add documents"),
            form,
            lambda given: filing.complete_request(
                sale, form.attachments(), given["register_number"], actor(request)
            ),
            _("The request was completed."),
            introduction=form.documents_note,
        )

    def document(self, request: HttpRequest, object_id: int, document_id: int) -> HttpResponseBase:
        sale = self.guarded(request, "auctions.view_saledocument", object_id)
        return download(get_object_or_404(sale.documents, pk=document_id))
