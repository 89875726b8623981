"""The pages that propose a correction. Each ends on the proposal's page, which shows what it would do."""

from collections.abc import Callable, Sequence
from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import Model, Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import path
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from bonnefin.approvals import corrections
from bonnefin.approvals.action import Details
from bonnefin.approvals.actions import ACTIONS
from bonnefin.approvals.decisions import Undecided, submit
from bonnefin.approvals.late_files import RECORD_LATE_FILE, arguments_for
from bonnefin.console import late_files
from bonnefin.console.cells import link
from bonnefin.console.entry import field_for
from bonnefin.console.finding import Term
from bonnefin.console.forms import AmountField, DayField, Form, QuantityField, posted, reason_field
from bonnefin.console.overruled import choices_in, question
from bonnefin.console.pages import actor, job, page, refusals, show
from bonnefin.console.proposal_buttons import PROPOSE, trade_buttons
from clearing import parameters
from clearing.models import Charge, Fail, SettlementReport
from documents import formats
from documents.problems import Refused
from market.access import protective_closures
from market.books import closed_through
from market.exchange import CURRENCY, EXCHANGE
from market.models import Broker, Rate
from matching.intake import LATE_TRADES
from matching.models import Trade
from matching.schedule import open_day
from rulebook.money import RATE_PLACES

Given = dict[str, Any]
TRADES_SHOWN = 20
# These copy the reason onto the charges that they post or reverse.
REASON_ON_CHARGES = (
    "waive_charge",
    "correct_charge",
    "correct_rate",
    "record_late_settlement",
    "withdraw_fail",
    "withdraw_delivery",
    RECORD_LATE_FILE,
    "correct_price",
    "correct_corporate_action",
    "withdraw_corporate_action",
    "record_missed_action",
    "correct_buy_in_price",
    "correct_fill",
    "correct_offer",
    "withdraw_offer",
    "correct_trade",
    "withdraw_trade",
)


def proposing(
    request: HttpRequest,
    action: str,
    fields: dict[str, forms.Field],
    proposed: Callable[[Given], tuple[Given, Model | str]],
    introduction: str,
    details: Details = (),
    obstacles: Sequence[str] = (),
) -> HttpResponse:
    """`proposed` turns the fields' values into the proposal's arguments and subject."""
    form = Form(posted(request), initial={name: request.GET[name] for name in fields if name in request.GET})
    form.fields.update(fields | {"reason": reason_field()})
    if action in REASON_ON_CHARGES and EXCHANGE.has_charges:
        form.fields["reason"].help_text = _(
            "Both the payer and the payee of each charge read this. Do not mention their other business."
        )
    if form.is_valid():
        given = {name: form.cleaned_data[name] for name in fields}
        reason, choices = form.cleaned_data["reason"], choices_in(request.POST)
        try:
            with refusals():
                proposal = submit(action, *proposed(given), reason, actor(request), choices=choices)
        except Undecided as error:
            form.fields.update(map(question, error.questions))
            form.add_error(None, str(error))
        except Refused as error:
            form.refuse(error)
        else:
            messages.success(request, _("Proposed. It takes effect when a different person approves it."))
            return redirect("admin:market_proposal_change", proposal.pk)
    facts = [(label, link(v) if isinstance(v, Model) else formats.shown(v)) for label, v in details]
    context = {"form": form, "facts": facts, "introduction": introduction, "submit": _("Propose")}
    context["obstacles"] = obstacles
    return show(request, "console/propose.html", ACTIONS[action].label, **context)


def _of_charge(request: HttpRequest, pk: int, action: str, fields: dict[str, forms.Field], text: str) -> Any:
    charge = get_object_or_404(Charge, pk=pk)
    details = [(_("Number"), charge), *corrections.charge_details(charge)]
    return proposing(
        request, action, fields, lambda given: (given | {"charge": charge.number}, charge), text, details
    )


@page(PROPOSE)
def waive_charge(request: HttpRequest, pk: int) -> HttpResponse:
    text = _(
        "The charge is reversed on the open day. What the payer paid on it becomes its credit. An order not "
        "yet sent to the payee shrinks, and what the payee has already received is owed back."
    )
    return _of_charge(request, pk, "waive_charge", {}, text)


