"""One day's work on the cases: the stages change it in memory, and `save` writes it in bulk."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from django.db.models import Max, Model, QuerySet

from clearing import notices
from clearing.charging import carry_fund_payouts, new_charge, post_charges
from clearing.dispatching import issue
from clearing.dossier import Dossier, Registry, gravest
from clearing.models import BuyIn, Case, Charge, Fail, Notice, Part, Step
from market import bulk
from rulebook.calendar import ONE_DAY
from rulebook.charges import Assessment, EndedPart
from rulebook.terms import Ending, Recipient, StepName


class Docket:
    def __init__(self, day: date, *, closing: bool = True) -> None:
        """`closing` is False for a correction, which is posted on a day that stays open."""
        self.day = day
        self.closing = closing
        self.deadlines_applied_through = day if closing else day - ONE_DAY
        self.registry = Registry()
        self.calendar = self.registry.calendar
        self.dossiers: dict[int, Dossier] = {}
        self.parts: list[Part] = []
        self._steps: list[Step] = []
        self._notices: list[Notice] = []
        self._charges: list[Charge] = []
        self._charged_before = Charge.objects.aggregate(last=Max("number"))["last"] or 0

    def take_up(self, cases: QuerySet[Case]) -> list[Dossier]:
        """Puts these cases on the docket, keeping the state of those already on it."""
        ids = list(cases.order_by("number").values_list("pk", flat=True))
        for batch in bulk.batches(pk for pk in ids if pk not in self.dossiers):
            self.dossiers |= self.registry.read(Case.objects.filter(pk__in=batch))
        return [self.dossiers[pk] for pk in ids]

    def in_order(self) -> list[Dossier]:
        """The cases on the docket, by number."""
        return sorted(self.dossiers.values(), key=lambda dossier: dossier.case.number)

    def end_part(
        self,
        fail: Fail,
        ending: Ending,
        quantity: int,
        *,
        on: date | None = None,
        price: Decimal | None = None,
        costs: Decimal | None = None,
    ) -> None:
        """Takes a quantity off what is missing. A negative one takes an earlier part back."""
        self.end(fail, EndedPart(on or self.day, ending, quantity, price, costs))

    def end(self, fail: Fail, part: EndedPart, buy_in: BuyIn | None = None) -> None:
        """`end_part`, for a part that is already worked out."""
        fail.missing -= part.quantity
        fail.outcome = gravest([fail.outcome, part.ending])
        terms = vars(part) | {"ratio": None if part.ratio == 1 else part.ratio}
        self.parts.append(Part(fail=fail, posted_on=self.day, buy_in=buy_in, **terms))

    def record_step(
        self,
        dossier: Dossier,
        name: StepName,
        article: str,
        concerned: list[Fail],
        *,
        also_told: tuple[Recipient, ...] = (),
        buy_in: BuyIn | None = None,
        facts: dict[str, object] | None = None,
    ) -> Step:
        """Adds a step to the case, with its notices. `concerned` are the fails that they are about."""
        step = Step(
            case=dossier.case,
            date=self.day,
            name=name,
            article=article,
            buy_in=buy_in,
            buy_in_round=buy_in.round if buy_in else 0,
            facts=notices.facts_of(concerned) | self._split_facts(concerned, buy_in) | (facts or {}),
        )
        dossier.note((name, step.buy_in_round))
        if name != StepName.CORRECTED:
            dossier.case.stage = name
        self._steps.append(step)
        self._notices += notices.for_step(step, concerned, also_told)
        return step

    def _split_facts(self, concerned: list[Fail], buy_in: BuyIn | None) -> dict[str, object]:
        day = buy_in.held_on if buy_in else self.day
        return notices.split_facts(self.registry, concerned, day)

    def announce(self, buy_in: BuyIn) -> None:
        """Tells every broker of the market."""
        members = (broker for broker in self.registry.brokers.values() if not broker.left_on)
        self._notices += notices.for_buy_in(buy_in, members)

    def charge(self, dossier: Dossier, fail: Fail | None, assessment: Assessment, reason: str = "") -> None:
        """Adds a charge, which `save` numbers and posts."""
        self._charges.append(new_charge(self.day, dossier.case, fail, assessment, reason))

    def save(self) -> None:
        """Writes the parts, charges, steps and notices gathered, and each case's next deadline."""
        ahead = {}
        for pk, dossier in self.dossiers.items():
            dossier.case.ended_on = None if dossier.missing else dossier.case.ended_on or self.day
            ahead[pk] = dossier.plan_next_step(self.calendar, self.deadlines_applied_through)

        cases = [dossier.case for dossier in self.dossiers.values()]
        bulk.update(cases, ["stage", "next_step", "next_deadline", "ended_on"])
        bulk.update(list({part.fail_id: part.fail for part in self.parts}.values()), ["missing", "outcome"])
        bulk.insert(self.parts)
        tariffs = {pk: dossier.tariff for pk, dossier in self.dossiers.items()}
        post_charges(self.day, self._charges, tariffs, self.calendar)
        carry_fund_payouts(self.day, self._charged_before)
        self._charged_before = Charge.objects.aggregate(last=Max("number"))["last"] or 0

        marks = notices.history_marks() if self._steps else {}
        for step in self._steps:
            dossier = self.dossiers[step.case_id]
            step.facts |= marks | notices.outlook(step, dossier, ahead[step.case_id], self.calendar)
        insert_with_ids(self._steps)
        issue(self._notices, closing=self.closing)
        self.parts, self._steps, self._notices, self._charges = [], [], [], []


def insert_with_ids(rows: Sequence[Model]) -> None:
    """A quicker bulk_create, for a table that only the holder of the books' lock adds to."""
    if rows:
        table = type(rows[0])._default_manager
        last = table.aggregate(last=Max("id", default=0))["last"]
        bulk.insert(rows)
        ids = table.filter(id__gt=last).order_by("id").values_list("id", flat=True)
        for row, pk in zip(rows, ids, strict=True):
            row.pk, row._state.adding, row._state.db = pk, False, table.db
