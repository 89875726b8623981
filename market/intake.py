"""Loading one file, whole or not at all. Each kind of input brings its columns and a `store` function."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from django.db import transaction
from django.db.models import Model
from django.utils import timezone
from django.utils.translation import gettext as _
from stdnum import isin as isin_standard

from documents.columns import Column, ReadOptions
from documents.problems import Problems
from documents.reading import read_records, read_rows
from documents.unread import Unread
from market.audit import Actor, audit
from market.books import books_locked, closed_through
from market.calendar import load_calendar
from market.collecting import seldom_collecting
from market.doubts import OF_A_VALUE, doubted_ids, end_doubts
from market.doubts_of_a_load import conclude_doubts
from market.events import load_timeline
from market.exchange import CURRENCY
from market.limits import load_limits
from market.models import Broker, Doubt, Security
from market.rules import load_rules
from market.stored import Stored as StoredRows
from rulebook.calendar import Calendar
from rulebook.doubts import Limits
from rulebook.events import Timeline
from rulebook.terms import Quote
from rulebook.version import Rules

Row = tuple[Any, ...]  # the line, then a value for each column
Stored = TypeVar("Stored", bound=Model)

# Far above any real amount, and low enough for thousands of them to add up in a 64-bit column.
LARGEST_AMOUNT = 10**12
# A row dated further past both today and the business date has a mistyped year.
A_YEAR = timedelta(days=366)


@dataclass
class Tally:
    added: int = 0
    held: int = 0
    replaced: int = 0
    skipped: int = 0
    remarks: list[str] = field(default_factory=list)
    # Held trades that the load cancelled, to correct them or for good.
    cancelled: int = 0
    doubts: list[Doubt] = field(default_factory=list)
    unread: Unread = field(default_factory=Unread)

    @property
    def counts(self) -> dict[str, int]:
        return {"added": self.added, "held": self.held, "replaced": self.replaced, "skipped": self.skipped}

    def __str__(self) -> str:
        parts = [_("%(added)d added, %(held)d already held") % self.counts]
        if self.replaced:
            parts.append(_("%(replaced)d replaced") % self.counts)
        if self.skipped:
            parts.append(_("%(skipped)d skipped") % self.counts)
        return ", ".join(parts)


class Intake:
    """One load in progress: its faults, its counts, and the reference data that rows are checked against."""

    def __init__(self, problems: Problems, actor: Actor = None, *, replace: bool = False) -> None:
        self.problems = problems
        self.actor = actor
        self.replace = replace
        # Whether its rows will be looked over for doubts.
        self.is_judged = False
        self.tally = Tally(unread=problems.unread)
        self.stored: dict[type[Model], StoredRows] = defaultdict(StoredRows)
        self._doubted: dict[type[Model], set[int]] = {}
        # By identity, since a new row has no key yet. Holding the row keeps that identity its own.
        self._lines: dict[int, tuple[int, Model]] = {}

    @cached_property
    def closed_through(self) -> date:
        return closed_through()

    @cached_property
    def calendar(self) -> Calendar:
        return load_calendar()

    @cached_property
    def rules(self) -> Rules:
        return load_rules()

    @cached_property
    def limits(self) -> Limits:
        return load_limits()

    @cached_property
    def _today(self) -> date:
        return timezone.localdate()

    @cached_property
    def timeline(self) -> Timeline:
        return load_timeline()

    @cached_property
    def brokers(self) -> dict[str, Broker]:
        return {broker.code: broker for broker in Broker.objects.all()}

    @cached_property
    def securities(self) -> dict[str, Security]:
        return {security.isin: security for security in Security.objects.all()}

    def broker(self, line: int, column: str, code: str) -> Broker | None:
        if code not in self.brokers:
            self.problems.add(line, column, code, _("unknown broker"))
        return self.brokers.get(code)

    def security(self, line: int, isin: str) -> Security | None:
        if isin not in self.securities:
            self.problems.add(line, "isin", isin, isin_fault(isin) or _("unknown security"))
        return self.securities.get(isin)

    def price_fits(self, line: int, security: Security, price: Decimal) -> bool:
        """A price per unit is an amount, so it has no more decimals than the currency."""
        fits = security.quote == Quote.PERCENT or CURRENCY.round(price) == price
        if not fits:
            cause = _("too many decimals: the currency has %(places)d") % {"places": CURRENCY.places}
            self.problems.add(line, "price", price, cause)
        return fits and self.amount_fits(line, "price", price)

    def amount_fits(self, line: int, column: str, amount: Decimal) -> bool:
        if amount >= LARGEST_AMOUNT:
            self.problems.add(line, column, amount, _("too large an amount"))
        return amount < LARGEST_AMOUNT

    def day_is_open(self, line: int, column: str, day: date) -> bool:
        if day <= self.closed_through:
            cause = _("that day is closed: the books are closed through %(day)s")
            self.problems.add(line, column, day, cause % {"day": self.closed_through})
            self.problems.hint = _(
                "A closed day's trade, fail or delivery is proposed in the console, under Late facts."
            )
        elif cause := self.too_far_ahead(day):
            self.problems.add(line, column, day, cause)
        else:
            return True
        return False

    def too_far_ahead(self, day: date) -> str:
        """The cause, if the day is over a year past both today and the business date."""
        latest = self._today
        if day - latest > A_YEAR and self.closed_through >= latest:
            latest = self.calendar.shift(self.closed_through, 1)
        if day - latest > A_YEAR:
            return _("over a year past both today and the business date: check the year")
        return ""

    def in_doubt(self, model: type[Model]) -> set[int]:
        """The ids of the held rows that are doubted one by one. No close has counted them."""
        if model not in self._doubted:
            self._doubted[model] = doubted_ids(model)
        return self._doubted[model]

    def line_of(self, row: Model) -> int:
        return self._lines.get(id(row), (0, row))[0]

    def contradiction(
        self, line: int, column: str, value: object, held: object, earlier_line: int = 0
    ) -> None:
        if earlier_line:
            cause = _("contradicts line %(line)d, which has “%(held)s”")
        else:
            cause = _("contradicts the row already held, which has “%(held)s”")
        facts = {"line": earlier_line, "held": "" if held is None else held}
        self.problems.add(line, column, value, cause % facts, contradiction=True)

    def new_rows(
        self,
        rows: Iterable[tuple[int, Stored]],
        held: Iterable[Stored],
        *,
        key: Sequence[str],
        compared: Sequence[str],
        replaceable: bool = False,
    ) -> Iterator[tuple[int, Stored]]:
        """Yields the rows not yet held. The others are counted, refused, or replace the held row."""
        stored = {tuple(getattr(row, name) for name in key): row for row in held}
        seen: dict[tuple[Any, ...], tuple[int, Stored]] = {}
        for line, row in rows:
            identity = tuple(getattr(row, name) for name in key)
            earlier_line, earlier = seen.get(identity) or (0, stored.get(identity))
            seen.setdefault(identity, (line, row))
            if not earlier_line:
                self._lines[id(earlier or row)] = line, earlier or row
            if earlier is None:
                yield line, row
            elif not (differing := [n for n in compared if getattr(row, n) != getattr(earlier, n)]):
                self.tally.held += 1
                self.stored[type(row)].repeated.add(earlier.pk)
            else:
                correctable = not earlier_line and (replaceable or earlier.pk in self.in_doubt(type(row)))
                if correctable and self.replace:
                    self.overwrite(earlier, {name: getattr(row, name) for name in differing})
                    continue
                name = differing[0]
                self.contradiction(line, name, _shown(row, name), _shown(earlier, name), earlier_line)
                if correctable:
                    self.hint_at_replacing()

    def hint_at_replacing(self) -> None:
        self.problems.hint = _("To correct what is held, load the file with --replace.")

    def add(self, rows: Sequence[Model]) -> None:
        if rows and not self.problems:
            type(rows[0])._default_manager.bulk_create(rows, batch_size=1000)
            stored = self.stored[type(rows[0])]
            stored.rows += rows
            stored.note_added(rows[0].pk or 0, rows[-1].pk or 0, len(rows))
        self.tally.added += len(rows)

    def overwrite(self, row: Model, changes: Mapping[str, Any]) -> None:
        before = {name: getattr(row, name) for name in changes}
        for name, value in changes.items():
            setattr(row, name, value)
        row.save(update_fields=list(changes))
        audit(self.actor, "replace", row, before=before, after=changes)
        self.tally.replaced += 1
        if row.pk in self.in_doubt(type(row)):
            doubts, before = Doubt.objects.changeable().singly(), {}  # nothing to go back to
        else:  # An earlier correction may have been doubted.
            doubts = Doubt.objects.open().filter(kind__in=OF_A_VALUE)
        end_doubts(doubts.about(row), Doubt.Status.CORRECTED, self.actor)
        self.stored[type(row)].note_corrected(row, before)


def _shown(row: Model, name: str) -> object:
    value = getattr(row, name)
    return ("yes" if value else "no") if isinstance(value, bool) else value


def isin_fault(isin: str) -> str | None:
    if len(isin) != 12 or not (isin.isascii() and isin.isalnum() and isin[:2].isalpha()):
        return _("not an ISIN: two letters, nine letters or digits, and a check digit")
    if isin_standard.calc_check_digit(isin[:-1]) != isin[-1]:
        return _("wrong ISIN check digit")
    return None


@dataclass(frozen=True)
class MessageFormat:
    """A form other than a table in which a kind of input arrives. Its content gives it away."""

    recognises: Callable[[Path], bool]
    load: Callable[[Path, Intake], None]


@dataclass(frozen=True)
class InputKind:
    name: str
    columns: tuple[Column, ...]
    store: Callable[[Iterable[Row], Intake], None]
    messages: MessageFormat | None = None

    def format_of(self, path: Path) -> MessageFormat | None:
        # A pipe can be read only once, and the table reader says best why a file cannot be opened.
        with suppress(OSError):
            if self.messages and path.is_file() and self.messages.recognises(path):
                return self.messages
        return None


Judge = Callable[[Intake], None]


@contextmanager
def loading(
    kind: InputKind,
    problems: Problems,
    actor: Actor = None,
    *,
    dry_run: bool = False,
    replace: bool = False,
    judge: Judge | None = None,
    confirm: bool = False,
) -> Iterator[Intake]:
    """The transaction of one load. On leaving, any problem raises BadInput and undoes everything."""
    with books_locked(), seldom_collecting():
        intake = Intake(problems, actor, replace=replace)
        intake.is_judged = judge is not None
        yield intake
        problems.raise_if_any()
        if judge:
            judge(intake)
        tally = intake.tally
        tally.skipped += problems.unread.skipped.total()
        tally.remarks += problems.unread.sentences()
        tally.remarks += conclude_doubts(tally.doubts, intake.stored, problems, actor, confirm=confirm)
        noted = problems.unread.names | ({"doubts": len(tally.doubts)} if tally.doubts else {})
        if tally.added or tally.replaced or tally.cancelled or noted:
            audit(actor, f"load_{kind.name}", problems.source, after=tally.counts | noted)
        if dry_run:
            transaction.set_rollback(True)


def load_file(
    kind: InputKind,
    path: Path,
    actor: Actor = None,
    *,
    name: str = "",
    options: ReadOptions | None = None,
    dry_run: bool = False,
    replace: bool = False,
    judge: Judge | None = None,
    confirm: bool = False,
) -> Tally:
    problems = Problems(name or str(path))
    with loading(
        kind, problems, actor, dry_run=dry_run, replace=replace, judge=judge, confirm=confirm
    ) as intake:
        if messages := kind.format_of(path):
            messages.load(path, intake)
        else:
            kind.store(read_rows(path, kind.columns, problems, options or ReadOptions()), intake)
    return intake.tally


def load_records(
    kind: InputKind,
    records: Iterable[Mapping[str, object]],
    actor: Actor = None,
    *,
    name: str = "",
    dry_run: bool = False,
    replace: bool = False,
    judge: Judge | None = None,
) -> Tally:
    """The same checks for rows that come from a form or a request. Their lines count from 1."""
    problems = Problems(name or kind.name)
    with loading(kind, problems, actor, dry_run=dry_run, replace=replace, judge=judge) as intake:
        kind.store(read_records(enumerate(records, start=1), kind.columns, problems), intake)
    return intake.tally
