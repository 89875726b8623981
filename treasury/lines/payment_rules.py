"""Which payment a credit is: one that staff have typed, or else a new one that its reference describes."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from decimal import Decimal

from django.db.models import Min

from clearing.models import Payment
from market.models import Broker
from treasury.lines import parts
from treasury.lines.claims import HOUSE_OF, Claim, bank_payments, claims_for, purposes_of
from treasury.lines.wording import Phrases, Quoted, bare, other_account
from treasury.models import BankAccount, BankStatement, Match

Kind, Note = Match.Kind, Match.Note
# In calendar days between a line and a typed payment: within the first it is the same transfer, and within
# the second staff must say.
NEAR, FAR = 10, 31

Payer = tuple[int, str]  # a broker's id and a purpose


def brokers_by_account() -> dict[str, int]:
    """The id of each account's broker, where only one broker has ever held it."""
    holders = defaultdict(set)
    for iban, broker in BankAccount.objects.exclude(broker=None).values_list("iban", "broker"):
        holders[iban].add(broker)
    return {iban: brokers.pop() for iban, brokers in holders.items() if len(brokers) == 1}


def days_around(day: date, reach: int) -> Iterator[date]:
    """From `reach` days before to as many after."""
    first, last = max(day.toordinal() - reach, 1), min(day.toordinal() + reach, date.max.toordinal())
    return map(date.fromordinal, range(first, last + 1))


class PaymentRules:
    """The typed payments and the debts that one house's waiting credits may stand for, read once."""

    def __init__(self, house: str, quoted: Sequence[Quoted], earliest: date) -> None:
        self.house = house
        self.claims = claims_for(found for each in quoted for found in each)
        self.brokers = brokers_by_account()
        self.left = set(Broker.objects.exclude(left_on=None).values_list("pk", flat=True))
        self.start = BankStatement.objects.filter(house=house).aggregate(start=Min("first_day"))["start"]
        typed = bank_payments(house).filter(
            reversed_on=None, bank_matches=None, date__gte=earliest - timedelta(days=FAR)
        )
        self.by_reference: dict[str, list[Payment]] = defaultdict(list)
        self.by_amount: dict[tuple[Payer, Decimal], dict[date, deque[Payment]]] = defaultdict(dict)
        self.by_payer: dict[Payer, dict[int, Payment]] = defaultdict(dict)
        for payment in typed.order_by("date", "id"):
            payer = (payment.broker_id, payment.purpose)
            self.by_reference[bare(payment.reference)].append(payment)
            self.by_amount[payer, payment.amount].setdefault(payment.date, deque()).append(payment)
            self.by_payer[payer][payment.pk] = payment
        self.phrases = Phrases(self.by_reference)
        self.wanted: list[tuple[Match, int, str]] = []

    def claims_in(self, quoted: Quoted) -> list[Claim]:
        return [self.claims[found] for found in quoted if found in self.claims]

    def typed_by_reference(self, match: Match, quoted: Quoted) -> list[Match]:
        """The parts of a credit that quotes typed payments. If none, its note may say why it waits."""
        line = match.line
        brokers = {claim.broker_id for claim in self.claims_in(quoted)}
        named = [
            payment
            for phrase in self.phrases.found_in(line)
            for payment in self.by_reference[phrase]
            if self._is_free(payment) and (not brokers or payment.broker_id in brokers)
        ]
        if named and (sender := self.brokers.get(other_account(line))) and not brokers:
            named = [payment for payment in named if payment.broker_id == sender]
        equal = [payment for payment in named if payment.amount == match.amount]
        if len({payment.broker_id for payment in equal}) == 1:
            return self._show(match, equal[:1])
        if equal:
            match.note = Note.SEVERAL
        elif named and sum(payment.amount for payment in named) == match.amount:
            return self._show(match, named)
        elif any(abs((payment.date - line.date).days) <= FAR for payment in named):
            match.note = Note.OTHER_AMOUNT
        return []

    def typed_by_amount(self, match: Match, quoted: Quoted) -> list[Match]:
        """The parts of a credit whose payer has typed payments of this amount at about its date."""
        payers = list(dict.fromkeys(claim.payer for claim in self.claims_in(quoted)))
        if not quoted and (sender := self.brokers.get(other_account(match.line))):
            payers = [(sender, purpose) for purpose in purposes_of(self.house)]
        for payer in payers:
            if payment := self._equal(payer, match, NEAR, self.start):
                return self._show(match, [payment])
        # One transfer that was typed as several payments.
        several = [self.by_payer[payer] for payer in payers if 0 < len(self.by_payer[payer]) <= FAR]
        near = [
            payment
            for payments in several
            for payment in payments.values()
            if abs((payment.date - match.line.date).days) <= NEAR and payment.date >= self.start
        ]
        if near and sum(payment.amount for payment in near) == match.amount:
            return self._show(match, near)
        if any(self._equal(payer, match, FAR, date.min) for payer in payers):
            match.note = Note.MAYBE_TYPED
        return []

    def new_payment(self, match: Match, quoted: Quoted) -> list[Match]:
        """The parts of a credit that makes payments, which `save` stores. If none, its note says why."""
        claims = self.claims_in(quoted)
        by_payer: dict[Payer, list[Claim]] = defaultdict(list)
        for claim in claims:
            by_payer[claim.payer].append(claim)
        if not claims:
            match.note = Note.UNKNOWN if quoted else Note.NO_REFERENCE
        elif any(HOUSE_OF[claim.purpose] != self.house for claim in claims):
            match.note = Note.OTHER_HOUSE
        elif any(claim.broker_id in self.left for claim in claims):
            match.note = Note.BROKER_LEFT
        elif not (shares := _shares(list(by_payer.values()), match.amount)) and len(by_payer) > 1:
            match.note = Note.SEVERAL
        else:
            pieces = parts.divide(match, shares or [match.amount])
            for piece, (payer, its_claims) in zip(pieces, by_payer.items(), strict=True):
                if any(claim.is_reversed for claim in its_claims):
                    piece.note = Note.REVERSED_CHARGE
                elif not shares and any(claim.amount for claim in its_claims):
                    piece.note = Note.OTHER_AMOUNT
                self.wanted.append((piece, *payer))
            return pieces
        return []

    def save(self) -> None:
        parts.make_payments(self.wanted)

    def _is_free(self, payment: Payment) -> bool:
        return payment.pk in self.by_payer[payment.broker_id, payment.purpose]

    def _equal(self, payer: Payer, match: Match, reach: int, earliest: date) -> Payment | None:
        by_day = self.by_amount.get((payer, match.amount))
        for day in days_around(match.line.date, reach) if by_day else ():
            queue = by_day.get(day) if by_day and day >= earliest else None
            while queue:
                if self._is_free(queue[0]):
                    return queue[0]
                queue.popleft()
        return None

    def _show(self, match: Match, payments: Sequence[Payment]) -> list[Match]:
        pieces = parts.divide(match, [payment.amount for payment in payments])
        for piece, payment in zip(pieces, payments, strict=True):
            piece.kind, piece.payment, piece.note = Kind.PAYMENT, payment, ""
            del self.by_payer[payment.broker_id, payment.purpose][payment.pk]
        return pieces


def _shares(groups: list[list[Claim]], total: Decimal) -> list[Decimal]:
    """What each group of debts comes to, unpaid or else in full, if that makes the total exactly."""
    for name in ("unpaid", "amount"):
        shares: list[Decimal] = [
            sum((getattr(claim, name) or Decimal() for claim in group), Decimal()) for group in groups
        ]
        if all(shares) and sum(shares) == total:
            return shares
    return []