@page(PROPOSE)
def correct_charge(request: HttpRequest, pk: int) -> HttpResponse:
    amount = AmountField(label=_("New amount"), decimal_places=CURRENCY.places, max_digits=15)
    text = _(
        "The charge is reversed on the open day, and a new one is posted for this amount. An order not yet "
        "sent to the payee shrinks, and what the payee has already received beyond it is owed back."
    )
    return _of_charge(request, pk, "correct_charge", {"amount": amount}, text)


@page(PROPOSE)
def reopen_access(request: HttpRequest, pk: int) -> HttpResponse:
    broker = get_object_or_404(Broker, pk=pk)
    closures = corrections.closures_of(broker)
    protective = protective_closures().filter(broker=broker, reopened_on=None).first()
    if protective and not closures:
        return redirect("admin:propose_closure_lifting", protective.pk)
    arguments = {"broker": broker.code, "closures": closures}
    details = [(_("Broker"), broker), *corrections.closure_details(broker, closures)]
    text = _("Every closure of this broker is lifted from the open day.")
    if protective:
        text = _("The protective closure stays. Every other closure is lifted from the open day.")
    return proposing(request, "reopen_access", {}, lambda given: (arguments, broker), text, details)


@page(PROPOSE)
def correct_rate(request: HttpRequest) -> HttpResponse:
    def proposed(given: Given) -> tuple[Given, Model | str]:
        held = Rate.objects.filter(published=given["published"]).first()
        return given | {"held": held and held.rate}, held or str(given["published"])

    fields: dict[str, forms.Field] = {
        "published": DayField(label=_("Published on")),
        "rate": AmountField(label=_("Right rate"), help_text="%", decimal_places=RATE_PLACES, max_digits=9),
    }
    text = _("For a rate that is wrong, or was missed. The damages that it governs are worked out again.")
    return proposing(request, "correct_rate", fields, proposed, text)


@page(PROPOSE)
def change_rule_parameter(request: HttpRequest) -> HttpResponse:
    names = [(name, parameters.title_of(name)) for name in EXCHANGE.versions[-1].figures]
    fields: dict[str, forms.Field] = {
        "name": forms.ChoiceField(label=_("Figure"), choices=[("", ""), *names]),
        "value": AmountField(label=_("New value"), decimal_places=RATE_PLACES, max_digits=15),
        "trades_from": DayField(label=_("For trades dated from"), initial=open_day()),
    }
    text = _("Earlier trades and their cases keep the old figure. A new cycle moves trades already loaded.")
    return proposing(request, "change_rule_parameter", fields, lambda given: (given, given["name"]), text)


@page(PROPOSE)
def record_late_trade(request: HttpRequest) -> HttpResponse:
    def proposed(given: Given) -> tuple[Given, str]:
        if given["trade_date"] > closed_through():
            raise Refused(_("That day is still open: load the trade in the usual way."))
        return given, given["trade_id"]

    fields = {column.name: field_for(Trade, column) for column in LATE_TRADES.columns}
    text = _("The trade keeps its date, and settles on the open day at the soonest.")
    return proposing(request, "record_late_trade", fields, proposed, text)


def _of_trade(
    request: HttpRequest, trade: Trade, action: str, fields: dict[str, forms.Field], text: str
) -> Any:
    subject = trade.fail.case if hasattr(trade, "fail") else trade
    details = corrections.trade_details(trade)
    return proposing(
        request, action, fields, lambda given: (given | {"trade": trade.pk}, subject), text, details
    )


def _quantity() -> forms.Field:
    help_text = _("Leave it empty for all of it.")
    return QuantityField(label=_("Quantity"), required=False, min_value=1, help_text=help_text)


