"""The doubts that concern a load as a whole, and what the person loading is told of them all."""

from collections.abc import Iterator, Mapping

from django.db.models import Min, Model
from django.utils.translation import gettext as _

from documents.problems import Problems
from market import bulk
from market.audit import Actor
from market.doubts import end_doubts, store_doubts
from market.models import Doubt
from market.stored import Stored

NAMED = 20
# The field that says in which day's close a row counts.
DAYS = ("date", "trade_date")


def doubt_unread_columns(model: type[Model], stored: Stored, problems: Problems) -> list[Doubt]:
    """A doubt about all the rows added, for each column that the file may hold under another heading."""
    if not problems.unread.suspects:
        return []
    dated_by = next((field.name for field in model._meta.fields if field.name in DAYS), None)
    added = model._default_manager.filter(pk__range=(stored.first_id, stored.last_id))
    day = dated_by and added.aggregate(first=Min(dated_by))["first"]
    return [
        Doubt(
            date=day,
            kind=Doubt.Kind.UNREAD_COLUMN,
            subject=problems.source,
            value=heading,
            cause_key="unread_column",
            facts={"column": column, "rows": str(added.count())},
            object_type=model._meta.label_lower,
            first_id=stored.first_id,
            last_id=stored.last_id,
        )
        for column, heading in problems.unread.suspects.items()
    ]


def conclude_doubts(
    raised: list[Doubt],
    stored: Mapping[type[Model], Stored],
    problems: Problems,
    actor: Actor,
    *,
    confirm: bool,
) -> list[str]:
    """Stores the load's doubts, and returns what to tell of them and of those that it met again.

    The depository's are never confirmed in this way: believing that a trade was rejected does not settle it.
    """
    met = list(_met_again(stored))
    by_type = {model._meta.label_lower: rows for model, rows in stored.items()}
    for doubt in raised:
        rows = by_type.get(doubt.object_type, Stored())
        # Withdrawing a correction must not delete the row that stood before it.
        doubt.came_with_row = rows.brought(doubt.first_id) or "replaced" in doubt.facts
    # Those about prices were stored as they were found.
    bulk.update([doubt for doubt in raised if doubt.pk and not doubt.came_with_row], ["came_with_row"])
    store_doubts(raised, problems.source)
    doubts = [*met, *raised]
    if confirm:
        confirmed = [doubt for doubt in doubts if doubt.kind != Doubt.Kind.DEPOSITORY]
        end_doubts(confirmed, Doubt.Status.CONFIRMED, actor, _("Confirmed with the load."))
    return [
        *_listed(_("Doubts confirmed: %(count)d."), [doubt for doubt in doubts if not doubt.is_open]),
        *_listed(
            _("Doubts that hold up the close until someone decides them: %(count)d."),
            [doubt for doubt in doubts if doubt.is_open],
        ),
    ]


def _met_again(stored: Mapping[type[Model], Stored]) -> Iterator[Doubt]:
    """The open doubts about held rows that this file gives again."""
    for model, rows in stored.items():
        if rows.repeated:
            doubts = Doubt.objects.open().of_rows().filter(object_type=model._meta.label_lower).order_by("id")
            yield from (doubt for doubt in doubts if {doubt.first_id, doubt.last_id} <= rows.repeated)


def _listed(heading: str, doubts: list[Doubt]) -> Iterator[str]:
    if doubts:
        yield heading % {"count": len(doubts)}
        yield from (f"  {doubt.sentence}" for doubt in doubts[:NAMED])
    if len(doubts) > NAMED:
        yield "  " + _("… and %(count)d more.") % {"count": len(doubts) - NAMED}
