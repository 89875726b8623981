"""The lists of bank statements and of their lines, and what staff do to one line."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.urls import URLPattern, reverse
from django.utils.translation import gettext_lazy as _

from bonnefin.console.cells import badge
from bonnefin.console.filters import DayRange, by_condition
from bonnefin.console.forms import AmountField, Form, ReasonForm, action_page, posted, reason_field
from bonnefin.console.pages import actor, came_from, require
from bonnefin.console.records import Button, RecordAdmin, button, list_button
from bonnefin.console.treasury.late_money import late_offers, reversal_buttons, reversal_offers
from bonnefin.console.treasury.waiting_lines import ASSIGN, DEPOSITORY, SET_ASIDE, key_of, target_of
from documents import formats
from documents.problems import Refused
from market.exchange import CURRENCY
from market.models import Broker
from treasury.lines import assigning, report
from treasury.lines.late import late_lines
from treasury.lines.suggestions import new_payments, records
from treasury.models import BankLine, BankStatement, Match

Kind = Match.Kind
PARTS_OFFERED = 5
STATUSES = {
    report.MATCHED: ("done", _("Matched")),
    report.UNMATCHED: ("open", Kind.WAITING.label),
    report.SET_ASIDE: ("", Kind.SET_ASIDE.label),
}


@admin.register(BankStatement)
class BankStatementAdmin(RecordAdmin):
    list_display = ("last_day", "house", "iban", "number", "first_day", "opening", "closing")
    details = ("source", "loaded_at")
    list_filter = ("house", ("last_day", DayRange))
    ordering = ("-last_day", "-id")

    def buttons(self, request: HttpRequest, row: BankStatement) -> Iterator[Button]:
        days = {"date__gte": row.first_day, "date__lte": row.last_day}
        yield from list_button(request, BankLine, iban=row.iban, **days)
        yield from button(
            request,
            _("Reconciliation"),
            self.permission("view"),
            "reconciliation",
            house=row.house,
            day=row.last_day,
        )


@admin.register(BankLine)
class BankLineAdmin(RecordAdmin):
    list_display = ("reference", "date", "house", "amount", "text", "bank_reference", "status")
    details = ("counterparty_name", "counterparty_account", "end_to_end", "is_return", "iban", "statement")
    list_filter = (
        by_condition(
            _("status"),
            "status",
            matched=(STATUSES[report.MATCHED][1], Q(waits=False, is_used=True)),
            unmatched=(Kind.WAITING.label, Q(waits=True)),
            set_aside=(Kind.SET_ASIDE.label, Q(waits=False, is_used=False)),
        ),
        "house",
        ("date", DayRange),
    )
    ordering = ("-date", "-id")
    search_by = {"line": ("number",), "text": ("bank_reference", "end_to_end", "iban")}
    record_template = "treasury/bank_line.html"

    def get_queryset(self, request: HttpRequest) -> QuerySet:
        return report.with_status(super().get_queryset(request))

    def get_urls(self) -> list[URLPattern]:
        return [
            self.row_page("split", self.split_view),
            self.row_page("undo", self.undo_view),
            *super().get_urls(),
        ]

    @admin.display(description=_("number"), ordering="number")
    def reference(self, line: BankLine) -> str:
        return line.reference

    @admin.display(description=_("status"))
    def status(self, line: Any) -> str:
        return badge(*STATUSES[report.status(waits=line.waits, is_used=line.is_used)])

    def context(self, request: HttpRequest, row: BankLine) -> dict[str, Any]:
        matches = Match.objects.filter(line=row)
        waiting = set(matches.waiting())
        shown = matches.select_related("payment__broker", "order", "partner__line").order_by("id")
        return {
            "parts": [(m, m in waiting, list(self._part_buttons(request, m, m in waiting))) for m in shown],
            "offers": [*reversal_offers(request, line=row), *late_offers(request, late_lines(matches))],
        }

    def _part_buttons(self, request: HttpRequest, match: Match, waits: bool) -> Iterator[Button]:
        payment = match.payment
        if waits:
            yield from button(
                request, _("Assign or split"), ASSIGN, self.url_name("split"), match.line_id, part=match.pk
            )
        elif match.made_payment and payment and payment.counted_on:
            yield from () if payment.reversed_on else reversal_buttons(request, payment)
        elif not match.until:
            yield from button(
                request, _("Undo the match"), ASSIGN, self.url_name("undo"), match.line_id, part=match.pk
            )

    def _part(self, request: Any, object_id: int) -> tuple[Match, str]:
        """The part that the address names, or else the line's only one, and where to go back to."""
        require(request, ASSIGN)
        parts = {str(match.pk): match for match in self.row(request, object_id).matches.all()}
        only = next(iter(parts)) if len(parts) == 1 else ""
        if (match := parts.get(request.GET.get("part", only))) is None:
            raise Http404
        return match, came_from(request) or reverse(f"admin:{self.url_name('change')}", args=[object_id])

    def undo_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        match, back = self._part(request, object_id)

        def undo(given: dict[str, Any]) -> object:
            assigning.undo(match, given["reason"], actor(request))
            return _("The line is waiting again.")

        text = _(
            "The line waits again. A payment that it made is withdrawn, and an order that it executed is no "
            "longer executed. An order that it returned stays returned."
        )
        title = f"{_('Undo the match')} · {formats.ltr(match.line.reference)}"
        return action_page(
            request,
            title,
            ReasonForm(posted(request)),
            undo,
            back,
            submit=_("Undo the match"),
            introduction=text,
        )

    def split_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        match, back = self._part(request, object_id)
        form = _split_form(request, match)

        def split(given: dict[str, Any]) -> object:
            pairs = [(given[f"amount{n}"], given[f"target{n}"]) for n in range(PARTS_OFFERED)]
            if any((amount is None) == bool(key) for amount, key in pairs):
                raise Refused(_("Give each part both its amount and what it stands for."))
            sign = 1 if match.amount > 0 else -1
            shares = [(sign * amount, target_of(key, given["reason"])) for amount, key in pairs if key]
            assigning.split(match, shares, actor(request))
            return _("Bank lines dealt with: %(count)d.") % {"count": 1}

        title = f"{_('Assign or split')} · {formats.ltr(match.line.reference)}"
        rows = [(form[f"amount{n}"], form[f"target{n}"]) for n in range(PARTS_OFFERED)]
        response: Any = action_page(request, title, form, split, back, match=match, rows=rows)
        response.template_name = "treasury/split_line.html"
        return response


