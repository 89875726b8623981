"""Crosses in Abidjan and blocks in Algiers. Brokers declare them in writing, and staff enter the papers."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Model
from django.http import HttpRequest, HttpResponse
from django.urls import URLPattern, reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, pgettext

from bonnefin.console.cells import badge
from bonnefin.console.filters import DayRange
from bonnefin.console.forms import (
    AmountField,
    BrokerField,
    ClockField,
    DayField,
    Form,
    QuantityField,
    ReasonForm,
    action_page,
    posted,
)
from bonnefin.console.pages import actor, require
from bonnefin.console.records import Button, RecordAdmin, button
from documents import formats
from documents.problems import Refused
from market.exchange import CURRENCY, EXCHANGE
from market.intake import LARGEST_AMOUNT
from market.models import Security
from matching import prearranged
from matching.models import PrearrangedTrade
from matching.schedule import open_day

Status = PrearrangedTrade.Status


class DeclarationForm(Form):
    broker = BrokerField(label=gettext_lazy("Declared by"))
    origin = forms.ChoiceField(
        label=gettext_lazy("Acting for"),
        choices=[("client", gettext_lazy("A client")), ("house", gettext_lazy("Its own account"))],
    )
    received_on = DayField(label=gettext_lazy("Received on"))
    received_at = ClockField(label=gettext_lazy("Time of receipt"))
    date = DayField(label=gettext_lazy("Date of the session"))
    security = forms.ModelChoiceField(Security.objects.order_by("name"), label=gettext_lazy("Security"))
    buyer = BrokerField(label=gettext_lazy("Buyer"))
    seller = BrokerField(label=gettext_lazy("Seller"))
    quantity = QuantityField(label=gettext_lazy("Quantity"))
    price = AmountField(label=gettext_lazy("Price"))
    issue_outstanding = AmountField(
        label=gettext_lazy("Outstanding amount of the issue"),
        help_text=gettext_lazy("For debt only."),
        required=False,
        decimal_places=CURRENCY.places,
        min_value=1,
        max_value=LARGEST_AMOUNT,
    )
    reasons = forms.CharField(
        label=gettext_lazy("Reasons given"), max_length=2000, widget=forms.Textarea({"rows": 3})
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        procedure = prearranged.procedure()
        self.fields["reasons"].required = procedure.needs_reason
        if not procedure.size_article:
            del self.fields["issue_outstanding"]


class PrearrangedTradeAdmin(RecordAdmin):
    list_display = ("reference", "date", "security", "buyer", "seller", "quantity", "price", "state")
    details = (
        "buyer_declared_at",
        "buyer_for_client",
        "seller_declared_at",
        "seller_for_client",
        "issue_outstanding",
        "reasons",
        "refusal",
        "trade",
    )
    list_select_related = ("security", "buyer", "seller")
    list_filter = ("status", ("date", DayRange))
    search_by = {"security": ("security",), "broker": ("buyer", "seller")}

    @admin.display(description=gettext_lazy("reference"), ordering="number")
    def reference(self, deal: PrearrangedTrade) -> str:
        return deal.reference

    @admin.display(description=gettext_lazy("status"))
    def state(self, deal: PrearrangedTrade) -> str:
        if prearranged.has_lapsed(deal):
            return badge("", pgettext("prearranged trade", "Lapsed"))
        tones = {Status.DECLARED: "waiting", Status.AUTHORISED: "open", Status.RECORDED: "done"}
        return badge(tones.get(Status(deal.status), "refused"), deal.get_status_display())

    def facts(self, row: Model) -> Iterator[tuple[str, object]]:
        yield from super().facts(row)
        assert isinstance(row, PrearrangedTrade)
        if row.status in prearranged.PENDING:
            with suppress(Refused):
                limits = prearranged.limits_of(row)
                yield _("Prices allowed"), formats.ltr(" – ".join(prearranged.shown_range(limits)))
                if prearranged.procedure().size_article:
                    yield _("Normal block"), formats.number(limits.least_quantity)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm(self.permission("add"))

    def get_urls(self) -> list[URLPattern]:
        views = {"authorise": self.authorise_view, "refuse": self.refuse_view, "record": self.record_view}
        return [*(self.row_page(name, view) for name, view in views.items()), *super().get_urls()]

    def buttons(self, request: HttpRequest, row: PrearrangedTrade) -> Iterator[Button]:
        if row.status not in prearranged.PENDING or prearranged.has_lapsed(row):
            return
        enter, decide = self.permission("add"), self.permission("change")
        if not (row.buyer_declared_at and row.seller_declared_at):
            label = _("Enter the other declaration")
            yield from button(request, label, enter, self.url_name("add"), style="primary", other=row.pk)
        elif row.status == Status.DECLARED:
            yield from button(
                request, _("Authorise"), decide, self.url_name("authorise"), row.pk, style="primary"
            )
        else:
            label = _("Record the trade")
            yield from button(request, label, enter, self.url_name("record"), row.pk, style="primary")
        yield from button(request, _("Refuse"), decide, self.url_name("refuse"), row.pk, style="danger")

    def add_view(self, request: HttpRequest, form_url: str = "", extra_context: Any = None) -> HttpResponse:
        require(request, self.permission("add"))
        initial: dict[str, Any] = {"date": open_day(), "received_on": timezone.localdate()}
        if first := self.get_object(request, request.GET.get("other", "0")):
            initial |= {name: getattr(first, name) for name in (*prearranged.TERMS, "issue_outstanding")}
            initial["broker"] = first.seller if first.buyer_declared_at else first.buyer

        def declare(given: dict[str, Any]) -> str:
            names = (*prearranged.TERMS, "issue_outstanding", "reasons")
            deal = prearranged.declare(
                PrearrangedTrade(**{name: given.get(name) for name in names}),
                given["broker"],
                timezone.make_aware(datetime.combine(given["received_on"], given["received_at"])),
                for_client=given["origin"] == "client",
                actor=actor(request),
            )
            return _("The declaration was entered on %(reference)s.") % {"reference": formats.ltr(deal)}

        form = DeclarationForm(posted(request), initial=initial)
        back = reverse(f"admin:{self.url_name('changelist')}")
        return action_page(request, _("Enter a declaration"), form, declare, back)

    def authorise_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        def authorise(deal: PrearrangedTrade, given: dict[str, Any]) -> None:
            prearranged.authorise(deal, actor(request))

        return self._act(request, object_id, "change", _("Authorise"), Form(posted(request)), authorise)

    def refuse_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        def refuse(deal: PrearrangedTrade, given: dict[str, Any]) -> None:
            prearranged.refuse(deal, given["reason"], actor(request))

        return self._act(request, object_id, "change", _("Refuse"), ReasonForm(posted(request)), refuse)

    def record_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        def record(deal: PrearrangedTrade, given: dict[str, Any]) -> None:
            prearranged.record(deal, actor(request))

        form = Form(posted(request))
        form.fields["after_fixing"] = forms.BooleanField(
            label=_("The fixing is over, its trades are loaded, and the security is not suspended")
        )
        return self._act(request, object_id, "add", _("Record the trade"), form, record)

    def _act(
        self,
        request: HttpRequest,
        object_id: int,
        needs: str,
        verb: str,
        form: Form,
        act: Callable[[PrearrangedTrade, dict[str, Any]], None],
    ) -> HttpResponse:
        require(request, self.permission(needs))
        deal = self.row(request, object_id)

        def done(given: dict[str, Any]) -> str:
            act(deal, given)
            return f"{formats.ltr(deal)} · {deal.get_status_display()}"

        back = reverse(f"admin:{self.url_name('change')}", args=[object_id])
        return action_page(request, f"{verb} · {formats.ltr(deal)}", form, done, back, submit=verb)


if EXCHANGE.prearranged:
    admin.site.register(PrearrangedTrade, PrearrangedTradeAdmin)
