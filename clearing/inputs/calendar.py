from collections.abc import Iterable
from datetime import date

from django.db.models import Min
from django.utils.translation import gettext as _

from clearing.models import Fail
from clearing.rescheduling import reschedule
from documents.columns import Column, Kind
from market.audit import audit
from market.exchange import EXCHANGE
from market.inputs import columns, qualifiers
from market.inputs.columns import phrases
from market.intake import InputKind, Intake, Row
from market.models import CalendarDay, ClosedDay
from matching.models import Trade
from rulebook.calendar import Calendar


def store_calendar(rows: Iterable[Row], intake: Intake) -> None:
    """Stores the days of a calendar file, and moves the dates that they change."""
    before = intake.calendar
    days = [(line, _day(*cells)) for line, *cells in rows]
    first_closed = ClosedDay.objects.aggregate(first=Min("date"))["first"] or date.max
    # The deadlines of a case that was brought forward count from before the first closed day.
    first_closed = min(
        first_closed, Fail.objects.aggregate(day=Min("case__opened_on", default=date.max))["day"]
    )
    traded = Trade.objects.standing()
    for line, row in days:
        if first_closed <= row.date <= intake.closed_through:
            if row.open != intake.calendar.is_open(row.date) or _changes_session(row, intake):
                intake.problems.add(line, "date", row.date, _("a closed day never changes"))
        elif (not row.open or row.session is False) and traded.filter(trade_date=row.date).exists():
            intake.problems.add(line, "date", row.date, _("trades are dated that day: cancel them first"))

    compared = ["open", "session"]
    new = intake.new_rows(days, CalendarDay.objects.all(), key=["date"], compared=compared, replaceable=True)
    intake.add([row for _line, row in new])
    qualifiers.refuse_cancelled_but_held(intake, CalendarDay.objects.all(), "date")
    if not intake.problems and (intake.tally.added or intake.tally.replaced):
        move_pending_dates(intake, before)


def _day(day: date, is_open: str, name: str | None, session: str | None = None) -> CalendarDay:
    """A day that the file opens has a session, unless the file says that it has none."""
    row = CalendarDay(date=day, open=is_open == "yes", name=name or "")
    if EXCHANGE.weeks and row.open:
        row.session = session != "no"
    return row


def _changes_session(row: CalendarDay, intake: Intake) -> bool:
    return row.session is not None and row.session != intake.calendar.sessions.is_open(row.date)


def move_pending_dates(intake: Intake, before: Calendar | None = None) -> None:
    """Moves every date not yet reached to where the calendar now puts it, and tells the user."""
    moved = reschedule(before).counts
    if any(moved.values()):
        audit(intake.actor, "reschedule", intake.problems.source, after=moved)
        remark = _(
            "Moved: %(trades)d settlement dates, %(deadlines)d deadlines, %(buy_ins)d buy-ins "
            "and %(charges)d due dates."
        )
        intake.tally.remarks.append(remark % moved)


SESSION = Column(
    "session",
    Kind.CHOICE,
    required=False,
    aliases=phrases("séance tenue, حصة, session held, حصة منعقدة"),
    choices=columns.YES_NO,
)
CALENDAR = InputKind(
    "calendar",
    qualifiers.table(
        (
            columns.DATE,
            Column(
                "open",
                Kind.CHOICE,
                aliases=phrases(
                    "ouvert, ouvré, ouverte, مفتوح, jour de bourse, jour ouvré, jour ouvrable",
                    "bourse ouverte, trading day, business day, يوم تداول, يوم عمل, statut, état, الحالة",
                ),
                choices={
                    "yes": phrases(
                        "open, trading day, ouvert, ouvré, ouvrable, jour de bourse, مفتوح, يوم تداول"
                    ),
                    "no": phrases("closed, holiday, fermé, férié, jour férié, chômé, مغلق, عطلة, عطلة رسمية"),
                },
            ),
            columns.optional(columns.also_named(columns.NAME, *phrases("fête, motif, occasion, المناسبة"))),
            *([SESSION] if EXCHANGE.weeks else []),
        ),
        *qualifiers.status(),
        key="date",
    ),
    store_calendar,
)