def _split_form(request: HttpRequest, match: Match) -> Form:
    house = match.line.house
    brokers = list(Broker.objects.filter(left_on=None).order_by("code"))
    on_record = [
        (key_of(each.target), f"{each.label} · {formats.number(abs(each.amount))}")
        for each in records(house)
        if each.amount and each.amount * match.amount > 0
    ]
    new = [(key_of(each.target), each.label) for each in new_payments(house, brokers) if match.amount > 0]
    choices: list[Any] = [("", ""), (SET_ASIDE, Kind.SET_ASIDE.label), (DEPOSITORY, Kind.DEPOSITORY.label)]
    choices += [
        group for group in ((_("A new payment"), new), (_("Already on record"), on_record)) if group[1]
    ]
    form = Form(posted(request), initial={"amount0": abs(match.amount)})
    for n in range(PARTS_OFFERED):
        form.fields[f"amount{n}"] = AmountField(
            label=_("Amount"), required=False, decimal_places=CURRENCY.places, max_digits=15
        )
        form.fields[f"target{n}"] = forms.ChoiceField(label=_("Stands for"), required=False, choices=choices)
    for field in form.fields.values():
        field.widget.attrs["aria-label"] = field.label
    form.fields["reason"] = reason_field()
    form.fields["reason"].required, form.fields["reason"].label = False, _("Reason for setting aside")
    return form
