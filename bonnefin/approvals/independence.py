"""Two sign-ins are not two people while one of them could sign in as the other."""

from django.contrib.auth.models import User
from django.utils.translation import gettext as _

from documents.problems import Refused
from market.models import AuditEntry, Proposal

# Actions of the audit log. An address counts, since a link to reset the password is mailed to it.
SET_PASSWORD, SET_EMAIL = "set_password", "set_email"
BY_THE_HOLDER = ("change_password", "reset_password")


def require_independent(proposal: Proposal, approver: User) -> None:
    proposer = proposal.proposed_by
    for holder, other in ((approver, proposer), (proposer, approver)):
        entries = AuditEntry.objects.filter(object_type=User._meta.label_lower, object_id=str(holder.pk))
        chosen = entries.filter(action__in=BY_THE_HOLDER, at__lte=proposal.proposed_at).order_by("id").last()
        since = entries.filter(id__gt=chosen.pk if chosen else 0)
        if since.filter(action__in=(SET_PASSWORD, SET_EMAIL), user=other).exists():
            message = _(
                "%(other)s set the password or the address of %(holder)s, so they do not count as two "
                "people. Someone else must decide, or it must be proposed again once %(holder)s has chosen "
                "a new password."
            )
            raise Refused(message % {"other": other, "holder": holder})
