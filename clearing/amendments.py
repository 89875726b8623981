"""Late fails and deliveries, any number at a time: into their cases, priced again, and told once a case."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from clearing.charging import reverse_charges
from clearing.docket import Docket
from clearing.dossier import Dossier, gravest, standing_parts
from clearing.joining import STARTS_AFTER
from clearing.ledger import posting
from clearing.models import Book, Case, Fail, Movement, Part, Rebooking, SettlementReport, Transfer
from clearing.restating import restate_all, standing_charges
from clearing.stages.claims import claim_for_new_cases
from clearing.stages.deadlines import record_first_step
from clearing.stages.opening import open_or_join
from documents.problems import Refused
from market import bulk
from market.books import closed_through
from market.exchange import CURRENCY
from rulebook.charges import EndedPart
from rulebook.terms import IMPOSED_ENDINGS, Ending, StepName


class Amendment:
    """One correction's changes to the cases on a docket. `conclude` draws the consequences."""

    def __init__(self, docket: Docket, reason: str) -> None:
        self.docket, self.reason = docket, reason
        self.fails: dict[int, Fail] = {}  # by trade id
        self._parts: dict[int, list[Part]] = defaultdict(list)
        self._added: set[Fail] = set()
        self._changed: set[Fail] = set()

    def take_up(self, trade_ids: Collection[int]) -> None:
        """Reads the fails of these trades, with their cases and parts."""
        for batch in bulk.batches(trade_ids):
            cases = Case.objects.filter(pk__in=Fail.objects.filter(trade__in=batch).values("case"))
            self.fails |= {f.trade_id: f for dossier in self.docket.take_up(cases) for f in dossier.fails}
            for part in Part.objects.filter(fail__trade__in=batch).order_by("id"):
                self._parts[part.fail_id].append(part)

    def add_fails(self, reports: list[SettlementReport]) -> None:
        """Opens or joins a case for each of these stored reports."""
        for batch in bulk.batches(report.trade_id for report in reports):
            # Its opposite pairs off with all of it, whether it had settled or not.
            if undone := Rebooking.objects.filter(trade__in=batch).order_by("id").first():
                cause = _(
                    "This trade has been corrected, or reverses one that was. Correct the one that stands."
                )
                raise Refused(f"{undone.trade}: {cause}")
        for fails in open_or_join(self.docket, reports).values():
            self._added.update(fails)
            self.fails |= {fail.trade_id: fail for fail in fails}

    def parts_of(self, fail: Fail) -> list[Part]:
        """All that were posted, this correction's included."""
        return self._parts[fail.pk]

    def standing(self, fail: Fail) -> list[EndedPart]:
        """Those parts, net of what was taken back."""
        return standing_parts(self._parts[fail.pk])[fail.pk]

    def most_settled(self, fail: Fail, day: date) -> int:
        """What is missing, and what a deadline ended since. A buy-in was a real purchase, and stands."""
        return fail.missing + sum(part.quantity for part in self._undoable(fail, day))

    def _undoable(self, fail: Fail, day: date) -> list[EndedPart]:
        return [part for part in self.standing(fail) if part.ending in IMPOSED_ENDINGS and part.date >= day]

    def settle(self, fail: Fail, day: date, quantity: int) -> None:
        """This much, at most `most_settled`, had been delivered or paid on that trading day."""
        for part in self._undoable(fail, day):
            self._take_back(fail, part, min(part.quantity, max(quantity - fail.missing, 0)))
        self._end(fail, Ending.SETTLED, quantity, day)

    def withdraw(self, fail: Fail) -> None:
        """The trade had settled on time."""
        for part in self.standing(fail):
            self._take_back(fail, part, part.quantity)
        self._end(fail, Ending.WITHDRAWN, fail.quantity, fail.trade.settlement_date)

    def _end(self, fail: Fail, ending: Ending, quantity: int, day: date) -> None:
        self.docket.end_part(fail, ending, quantity, on=day)
        self._parts[fail.pk].append(self.docket.parts[-1])
        fail.outcome = gravest(part.ending for part in self.standing(fail))
        self._changed.add(fail)

    def _take_back(self, fail: Fail, part: EndedPart, quantity: int) -> None:
        if quantity:
            self._end(fail, part.ending, -quantity, part.date)
            if part.ending == Ending.FUND_PAID:
                value = fail.terms.value_of
                kept = CURRENCY.round(value(part.quantity - quantity))
                _return_advance(self.docket, fail, CURRENCY.round(value(part.quantity)) - kept)

    def conclude(self) -> None:
        """Prices what changed, and records a step on each case whose parties must be told."""
        docket = self.docket
        dossiers = {
            dossier.case.pk: (dossier, touched)
            for dossier in docket.in_order()
            if (touched := [fail for fail in dossier.fails if fail in self._added or fail in self._changed])
        }
        # A new fail has no charge yet, so its claims are raised as a close would raise them.
        old = [fail for _dossier, fails in dossiers.values() for fail in fails if fail not in self._added]
        restate_all(docket, old, self.reason)
        if self._added:
            docket.save()
            self._price_added([docket.dossiers[pk] for pk in sorted({f.case_id for f in self._added})])
        for dossier, touched in dossiers.values():
            self._tell(dossier, touched)

    def _price_added(self, dossiers: list[Dossier]) -> None:
        # Coupons are only noted on open cases, and one that this very file ends has missed them too.
        for dossier in dossiers:
            dossier.case.ended_on = None
        claim_for_new_cases(self.docket, dossiers)
        self.docket.save()
        ended = self._added & self._changed
        restate_all(self.docket, [f for each in dossiers for f in each.fails if f in ended], self.reason)

    def _tell(self, dossier: Dossier, touched: list[Fail]) -> None:
        docket = self.docket
        facts: dict[str, object] = {"reason": self.reason}
        if all(each.outcome == Ending.WITHDRAWN for each in dossier.fails):
            of_the_case = standing_charges().filter(case=dossier.case, fail=None).order_by("number")
            reverse_charges(docket.day, list(of_the_case), self.reason)
            docket.record_step(dossier, StepName.WITHDRAWN, "", dossier.fails, facts=facts)
            return
        added = [fail for fail in touched if fail in self._added]
        # A run that has just begun has no step yet, and this one marks its start.
        if dossier.restarted_on and (StepName.CORRECTED, 0) not in dossier.taken:
            facts[STARTS_AFTER] = closed_through()
        # Until a case has had its first notice, that notice will tell of its new fails.
        if dossier.notified or STARTS_AFTER in facts or added != touched:
            docket.record_step(dossier, StepName.CORRECTED, "", touched, facts=facts)
        concerned = added or dossier.fails
        cured = not dossier.missing and not any(each.outcome in IMPOSED_ENDINGS for each in concerned)
        if cured and (StepName.RESOLVED, 0) not in dossier.taken:
            if added:
                record_first_step(docket, dossier)
            docket.record_step(dossier, StepName.RESOLVED, dossier.ladder.resolved_article, dossier.fails)


