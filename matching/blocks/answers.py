"""What a party may do about a block at a given moment, for the admin and the portal alike."""

from datetime import datetime

from django.db.models import TextChoices
from django.utils.translation import gettext_lazy as _

from market.audit import Actor
from market.models import Broker
from matching.blocks import declarations
from matching.blocks.checks import block_rules, session_is_over
from matching.models import BlockDeclaration

Status = BlockDeclaration.Status


class Answer(TextChoices):
    CONFIRM = "confirm", _("Confirm the block")
    REFUSE = "refuse", _("Refuse the block")
    WITHDRAW = "withdraw", _("Withdraw the declaration")
    CANCEL = "cancel", _("Cancel the block")
    CONSENT = "consent", _("Agree to cancel")
    OBJECT = "object", _("Refuse to cancel")


def answers_open(declaration: BlockDeclaration, broker: Broker, now: datetime) -> list[Answer]:
    status = declaration.status_at(now)
    if status == Status.AWAITING_CONSENT:
        return [Answer.WITHDRAW] if broker == declaration.declarer else [Answer.CONFIRM, Answer.REFUSE]
    if status not in declaration.LIVE or session_is_over(
        declaration, block_rules(declaration.trade_date), now
    ):
        return []
    if status == Status.CONFIRMED:
        return [Answer.CANCEL]
    return [] if broker == declaration.cancelling_broker else [Answer.CONSENT, Answer.OBJECT]


def give_answer(
    declaration: BlockDeclaration,
    broker: Broker,
    answer: Answer,
    now: datetime,
    actor: Actor,
    *,
    order_id: str = "",
    order_origin: str = "",
    reason: str = "",
) -> None:
    match answer:
        case Answer.CONFIRM:
            declarations.confirm_block(declaration, broker, order_id, order_origin, now, actor)
        case Answer.REFUSE:
            declarations.refuse_block(declaration, broker, now, actor)
        case Answer.WITHDRAW:
            declarations.withdraw_block(declaration, broker, now, actor)
        case Answer.CANCEL:
            declarations.cancel_block(declaration, broker, reason, now, actor)
        case Answer.CONSENT | Answer.OBJECT:
            declarations.answer_block_cancellation(declaration, broker, answer == Answer.CONSENT, now, actor)
