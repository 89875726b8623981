"""Facts that come to light after their day has closed, and charges that staff overrule.

Each posts on the open day and leaves history as it was. They are for approved proposals only.
"""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from clearing.amendments import Amendment
from clearing.charging import post_charges, reverse_charges
from clearing.dispatching import issue
from clearing.docket import Docket
from clearing.inputs.rates import parts_governed_by
from clearing.inputs.settlements import fail_fault
from clearing.interventions import amending, dossier_of, require_amount, require_nothing_waiting
from clearing.iso20022.doubts import answer_doubts
from clearing.models import Case, Charge, Fail, SettlementReport
from clearing.notices import for_overruled
from clearing.restating import restate_all, standing_charges
from documents.problems import Refused
from market.audit import Actor, audit
from market.books import books_locked, closed_through
from market.doubts import end_doubts
from market.intake import load_records
from market.models import Doubt, Rate
from matching.doubting import judge
from matching.intake import LATE_TRADES
from matching.models import Trade
from matching.valuing import reprice_floating
from rulebook.terms import Ending, StepName


def waive_charge(charge: Charge, reason: str, actor: Actor) -> None:
    """Reverses a charge for good: no later correction brings it back. Its payer and payee are told."""
    with amending() as docket:
        _overrule(docket, charge, reason)
        issue(for_overruled(docket.day, charge))
        audit(
            actor,
            "waive_charge",
            charge,
            before={"amount": charge.amount},
            after={"amount": 0},
            reason=reason,
        )


def correct_charge(charge: Charge, amount: Decimal, reason: str, actor: Actor) -> Charge:
    """Reverses a charge and posts one of this amount in its place, which it returns. Both sides are told."""
    amount = require_amount(amount)
    if amount == charge.amount:
        raise Refused(_("The charge is already for this amount."))
    with amending() as docket:
        _overrule(docket, charge, reason)
        kept = ("value_date", "case_id", "fail_id", "kind", "payer_id", "payee_id", "article", "version")
        corrected = Charge(
            date=docket.day,
            amount=amount,
            formula=f"{charge.reference} → {amount}",
            by_hand=True,
            reason=reason,
            **{name: getattr(charge, name) for name in kept},
        )
        tariffs = {charge.case_id: dossier_of(docket, charge.case_id).tariff}
        post_charges(docket.day, [corrected], tariffs, docket.calendar)
        issue(for_overruled(docket.day, charge, corrected))
        before, after = {"amount": charge.amount}, {"amount": amount, "charge": corrected.reference}
        audit(actor, "correct_charge", charge, before=before, after=after, reason=reason)
    return corrected


def _overrule(docket: Docket, charge: Charge, reason: str) -> None:
    if not standing_charges().filter(pk=charge.pk).exists():
        raise Refused(
            _("Charge %(charge)s is a reversal, or has been reversed.") % {"charge": charge.reference}
        )
    if charge.amount < 0:
        raise Refused(_("This is a credit. To take some of it back, enter buy-in costs on the case."))
    reverse_charges(docket.day, [charge], reason, by_hand=True)


def correct_rate(published: date, rate: Decimal, reason: str, actor: Actor) -> None:
    """Changes a rate, or adds one that was missed, and prices again the damages that it governs."""
    if not (rate.is_finite() and 0 <= rate < 100):
        raise Refused(_("not a percentage between 0 and 100"))
    with books_locked():
        before = Rate.objects.filter(published=published).values("rate").first()
        row, _new = Rate.objects.update_or_create(published=published, defaults={"rate": rate})
        audit(actor, "correct_rate", row, before=before, after={"rate": rate}, reason=reason)
        reprice_floating(actor)
        parts = parts_governed_by(row)
        if fail_ids := set(parts.values_list("fail", flat=True)):
            with amending() as docket:
                dossiers = docket.take_up(Case.objects.filter(pk__in=parts.values("fail__case")))
                touched = [fail for dossier in dossiers for fail in dossier.fails if fail.pk in fail_ids]
                restated = set(restate_all(docket, touched, reason))
                for dossier in dossiers:
                    if changed := [fail for fail in dossier.fails if fail in restated]:
                        docket.record_step(dossier, StepName.CORRECTED, "", changed, facts={"reason": reason})


