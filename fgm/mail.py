"""Telling each broker, in its language, what the fund asks of it. No other broker is ever named."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from django.utils import translation
from django.utils.translation import gettext as _

from clearing.letters.references import printed
from documents import formats
from fgm.models import Call
from market import bulk
from market.exchange import CURRENCY
from market.models import Broker, Mail
from market.outbox import new_mail


def tell_of_calls(brokers: Mapping[int, Broker], new: Iterable[Call], overdue: Iterable[Call]) -> None:
    """Queues one mail to each broker for its new calls, and one for those just overdue."""
    grouped: dict[tuple[int, bool], list[Call]] = defaultdict(list)
    for late, calls in ((False, new), (True, overdue)):
        for call in calls:
            grouped[call.broker_id, late].append(call)
    bulk.insert([_message(brokers[pk], calls, late) for (pk, late), calls in grouped.items()])


def _message(broker: Broker, calls: list[Call], late: bool) -> Mail:
    with translation.override(broker.language):
        subject = _("Guarantee Fund: overdue call") if late else _("Guarantee Fund: call for contribution")
        lines = [
            _("%(call)s, %(kind)s: %(amount)s, due on %(day)s. Purpose to state: %(purpose)s.")
            % {
                "call": formats.ltr(call.reference),
                "kind": call.get_kind_display(),
                "amount": formats.money(call.unpaid, CURRENCY.code),
                "day": formats.day(call.due_on),
                "purpose": formats.ltr(call.kind),
            }
            + " "
            + _("Quote %(reference)s on your transfer.") % {"reference": printed(call.payment_reference)}
            for call in calls
        ]
        body = "\n\n".join(
            [formats.isolate(broker.name), *lines, _("The workings are in the brokers' portal.")]
        )
    key = f"fund-{'overdue' if late else 'call'}:{calls[0].number}"
    return new_mail(key=key, to=broker.email, subject=subject, body=body)
