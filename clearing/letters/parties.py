"""Who writes, and to whom."""

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from clearing.models import Notice
from documents.formats import ltr
from market import labels
from market.exchange import EXCHANGE
from rulebook.terms import Recipient

_EXCHANGES = {
    "tunis": gettext_lazy("Bourse de Tunis"),
    "algiers": gettext_lazy("Bourse d'Alger"),
}
_BODIES: dict[tuple[str, str], object] = {
    ("tunis", Recipient.REGULATOR): gettext_lazy("Conseil du Marché Financier"),
    ("tunis", Recipient.DEPOSITORY): gettext_lazy("Tunisie Clearing"),
    ("brvm", Recipient.REGULATOR): "Conseil Régional de l'Épargne Publique et des Marchés Financiers",
    ("brvm", Recipient.DEPOSITORY): "Dépositaire Central / Banque de Règlement",
    ("algiers", Recipient.REGULATOR): "COSOB",
}


def letterhead() -> list[str]:
    return [str(_EXCHANGES.get(EXCHANGE.code, EXCHANGE.name)), _("Post-trade operations")]


def name_of_body(recipient: str) -> str:
    return str(_BODIES.get((EXCHANGE.code, recipient), labels.RECIPIENTS[recipient]))


def recipient_lines(notice: Notice) -> list[str]:
    if notice.broker:
        return [notice.addressee, f"{labels.RECIPIENTS[notice.recipient]} {ltr(notice.broker.code)}"]
    return [name_of_body(notice.recipient)]