def record_late_trade(record: Mapping[str, object], reason: str, actor: Actor) -> None:
    """Stores a trade of a closed day, to settle on the open day at the soonest.

    `record` has the columns of a trades file. Its doubts are confirmed, since the approver has read them.
    """
    with books_locked():
        tally = load_records(LATE_TRADES, [record], actor, judge=judge)
        if not tally.added:
            raise Refused(_("This trade is already held."))
        end_doubts(tally.doubts, Doubt.Status.CONFIRMED, actor, reason)
        audit(actor, "record_late_trade", Trade.objects.latest("id"), after=record, reason=reason)


def record_late_fail(trade: Trade, status: str, quantity: int | None, reason: str, actor: Actor) -> Case:
    """Opens the fail's case, or joins it, and returns it. Damages run from the settlement date.

    A case that is still open keeps its deadlines. Any other's run from the open day, skipping no notice.
    """
    with amending() as docket:
        trade = Trade.objects.get(pk=trade.pk)
        report = SettlementReport(
            date=trade.settlement_date,
            trade=trade,
            status=status,
            quantity=trade.quantity if quantity is None else quantity,
            counted_on=docket.day,
        )
        _require_late_fail(report)
        report.save()
        amendment = Amendment(docket, reason)
        amendment.add_fails([report])
        amendment.conclude()
        answer_doubts([report], actor, reason)
        case = amendment.fails[trade.pk].case
        after = {"trade": str(trade), "status": status, "quantity": report.quantity}
        audit(actor, "record_late_fail", case, after=after, reason=reason)
    return case


def _require_late_fail(report: SettlementReport) -> None:
    trade = report.trade
    if report.status not in (report.Status.SECURITIES_FAIL, report.Status.CASH_FAIL):
        raise Refused(_("A fail is of securities or of cash."))
    if not report.quantity or report.quantity < 0:
        raise Refused(_("A quantity is above zero."))
    if trade.cancelled_on:
        raise Refused(_("this trade was cancelled"))
    if trade.settlement_date > closed_through():
        raise Refused(_("The trade's settlement date is still open: load the fail in the usual way."))
    if Fail.objects.filter(trade=trade).exists():
        raise Refused(_("A fail was already recorded for this trade."))
    if fault := fail_fault(report):
        raise Refused(fault[2])


def record_late_settlement(fail: Fail, day: date, quantity: int | None, reason: str, actor: Actor) -> None:
    """A delivery or payment that had in fact been made on `day`. With no quantity, all that it can be."""
    with amending() as docket:
        amendment = Amendment(docket, reason)
        fail = _taken_up(amendment, fail)
        if not fail.trade.settlement_date <= day <= closed_through():
            raise Refused(
                _("The date must be a closed day, on or after the settlement date, %(day)s.")
                % {"day": fail.trade.settlement_date}
            )
        day = docket.calendar.on_or_after(day)
        most = amendment.most_settled(fail, day)
        quantity = most if quantity is None else quantity
        if not 0 < quantity <= most:
            raise Refused(
                _("At most %(count)d can have been settled that day. A buy-in or a replacement stands.")
                % {"count": most}
            )
        amendment.settle(fail, day, quantity)
        amendment.conclude()
        after = {"trade": str(fail.trade), "date": day, "quantity": quantity}
        audit(actor, "record_late_settlement", fail.case, after=after, reason=reason)


def withdraw_fail(fail: Fail, reason: str, actor: Actor) -> None:
    """The trade had settled on time. With the case's last fail go its penalty and its costs."""
    with amending() as docket:
        amendment = Amendment(docket, reason)
        fail = _taken_up(amendment, fail)
        if fail.outcome == Ending.WITHDRAWN:
            raise Refused(_("This fail has already been withdrawn."))
        if any(part.price is not None for part in amendment.standing(fail)):
            raise Refused(
                _("Securities were really bought for this trade, and that stands. Waive its charges instead.")
            )
        amendment.withdraw(fail)
        amendment.conclude()
        audit(actor, "withdraw_fail", fail.case, after={"trade": str(fail.trade)}, reason=reason)


def _taken_up(amendment: Amendment, fail: Fail) -> Fail:
    require_nothing_waiting([fail.trade_id])
    amendment.take_up([fail.trade_id])
    return amendment.fails[fail.trade_id]
