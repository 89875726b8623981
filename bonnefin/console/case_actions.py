"""What staff record on a case."""

from typing import Any

from django import forms
from django.db.models import F
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext as _

from bonnefin.approvals import large_amounts
from bonnefin.console.forms import (
    AmountField,
    DayField,
    Form,
    QuantityField,
    ReasonForm,
    action_page,
    posted,
    reason_field,
)
from bonnefin.console.pages import actor, page
from bonnefin.console.typing_amounts import enter_or_propose, limit_notice
from clearing.inputs import SETTLEMENTS
from clearing.interventions import add_note, business_date, cancel_for_default
from clearing.models import Case, Charge, Fail, FundCall, SettlementReport
from clearing.stages.depository_payments import left_to_repay
from documents import formats
from documents.problems import Refused
from market.audit import audit
from market.books import books_locked
from market.intake import load_records
from rulebook.terms import Side

EVERY_TRADE = "all"


def _show(
    request: HttpRequest, case: Case, verb: str, form: Form, act: Any, introduction: str = ""
) -> HttpResponse:
    back = reverse("admin:clearing_case_change", args=[case.pk])
    title = f"{verb} · {formats.ltr(case.reference)}"
    return action_page(request, title, form, act, back, submit=verb, introduction=introduction)


def _missing(case: Case) -> dict[str, Fail]:
    fails = case.fails.filter(missing__gt=0).select_related("trade__security", "counterparty").order_by("id")
    return {str(fail.pk): fail for fail in fails}


def owed_to_fund(case: Case) -> dict[str, Fail]:
    """The trades that the fund paid for, which the buyer may still pay at the depository."""
    if not FundCall.objects.filter(case=case, paid__lt=F("amount")).exists():
        return {}
    fails = case.fails.select_related("trade__security", "counterparty").order_by("id")
    return {str(fail.pk): fail for fail in fails if left_to_repay(fail)}


def _choice(fail: Fail) -> str:
    facts = {"trade": fail.trade.trade_id, "broker": fail.counterparty}
    if fail.missing:
        return _("%(trade)s, to %(broker)s: %(missing)s missing") % (
            facts | {"missing": formats.number(fail.missing)}
        )
    return _("%(trade)s, to %(broker)s: paid by the fund") % facts


def _arrival_form(request: HttpRequest, fails: dict[str, Fail], *more: tuple[str, str]) -> Form:
    choices = [(key, _choice(fail)) for key, fail in fails.items()]
    form = Form(posted(request), initial={"date": business_date()})
    form.fields["trade_id"] = forms.ChoiceField(label=_("Trade"), choices=[*choices, *more])
    form.fields["date"] = DayField(label=_("Date"))
    return form


def _record(fail: Fail, given: dict[str, Any]) -> dict[str, Any]:
    trade = fail.trade
    return given | {"trade_id": trade.trade_id, "trade_date": trade.trade_date, "isin": trade.security.isin}


@page("clearing.add_settlementreport")
def arrival(request: HttpRequest, object_id: int) -> HttpResponse:
    case = get_object_or_404(Case, pk=object_id)
    fails = _missing(case) | owed_to_fund(case)
    form = _arrival_form(
        request, fails, *([(EVERY_TRADE, _("Every trade, in full"))] if len(fails) > 1 else [])
    )
    form.fields["quantity"] = QuantityField(
        label=_("Quantity") if case.side == Side.SECURITIES else _("Quantity paid for"),
        help_text=_("Leave it empty for all that is left."),
        required=False,
    )

    def record(given: dict[str, Any]) -> str:
        every = given["trade_id"] == EVERY_TRADE
        if every and given["quantity"] is not None:
            raise Refused(_("To give a quantity, choose one trade."))
        chosen = list(fails.values()) if every else [fails[given["trade_id"]]]
        same_day = {"date": given["date"], "status": SettlementReport.Status.SETTLED}
        with books_locked():
            # A day has one row a trade, so the loader would take a second equal delivery for a repeat.
            if SettlementReport.objects.filter(
                trade__in=[fail.trade_id for fail in chosen], **same_day
            ).exists():
                raise Refused(
                    _("This trade already has a row for that day. Withdraw it, and enter the day's total.")
                )
            records = [_record(fail, given | same_day) for fail in chosen]
            load_records(SETTLEMENTS, records, actor(request), name=case.reference)
            audit(actor(request), "record_settlement", case, after={"rows": records})
        return _("Recorded. It counts in the close of %(day)s.") % {"day": formats.day(given["date"])}

    verb = _("Record a delivery") if case.side == Side.SECURITIES else _("Record a payment")
    return _show(request, case, verb, form, record)


