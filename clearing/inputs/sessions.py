"""The weekdays on which sessions are held, where that is not every working day."""

import re
from collections.abc import Iterable
from datetime import date

from django.utils.translation import gettext as _

from clearing.inputs.calendar import move_pending_dates
from documents.columns import Column, Kind
from market.calendar import load_calendar
from market.exchange import EXCHANGE
from market.inputs import qualifiers
from market.intake import InputKind, Intake, Row
from market.models import SessionWeek
from matching.models import Trade

NAMES = (
    "mon monday lun lundi الاثنين الإثنين",
    "tue tuesday mar mardi الثلاثاء",
    "wed wednesday mer mercredi الأربعاء الاربعاء",
    "thu thursday jeu jeudi الخميس",
    "fri friday ven vendredi الجمعة",
    "sat saturday sam samedi السبت",
    "sun sunday dim dimanche الأحد الاحد",
)
WEEKDAYS = {name: number for number, names in enumerate(NAMES) for name in names.split()}


def store_sessions(rows: Iterable[Row], intake: Intake) -> None:
    """Stores the weekdays that have a session, and moves the dates that they change."""
    before, weeks = intake.calendar, []
    for line, first_day, text in rows:
        words = re.findall(r"[^\s,;،/.]+", text.lower())
        if not words or any(word not in WEEKDAYS for word in words):
            intake.problems.add(line, "weekdays", text, _("name the days, as in “mon wed fri”"))
        elif (days := {WEEKDAYS[word] for word in words}) & EXCHANGE.weekend:
            intake.problems.add(line, "weekdays", text, _("a session cannot fall on the weekend"))
        else:
            weeks.append((line, SessionWeek(first_day=first_day, weekdays="".join(map(str, sorted(days))))))
    held = {week.first_day: week.weekdays for week in SessionWeek.objects.all()}
    for line, week in weeks:
        if intake.replace and held.get(week.first_day, week.weekdays) != week.weekdays:
            intake.day_is_open(line, "from", week.first_day)
    new = intake.new_rows(
        weeks, SessionWeek.objects.all(), key=["first_day"], compared=["weekdays"], replaceable=True
    )
    intake.add([week for line, week in new if intake.day_is_open(line, "from", week.first_day)])
    qualifiers.refuse_cancelled_but_held(intake, SessionWeek.objects.all(), "first_day")
    if not intake.problems and (intake.tally.added or intake.tally.replaced):
        _refuse_stranded_trades(intake, min(week.first_day for _line, week in weeks))
        move_pending_dates(intake, before)


def _refuse_stranded_trades(intake: Intake, since: date) -> None:
    sessions = load_calendar().sessions
    traded = Trade.objects.standing().filter(trade_date__gte=since).values_list("trade_date", flat=True)
    for day in sorted(traded.distinct()):
        if not sessions.is_open(day):
            intake.problems.add(0, "weekdays", day, _("trades are dated that day: cancel them first"))


SESSIONS = InputKind(
    "sessions",
    qualifiers.table(
        (
            Column(
                "from", Kind.DATE, aliases=("date", "à partir du", "ابتداء من", "date d'effet", "بداية من")
            ),
            Column(
                "weekdays",
                Kind.TEXT,
                aliases=("jours", "jours de séance", "الأيام", "jours de cotation", "أيام التداول"),
            ),
        ),
        *qualifiers.status(),
        key="from",
    ),
    store_sessions,
)
