"""A corporate action that is wrong, was missed or was entered in error."""

from collections.abc import Mapping
from copy import copy
from datetime import date

from django.db import transaction
from django.utils.translation import gettext as _

from clearing.dossier import Dossier
from clearing.models import BuyIn, CaseNote, Fail
from clearing.revising.revision import Revision, revising, unchanged
from clearing.revising.terms import review
from clearing.stages.claims import cases_reached
from documents.problems import Refused
from market.audit import Actor, audit
from market.inputs.corporate_actions import CORPORATE_ACTIONS
from market.intake import load_records
from market.models import CorporateAction
from rulebook.terms import ActionKind, Ending, Side

Record = Mapping[str, object]  # with the columns of a file of corporate actions
TERMS = ("security_id", "kind", "ex_date", "record_date", "value", "new", "old", "new_isin_id")


def correct_action(action: CorporateAction, record: Record, reason: str, actor: Actor) -> None:
    """Gives it these terms, and works out again the claims and the buy-ins that it reached or now reaches."""
    with revising(reason, actor) as revision:
        action = CorporateAction.objects.get(pk=action.pk)
        before, right = copy(action), _checked(record, instead_of=action)
        terms = {name: getattr(right, name) for name in TERMS}
        if all(getattr(action, name) == terms[name] for name in TERMS):
            raise unchanged()
        right.counted_on = _night_to_count(revision, right)
        if right.counted_on == _night_to_count(revision, before):
            # One that was loaded late stays counted when it was, so that earlier buy-ins keep their units.
            revision.amend(action, "correct_corporate_action", **terms)
            revision.end_doubts(action)
        else:
            # It belongs to another close, so it is another row.
            revision.delete(action, "withdraw_corporate_action")
            revision.add(action := right, "correct_corporate_action")
        _follow(revision, before, action)


def withdraw_action(action: CorporateAction, reason: str, actor: Actor) -> None:
    """Deletes it, and undoes what it brought about."""
    with revising(reason, actor) as revision:
        action = CorporateAction.objects.get(pk=action.pk)
        revision.delete(action, "withdraw_corporate_action")
        _follow(revision, action)


def record_missed_action(record: Record, reason: str, actor: Actor) -> CorporateAction:
    """Counts it from the close that should have counted it."""
    with revising(reason, actor) as revision:
        action = _checked(record)
        action.counted_on = _night_to_count(revision, action)
        if not action.counted_on:
            raise Refused(_("No close has missed this yet: add it in the usual way."))
        revision.add(action, "record_missed_action")
        _follow(revision, action)
    return action


def _checked(record: Record, instead_of: CorporateAction | None = None) -> CorporateAction:
    """The row that a file with this line would store, once it has passed the same checks. It is not saved."""
    with transaction.atomic():
        CorporateAction.objects.filter(pk=instead_of.pk if instead_of else 0).delete()
        if not load_records(CORPORATE_ACTIONS, [record]).added:
            raise Refused(_("This row is already held."))
        terms = CorporateAction.objects.values(*TERMS).latest("id")
        transaction.set_rollback(True)
    return CorporateAction(**terms)


def _night_to_count(revision: Revision, action: CorporateAction) -> date | None:
    """None if that close is still to come. A split counts on the eve of its first session."""
    calendar = revision.docket.calendar
    if action.kind == ActionKind.SPLIT:
        day = calendar.sessions.shift(action.ex_date, -1)
    else:
        day = calendar.on_or_before(action.record_date)
    return day if day <= revision.closed else None


def _follow(revision: Revision, *versions: CorporateAction) -> None:
    docket = revision.docket
    buy_ins: dict[int, BuyIn] = {}
    for action in versions:
        if not action.counted_on:
            continue
        cases = cases_reached(docket, action)
        for dossier in docket.take_up(cases):
            revision.restate(dossier.fails)
        if action.kind == ActionKind.SPLIT:
            in_new_units = BuyIn.objects.filter(steps__case__in=cases, announced_on__gte=action.counted_on)
            buy_ins |= in_new_units.in_bulk()
            for dossier in docket.take_up(cases.filter(side=Side.SECURITIES)):
                revision.tell(dossier.missing)
    for dossier in docket.in_order():
        _note_replacements(revision, dossier)
    review(revision, buy_ins.values(), units_changed=True)


def _note_replacements(revision: Revision, dossier: Dossier) -> None:
    """A buyer's own purchase stays as it was counted, so staff are told where its units now look wrong."""

    def in_other_units(fail: Fail) -> bool:
        replaced = (part for part in revision.parts_of(fail) if part.ending == Ending.REPLACED)
        return any(
            part.ratio != revision.docket.registry.units_on(fail, part.date).ratio for part in replaced
        )

    for fail in filter(in_other_units, dossier.fails if dossier.ladder.replacement_days else ()):
        text = _(
            "Trade %(trade)s: a replacement was counted in the units of a split that has been corrected. "
            "It stands. Check its charges, and correct them by hand."
        ) % {"trade": fail.trade.trade_id}
        audit(revision.actor, "add_note", dossier.case, after={"note": text})
        CaseNote.objects.create(case=dossier.case, date=revision.docket.day, author=revision.actor, text=text)
