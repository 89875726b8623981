"""A dispatch, read back: the letterhead, addresses and bank accounts that its letters were sent with."""

from dataclasses import replace
from datetime import date

from django.utils.translation import gettext as _
from stdnum import iban

from clearing.letters.parties import body_lines, letterhead, signature
from clearing.models import Dispatch, Notice
from clearing.models.charges import FUND_CODE
from documents import formats
from documents.writing import Block, Facts, Letter, Paragraph
from market.identity import identity_of
from market.models import Broker


class Stationery:
    def __init__(self, dispatch: Dispatch) -> None:
        self.dispatch = dispatch
        self.identity = identity_of(dispatch.identity_id)
        self.logo = self.identity.logo()

    @classmethod
    def of(cls, notice: Notice) -> "Stationery | None":
        """None for a notice from before there were dispatches."""
        taking_it_in = Dispatch.objects.filter(
            first_notice__lte=notice.number, last_notice__gte=notice.number
        )
        dispatch = taking_it_in.order_by("-id").first()
        return cls(dispatch) if dispatch else None

    def headed(self, letter: Letter, to: Broker | str) -> Letter:
        """The letter with its letterhead, its signature and the address of a broker or an official body."""
        if isinstance(to, Broker):
            recipient = [*letter.recipient, *self.dispatch.facts["addresses"].get(to.code, "").splitlines()]
        else:
            recipient = [*body_lines(to, self.identity)]
        return replace(
            letter,
            letterhead=letterhead(self.identity),
            address=self.identity.address,
            logo=self.logo,
            recipient=recipient,
            signed=signature(self.identity),
        )

    def account(self, house: str) -> Block:
        """Where to pay EXCHANGE or FUND."""
        if not (account := self.dispatch.facts["accounts"].get(house)):
            return Paragraph(
                _("This letter gives no account number: ask the exchange for it. The due date stands.")
            )
        number = formats.ltr(f"IBAN {iban.format(account['iban'])}".replace(" ", formats.NO_BREAK_SPACE))
        label = _("The fund's account") if house == FUND_CODE else _("The exchange's account")
        bank = [formats.isolate(account["bank"])] if account["bank"] else []
        return Facts([(label, " · ".join([number, *bank]))])

    def due_on(self, number: int) -> date | None:
        """The due date of the charge of this number, or None if it had passed."""
        runs = self.dispatch.facts["due"]
        return next((date.fromisoformat(day) for first, last, day in runs if first <= number <= last), None)
