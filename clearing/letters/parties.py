"""Who writes, and to whom."""

from django.utils.translation import gettext as _

from clearing.models import Notice
from documents.formats import ltr
from market import labels
from market.exchange import EXCHANGE
from rulebook.terms import Recipient


def letterhead() -> list[str]:
    """The lines that name the sender."""
    return [_(EXCHANGE.name), _("Post-trade operations")]


def name_of_body(recipient: str) -> str:
    """The market's own name for its regulator, depository and so on, or else the role."""
    name = EXCHANGE.bodies.get(Recipient(recipient))
    return _(name) if name else str(labels.RECIPIENTS[recipient])


def recipient_lines(notice: Notice) -> list[str]:
    """The lines that name whom the letter is for."""
    if notice.broker:
        return [notice.addressee, f"{labels.RECIPIENTS[notice.recipient]} {ltr(notice.broker.code)}"]
    return [name_of_body(notice.recipient)]
