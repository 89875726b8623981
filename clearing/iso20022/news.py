"""What one file of messages adds to what is held about one trade.

A table has one row per trade, day and status. Messages come once to each side, are repeated each day that a
fail lasts, split a day's deliveries into instalments and take some back, so they are added up first.
"""

from collections import Counter
from collections.abc import Collection, Iterable
from datetime import date

from django.db.models import ProtectedError
from django.forms.models import model_to_dict
from django.utils.translation import gettext as _

from clearing.iso20022.confirmed import confirmed_on
from clearing.iso20022.meanings import CONFIRMATIONS, FAILS, PROGRESS, REVERSALS, TROUBLES, Meaning
from clearing.iso20022.reading import SETTLED, Advice
from clearing.iso20022.standing import in_order, sent_before
from clearing.models import Confirmation, Part, SettlementReport, StatusRecord
from market.audit import audit
from market.intake import Intake
from matching.models import Trade
from rulebook.terms import Ending, Venue


class TradeNews:
    """Changes the held rows that the messages overtake, and leaves the new ones for its caller to store."""

    def __init__(
        self,
        trade: Trade,
        reports: list[SettlementReport],
        confirmations: list[Confirmation],
        records: list[StatusRecord],
        intake: Intake,
    ) -> None:
        self.trade, self.intake, self.tally = trade, intake, intake.tally
        self.due = trade.settlement_date
        self.fails = {report.status: report for report in reports if report.status in FAILS}
        self.deliveries = {report.date: report for report in reports if report.status not in FAILS}
        self.confirmations = []
        for confirmation in confirmations:
            if confirmation.date == self.due or confirmation.date in self.deliveries:
                self.confirmations.append(confirmation)
            else:
                confirmation.delete()  # Staff withdrew the row that it had made.
        self._confirmed_earlier = {confirmation.date for confirmation in self.confirmations}
        # Those held, then the file's own as each is taken.
        self.records = records
        self.fresh: list[tuple[StatusRecord, Advice]] = []
        self.left_out: list[Advice] = []
        self.rows: list[tuple[int, date, str, int | None]] = []

    @property
    def has_trouble(self) -> bool:
        """Whether the file reports a trouble that is not yet held."""
        return any(record.meaning in TROUBLES for record, _advice in self.fresh)

    def take(self, advices: list[tuple[Advice, int]]) -> None:
        """Takes the file's advices about the trade, each with its quantity in units."""
        self._keep_the_fresh(advices)
        told = {id(record): advice for record, advice in self.fresh}
        lines: dict[date, int] = {}
        for record in in_order(record for record, _advice in self.fresh):
            advice = told[id(record)]
            if record.meaning == SETTLED and advice.day:
                if self._confirm(record, advice, advice.day):
                    lines[advice.day] = advice.line
            elif record.meaning == Meaning.REVERSED and advice.day:
                self._reverse(record, advice.line, advice.day)
            elif record.meaning in PROGRESS:
                self.left_out.append(advice)
            elif record.meaning in TROUBLES:
                self.tally.added += 1
            self.records.append(record)

        short = self.trade.quantity - confirmed_on(self.due, self.confirmations)
        if self.due in lines:
            self._settled_on_time(lines.pop(self.due), short)
        # The largest first: a fail that is advised again on a later day may give only what is left.
        for record, advice in sorted(self.fresh, key=lambda pair: -(pair[0].quantity or 0)):
            if record.meaning in FAILS:
                self._fail(advice, min(record.quantity or 0, short))
        for day, line in lines.items():
            self._delivered(line, day)

    def count_progress(self) -> None:
        """Good news that ended a doubt was not left out."""
        progress = [advice for _record, advice in self.fresh if advice.status in PROGRESS]
        self.left_out = [advice for advice in self.left_out if advice not in progress]
        self.tally.added += len(progress)

    def _keep_the_fresh(self, advices: list[tuple[Advice, int]]) -> None:
        """A message that was loaded before says nothing now, or an old file would undo later news."""
        known = {(record.digest, record.codes, record.header) for record in self.records}
        for advice, units in advices:
            sending, meaning = advice.sending, advice.status
            key = (sending.digest, advice.codes, sending.header)
            forecast = advice.pending_on and advice.pending_on < self.due and meaning not in PROGRESS
            if meaning == Meaning.ON_COURSE and advice.pending_on and advice.pending_on > self.due:
                meaning = Meaning.PENDING
            if forecast or (self.trade.cancelled_on and meaning in TROUBLES):
                self.left_out.append(advice)
            elif key in known or (sending.duplicate and any(key[:2] == each[:2] for each in known)):
                self.tally.held += 1
            else:
                known.add(key)
                record = StatusRecord(
                    trade=self.trade,
                    meaning=meaning,
                    codes=advice.codes,
                    to_seller=advice.delivers,
                    date=advice.day,
                    quantity=units if advice.makes_a_row or advice.quantity else None,
                    sent_at=sending.at,
                    digest=sending.digest,
                    header=sending.header,
                )
                self.fresh.append((record, advice))

    def _alike(self, record: StatusRecord, meanings: Collection[str]) -> list[StatusRecord]:
        """The earlier messages about a movement of the same day and size."""
        same = (record.date, record.quantity)
        return [r for r in self.records if r.meaning in meanings and (r.date, r.quantity) == same]

    def _confirm(self, record: StatusRecord, advice: Advice, day: date) -> bool:
        """Says whether it is new, and records how much of the trade it leaves explained."""
        before, units = confirmed_on(day, self.confirmations), record.quantity
        whole = units == self.trade.quantity
        identity = {"date": day, "to_seller": bool(advice.delivers), "quantity": units}
        identity["instalment"] = "" if whole else advice.instalment
        if self._was_reversed(record):
            record.meaning = Meaning.SETTLED_PART
            self.tally.held += 1
            return False
        is_new = not any(
            all(getattr(old, name) == value for name, value in identity.items()) for old in self.confirmations
        )
        if is_new:
            self.confirmations.append(Confirmation(trade=self.trade, partial=not whole, **identity))
        self.tally.added += is_new
        self.tally.held += not is_new

        total = confirmed_on(day, self.confirmations)
        unexplained = day == self.due and self.trade.quantity - total > self._failed()
        if day == self.due and total == self.trade.quantity:
            record.meaning = Meaning.SETTLED_WHOLE
        elif total == before or unexplained:
            record.meaning = Meaning.SETTLED_PART
        return is_new

    def _failed(self) -> int:
        return max((report.quantity or self.trade.quantity for report in self.fails.values()), default=0)

    def _was_reversed(self, confirmation: StatusRecord) -> bool:
        """Whether it comes after its own reversal: delayed, or as the other side's copy."""
        reversals = self._alike(confirmation, REVERSALS)
        if any(sent_before(confirmation, reversal) for reversal in reversals):
            return True
        side = bool(confirmation.to_seller)
        reversed_to, confirmed_to = _by_side(reversals), _by_side(self._alike(confirmation, CONFIRMATIONS))
        # The other side had been confirmed, and this one has still to hear both of that and of its reversal.
        return max(reversed_to[side], confirmed_to[side]) < min(reversed_to[not side], confirmed_to[not side])

    def _reverse(self, record: StatusRecord, line: int, stated_day: date) -> None:
        units = record.quantity or 0
        record.date = day = self._day_reversed(record, stated_day)
        if self._is_repeated(record):
            # It is kept, so that it is known again, but it raises no second doubt.
            record.meaning = Meaning.REVERSED_AGAIN
            self.tally.held += 1
            return
        self.tally.added += 1
        later = _by_side(each for each in self._alike(record, CONFIRMATIONS) if sent_before(record, each))
        live = _by_side(each for each in self.confirmations if (each.date, each.quantity) == (day, units))
        if later and max(live.values(), default=0) <= max(later.values()):
            return  # It comes after the settlement that made up for it.

        changed = self._take_back_confirmations(day, units)
        row, left = self.deliveries.get(day), 0
        if row and row.quantity:
            from_messages = day in self._confirmed_earlier
            left = confirmed_on(day, self.confirmations) if from_messages else row.quantity - units
            if left >= row.quantity:
                row = None
        if self._counted_as_settled(day) or (row and row.counted_on):
            record.meaning = Meaning.REVERSED_COUNTED
        elif row and left > 0 and self.fails:
            self.intake.overwrite(row, {"quantity": left})
        elif row:
            self._remove(self.deliveries.pop(day), line, "reverse_settlement")
        elif changed:
            self.tally.replaced += 1

    def _day_reversed(self, record: StatusRecord, stated: date) -> date:
        """A reversal should give the day of the settlement, and may give its own."""
        sizes = [(each.date, each.quantity) for each in self.deliveries.values()]
        sizes += [(each.date, each.quantity) for each in self.confirmations]
        sizes += [
            (each.date, each.quantity) for each in self.records if each.date and each.meaning in REVERSALS
        ]
        if any(day == stated for day, _size in sizes):
            return stated
        earlier = [day for day, size in sizes if day < stated and size in (None, record.quantity)]
        return max(earlier, default=stated if self.fails else self.due)

    def _counted_as_settled(self, day: date) -> bool:
        """With no row to say so: by the silence of a closed day's report, or by a late fact."""
        if day > self.intake.closed_through:
            return False
        parts = Part.objects.filter(fail__trade=self.trade, ending__in=(Ending.SETTLED, Ending.WITHDRAWN))
        ended = sum(parts.filter(date=day).values_list("quantity", flat=True))
        return ended > 0 or (day == self.due and self._failed() < self.trade.quantity)

    def _is_repeated(self, reversal: StatusRecord) -> bool:
        """Whether it is the other side's copy of a reversal already taken, or a resend under a new header."""
        side = bool(reversal.to_seller)
        since: list[StatusRecord] = []
        for record in self._alike(reversal, {*REVERSALS, Meaning.REVERSED_AGAIN, *CONFIRMATIONS}):
            if record.meaning not in CONFIRMATIONS:
                since.append(record)
            elif record.meaning != Meaning.SETTLED_PART:
                since = []
        told = _by_side({record.digest: record for record in since}.values())
        return any(record.digest == reversal.digest for record in since) or told[side] < told[not side]

    def _take_back_confirmations(self, day: date, units: int) -> bool:
        """From both sides' accounts. Says whether any of them had been stored."""
        of_the_day = [each for each in reversed(self.confirmations) if each.date == day]
        same_size = [each for each in of_the_day if each.quantity == units]
        changed, left = False, {True: units, False: units}
        for confirmation in same_size or of_the_day:
            if not (taken := min(left[confirmation.to_seller], confirmation.quantity)):
                continue
            left[confirmation.to_seller] -= taken
            confirmation.quantity, confirmation.partial = confirmation.quantity - taken, True
            changed |= bool(confirmation.pk)
            if confirmation.pk and confirmation.quantity:
                confirmation.save()
            elif confirmation.pk:
                confirmation.delete()
        self.confirmations = [each for each in self.confirmations if each.quantity]
        return changed

    def _remove(self, report: SettlementReport, line: int, verb: str) -> None:
        intake = self.intake
        audit(intake.actor, verb, report, before=model_to_dict(report), reason=intake.problems.source)
        try:
            report.delete()
        except ProtectedError:
            cause = _("This outcome stands in the minutes of a clearing session.")
            intake.problems.add(line, "trade_id", self.trade.trade_id, cause)
        self.tally.replaced += 1

    def _settled_on_time(self, line: int, short: int) -> None:
        """What settles on S did not fail, whatever an advice said earlier that day."""
        trade, intake = self.trade, self.intake
        if trade.cancelled_on:
            intake.problems.add(line, "trade_id", trade.trade_id, _("this trade was cancelled"))
        elif short < 0:
            cause = _("more than the trade's %(count)d") % {"count": trade.quantity}
            intake.problems.add(line, "quantity", trade.quantity - short, cause)
            return
        for report in list(self.fails.values()):
            if (report.quantity or trade.quantity) <= short:
                continue
            if report.counted_on:
                intake.day_is_open(line, "date", report.counted_on)
            elif short:
                intake.overwrite(report, {"quantity": short})
            else:
                self._remove(self.fails.pop(report.status), line, "settled_on_time")
        # Only an off-market trade needs a row to say that it settled.
        needs_a_row = trade.venue == Venue.OFF_MARKET and not self.deliveries
        if needs_a_row and not short and self.due > intake.closed_through:
            self.rows.append((line, self.due, SETTLED, None))

    def _fail(self, advice: Advice, units: int) -> None:
        held = self.fails.get(advice.status)
        reversed_on_time = any(r.meaning == Meaning.REVERSED and r.date == self.due for r in self.records)
        if held and reversed_on_time and not held.counted_on and units > (held.quantity or units):
            self.intake.overwrite(held, {"quantity": units})
        elif held or any(row[2] == advice.status for row in self.rows):
            self.tally.held += 1
        elif units <= 0:
            self.left_out.append(advice)
        else:
            self.rows.append((advice.line, advice.day or self.due, advice.status.value, units))
            self.tally.added += 1

    def _delivered(self, line: int, day: date) -> None:
        total, held = confirmed_on(day, self.confirmations), self.deliveries.get(day)
        if not total or (held and held.quantity in (None, total)):
            return
        if held and day in self._confirmed_earlier and not held.counted_on:
            held.delete()  # The larger row that takes its place goes through every check.
        self.rows.append((line, day, SETTLED, total))


def _by_side(rows: Iterable[StatusRecord | Confirmation]) -> Counter[bool]:
    return Counter(bool(row.to_seller) for row in rows)
