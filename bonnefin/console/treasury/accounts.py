"""Bank accounts: their list, recording a first one, and proposing a change."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import F, Q
from django.http import HttpRequest, HttpResponse
from django.urls import URLPattern, reverse
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

from bonnefin.approvals.accounts import printed
from bonnefin.console.entry import Entry
from bonnefin.console.filters import by_condition
from bonnefin.console.forms import Form, action_page, posted
from bonnefin.console.pages import actor, came_from, require
from bonnefin.console.proposal_buttons import awaiting
from bonnefin.console.proposing import proposing
from bonnefin.console.records import Button, RecordAdmin, button, list_button
from bonnefin.mail.nudging import nudge
from documents.problems import Refused
from market.exchange import EXCHANGE
from market.models import Broker
from portal.loading import load_records
from treasury.account_files import BANK_ACCOUNTS
from treasury.accounts import CHANGE_ACCOUNT
from treasury.iban import BadAccount, normalised
from treasury.models import BankAccount, House, PaymentOrder, accounts_in_force

ADD = "treasury.add_bankaccount"
HOUSES = [house for house in House if house == House.EXCHANGE or EXCHANGE.has_fund]


class IbanField(forms.CharField):
    def __init__(self) -> None:
        widget = forms.TextInput({"dir": "ltr", "autocomplete": "off", "size": 36})
        super().__init__(label=_("IBAN or RIB"), max_length=100, widget=widget)

    def clean(self, value: Any) -> str:
        try:
            return normalised(super().clean(value))
        except BadAccount as error:
            raise forms.ValidationError(capfirst(str(error))) from error


def _fields() -> dict[str, forms.Field]:
    return {"iban": IbanField(), "bank": forms.CharField(label=_("Bank"), max_length=200, required=False)}


@admin.register(BankAccount)
class BankAccountAdmin(RecordAdmin):
    list_display = ("held_by", "number", "bank", "added_at", "replaced_at")
    list_select_related = ("broker",)
    list_filter = (
        by_condition(
            _("state"),
            "state",
            current=(_("In force"), Q(replaced_at=None)),
            former=(_("Former accounts"), Q(replaced_at__isnull=False)),
        ),
    )
    ordering = (F("broker__code").asc(nulls_first=True), "house", "-id")
    search_by = {"broker": ("broker",), "text": ("iban", "house")}
    entry = Entry(BANK_ACCOUNTS)

    @admin.display(description=_("holder"))
    def held_by(self, account: BankAccount) -> object:
        return account.broker or account.get_house_display()

    @admin.display(description=_("IBAN"))
    def number(self, account: BankAccount) -> str:
        return printed(account.iban)

    def name_of(self, row: BankAccount) -> str:
        return str(self.held_by(row))

    def get_urls(self) -> list[URLPattern]:
        return [self.row_page("propose", self.propose_view), *super().get_urls()]

    def buttons(self, request: HttpRequest, row: BankAccount) -> Iterator[Button]:
        yield from awaiting(row)
        if not row.replaced_at:
            yield from button(request, _("Propose a change"), ADD, self.url_name("propose"), row.pk)
        yield from list_button(request, PaymentOrder, account=row.pk)

    def add_view(self, request: HttpRequest, form_url: str = "", extra_context: Any = None) -> HttpResponse:
        require(request, ADD)
        brokers = Broker.objects.exclude(code__in=House.values).order_by("code")
        holders = [(house.value, str(house.label)) for house in HOUSES]
        holders += [(broker.code, f"{broker.code} {broker.name}") for broker in brokers]
        held = accounts_in_force()
        choices = [("", ""), *(choice for choice in holders if choice[0] not in held)]
        form = Form(posted(request), initial={"holder": request.GET.get("holder")})
        form.fields.update({"holder": forms.ChoiceField(label=_("Holder"), choices=choices), **_fields()})

        def add(given: dict[str, Any]) -> str:
            tally = load_records(BANK_ACCOUNTS, [given], actor(request), name=str(_("Entered by hand")))
            if not tally.added:
                raise Refused(_("This row is already held."))
            nudge()
            return " ".join([str(_("The account was recorded.")), *tally.remarks])

        text = _("This records a holder's first account, and a broker is told. Any change takes two people.")
        back = came_from(request) or reverse(f"admin:{self.url_name('changelist')}")
        return action_page(request, _("Record a bank account"), form, add, back, introduction=text)

    def propose_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        require(request, ADD)
        old = self.row(request, object_id)
        text = _(
            "Confirm the request by telephone, on a number that you already hold. Once it is approved, a "
            "broker is mailed, and batches not yet sent that carry the old account are dropped."
        )
        details = [(_("Holder"), self.held_by(old)), (_("Old account"), printed(old.iban))]
        return proposing(
            request,
            CHANGE_ACCOUNT,
            _fields(),
            lambda given: (given | {"account": old.pk}, old),
            str(text),
            [*details, *([(_("Old bank"), old.bank)] if old.bank else [])],
        )
