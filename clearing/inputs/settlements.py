"""The depository's report, as a table or as ISO 20022 messages."""

from collections.abc import Iterable

from django.utils.translation import gettext as _

from clearing.inputs.report_rows import Status, fail_fault, store_settlements
from clearing.iso20022.loading import load_iso20022
from clearing.iso20022.reading import is_iso20022
from clearing.models import SettlementReport
from documents.columns import Column, Kind
from documents.qualifiers import Qualifier, Refuse, Sought, Verdict
from market.exchange import CURRENCY
from market.inputs import columns, qualifiers
from market.inputs.columns import each_with, phrases
from market.intake import InputKind, Intake, MessageFormat, Row

__all__ = ["SETTLEMENTS", "Status", "fail_fault", "store_settlements"]


def _store_table(rows: Iterable[Row], intake: Intake) -> None:
    store_settlements(rows, intake)
    standing = SettlementReport.objects.all()
    qualifiers.refuse_cancelled_but_held(intake, standing, "trade__trade_id", "date", "status")


def _part(
    undelivered: int | None, delivered: int | None, due: int | None, status: str | None, quantity: int | None
) -> Verdict:
    """A fail is for the part left, and a delivery for the part settled. `quantity` may be the whole."""
    given = {"undelivered": undelivered, "delivered": delivered, "due": due}
    disagree = _("the quantities of this row do not agree")
    if negative := [name for name, value in given.items() if value is not None and value < 0]:
        return Refuse(_("must be more than zero"), negative[0])
    if status == Status.SETTLED:
        if delivered is None:
            return (
                Refuse(_("a settled row gives the part delivered, and this is the part left"))
                if undelivered
                else None
            )
        if not delivered or delivered > min(quantity or delivered, due or delivered):
            return Refuse(disagree, "delivered")
        return {"quantity": delivered}
    if undelivered is None and due is None:
        cause = _("a fail gives the part not settled, and this is the part delivered")
        return Refuse(cause, "delivered") if delivered and status else None
    if undelivered is None and not delivered:
        return {"quantity": quantity or due} if due else Refuse(disagree)
    missing = (due or 0) - (delivered or 0) if undelivered is None else undelivered
    whole = due if delivered is None else missing + delivered
    if missing <= 0 or missing > min(quantity or missing, whole or missing):
        return Refuse(disagree)
    if whole and (due not in (None, whole) or quantity not in (None, missing, whole)):
        return Refuse(disagree)
    return {"quantity": missing}


def _unpaid_part(unpaid: object, status: str | None, quantity: int | None) -> Verdict:
    if not unpaid or quantity is not None:
        return None
    if status == Status.CASH_FAIL:
        return Refuse(_("a cash fail is counted in securities: give the quantity that was not paid for"))
    if status == Status.SECURITIES_FAIL:
        return Refuse(_("a fail is counted in securities: give the quantity that was not delivered"))
    return None


def _quantity(name: str, french: str, english: str, arabic: str, *others: str) -> Column:
    aliases = (
        *each_with(columns.QUANTITIES, french),
        *each_with("quantity, securities, shares", english),
        *each_with("الكمية, الأوراق المالية, عدد الأوراق المالية", arabic),
        *phrases(*others),
    )
    return Column(name, Kind.INTEGER, required=False, aliases=aliases)


_PARTS = (
    _quantity(
        "undelivered",
        "non livrée, manquante, en défaut, en suspens, non dénouée, non réglée, non payée, impayée, "
        "restante, restant à livrer, défaillante",
        "undelivered, not delivered, missing, failed, failing, fail, unsettled, unpaid, "
        "outstanding, remaining",
        "غير المسلمة, الناقصة, المتبقية, غير المسواة, غير المدفوعة, العالقة, المعلقة",
        "non livré, manquant, reste à livrer, solde à livrer, reliquat, missing, shortfall, الناقص",
    ),
    _quantity(
        "delivered",
        "livrée, dénouée, réglée, payée, reçue, régularisée",
        "delivered, settled, paid, received",
        "المسلمة, المسواة, المدفوعة, المستلمة",
        "livré",
    ),
    _quantity(
        "due",
        "négociée, initiale, totale, due, instruite, attendue, de la transaction",
        "traded, trade, original, total, due, instructed",
        "المتداولة, الأصلية, الإجمالية, المستوجبة",
    ),
)
_UNPAID = Column(
    "unpaid",
    Kind.DECIMAL,
    required=False,
    aliases=(
        *each_with("montant", "impayé, non payé, non réglé, manquant, en défaut, en suspens"),
        *phrases("unpaid amount, missing amount, reste à payer, المبلغ غير المدفوع, المبلغ الناقص"),
    ),
    places=CURRENCY.places,
)

SETTLEMENTS = InputKind(
    "settlements",
    qualifiers.table(
        (
            Column(
                "date",
                Kind.DATE,
                aliases=phrases(
                    "date de dénouement, jour, التاريخ, تاريخ التسوية",
                    "settlement date, date de règlement, date de règlement-livraison, يوم التسوية",
                ),
            ),
            columns.also_named(columns.TRADE_ID, "référence", "المرجع"),
            Column(
                "status",
                Kind.CHOICE,
                aliases=(
                    *phrases("statut, état, الحالة, situation, الوضعية, settlement status, حالة التسوية"),
                    *each_with("statut du", "dénouement, règlement"),
                    *each_with("type de, nature du", "défaut, suspens"),
                    *phrases("fail type, نوع الإخلال"),
                ),
                choices={
                    "securities_fail": phrases(
                        "défaut titres, défaut de titres, إخلال بالتسليم, défaut de livraison",
                        "suspens titres, titres manquants, manque de titres, non livré, titres",
                        "delivery fail, failed delivery, not delivered, undelivered, lack of securities",
                        "securities, إخلال بتسليم الأوراق المالية, عدم التسليم",
                    ),
                    "cash_fail": phrases(
                        "défaut espèces, défaut d'espèces, إخلال بالدفع",
                        "défaut de paiement, suspens espèces, manque d'espèces, non payé, impayé, espèces",
                        "payment fail, failed payment, not paid, unpaid, lack of cash, cash",
                        "إخلال بتسوية الأموال, عدم الدفع",
                    ),
                    "settled": phrases(
                        "dénoué, dénouée, réglé, livré, تمت التسوية, régularisé, payé, dénoué en retard",
                        "settled late, delivered, paid, مسواة, تم التسليم, تم الدفع",
                    ),
                },
            ),
            columns.optional(columns.QUANTITY),
            columns.optional(columns.TRADE_DATE),
            columns.optional(columns.ISIN),
        ),
        *qualifiers.status(name="line_status"),
        *qualifiers.MONEY,
        Qualifier(_PARTS, _part, beside=("status", "quantity")),
        Qualifier((_UNPAID,), _unpaid_part, beside=("status", "quantity")),
        key="trade_id date status",
        sought=[
            Sought(
                "quantity",
                hints=phrases("quantité, كمية"),
                unlike=phrases(
                    "montant, amount, capitaux, valeur, value, cours, prix, price, مبلغ, سعر, قيمة"
                ),
                unless="undelivered",
            )
        ],
    ),
    _store_table,
    MessageFormat(is_iso20022, load_iso20022),
)
