from collections.abc import Iterable
from operator import attrgetter

from django.utils.translation import gettext as _

from clearing.models import Payment
from documents.columns import Column, Kind
from market import bulk
from market.applicable import used_choices
from market.exchange import CURRENCY
from market.inputs import columns
from market.intake import InputKind, Intake, Row


def store_payments(rows: Iterable[Row], intake: Intake) -> None:
    """Stores the payments that are not yet held, for the close of their day to count."""
    payments = [
        (line, Payment(date=day, reference=reference, broker=broker, purpose=purpose, amount=amount))
        for line, day, reference, code, purpose, amount in rows
        if (broker := intake.broker(line, "broker", code)) and intake.amount_fits(line, "amount", amount)
    ]
    purposes = dict(used_choices(Payment._meta.get_field("purpose")))
    for line, payment in payments:
        if payment.purpose not in purposes:
            intake.problems.add(line, "purpose", payment.purpose, _("this exchange has no guarantee fund"))
    stored = [
        payment
        for batch in bulk.batches({payment.reference for _line, payment in payments})
        for payment in Payment.objects.filter(reference__in=batch).select_related("broker")
    ]
    # A reversed payment gives its reference up to the right one, but its own row is not loaded again.
    facts = attrgetter("broker_id", "reference", "date", "purpose", "amount")
    reversed_rows = {facts(payment) for payment in stored if payment.reversed_on}
    unknown = [(line, payment) for line, payment in payments if facts(payment) not in reversed_rows]
    intake.tally.held += len(payments) - len(unknown)
    held = (payment for payment in stored if not payment.reversed_on)
    new = intake.new_rows(
        unknown, held, key=["broker_id", "reference"], compared=["date", "purpose", "amount"]
    )
    intake.add([payment for line, payment in new if intake.day_is_open(line, "date", payment.date)])


PAYMENTS = InputKind(
    "payments",
    (
        columns.DATE,
        Column("reference", Kind.TEXT, aliases=("réf", "المرجع"), max_length=64),
        columns.BROKER,
        Column(
            "purpose",
            Kind.CHOICE,
            aliases=("objet", "motif", "الغرض", "الموضوع"),
            choices={
                "charges": ("frais", "pénalités", "خطايا"),
                "fund_call": ("appel du fonds", "appel de fonds", "طلب الصندوق"),
                "contribution": ("contribution initiale", "مساهمة", "مساهمة أولية"),
                "provision": ("مؤونة",),
                "exceptional": ("exceptionnelle", "contribution exceptionnelle", "مساهمة استثنائية"),
            },
        ),
        Column("amount", Kind.DECIMAL, aliases=("montant", "المبلغ"), places=CURRENCY.places, positive=True),
    ),
    store_payments,
)
