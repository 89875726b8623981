"""Telling each broker, in its language, what the fund asks of it. No other broker is ever named."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date

from django.utils import translation
from django.utils.translation import gettext as _

from clearing.dispatching import draft
from clearing.letters.parties import rulebook
from clearing.letters.plain import as_text
from clearing.letters.references import printed
from clearing.letters.stationery import Stationery
from clearing.models.charges import FUND_CODE
from documents import formats
from documents.writing import Facts, Letter, Paragraph
from fgm.models import Call
from market import bulk
from market.exchange import CURRENCY
from market.models import Broker, Mail
from market.outbox import new_mail
from market.rules import load_rules


def tell_of_calls(brokers: Mapping[int, Broker], new: Iterable[Call], overdue: Iterable[Call]) -> None:
    """Queues one mail to each broker for its new calls, and one for those just overdue. Its text is kept."""
    grouped: dict[tuple[int, bool], list[Call]] = defaultdict(list)
    for late, calls in ((False, new), (True, overdue)):
        for call in calls:
            grouped[call.broker_id, late].append(call)
    if not grouped:
        return
    day = max(_day_of(call, late) for (_pk, late), calls in grouped.items() for call in calls)
    stationery, version = Stationery(draft(day, list(brokers.values()))), load_rules().on(day).name
    bulk.insert(
        [_message(brokers[pk], calls, late, stationery, version) for (pk, late), calls in grouped.items()]
    )


def _day_of(call: Call, late: bool) -> date:
    return call.due_on if late else call.date


def _message(broker: Broker, calls: list[Call], late: bool, stationery: Stationery, version: str) -> Mail:
    with translation.override(broker.language):
        subject = _("Guarantee Fund: overdue call") if late else _("Guarantee Fund: call for contribution")
        letter = Letter(
            letterhead=(),
            title=subject,
            reference=calls[0].reference,
            dated=stationery.dispatch.date,
            recipient=[formats.isolate(broker.name)],
            body=[
                *map(_asking, calls),
                stationery.account(FUND_CODE),
                Facts([rulebook(version)]),
                Paragraph(_("The workings are in the brokers' portal.")),
            ],
        )
        body = as_text(stationery.headed(letter, broker))
    key = f"fund-{'overdue' if late else 'call'}:{calls[0].number}"
    return new_mail(key=key, to=broker.email, subject=subject, body=body)


def _asking(call: Call) -> Paragraph:
    asked = _("%(call)s, %(kind)s: %(amount)s, due on %(day)s. Purpose to state: %(purpose)s.") % {
        "call": formats.ltr(call.reference),
        "kind": call.get_kind_display(),
        "amount": formats.money(call.unpaid, CURRENCY.code),
        "day": formats.day(call.due_on),
        "purpose": formats.ltr(call.kind),
    }
    quote = _("Quote %(reference)s on your transfer.") % {"reference": printed(call.payment_reference)}
    return Paragraph(f"{asked} {quote}")
