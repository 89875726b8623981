"""What one broker may see of auctions and clearing sessions, for the pages and the API alike."""

from typing import Any

from django.db.models import Exists, OuterRef, QuerySet

from auctions.models import Certificate, ClearingSession, Instruction, Sale, Signature
from market.models import Broker


def sales_of(broker: Broker) -> QuerySet[Sale]:
    return Sale.objects.filter(broker=broker).select_related("broker", "buyer", "security")


def announced_sales() -> QuerySet[Sale]:
    """Show what the bulletin does and the selling broker: never the sellers, the buyer or the papers."""
    return Sale.objects.filter(
        status__in=[Sale.Status.ANNOUNCED, Sale.Status.BIDDING], open_to_bids=True
    ).select_related("broker", "security")


def instructions_of(broker: Broker) -> QuerySet[Instruction]:
    return Instruction.objects.filter(broker=broker).select_related(
        "lot__trade__security", "lot__trade__buyer", "lot__trade__seller", "replaces", "replaced_by"
    )


def sessions_of(broker: Broker) -> QuerySet[Any]:
    """Read their minutes with `content_of(session, broker)`, which leaves out other brokers' trades."""
    own = Signature.objects.filter(
        broker=broker, minutes__session=OuterRef("pk"), minutes__revision=OuterRef("revision")
    )
    return ClearingSession.objects.filter(parties=broker).annotate(signed=Exists(own))


def count_to_sign(broker: Broker) -> int:
    return sum(not each.signed for each in sessions_of(broker).filter(status=ClearingSession.Status.SIGNING))


def certificates_of(broker: Broker) -> QuerySet[Certificate]:
    return Certificate.objects.valid().of(broker)
