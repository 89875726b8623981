from collections.abc import Iterable
from operator import attrgetter

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from clearing.models import Payment
from documents.columns import Column, Kind
from documents.qualifiers import Refuse
from market import bulk
from market.applicable import used_choices
from market.exchange import CURRENCY
from market.inputs import columns, qualifiers
from market.inputs.columns import each_with, phrases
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
    key, compared = ["broker_id", "reference"], ["date", "purpose", "amount"]
    new = list(intake.new_rows(unknown, held, key=key, compared=compared))
    _refuse_lost_zeros(new, intake)
    intake.add([payment for line, payment in new if intake.day_is_open(line, "date", payment.date)])
    standing = Payment.objects.filter(reversed_on=None)
    qualifiers.refuse_cancelled_but_held(intake, standing, "reference", "broker__code")


def _refuse_lost_zeros(new: list[tuple[int, Payment]], intake: Intake) -> None:
    """A file that is loaded again once a spreadsheet has made 123 of 000123 must not pay twice."""
    numbered = [(line, payment) for line, payment in new if payment.reference.isdecimal()]
    days = [payment.date for _line, payment in numbered]
    held = Payment.objects.filter(date__range=(min(days), max(days)), reversed_on=None) if days else ()
    first: dict[tuple[object, ...], str] = {}
    for line, row in (*((0, payment) for payment in held), *numbered):
        facts = (row.broker_id, row.date, row.purpose, row.amount, row.reference.lstrip("0"))
        if (other := first.setdefault(facts, row.reference)) != row.reference and line:
            cause = _("the same as “%(other)s” but for leading zeros, which a spreadsheet may have dropped")
            intake.problems.add(line, "reference", row.reference, cause % {"other": other})


_NOT_RECEIVED = Refuse(gettext_lazy("a debit is not a payment received"))
_DEBIT = Column(
    "debit",
    Kind.DECIMAL,
    required=False,
    aliases=phrases("montant débit, montant débité, debit amount, مدين, المبلغ المدين"),
    places=CURRENCY.places,
)
PAYMENTS = InputKind(
    "payments",
    qualifiers.table(
        (
            columns.also_named(
                columns.DATE,
                *each_with("date de", "paiement, versement, virement, règlement, réception, l'opération"),
                *phrases("payment date, تاريخ الدفع, تاريخ التحويل, تاريخ العملية"),
            ),
            Column(
                "reference",
                Kind.TEXT,
                aliases=(
                    *phrases("réf, المرجع, payment reference, مرجع الدفع, مرجع التحويل, رقم التحويل"),
                    *each_with("référence du, réf, n°", "paiement, virement, versement"),
                ),
                max_length=64,
            ),
            columns.also_named(columns.BROKER, *phrases("payeur, donneur d'ordre, الدافع")),
            Column(
                "purpose",
                Kind.CHOICE,
                aliases=(
                    *phrases("objet, motif, الغرض, الموضوع"),
                    *each_with("objet du, motif du, nature du", "paiement, virement, versement"),
                    *phrases("nature, السبب"),
                ),
                choices={
                    "charges": phrases(
                        "frais, pénalités, خطايا, sommes dues, indemnité, dommages-intérêts",
                        "dommages et intérêts, penalty, penalties, indemnity, damages, costs, المستحقات",
                        "خطية, تعويض, تعويضات, تعويض عن الضرر",
                    ),
                    "fund_call": phrases(
                        "appel du fonds, appel de fonds, طلب الصندوق, appel de contribution",
                        "call for contribution, appel du fonds de garantie, مطالبة الصندوق, مطالبة بالمساهمة",
                    ),
                    "contribution": phrases(
                        "contribution initiale, مساهمة, مساهمة أولية, initial contribution"
                    ),
                    "provision": phrases("مؤونة, مدخر, provision régulière"),
                    "exceptional": phrases(
                        "exceptionnelle, contribution exceptionnelle, مساهمة استثنائية",
                        "exceptional contribution",
                    ),
                },
            ),
            Column(
                "amount",
                Kind.DECIMAL,
                aliases=(
                    *phrases("montant, المبلغ"),
                    *each_with("montant", "payé, versé, reçu, réglé, du paiement, du virement, crédit"),
                    *phrases("amount paid, amount received, somme, crédit, المبلغ المدفوع, دائن"),
                ),
                places=CURRENCY.places,
                positive=True,
            ),
        ),
        *qualifiers.status(
            phrases(
                "received, paid, cleared, settled, credited, reçu, payé, versé, encaissé, réglé, crédité",
                "مدفوع, مستلم",
            ),
            phrases(
                "returned, bounced, failed, unpaid, retourné, impayé, non payé, échoué, échec, غير مدفوع",
                "مرتجع",
            ),
            pending=(*qualifiers.PENDING, *phrases("expected, scheduled, attendu, prévu, à recevoir")),
        ),
        *qualifiers.MONEY,
        qualifiers.by_word(
            qualifiers.words_column("direction", qualifiers.DIRECTION_HEADINGS, qualifiers.DIRECTIONS),
            {"debit": _NOT_RECEIVED},
            "debit",
            keywords="sens اتجاه",
        ),
        qualifiers.if_given(_DEBIT, _NOT_RECEIVED),
        key="reference broker",
    ),
    store_payments,
)
