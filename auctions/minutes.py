"""The minutes of a clearing session: drawn up, signed by each counterparty, then frozen (OM 3.2)."""

import hashlib
import json
from datetime import date, datetime
from functools import partial
from typing import Any

from django.core.serializers.json import DjangoJSONEncoder
from django.utils import timezone
from django.utils.translation import gettext as _

from auctions.certificates import certify
from auctions.models import ClearingSession, FrozenMinutes, MinutedReport, Minutes, Signature
from auctions.sessions import Item, agenda, begin_session, require_open_day, session_in_progress
from auctions.tables import named
from auctions.telling import Facts, write_to
from documents import formats
from documents.problems import Refused
from market.audit import Actor, audit
from market.books import books_locked, closed_through
from market.models import Broker

Content = dict[str, Any]
Status = ClearingSession.Status


def has_business(day: date, items: list[Item]) -> bool:
    """A second session in a day is for outcomes that came after the first had ended."""
    if session_in_progress() or any(item.reports and not item.is_minuted for item in items):
        return True
    return bool(items) and not ClearingSession.objects.filter(date=day).exists()


def why_not_end(items: list[Item]) -> str | None:
    waiting = sum(item.awaits_outcome for item in items)
    return _("Trades that still need an outcome: %(count)d.") % {"count": waiting} if waiting else None


def end_session(day: date, actor: Actor) -> ClearingSession:
    """Draws up the minutes and issues the certificates. Asked again, it gives the session that has ended."""
    with books_locked():
        require_open_day(day)
        items = [item for item in agenda(day) if not item.is_minuted]
        if cause := why_not_end(items):
            raise Refused(cause)
        if not has_business(day, items):
            if ended := ClearingSession.objects.filter(date=day).order_by("number").last():
                return ended
            raise Refused(_("Nothing is on the agenda."))
        session = begin_session(day, actor)
        session.secretary = actor
        _draw_up(session, day, items, actor)
    return session


def end_session_left_open(day: date) -> None:
    """For the close. A trade with no outcome by then was declared complete, so it has settled."""
    if session := session_in_progress():
        _draw_up(session, day, [item for item in agenda(day) if not item.is_minuted], None)


def _draw_up(session: ClearingSession, day: date, items: list[Item], actor: Actor) -> None:
    brokers = {broker for item in items for broker in (item.trade.buyer, item.trade.seller)}
    parties = sorted(brokers, key=lambda broker: broker.code)
    secretary = session.secretary
    content = {
        "reference": session.reference,
        "revision": session.revision,
        "date": day,
        "secretary": secretary and (secretary.get_full_name() or secretary.username),
        "parties": [{"broker": broker.code, "name": broker.name} for broker in parties],
        "lines": [_line(item) for item in items],
    }
    content["fingerprint"] = hashlib.sha256(json.dumps(content, cls=DjangoJSONEncoder).encode()).hexdigest()
    minutes = Minutes.objects.create(session=session, revision=session.revision, content=content)
    session.status, session.date = Status.SIGNING, day
    session.save()
    session.parties.set(parties)
    MinutedReport.objects.bulk_create(
        MinutedReport(session=session, report=report) for item in items for report in item.reports
    )
    certify([item.trade for item in items if not item.missing], day, minutes)
    audit(actor, "end_session", session, after={"revision": session.revision, "trades": len(items)})
    for broker in parties:
        write_to(broker, f"minutes:{minutes.pk}", partial(_call_to_sign, session))
    _freeze_if_signed(session, actor)


def _line(item: Item) -> Content:
    trade = item.trade
    return {
        **named(trade.security),
        "trade_id": trade.trade_id,
        "trade_date": trade.trade_date,
        "settlement_date": trade.settlement_date,
        "seller": trade.seller.code,
        "buyer": trade.buyer.code,
        "quantity": trade.quantity,
        "price": trade.price,
        "amount": trade.amount,
        "suspended": item.fail is not None,
        "outcome": item.outcome,
        "settled": item.presented - item.missing,
        "missing": item.missing,
    }


