from collections.abc import Iterable
from datetime import date

from django.db.models import Min
from django.utils.translation import gettext as _

from clearing.rescheduling import reschedule
from documents.columns import Column, Kind
from market.audit import audit
from market.inputs import columns
from market.intake import InputKind, Intake, Row
from market.models import CalendarDay, ClosedDay
from matching.models import Trade


def store_calendar(rows: Iterable[Row], intake: Intake) -> None:
    days = [
        (line, CalendarDay(date=day, open=word == "yes", name=name or "")) for line, day, word, name in rows
    ]
    first_closed = ClosedDay.objects.aggregate(first=Min("date"))["first"] or date.max
    for line, row in days:
        if first_closed <= row.date <= intake.closed_through:
            if row.open != intake.calendar.is_open(row.date):
                intake.problems.add(line, "date", row.date, _("a closed day never changes"))
        elif not row.open and Trade.objects.standing().filter(trade_date=row.date).exists():
            intake.problems.add(line, "date", row.date, _("trades are dated that day: cancel them first"))

    new = intake.new_rows(days, CalendarDay.objects.all(), key=["date"], compared=["open"], replaceable=True)
    intake.add([row for _line, row in new])
    if not intake.problems and (intake.tally.added or intake.tally.replaced):
        moved = reschedule().counts
        if any(moved.values()):
            audit(intake.actor, "reschedule", intake.problems.source, after=moved)
            remark = _(
                "Moved: %(trades)d settlement dates, %(deadlines)d deadlines, %(buy_ins)d buy-ins "
                "and %(charges)d due dates."
            )
            intake.tally.remarks.append(remark % moved)


CALENDAR = InputKind(
    "calendar",
    (
        columns.DATE,
        Column("open", Kind.CHOICE, aliases=("ouvert", "ouvré", "ouverte", "مفتوح"), choices=columns.YES_NO),
        columns.optional(columns.NAME),
    ),
    store_calendar,
)
