"""What every correction of a counted fact shares."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from decimal import Decimal

from django.db.models import Model
from django.utils import translation
from django.utils.translation import gettext as _

from clearing.docket import Docket
from clearing.dossier import Dossier, gravest, standing_parts
from clearing.interventions import amending
from clearing.models import BuyIn, Case, Fail, Part
from clearing.restating import restate_all
from documents.problems import Refused
from market.audit import Actor, audit
from market.books import closed_through
from market.doubts import drop_doubts
from market.exchange import CURRENCY
from market.intake import LARGEST_AMOUNT
from market.models import AuditEntry, Broker, Security
from market.outbox import queue_mail
from rulebook.charges import EndedPart
from rulebook.money import PRICES
from rulebook.terms import IMPOSED_ENDINGS, StepName


class Revision:
    def __init__(self, docket: Docket, reason: str, actor: Actor) -> None:
        self.docket, self.reason, self.actor = docket, reason, actor
        self.closed = closed_through()
        self._to_restate: set[int] = set()
        self._to_tell: set[int] = set()
        self._facts: dict[int, dict[str, object]] = defaultdict(dict)

    def amend(self, row: Model, verb: str, **values: object) -> bool:
        """Gives the row these values, and logs what they replace. Says whether any was different."""
        after = {name: value for name, value in values.items() if getattr(row, name) != value}
        if after:
            before = {name: getattr(row, name) for name in after}
            for name, value in after.items():
                setattr(row, name, value)
            row.save(update_fields=list(after))
            audit(self.actor, verb, row, before=before, after=after, reason=self.reason)
        return bool(after)

    def add(self, row: Model, verb: str) -> None:
        """Stores a row that was missed, and logs it."""
        row.save()
        after = {name: value for name, value in _values(row).items() if value not in (None, "")}
        audit(self.actor, verb, row, after=after, reason=self.reason)

    def delete(self, row: Model, verb: str) -> None:
        """Deletes a row that was entered in error. The log keeps all of it."""
        audit(self.actor, verb, row, before=_values(row), reason=self.reason)
        self.end_doubts(row)
        type(row)._default_manager.filter(pk=row.pk).delete()

    def end_doubts(self, row: Model) -> None:
        """Those about the row, whose value two people have now replaced."""
        drop_doubts(type(row)._default_manager.filter(pk=row.pk), self.actor, self.reason)

    def parts_of(self, fail: Fail) -> list[EndedPart]:
        """Those that stand, with what this correction has done so far."""
        pending = (part for part in self.docket.parts if part.fail_id == fail.pk)
        return standing_parts([*Part.objects.filter(fail=fail), *pending])[fail.pk]

    def restate(self, fails: Iterable[Fail]) -> None:
        """Has these fails priced again at the end. Their parties are told if a charge changes."""
        self._to_restate |= {fail.pk for fail in fails}

    def tell(self, fails: Iterable[Fail], **facts: object) -> None:
        """The same, and they are told in any event. `facts` are for the letter."""
        for fail in fails:
            self._to_restate.add(fail.pk)
            self._to_tell.add(fail.pk)
            self._facts[fail.case_id] |= facts

    def conclude(self) -> None:
        """Posts the differences in charges, and records the steps that tell of them."""
        dossiers = self.docket.in_order()
        fails = [fail for dossier in dossiers for fail in dossier.fails if fail.pk in self._to_restate]
        for fail in {part.fail for part in self.docket.parts}:
            fail.outcome = gravest(part.ending for part in self.parts_of(fail))
        told = self._to_tell | {fail.pk for fail in restate_all(self.docket, fails, self.reason)}
        for dossier in dossiers:
            if concerned := [fail for fail in dossier.fails if fail.pk in told]:
                self._record_steps(dossier, concerned)

    def _record_steps(self, dossier: Dossier, concerned: list[Fail]) -> None:
        facts = {"reason": self.reason, **self._facts[dossier.case.pk]}
        self.docket.record_step(dossier, StepName.CORRECTED, "", concerned, facts=facts)
        cured = not (dossier.missing or any(fail.outcome in IMPOSED_ENDINGS for fail in dossier.fails))
        if cured and dossier.case.stage not in (StepName.RESOLVED, StepName.WITHDRAWN):
            self.docket.record_step(
                dossier, StepName.RESOLVED, dossier.ladder.resolved_article, dossier.fails
            )


@contextmanager
def revising(reason: str, actor: Actor) -> Iterator[Revision]:
    """One correction, whole or not at all, posted on the open day."""
    with amending() as docket:
        revision = Revision(docket, reason, actor)
        yield revision
        revision.conclude()


def dossiers_of(docket: Docket, buy_in: BuyIn) -> list[Dossier]:
    """Puts the buy-in's cases on the docket, and returns them."""
    return docket.take_up(Case.objects.filter(pk__in=buy_in.steps.values("case")))


def write_to(broker: Broker, topic: str, lines: Callable[[], Iterable[str]]) -> None:
    """Mails a broker, in its language, about what was last logged. The first line is the subject too."""
    key = f"correction-{AuditEntry.objects.latest('id').pk}-{topic}-{broker.code}"
    with translation.override(broker.language):
        written = list(lines())
    queue_mail(key=key, to=broker.email, subject=written[0], body="\n\n".join(written))


def require_price(security: Security, price: Decimal) -> Decimal:
    """The price as it is stored. Raises Refused unless that security can have it."""
    exact = PRICES if security.in_percent else CURRENCY
    if not (price.is_finite() and 0 < price < LARGEST_AMOUNT and exact.round(price) == price):
        raise Refused(
            _("A price is above zero, with at most %(places)d decimals.") % {"places": exact.places}
        )
    return CURRENCY.round(price) if CURRENCY.round(price) == price else PRICES.round(price)


def unchanged() -> Refused:
    return Refused(_("This is what is already held: there is nothing to correct."))


def _values(row: Model) -> dict[str, object]:
    return {f.attname: getattr(row, f.attname) for f in row._meta.concrete_fields if not f.primary_key}
