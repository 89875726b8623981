"""Two sign-ins are not two people while one of them knows the other's password."""

from django.contrib.auth.models import User
from django.utils.translation import gettext as _

from documents.problems import Refused
from market.models import AuditEntry, Proposal

SET_PASSWORD, CHANGE_OWN_PASSWORD = "set_password", "change_password"


def require_independent(proposal: Proposal, approver: User) -> None:
    proposer = proposal.proposed_by
    for holder, other in ((approver, proposer), (proposer, approver)):
        entries = AuditEntry.objects.filter(
            object_type=User._meta.label_lower,
            object_id=str(holder.pk),
            action__in=(SET_PASSWORD, CHANGE_OWN_PASSWORD),
        ).order_by("id")
        # What counts is the password in force when it was proposed, and every one since.
        then = entries.filter(at__lte=proposal.proposed_at).last()
        if entries.filter(id__gte=then.pk if then else 0, user=other).exists():
            message = _(
                "%(other)s set the password of %(holder)s, so the two cannot stand as two people here. "
                "Someone else must decide, or %(holder)s must choose a new password before it is proposed again."
            )
            raise Refused(message % {"other": other, "holder": holder})
