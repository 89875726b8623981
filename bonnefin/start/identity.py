"""Entering the exchange's identity. Sending an official body's mail elsewhere takes four eyes."""

from collections.abc import Mapping
from typing import Any

from django.conf import settings
from django.utils import translation
from django.utils.translation import gettext as _

from documents import formats
from documents.problems import Refused
from market.audit import Actor, audit
from market.books import books_locked
from market.identity import FIELDS, MAILED, Identity, current_identity
from market.models import IdentityEntry, Logo
from market.outbox import queue_mail

CHANGE_IDENTITY = "change_identity"


def addresses_in(text: str) -> set[str]:
    return {address.strip().lower() for address in text.split(",")} - {""}


def redirected(old: Identity, new: Identity) -> list[str]:
    """The bodies that have a mail address, entered or from the environment, and would have another."""
    had = {body: addresses_in(old.body(body).email) for body in MAILED}
    return [body for body in MAILED if had[body] and had[body] != addresses_in(new.body(body).email)]


def recorded(identity: Identity) -> dict[str, Any]:
    """What the audit log keeps of an entry: each value, and the logo by its hash."""
    logo = Logo.objects.filter(pk=identity.logo_id or 0).values_list("sha256", flat=True).first()
    return {**identity.values, **({"logo": logo} if logo else {})}


def enter_identity(
    values: Mapping[str, str], logo_id: int | None, actor: Actor, *, replaces: int | None
) -> IdentityEntry:
    """On one person's word. `replaces` is the `row_id` of the identity that this person started from."""
    with books_locked():
        old, new = _change(values, logo_id, replaces)
        if bodies := redirected(old, new):
            message = _("Changing the mail address of %(bodies)s takes four eyes. Propose it in the console.")
            raise Refused(message % {"bodies": ", ".join(old.body(body).name for body in bodies)})
        return _store(old, new, actor, "")


def change_identity(
    values: Mapping[str, str], logo_id: int | None, reason: str, approver: Actor, *, replaces: int | None
) -> IdentityEntry:
    """For approved proposals only. Each address that loses a body's mail is told."""
    with books_locked():
        old, new = _change(values, logo_id, replaces)
        entry = _store(old, new, approver, reason)
        for body in redirected(old, new):
            _tell_former_address(entry, body, old, new)
        return entry


def _change(
    values: Mapping[str, str], logo_id: int | None, replaces: int | None
) -> tuple[Identity, Identity]:
    old = current_identity()
    new = Identity(None, {name: values[name] for name in FIELDS if values.get(name)}, logo_id)
    if old.row_id != replaces:
        raise Refused(_("The identity has been changed meanwhile. Open its page again."))
    if (new.values, new.logo_id) == (old.values, old.logo_id):
        raise Refused(_("Nothing was changed."))
    return old, new


def _store(old: Identity, new: Identity, actor: Actor, reason: str) -> IdentityEntry:
    entry = IdentityEntry.objects.create(values=new.values, logo_id=new.logo_id)
    before, after = recorded(old), recorded(new)
    changed = [name for name in (*FIELDS, "logo") if before.get(name) != after.get(name)]
    audit(
        actor,
        CHANGE_IDENTITY,
        entry,
        before={name: before[name] for name in changed if name in before},
        after={name: after.get(name, "") for name in changed},
        reason=reason,
    )
    return entry


def _tell_former_address(entry: IdentityEntry, body: str, old: Identity, new: Identity) -> None:
    with translation.override(settings.OFFICIAL_LANGUAGE):
        facts = {"body": formats.isolate(old.body(body).name), "to": formats.ltr(new.body(body).email or "–")}
        lines = [
            _("Mail for %(body)s now goes to: %(to)s") % facts,
            _("If you did not ask for this, telephone the exchange at once."),
            new.name,
        ]
        subject = _("Your mail address has been changed")
    queue_mail(
        key=f"identity:{entry.pk}:{body}", to=old.body(body).email, subject=subject, body="\n\n".join(lines)
    )
