"""Proposing an action. It takes effect when a different person approves it, in bonnefin.approvals."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

from django.contrib.auth.models import User
from django.core.serializers.json import DjangoJSONEncoder
from django.db.models import Model, QuerySet
from django.utils.translation import gettext as _

from documents.problems import Refused
from market.audit import audit
from market.books import books_locked
from market.models import Proposal


def as_stored(value: Any) -> Any:
    """As a JSON column gives it back: dates and decimals become text."""
    return json.loads(json.dumps(value, cls=DjangoJSONEncoder))


def fingerprint(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, cls=DjangoJSONEncoder, sort_keys=True).encode()).hexdigest()


def propose(
    action: str, arguments: Mapping[str, Any], subject: Model | str, reason: str, actor: User
) -> Proposal:
    """`action` is a key of bonnefin.approvals.actions.ACTIONS. The caller checks who may propose it."""
    if not (reason := reason.strip()):
        raise Refused(_("A proposal needs a reason."))
    arguments = as_stored(dict(arguments))
    mark = fingerprint([action, arguments])
    with books_locked():
        if same := pending().filter(fingerprint=mark).first():
            raise Refused(_("The same proposal, %(proposal)s, is awaiting approval.") % {"proposal": same})
        proposal = Proposal.objects.create(
            action=action,
            arguments=arguments,
            fingerprint=mark,
            object_type=subject._meta.label_lower if isinstance(subject, Model) else "",
            object_id=str(subject.pk) if isinstance(subject, Model) else "",
            subject=str(subject),
            reason=reason,
            proposed_by=actor,
        )
        after = {"action": action, "subject": proposal.subject, **arguments}
        audit(actor, "propose", proposal, after=after, reason=reason)
    return proposal


def pending() -> QuerySet[Proposal]:
    return Proposal.objects.filter(status=Proposal.Status.PENDING)


def proposals_about(subject: Model) -> QuerySet[Proposal]:
    return Proposal.objects.filter(object_type=subject._meta.label_lower, object_id=str(subject.pk))
