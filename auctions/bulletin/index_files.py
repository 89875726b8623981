"""The official index levels that staff load: checking them, doubting them and taking one back."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal

from django.db.models import Max
from django.forms.models import model_to_dict
from django.utils.translation import gettext as _

from auctions.bulletin.indices import ISSUES_CORRECTED, is_year_end
from auctions.models import Bulletin, IndexLevel
from documents.columns import Column, Kind
from documents.problems import Refused
from market.audit import Actor, audit
from market.books import books_locked
from market.doubts import believed, doubt_on, drop_doubts
from market.inputs import columns, qualifiers
from market.inputs.columns import phrases
from market.intake import InputKind, Intake, Row
from market.models import Doubt
from rulebook.calendar import UnknownYear
from rulebook.doubts import is_far

# No text gives these: Tunis ends the session once its index has fallen by 5% (3.7).
NEAR, NEAR_TIMES = timedelta(days=10), Decimal("1.2")
LARGEST_LEVEL, LEVEL_PLACES = 10**9, 4


def store_levels(rows: Iterable[Row], intake: Intake) -> None:
    levels = []
    for line, day, code, level, name in rows:
        if cause := intake.too_far_ahead(day):
            intake.problems.add(line, "date", day, cause)
        elif level >= LARGEST_LEVEL:
            intake.problems.add(line, "level", level, _("too large for an index"))
        else:
            levels.append((line, IndexLevel(date=day, code=code, level=level, name=name or "")))
    days = [level.date for _line, level in levels]
    held = list(IndexLevel.objects.filter(date__range=(min(days), max(days)))) if days else []
    known = _latest_names()
    _fill_in_names([level for _line, level in levels], held, known)
    new = intake.new_rows(levels, held, key=["code", "date"], compared=["level", "name"], replaceable=True)
    intake.add([level for _line, level in new])
    qualifiers.refuse_cancelled_but_held(intake, IndexLevel.objects.all(), "date", "code", "level")
    if (stored := intake.stored[IndexLevel].rows) and not intake.problems:
        intake.tally.remarks += _remarks(stored, known, intake)
        if intake.is_judged:
            _doubt(stored, intake)


def _latest_names() -> dict[str, str]:
    latest = IndexLevel.objects.values("code").annotate(last=Max("id")).values("last")
    return dict(IndexLevel.objects.filter(pk__in=latest).values_list("code", "name"))


def _fill_in_names(levels: list[IndexLevel], held: list[IndexLevel], known: dict[str, str]) -> None:
    """An index is named once. A row that gives no name contradicts none."""
    of_the_day = {(level.code, level.date): level.name for level in held}
    latest = known | {level.code: level.name for level in levels if level.name}
    for level in levels:
        level.name = level.name or of_the_day.get((level.code, level.date), latest.get(level.code, ""))


def _remarks(stored: list[IndexLevel], known: dict[str, str], intake: Intake) -> list[str]:
    remarks = []
    if known and (codes := sorted({level.code for level in stored} - set(known))):
        remarks.append(_("New indices: %(codes)s.") % {"codes": ", ".join(codes)})
    days = sorted({level.date for level in stored})
    if idle := [day for day in days if _has_no_session(day, intake)]:
        remark = _("Levels dated on a day with no session, such as %(day)s, count in no change.")
        remarks.append(remark % {"day": idle[-1]})
    return remarks + _what_is_published(days)


def _has_no_session(day: date, intake: Intake) -> bool:
    with suppress(UnknownYear):
        return not (is_year_end(day) or intake.calendar.sessions.is_open(day))
    return False


def _what_is_published(days: list[date]) -> list[str]:
    """What becomes of a change to these days' levels, if their issues are out."""
    issued = Bulletin.objects.order_by("-date").values_list("date", flat=True)
    published = set(issued.filter(date__range=(days[0], days[-1]))) & set(days)
    recent, remarks = set(issued[:ISSUES_CORRECTED]), []
    if published & recent:
        remark = _("The bulletin of %(day)s is out and does not change. The next one prints the correction.")
        remarks.append(remark % {"day": max(published & recent)})
    if published - recent:
        remark = _("No bulletin will print a correction for %(day)s or before. Publish a notice if need be.")
        remarks.append(remark % {"day": max(published - recent)})
    return remarks


def _doubt(stored: list[IndexLevel], intake: Intake) -> None:
    """Each against the last level believed before it. An index's earliest is held against the next."""
    new, series = {level.pk: level for level in stored}, defaultdict(list)
    for level in believed(IndexLevel).filter(code__in={each.code for each in stored}).order_by("date"):
        series[level.code].append(level)
    for levels in series.values():
        other = next((level for level in levels if level.pk not in new), None)
        for level in levels:
            if level.pk in new and other and _is_unbelievable(level, other, intake):
                doubt = doubt_on(
                    level,
                    Doubt.Kind.PRICE,
                    "far_from_level",
                    day=level.date,
                    subject=str(level),
                    value=level.points,
                    line=intake.line_of(new[level.pk]),
                    other=other.points,
                    since=other.date,
                )
                intake.tally.doubts.append(doubt)
            else:
                other = level


def _is_unbelievable(level: IndexLevel, other: IndexLevel, intake: Intake) -> bool:
    times = NEAR_TIMES if abs(level.date - other.date) <= NEAR else intake.limits.price_times
    return is_far(level.level, other.level, times)


def withdraw_level(level: IndexLevel, reason: str, actor: Actor) -> list[str]:
    """Deletes it, keeping it in the audit log. Returns what to tell the user."""
    with books_locked():
        rows = IndexLevel.objects.filter(pk=level.pk)
        if not (held := rows.first()):
            raise Refused(_("This level has already been withdrawn."))
        audit(actor, "withdraw_row", held, before=model_to_dict(held), reason=reason)
        drop_doubts(rows, actor, reason)
        rows.delete()
        return _what_is_published([held.date])


INDICES = InputKind(
    "indices",
    qualifiers.table(
        (
            columns.DATE,
            Column(
                "code",
                Kind.CODE,
                aliases=phrases(
                    "code indice, index code, code icb, رمز المؤشر, الرمز, mnémonique, indice, index, المؤشر"
                ),
                max_length=40,
            ),
            Column(
                "level",
                Kind.DECIMAL,
                aliases=phrases(
                    "niveau, المستوى, indice du jour, niveau de l'indice, valeur de l'indice, index level",
                    "index value, مستوى المؤشر, قيمة المؤشر, مؤشر اليوم, clôture, close, closing level",
                    "cours de clôture, الإغلاق, الإقفال, valeur, value, points, cours, القيمة, النقاط",
                ),
                places=LEVEL_PLACES,
                positive=True,
            ),
            columns.also_named(
                columns.optional(columns.NAME),
                *phrases("nom de l'indice, libellé de l'indice, lib indice, index name, اسم المؤشر"),
            ),
        ),
        *qualifiers.status(phrases("published, publié, منشور")),
        key="date code level",
    ),
    store_levels,
)
