"""Which of the ledger's transfers move a house's cash at the depository, and which at its bank."""

from django.db.models import Q

from clearing.models import Movement

# As filters on transfers. Any other that touches cash goes through the bank.
AT_THE_DEPOSITORY = Q(movement__in=(Movement.ADVANCE, Movement.BUY_IN, Movement.DEAL, Movement.TAKEOVER)) | Q(
    movement=Movement.PAYMENT, payment__report__isnull=False
)
# The bank's share of cash changes by these, and by payment orders, and by nothing else.
WITHOUT_AN_ORDER = AT_THE_DEPOSITORY | Q(movement__in=(Movement.PAYMENT, Movement.OPENING))
