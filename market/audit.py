"""Writing the audit log, in the transaction of the change that it records."""

from collections.abc import Mapping
from typing import Any

from django.contrib.auth.models import User
from django.db.models import Model

from market.models import AuditEntry

Actor = User | None


def audit(
    actor: Actor,
    action: str,
    subject: Model | str,
    *,
    before: Mapping[str, Any] | None = None,
    after: Mapping[str, Any] | None = None,
    reason: str = "",
) -> AuditEntry:
    entry = entry_of(actor, action, subject, before=before, after=after, reason=reason)
    entry.save()
    return entry


def entry_of(
    actor: Actor,
    action: str,
    subject: Model | str,
    *,
    before: Mapping[str, Any] | None = None,
    after: Mapping[str, Any] | None = None,
    reason: str = "",
) -> AuditEntry:
    """The same, not yet stored, for writing many at once."""
    return AuditEntry(
        user=actor,
        action=action,
        object_type=subject._meta.label_lower if isinstance(subject, Model) else "",
        object_id=str(subject.pk) if isinstance(subject, Model) else "",
        subject=str(subject),
        before=dict(before or {}),
        after=dict(after or {}),
        reason=reason,
    )
