"""The forms that the portal and the console share."""

import secrets
from dataclasses import fields
from typing import Any

from django import forms
from django.utils.text import capfirst, format_lazy
from django.utils.translation import gettext_lazy as _

from auctions.attachments import LARGEST_MEGABYTES, Attachment, read_attachment
from auctions.filing import ALL_PARTICULARS, PARTICULARS, Request, file_request, proposed_date
from auctions.models import Sale, SaleDocument
from documents import formats
from documents.forms import AmountField, DayField, Form, QuantityField
from documents.problems import Refused
from market import labels
from market.audit import Actor
from market.fields import MAX_DIGITS
from market.models import Broker
from rulebook.auctions import Procedure
from rulebook.money import PRICE_PLACES

LARGEST_QUANTITY = 10**12


def price_field(label: Any, **options: Any) -> AmountField:
    return AmountField(label=label, max_digits=MAX_DIGITS, decimal_places=PRICE_PLACES, **options)


def _text(name: str, help_text: Any = "") -> forms.CharField:
    field: Any = Sale._meta.get_field(name)
    return forms.CharField(
        label=capfirst(field.verbose_name),
        max_length=field.max_length,
        required=False,
        help_text=help_text,
        widget=forms.TextInput({"dir": "auto"}),
    )


class BrokerChoice(forms.ModelChoiceField):
    def __init__(self, **options: Any) -> None:
        super().__init__(Broker.objects.order_by("code"), to_field_name="code", **options)

    def label_from_instance(self, obj: Any) -> str:
        return f"{obj.code} · {formats.isolate(obj.name)}"


class DocumentField(forms.FileField):
    def __init__(self, kind: SaleDocument.Kind) -> None:
        widget = forms.FileInput({"accept": ".pdf,.png,.jpg,.jpeg"})
        super().__init__(label=format_lazy("{}", kind.label), required=False, widget=widget)
        self.kind = kind.value

    def clean(self, data: Any, initial: Any = None) -> Attachment | None:
        file = super().clean(data, initial)
        try:
            return read_attachment(self.kind, file) if file else None
        except Refused as error:
            raise forms.ValidationError(str(error)) from error


class DocumentsForm(Form):
    register_number = _text("register_number")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields |= {kind.value: DocumentField(kind) for kind in SaleDocument.Kind}

    @property
    def documents_note(self) -> str:
        return _(
            "PDF, PNG or JPEG, up to %(limit)d MB each. Without the articles of association, the financial "
            "statements and the trade-register number, the exchange may postpone the sale (OM 1.7)."
        ) % {"limit": LARGEST_MEGABYTES}

    def attachments(self) -> list[Attachment]:
        return [each for kind in SaleDocument.Kind.values if (each := self.cleaned_data[kind])]


class RequestForm(DocumentsForm):
    key = forms.CharField(max_length=100, required=False, widget=forms.HiddenInput)
    isin = _text("isin", _("Leave it empty if the securities have none."))
    issuer = _text("issuer")
    kind = forms.ChoiceField(
        label=_("Kind"), choices=[("", ""), *labels.choices(labels.SECURITY_KINDS)], required=False
    )
    description = _text("description", _("A class of shares, a rate or a maturity. This is published."))
    nominal = price_field(_("Nominal"), required=False)
    sellers = forms.CharField(
        label=capfirst(_("persons selling")),
        max_length=2000,
        widget=forms.Textarea({"rows": 2, "dir": "auto"}),
        help_text=_("Only the exchange reads this."),
    )
    quantity = QuantityField(label=_("Quantity"), min_value=1, max_value=LARGEST_QUANTITY)
    minimum_price = price_field(
        _("Minimum price"), help_text=_("Per unit, or in percent for a security quoted so.")
    )
    buyer = BrokerChoice(
        label=capfirst(_("known buyer's broker")), required=False, empty_label=_("No known buyer")
    )
    sale_date = DayField(label=_("Date of the sale"))
    valid_until = DayField(
        label=_("Valid until"),
        required=False,
        help_text=_("An offer with no buyer stays listed until this day."),
    )
    court_reference = _text("court_reference")
    bailiff = _text("bailiff")
    regulator_reference = _text("regulator_reference")
    rights_end = DayField(label=capfirst(_("last trading day of the rights")))
    holds_securities = forms.BooleanField(label=_("The selling broker holds these securities (OM 1.3)."))

    def __init__(self, procedure: str | None, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.procedure = procedure if procedure and procedure in PARTICULARS else Procedure.ORDINARY.value
        for name in ALL_PARTICULARS:
            self.fields[name].required = True
            if name not in PARTICULARS[self.procedure]:
                del self.fields[name]
        if self.procedure != Procedure.ORDINARY:
            del self.fields["valid_until"]
        self.initial = {"key": secrets.token_hex(16), "sale_date": (first := proposed_date(self.procedure))}
        if first:
            hint = _("The first lawful date is %(day)s.") % {"day": formats.long_day(first)}
            self.fields["sale_date"].help_text = hint

    def groups(self) -> list[tuple[Any, list[forms.BoundField]]]:
        names = (
            (_("Securities"), ("isin", "issuer", "kind", "description", "nominal")),
            (
                _("Terms of the sale"),
                (
                    "broker",
                    "sellers",
                    "quantity",
                    "minimum_price",
                    "buyer",
                    *ALL_PARTICULARS,
                    "sale_date",
                    "valid_until",
                ),
            ),
            (_("Documents"), ("register_number", *SaleDocument.Kind.values)),
        )
        return [(title, [self[name] for name in group if name in self.fields]) for title, group in names]

    def clean_isin(self) -> str:
        return self.cleaned_data["isin"].upper()

    def file(self, broker: Broker, actor: Actor) -> Sale:
        given = {
            each.name: self.cleaned_data[each.name] for each in fields(Request) if each.name in self.fields
        }
        request = Request(procedure=self.procedure, **given)
        return file_request(broker, request, self.attachments(), actor, self.cleaned_data["key"])


class SigningForm(Form):
    revision = forms.IntegerField(widget=forms.HiddenInput)
    signatory = forms.CharField(label=_("Name of the person who signs"), max_length=200)
