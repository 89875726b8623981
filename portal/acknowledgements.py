"""A broker's word that it has read a notice."""

from django.utils.translation import gettext as _

from clearing.models import Notice
from documents.problems import Refused
from market.audit import Actor, audit
from market.books import books_locked
from market.models import Broker
from portal.models import Acknowledgement


def acknowledge(broker: Broker, notice: Notice, actor: Actor) -> tuple[Acknowledgement, bool]:
    """The acknowledgement, and whether it is new. The first one stands."""
    if notice.broker_id != broker.pk:
        raise Refused(_("You can acknowledge only a notice sent to you."))
    with books_locked():
        acknowledgement, new = Acknowledgement.objects.get_or_create(
            notice=notice, defaults={"made_by": actor}
        )
        if new:
            audit(actor, "acknowledge_notice", notice)
    return acknowledgement, new
