"""The list of doubts, and the pages that decide them."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.urls import URLPattern, path, reverse
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from bonnefin.console import limits
from bonnefin.console.admin.indices import LEVEL_ENTRY
from bonnefin.console.cells import link
from bonnefin.console.entry import Entry
from bonnefin.console.filters import DayRange
from bonnefin.console.forms import Form, QuantityField, ReasonForm, action_page, posted, reason_field
from bonnefin.console.pages import actor, explained, require
from bonnefin.console.records import Button, RecordAdmin, button, list_button
from clearing.deciding_doubts import confirm_doubts, rows_of, withdraw_doubts
from clearing.inputs import KINDS
from clearing.iso20022.answering import say_what_became
from clearing.models import SettlementReport
from documents import formats
from documents.problems import Refused
from market.models import Doubt

DECIDE = "market.change_doubt"
LISTED = 20
CORRECTED_BY = {
    "matching.trade": Entry(KINDS["trades"], key=("trade_id", "trade_date", "isin")),
    "market.price": Entry(KINDS["prices"], key=("date", "isin")),
    "market.rate": Entry(KINDS["rates"], key=("published",)),
    "auctions.indexlevel": LEVEL_ENTRY,
    "market.corporateaction": Entry(
        KINDS["corporate_actions"],
        key=("isin", "kind", "ex_date"),
        left_out=lambda action: ("new", "old", "new_isin"),
    ),
}


def _of_its_file(doubt: Doubt) -> QuerySet[Doubt]:
    return Doubt.objects.open().of_rows().filter(load=doubt.load).order_by("id")


@admin.register(Doubt)
class DoubtAdmin(RecordAdmin):
    list_display = ("number", "date", "kind", "subject", "why", "status")
    details = ("row_in_doubt", "source", "at_line", "raised_at", "decided_by", "decided_at", "reason")
    list_filter = ("status", "kind", ("date", DayRange))
    search_by = {"text": ("source",), "doubt": ("pk",), "load": ("load",)}

    @admin.display(description=gettext_lazy("Number"), ordering="id")
    def number(self, doubt: Doubt) -> str:
        return str(doubt)

    @admin.display(description=gettext_lazy("Cause"))
    def why(self, doubt: Doubt) -> str:
        return capfirst(doubt.cause)

    @admin.display(description=gettext_lazy("Line"))
    def at_line(self, doubt: Doubt) -> int | None:
        return doubt.line or None

    @admin.display(description=gettext_lazy("In doubt"))
    def row_in_doubt(self, doubt: Doubt) -> object:
        rows = rows_of(doubt)
        if doubt.kind == Doubt.Kind.UNREAD_COLUMN:
            count = formats.number(int(doubt.facts["rows"]))
            return _("All the rows that the file added: %(count)s") % {"count": count}
        return (row := rows.first()) and link(row)

    def get_urls(self) -> list[URLPattern]:
        return [
            path("limits/", limits.limits_in_force, name="limits"),
            path("limits/propose/", limits.propose_limit, name="propose_limit"),
            self.row_page("answer", explained(self.answer_view)),
            self.row_page("confirm", explained(self.confirm_view)),
            self.row_page("correct", explained(self.correct_view)),
            self.row_page("withdraw", explained(self.withdraw_view)),
            *super().get_urls(),
        ]

    def buttons(self, request: HttpRequest, row: Doubt) -> Iterator[Button]:
        def offer(label: str, page: str, style: str = "", **query: object) -> Iterator[Button]:
            return button(request, label, DECIDE, self.url_name(page), row.pk, style=style, **query)

        if row.is_open and row.kind == Doubt.Kind.DEPOSITORY:
            yield from offer(_("Say what became of it"), "answer", "primary")
        elif row.is_open:
            count = _of_its_file(row).count()
            every = {"count": formats.number(count)}
            if row.came_with_row and row.kind != Doubt.Kind.UNREAD_COLUMN:
                yield from offer(_("Correct"), "correct", "primary")
            yield from offer(_("Confirm"), "confirm")
            if count > 1:
                yield from offer(_("Confirm all %(count)s of this file") % every, "confirm", file="all")
            if row.came_with_row:
                yield from offer(_("Withdraw"), "withdraw", "danger")
            if row.came_with_row and count > 1:
                yield from offer(_("Withdraw all %(count)s") % every, "withdraw", "danger", file="all")
        yield from list_button(request, Doubt, _("Doubts of this file"), load=row.load)

    def confirm_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        doubts = self._chosen(request, object_id)

        def confirm(given: dict[str, Any]) -> str:
            confirm_doubts(doubts, given["reason"], actor(request))
            return _("Doubts confirmed: %(count)d.") % {"count": len(doubts)}

        text = _("The rows are right as they stand, and the close of their day will count them.")
        return self._decision(request, _("Confirm"), doubts, confirm, text)

    def withdraw_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        doubts = self._chosen(request, object_id)

        def withdraw(given: dict[str, Any]) -> str:
            remarks = withdraw_doubts(doubts, given["reason"], actor(request))
            return " ".join([_("Doubts withdrawn: %(count)d.") % {"count": len(doubts)}, *remarks])

        text = _("The rows in doubt leave the books and stay in the audit log. They can be loaded again.")
        return self._decision(request, _("Withdraw"), doubts, withdraw, text)

    def correct_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        require(request, DECIDE)
        doubt = self.row(request, object_id)
        row = rows_of(doubt).first()
        if not (row and Doubt.objects.changeable().singly().filter(pk=doubt.pk).exists()):
            raise Refused(_("This doubt has no row left to correct."))
        return CORRECTED_BY[doubt.object_type].edit_page(request, row, reverse("admin:index"))

    def answer_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        require(request, DECIDE)
        doubt, form = self.row(request, object_id), Form(posted(request))
        form.fields.update(
            status=forms.ChoiceField(
                label=_("Outcome"), choices=[("", ""), *SettlementReport.Status.choices]
            ),
            quantity=QuantityField(
                label=_("Quantity"), required=False, help_text=_("Leave it empty for all of it.")
            ),
            reason=reason_field(),
        )

        def answer(given: dict[str, Any]) -> str:
            say_what_became(doubt, given["status"], given["quantity"], given["reason"], actor(request))
            return _("The doubt is answered.")

        text = _("Ask the depository. If the trade is not to settle at all, cancel it from its own page.")
        title, back = _("Say what became of it"), reverse("admin:index")
        return action_page(request, title, form, answer, back, introduction=text, lines=[doubt.sentence])

    def _chosen(self, request: HttpRequest, object_id: int) -> list[Doubt]:
        require(request, DECIDE)
        doubt = self.row(request, object_id)
        return (request.GET.get("file") == "all" and list(_of_its_file(doubt))) or [doubt]

    def _decision(
        self, request: HttpRequest, verb: str, doubts: list[Doubt], act: Any, text: str
    ) -> HttpResponse:
        title = f"{verb} · {formats.isolate(doubts[0].source if doubts[1:] else doubts[0])}"
        lines = [doubt.sentence for doubt in doubts[:LISTED]]
        if doubts[LISTED:]:
            lines.append(_("… and %(count)d more.") % {"count": len(doubts) - LISTED})
        form, back = ReasonForm(posted(request)), reverse("admin:index")
        return action_page(request, title, form, act, back, submit=verb, introduction=text, lines=lines)
