"""A house's bank balance against its books on one day, as a page and as a workbook."""

from datetime import date

from django import forms
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.urls import path
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from bonnefin.approvals.opening import APPROVE_OPENING, opening_details
from bonnefin.console.forms import DayField, Form
from bonnefin.console.lists import workbook_response
from bonnefin.console.pages import job, page, require, show
from bonnefin.console.proposal_buttons import PROPOSE
from bonnefin.console.proposing import proposing
from bonnefin.console.records import button, list_button
from bonnefin.console.treasury.reminders import gap_hurdles
from bonnefin.console.treasury.waiting_lines import HOUSES, waiting_lines
from documents.problems import Refused
from documents.writing import Document, Field, Section, Style
from market.books import closed_through, last_closed_day
from market.exchange import CURRENCY
from matching.schedule import open_day
from treasury.iban import spaced
from treasury.models import BankStatement, House
from treasury.reconciliation import Reconciliation, opening_difference, reconcile

VIEW = "treasury.view_bankstatement"
# The workbook has them all.
ITEMS_SHOWN = 200


class DayForm(Form):
    house = forms.ChoiceField(label=gettext_lazy("Account"), choices=[(h.value, h.label) for h in HOUSES])
    day = DayField(label=gettext_lazy("At the end of"))


@page(VIEW)
@job(gettext_lazy("Preparing the file"), given="format")
def reconciliation(request: HttpRequest) -> HttpResponseBase:
    latest = BankStatement.objects.order_by("last_day").values_list("last_day", flat=True).last()
    day = max(filter(None, (latest, last_closed_day())), default=open_day() or timezone.localdate())
    form = DayForm({"house": HOUSES[0].value, "day": day} | request.GET.dict())
    found = reconcile(form.cleaned_data["house"], form.cleaned_data["day"]) if form.is_valid() else None
    if found and found.terms and request.GET.get("format") == "xlsx":
        return workbook_response(_document(found), f"reconciliation_{found.house}_{found.day}")
    buttons = list(list_button(request, BankStatement))
    if found and found.terms and opening_difference(found.house):
        buttons += button(
            request, _("Accept an opening difference"), PROPOSE, "propose_opening", house=found.house
        )
    return show(
        request,
        "treasury/reconciliation.html",
        _("Reconciliation"),
        form=form,
        found=found,
        balances=[(spaced(iban), balance) for iban, balance in found.balances.items()] if found else [],
        cautions=_cautions(found) if found and found.terms else [],
        gaps=list(gap_hurdles(found.gaps)) if found else [],
        shown=ITEMS_SHOWN,
        first_items=f":{ITEMS_SHOWN}",
        buttons=buttons,
        currency=CURRENCY.code,
    )


def _cautions(found: Reconciliation) -> list[str]:
    told = [
        (found.day > closed_through(), _("This day is still open, so its figures may change.")),
        (
            (found.statements_through or date.min) < found.day,
            _("No statement reaches this day yet. The balance is the last one known."),
        ),
        (not found.is_stated, _("The statements give no balance, so it is worked out from their lines.")),
    ]
    return [text for applies, text in told if applies]


def _document(found: Reconciliation) -> Document:
    amount = Field("amount", _("Amount"), Style.DECIMAL, CURRENCY.places)
    summary = [
        (_("Cash in the books"), found.books),
        *((term.title, term.total) for term in found.terms.values()),
        (_("Balance that the bank should show"), found.expected),
        *((f"{_('Balance at the bank')} · {iban}", balance) for iban, balance in found.balances.items()),
        (_("Difference"), found.difference),
    ]
    fields = [
        Field("term", _("Term"), width=40),
        Field("date", _("Date"), Style.DATE),
        Field("reference", _("Reference")),
        Field("party", _("Other party")),
        Field("text", _("Details"), width=50),
        amount,
    ]
    items = (
        (term.title, item.date, item.reference, item.party, str(item.text), item.amount)
        for term in found.terms.values()
        for item in term.items
    )
    notes = [*_cautions(found), *map(str, found.gaps)]
    return Document(
        _("Reconciliation"),
        [
            (_("Account"), str(House(found.house).label)),
            (_("At the end of"), found.day),
            (_("Currency"), CURRENCY.code),
            *((_("Note"), note) for note in notes),
        ],
        [
            Section("summary", _("Reconciliation"), [Field("term", _("Term"), width=55), amount], summary),
            Section("items", _("Details"), fields, items),
        ],
    )


@page(PROPOSE)
def propose_opening(request: HttpRequest) -> HttpResponse:
    require(request, VIEW)
    if (house := request.GET.get("house", HOUSES[0].value)) not in HOUSES:
        raise Http404
    if not (amount := opening_difference(house)):
        raise Refused(_("This account has no opening difference."))
    text = _(
        "The account opened with this much more, or less, than the books explain. Approving it makes it the "
        "holder's own cash from the open day. First match any line that shows an earlier payment or order."
    )
    arguments = {"house": house, "amount": amount}
    return proposing(
        request, APPROVE_OPENING, {}, lambda given: (arguments, house), text, opening_details(house, amount)
    )


urlpatterns = [
    path("lines/", waiting_lines, name="bank_lines"),
    path("reconciliation/", reconciliation, name="reconciliation"),
    path("reconciliation/opening/", propose_opening, name="propose_opening"),
]