def _return_advance(docket: Docket, fail: Fail, amount: Decimal) -> None:
    """The seller was paid twice: it owes the fund its advance back, and the buyer that much less."""
    dossier = docket.dossiers[fail.case_id]
    if not (call := dossier.call):
        return
    call.amount -= amount
    overpaid = max(call.paid - call.amount, CURRENCY.zero)
    call.paid -= overpaid
    call.save()
    with posting(docket.day) as ledger:
        owed = ledger.account(Book.FUND_CALL, dossier.case.defaulter_id)
        credit = ledger.account(Book.FUND_CALL_CREDIT, dossier.case.defaulter_id)
        links = {"case_id": fail.case_id, "fail_id": fail.pk, "is_reversal": True}
        seller = ledger.account(Book.OWED_BACK_TO_FUND, fail.counterparty_id)
        ledger.post(Movement.ADVANCE, seller, owed, amount, **links)
        # What was written off was never paid, so it goes back to the fund before anything is credited.
        forgiven = min(overpaid, _written_off(fail.case_id))
        ledger.move(Movement.WRITE_OFF, Book.FUND_CALL, Book.FUND_RESERVE, owed.broker_id, forgiven, **links)
        ledger.post(Movement.APPLIED, owed, credit, overpaid - forgiven, **links)


def _written_off(case_id: int) -> Decimal:
    transfers = Transfer.objects.filter(case=case_id, charge=None, movement=Movement.WRITE_OFF)
    return sum((-each.amount if each.is_reversal else each.amount for each in transfers), CURRENCY.zero)