def _call_to_sign(session: ClearingSession) -> tuple[str, Facts]:
    subject = _("The minutes %(reference)s await your signature") % {
        "reference": formats.ltr(session.reference)
    }
    return subject, [(_("Date"), session.date), (_("Revision"), session.revision)]


def _current(session: ClearingSession) -> Minutes | None:
    return session.minutes.filter(revision=session.revision).first()


def content_of(session: ClearingSession, broker: Broker | None = None) -> Content | None:
    """The text and its signatures. A broker's extract holds its own trades and signature, and no others."""
    if frozen := FrozenMinutes.objects.filter(session=session).first():
        content = frozen.content
    elif minutes := _current(session):
        signed = {each.broker.code: each for each in minutes.signatures.select_related("broker")}
        parties = [party | _signature(signed.get(party["broker"])) for party in minutes.content["parties"]]
        content = minutes.content | {"parties": parties, "frozen": False}
    else:
        return None
    if broker is None:
        return content
    return content | {
        "extract_for": broker.code,
        "lines": [line for line in content["lines"] if broker.code in (line["buyer"], line["seller"])],
        "parties": [party for party in content["parties"] if party["broker"] == broker.code],
    }


def _signature(signature: Signature | None) -> Content:
    if signature is None:
        return {"method": None, "signatory": None, "signed_at": None}
    at = signature.at.isoformat(timespec="seconds")
    return {"method": signature.method, "signatory": signature.signatory, "signed_at": at}


def sign(
    session: ClearingSession,
    revision: int,
    broker: Broker,
    signatory: str,
    method: Signature.Method,
    actor: Actor,
    at: datetime | None = None,
) -> Signature:
    """`revision` is that of the text which was read. Signing twice leaves the first signature."""
    with books_locked():
        session = ClearingSession.objects.get(pk=session.pk)
        minutes = _current(session)
        if minutes is None or revision != session.revision:
            raise Refused(_("These minutes were reopened. Read the new ones before signing."))
        if not session.parties.filter(pk=broker.pk).exists():
            raise Refused(_("%(broker)s is not a party to these minutes.") % {"broker": broker.code})
        if not signatory.strip():
            raise Refused(_("Give the name of the person who signs."))
        signed = {"method": method, "signatory": signatory.strip()}
        signature, is_new = minutes.signatures.get_or_create(
            broker=broker, defaults=signed | {"recorded_by": actor, "at": at or timezone.now()}
        )
        if is_new:
            audit(
                actor, "sign_minutes", session, after=signed | {"broker": broker.code, "revision": revision}
            )
            _freeze_if_signed(session, actor)
    return signature


def _freeze_if_signed(session: ClearingSession, actor: Actor) -> None:
    content = content_of(session)
    if content and all(party["method"] for party in content["parties"]):
        FrozenMinutes.objects.create(session=session, content=content | {"frozen": True})
        session.status = Status.FROZEN
        session.save(update_fields=["status"])
        audit(actor, "freeze_minutes", session, after={"fingerprint": content["fingerprint"]})


def why_not_reopen(session: ClearingSession) -> str | None:
    if FrozenMinutes.objects.filter(session=session).exists():
        return _("Frozen minutes never change.")
    if session.date <= closed_through():
        return _("That day is closed. A wrong outcome now takes an approved correction.")
    if session_in_progress():
        return _("A session is in progress. End it first.")
    return None


def reopen_session(session: ClearingSession, reason: str, actor: Actor) -> None:
    """To put an outcome right. The signatures and certificates given so far become void."""
    with books_locked():
        session = ClearingSession.objects.get(pk=session.pk)
        if cause := why_not_reopen(session):
            raise Refused(cause)
        for broker in session.parties.order_by("code"):
            write_to(broker, f"minutes-void:{session.pk}:{session.revision}", partial(_voided, session))
        audit(actor, "reopen_session", session, before={"revision": session.revision}, reason=reason)
        session.status, session.revision = Status.OPEN, session.revision + 1
        session.save()
        session.parties.clear()
        session.minuted.all().delete()


def _voided(session: ClearingSession) -> tuple[str, Facts]:
    subject = _("The minutes %(reference)s and their certificates are void. New ones will follow.")
    return subject % {"reference": formats.ltr(session.reference)}, [(_("Revision"), session.revision)]