@page("clearing.add_replacement")
def replacement(request: HttpRequest, object_id: int) -> HttpResponse:
    case = get_object_or_404(Case, pk=object_id)
    fails = _missing(case)
    form = _arrival_form(request, fails)
    form.fields["quantity"] = QuantityField(
        label=_("Quantity"), help_text=_("After a split, the quantity and the price are in new units.")
    )
    form.fields["price"] = AmountField(label=_("Price"))
    form.fields["costs"] = AmountField(label=_("Costs"), required=False)

    def record(given: dict[str, Any]) -> object:
        done = _("Recorded. It counts in the close of %(day)s.") % {"day": formats.day(given["date"])}
        row = {name: given[name] for name in ("date", "quantity", "price", "costs")}
        row["trade"] = fails[given["trade_id"]].trade_id
        return enter_or_propose(request, large_amounts.REPLACEMENT, row, case, "", lambda made: done)

    return _show(request, case, _("Record a replacement"), form, record, limit_notice())


def _posted(charge: Charge) -> str:
    return _("Charge %(charge)s was posted.") % {"charge": formats.ltr(charge.reference)}


@page("clearing.change_case")
def costs(request: HttpRequest, object_id: int) -> HttpResponse:
    case = get_object_or_404(Case, pk=object_id)
    form = Form(posted(request))
    form.fields.update(amount=AmountField(label=_("Amount")), reason=reason_field())

    def enter(given: dict[str, Any]) -> object:
        typed = {"case": case.number, "amount": given["amount"]}
        return enter_or_propose(request, large_amounts.COSTS, typed, case, given["reason"], _posted)

    introduction = _("What the buy-in cost the exchange. It is charged to the defaulter at once.")
    return _show(request, case, _("Enter buy-in costs"), form, enter, f"{introduction} {limit_notice()}")


@page("clearing.change_case")
def loss(request: HttpRequest, object_id: int) -> HttpResponse:
    case = get_object_or_404(Case, pk=object_id)
    fails = {str(fail.pk): fail for fail in case.fails.select_related("trade", "counterparty").order_by("id")}
    trades = [(key, f"{fail.trade.trade_id} · {fail.counterparty}") for key, fail in fails.items()]
    form = Form(posted(request))
    form.fields["trade"] = forms.ChoiceField(label=_("Trade"), choices=trades)
    form.fields.update(amount=AmountField(label=_("Amount")), reason=reason_field())

    def enter(given: dict[str, Any]) -> object:
        typed = {"trade": fails[given["trade"]].trade_id, "amount": given["amount"]}
        return enter_or_propose(request, large_amounts.LOSS, typed, case, given["reason"], _posted)

    introduction = _("What the buyer lost by the failure to deliver. It is charged to the defaulter at once.")
    return _show(request, case, _("Enter the buyer's loss"), form, enter, f"{introduction} {limit_notice()}")


@page("clearing.change_case")
def cancel(request: HttpRequest, object_id: int) -> HttpResponse:
    case = get_object_or_404(Case, pk=object_id)

    def end(given: dict[str, Any]) -> str:
        cancel_for_default(case, given["reason"], actor(request))
        return _("What was missing is cancelled, and the case has ended.")

    return _show(request, case, _("Cancel for default"), ReasonForm(posted(request)), end)


@page("clearing.add_casenote")
def note(request: HttpRequest, object_id: int) -> HttpResponse:
    case = get_object_or_404(Case, pk=object_id)
    form = Form(posted(request))
    form.fields["text"] = forms.CharField(
        label=_("Note"), max_length=5000, widget=forms.Textarea({"rows": 5})
    )

    def add(given: dict[str, Any]) -> str:
        add_note(case, given["text"], actor(request))
        return _("The note was added.")

    return _show(request, case, _("Add a note"), form, add)


PAGES = {view.__name__: view for view in (arrival, replacement, costs, loss, cancel, note)}
