"""Starting and ending the parallel run."""

from datetime import date
from typing import Any

from django.db.models import Count, Q, QuerySet, Sum
from django.utils import timezone
from django.utils.translation import gettext as _

from bonnefin.mail.collecting import collect
from documents.problems import Refused
from fgm.night import catch_up
from market.audit import Actor, audit
from market.books import books_locked, last_closed_day
from market.exchange import CURRENCY
from market.models import Mail, ParallelRun
from market.outbox import hold_back_mail
from market.parallel import running
from matching.schedule import open_day
from portal.statements.announcing import pass_over_history
from treasury.dropping import drop_batch
from treasury.models import Batch, PaymentOrder
from treasury.night import order_payouts

START_PARALLEL_RUN, END_PARALLEL_RUN = "start_parallel_run", "end_parallel_run"
ACCOUNT_MAIL = "bank-account:"
# Setting the books up sends these, and they tell nobody what is owed.
HARMLESS_MAIL = (ACCOUNT_MAIL, "identity:", "day-open:", "seal:")


def what_has_left() -> list[str]:
    """What these books have already sent. Mail that was tried counts, since some of it may have arrived."""
    mail = Mail.objects.filter(Q(attempts__gt=0) | Q(sent_at__isnull=False))
    for prefix in HARMLESS_MAIL:
        mail = mail.exclude(key__startswith=prefix)
    sent = (
        (mail, _("Messages already sent: %(count)d.")),
        (Batch.objects.exclude(sent_at=None), _("Batches of orders already sent: %(count)d.")),
    )
    return [text % {"count": count} for rows, text in sent if (count := rows.count())]


def start_parallel_run(actor: Actor) -> ParallelRun:
    """Mail and orders that are still waiting become the old system's too."""
    with books_locked():
        if ParallelRun.objects.exists():
            raise Refused(_("A parallel run has already been started, and books have only one."))
        run = ParallelRun.objects.create()
        hold_back_mail()  # First, so that no sender can claim a message behind the check.
        if left := what_has_left():
            cause = _(
                "These books are live, so a parallel run would stop letters and payments that are expected."
            )
            raise Refused(" ".join([cause, *left]))
        for batch in Batch.objects.filter(dropped_at=None).order_by("number"):
            drop_batch(batch, _("Parallel run."), actor)
        _leave_all_to_old_system()
        audit(actor, START_PARALLEL_RUN, run)
    return run


def end_parallel_run(last_day: date | None, reason: str, approver: Actor) -> None:
    """`last_day` is the last closed day, and the old system's last. For approved proposals only."""
    with books_locked():
        if not (run := running().first()):
            raise Refused(_("There is no parallel run to end."))
        if last_day != last_closed_day():
            raise Refused(_("A day has been closed since this was proposed. Propose it again."))
        _leave_all_to_old_system()
        _require_no_order_after(last_day)
        run.ended_at, run.last_day = timezone.now(), last_day
        run.save()
        audit(approver, END_PARALLEL_RUN, run, after={"last_day": last_day}, reason=reason)


def _require_no_order_after(last_day: date | None) -> None:
    """The old system stops at its last day, and the run counts these as paid, so nobody would pay them."""
    if late := list(orders_left().filter(date__gt=last_day or date.min).order_by("number")):
        text = _(
            "Orders were made after the last closed day, and neither system would pay them: %(orders)s. "
            "Close that day in both, and then end the run."
        )
        raise Refused(text % {"orders": ", ".join(order.reference for order in late)})


def _leave_all_to_old_system() -> None:
    """Draws out every order and message that the books owe so far, while the run still catches them."""
    if day := open_day():
        catch_up(day)
        order_payouts(day)
    collect()
    pass_over_history()
    hold_back_mail()


def orders_left() -> QuerySet[PaymentOrder]:
    """Those that count as paid by the old system."""
    return PaymentOrder.objects.filter(status=PaymentOrder.Status.EXECUTED, proof=PaymentOrder.Proof.PARALLEL)


def orders_added_up() -> dict[str, Any]:
    return orders_left().aggregate(orders=Count("id"), amount=Sum("amount", default=CURRENCY.zero))


def mail_held_back() -> QuerySet[Mail]:
    return Mail.objects.filter(status=Mail.Status.HELD_BACK)
