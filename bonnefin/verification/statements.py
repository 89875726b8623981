"""What brokers are shown, against the ledger."""

from collections import deque
from collections.abc import Iterator
from datetime import date

from django.db.models import Max, Sum
from django.utils.translation import gettext as _

from clearing.models import Account, Transfer
from clearing.models.ledger import CHARGE_BOOKS
from market.findings import fault
from market.models import Broker
from portal.statements.account import BrokerAccount
from portal.statements.period import Period
from portal.statements.subject import Subject


def closing_balances() -> Iterator[str]:
    """Each penalties statement, drawn from the first day to the last, must run to the accounts' balance."""
    if not (last := Transfer.objects.aggregate(last=Max("date"))["last"]):
        return
    for broker in Broker.objects.order_by("code"):
        account = BrokerAccount(Subject(broker, Period(date.min, last), True), CHARGE_BOOKS)
        shown = deque(account.entries_section("entries", "").rows, maxlen=1)[0][-1]
        accounts = Account.objects.filter(broker=broker, book__in=CHARGE_BOOKS)
        if shown != (held := accounts.aggregate(total=Sum("balance", default=0))["total"]):
            text = _("its penalties statement closes at %(shown)s, but its accounts hold %(held)s")
            yield fault(broker, text % {"shown": shown, "held": held})
