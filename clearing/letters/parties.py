"""Who writes, to whom, and under which rules."""

from django.utils.translation import gettext as _

from clearing.models import Notice
from documents import formats
from market import labels
from market.exchange import EXCHANGE
from market.identity import Identity
from rulebook.terms import Recipient
from rulebook.titles import TITLES, Titles

NAMES = TITLES.get(EXCHANGE.code, Titles())
DEFAULTS = Identity()


def letterhead(identity: Identity = DEFAULTS) -> list[str]:
    """The lines that name the sender."""
    return [identity.name, _("Post-trade operations")]


def name_of_body(recipient: str) -> str:
    """The market's own name for its regulator, depository and so on, or else the role."""
    return DEFAULTS.body(recipient).name


def regulator_in_short() -> str:
    """CMF, CREPMF or COSOB."""
    return NAMES.regulator_initials or name_of_body(Recipient.REGULATOR)


def regulator_in_full(identity: Identity) -> str:
    """Its name, with its initials unless staff have entered another name."""
    name, initials = identity.body(Recipient.REGULATOR).name, NAMES.regulator_initials
    known = name == name_of_body(Recipient.REGULATOR)
    return f"{name} ({initials})" if known and initials not in name else name


def body_lines(recipient: str, identity: Identity) -> list[str]:
    """The name and the postal address of the regulator, the depository and so on."""
    body = identity.body(recipient)
    return [regulator_in_full(identity) if recipient == Recipient.REGULATOR else body.name, *body.address]


def recipient_lines(notice: Notice) -> list[str]:
    """The lines that name whom the letter is for."""
    if notice.broker:
        return [notice.addressee, f"{labels.RECIPIENTS[notice.recipient]} {formats.ltr(notice.broker.code)}"]
    return [name_of_body(notice.recipient)]


def signature(identity: Identity) -> list[str]:
    """Who signs. With no signatory on record, the department does."""
    signatory = identity.signatory
    lines = (signatory.title, signatory.name) if signatory else (_("Post-trade operations"),)
    return [_("For the exchange"), *filter(None, lines)]


def rulebook(version: str, *, off_market: bool = False) -> tuple[str, str]:
    """The label and the value that name the rules under which a letter is sent."""
    titles = NAMES.cited(formats.language(), off_market=off_market)
    return _("Rulebook"), " · ".join([*titles, _("version %(version)s") % {"version": formats.ltr(version)}])