@page(PROPOSE)
def record_late_fail(request: HttpRequest, pk: int) -> HttpResponse:
    kinds = [choice for choice in SettlementReport.Status.choices if choice[0] != "settled"]
    fields = {"status": forms.ChoiceField(label=_("Reported as"), choices=kinds), "quantity": _quantity()}
    text = _(
        "The fail joins its case, or opens one. A case that is still open keeps its deadlines; otherwise "
        "they run from the open day. Damages run from the settlement date."
    )
    return _of_trade(request, get_object_or_404(Trade, pk=pk), "record_late_fail", fields, text)


@page(PROPOSE)
def record_late_settlement(request: HttpRequest, pk: int) -> HttpResponse:
    fields = {"date": DayField(label=_("Settled on")), "quantity": _quantity()}
    text = _("The charges are worked out again from that day. A buy-in or a replacement stands.")
    text = text if EXCHANGE.has_charges else ""
    return _of_trade(request, get_object_or_404(Fail, trade=pk).trade, "record_late_settlement", fields, text)


@page(PROPOSE)
def withdraw_fail(request: HttpRequest, pk: int) -> HttpResponse:
    text = _(
        "The trade had settled on time. Its charges are reversed, and with the last trade the penalty too."
    )
    text = text if EXCHANGE.has_charges else ""
    return _of_trade(request, get_object_or_404(Fail, trade=pk).trade, "withdraw_fail", {}, text)


@page(PROPOSE)
def withdraw_delivery(request: HttpRequest, pk: int) -> HttpResponse:
    fields = {"date": DayField(label=_("Settled on")), "quantity": _quantity()}
    text = _(
        "What was counted as settled that day is missing again. A case that had ended starts its deadlines "
        "again."
    )
    return _of_trade(request, get_object_or_404(Fail, trade=pk).trade, "withdraw_delivery", fields, text)


@page(PROPOSE)
@job(gettext_lazy("Checking the file"), "GET POST")
def record_late_file(request: HttpRequest, pk: int) -> HttpResponse:
    upload = late_files.to_propose(request, pk)
    try:
        details = late_files.as_tried(upload, actor(request))
    except Refused as error:
        return late_files.faults_page(request, upload, error)
    text = _("The whole file is one proposal. The next page shows what it would do.")
    return proposing(
        request, RECORD_LATE_FILE, {}, lambda given: (arguments_for(upload), upload), text, details
    )


@page(PROPOSE)
def late_facts(request: HttpRequest) -> HttpResponse:
    """The way in for someone who has a trade id or a case number in hand."""
    term = Term(request.GET.get("q", "")[:100])
    failed = Fail.objects.filter(term.matches({"case": ("case__number",)})).values_list("trade", flat=True)
    trades = Trade.objects.filter(term.matches({"text": ("trade_id",)}) | Q(pk__in=list(failed)))
    found = trades.select_related("security", "buyer", "seller", "fail").order_by("-trade_date", "id")
    closed = closed_through()
    rows = [(trade, list(trade_buttons(request, trade, closed))) for trade in found[:TRADES_SHOWN]]
    context = {"term": term.text, "rows": rows, "uses_rates": EXCHANGE.uses_rates}
    return show(request, "console/late_facts.html", _("Late facts"), **context)


urlpatterns = [
    path("", late_facts, name="late_facts"),
    path("charge/<int:pk>/waive/", waive_charge, name="propose_waiver"),
    path("charge/<int:pk>/correct/", correct_charge, name="propose_correction"),
    path("broker/<int:pk>/reopen/", reopen_access, name="propose_reopening"),
    path("file/", late_files.send, name="send_late_file"),
    path("file/<int:pk>/", record_late_file, name="propose_late_file"),
    path("rate/", correct_rate, name="propose_rate"),
    path("rule/", change_rule_parameter, name="propose_parameter"),
    path("trade/", record_late_trade, name="propose_late_trade"),
    path("trade/<int:pk>/failed/", record_late_fail, name="propose_late_fail"),
    path("trade/<int:pk>/settled/", record_late_settlement, name="propose_late_settlement"),
    path("trade/<int:pk>/not-settled/", withdraw_delivery, name="propose_undelivery"),
    path("trade/<int:pk>/in-error/", withdraw_fail, name="propose_withdrawal"),
]
