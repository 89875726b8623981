"""Facts that come to light after their day has closed, and charges that staff overrule.

Each posts on the open day and leaves history as it was. They are for approved proposals only.
"""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from clearing.charging import post_charges, reverse_charges
from clearing.docket import Docket
from clearing.dossier import Dossier, gravest, standing_parts
from clearing.inputs.rates import parts_governed_by
from clearing.inputs.settlements import fail_fault
from clearing.interventions import amending, dossier_of, require_amount, require_nothing_waiting
from clearing.ledger import posting
from clearing.models import Book, Case, Charge, Fail, Movement, SettlementReport, Transfer
from clearing.restating import restate, restate_all, standing_charges
from clearing.stages.claims import claim_for_new_cases
from clearing.stages.opening import open_cases_for
from documents.problems import Refused
from market.audit import Actor, audit
from market.books import books_locked, closed_through
from market.exchange import CURRENCY
from market.intake import load_records
from market.models import Rate
from matching.intake import LATE_TRADES
from matching.models import Trade
from matching.valuing import reprice_floating
from rulebook.charges import EndedPart
from rulebook.terms import IMPOSED_ENDINGS, Ending, StepName


def waive_charge(charge: Charge, reason: str, actor: Actor) -> None:
    """Reverses a charge for good: no later correction brings it back."""
    with amending() as docket:
        _overrule(docket, charge, reason)
        audit(
            actor,
            "waive_charge",
            charge,
            before={"amount": charge.amount},
            after={"amount": 0},
            reason=reason,
        )


def correct_charge(charge: Charge, amount: Decimal, reason: str, actor: Actor) -> Charge:
    """Reverses a charge and posts one of this amount in its place, which it returns."""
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

    `record` has the columns of a trades file.
    """
    with books_locked():
        if not load_records(LATE_TRADES, [record], actor).added:
            raise Refused(_("This trade is already held."))
        audit(actor, "record_late_trade", Trade.objects.latest("id"), after=record, reason=reason)


def record_late_fail(trade: Trade, status: str, quantity: int | None, reason: str, actor: Actor) -> Case:
    """Damages run from the settlement date. Deadlines run from the open day, so that no notice is skipped."""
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
        opened = open_cases_for(docket, [report])
        claim_for_new_cases(docket, opened)
        after = {"trade": str(trade), "status": status, "quantity": report.quantity}
        audit(actor, "record_late_fail", opened[0].case, after=after, reason=reason)
    return opened[0].case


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
        dossier, fail = _taken_up(docket, fail)
        if not fail.trade.settlement_date <= day <= closed_through():
            raise Refused(
                _("The date must be a closed day, on or after the settlement date, %(day)s.")
                % {"day": fail.trade.settlement_date}
            )
        day = docket.calendar.on_or_after(day)
        parts = standing_parts(fail.parts.all())[fail.pk]
        # It can undo what a deadline imposed afterwards. A buy-in was a real purchase, and stands.
        undoable = [part for part in parts if part.ending in IMPOSED_ENDINGS and part.date >= day]
        most = fail.missing + sum(part.quantity for part in undoable)
        quantity = most if quantity is None else quantity
        if not 0 < quantity <= most:
            raise Refused(
                _("At most %(count)d can have been settled that day. A buy-in or a replacement stands.")
                % {"count": most}
            )
        for part in undoable:
            _take_back(docket, dossier, fail, part, min(part.quantity, max(quantity - fail.missing, 0)))
        docket.end_part(fail, Ending.SETTLED, quantity, on=day)
        _conclude(docket, dossier, fail, reason)
        after = {"trade": str(fail.trade), "date": day, "quantity": quantity}
        audit(actor, "record_late_settlement", dossier.case, after=after, reason=reason)


def withdraw_fail(fail: Fail, reason: str, actor: Actor) -> None:
    """The trade had settled on time. With the case's last fail go its penalty and its costs."""
    with amending() as docket:
        dossier, fail = _taken_up(docket, fail)
        parts = standing_parts(fail.parts.all())[fail.pk]
        if fail.outcome == Ending.WITHDRAWN:
            raise Refused(_("This fail has already been withdrawn."))
        if any(part.price is not None for part in parts):
            raise Refused(
                _("Securities were really bought for this trade, and that stands. Waive its charges instead.")
            )
        for part in parts:
            _take_back(docket, dossier, fail, part, part.quantity)
        docket.end_part(fail, Ending.WITHDRAWN, fail.quantity, on=fail.trade.settlement_date)
        _conclude(docket, dossier, fail, reason)
        audit(actor, "withdraw_fail", dossier.case, after={"trade": str(fail.trade)}, reason=reason)


def _taken_up(docket: Docket, fail: Fail) -> tuple[Dossier, Fail]:
    require_nothing_waiting([fail.trade_id])
    dossier = dossier_of(docket, fail.case_id)
    return dossier, next(each for each in dossier.fails if each.pk == fail.pk)


def _take_back(docket: Docket, dossier: Dossier, fail: Fail, part: EndedPart, quantity: int) -> None:
    if not quantity:
        return
    docket.end_part(fail, part.ending, -quantity, on=part.date)
    if part.ending == Ending.FUND_PAID and (call := dossier.call):
        # The seller was paid twice: it owes the fund its advance back, and the buyer that much less.
        value = fail.terms.value_of
        amount = CURRENCY.round(value(part.quantity)) - CURRENCY.round(value(part.quantity - quantity))
        call.amount -= amount
        overpaid = max(call.paid - call.amount, CURRENCY.zero)
        call.paid -= overpaid
        call.save()
        with posting(docket.day) as ledger:
            owed = ledger.account(Book.FUND_CALL, dossier.case.defaulter_id)
            credit = ledger.account(Book.FUND_CALL_CREDIT, dossier.case.defaulter_id)
            links = {"case_id": fail.case_id, "fail_id": fail.pk, "is_reversal": True}
            seller = ledger.account(Book.OWED_BACK_TO_FUND, fail.counterparty_id)
            ledger.post(Movement.ADVANCE, seller, owed, amount, **links)
            # What was written off was never paid, so it goes back to the fund before anything is credited.
            forgiven = min(overpaid, _written_off(fail.case_id))
            ledger.move(
                Movement.WRITE_OFF, Book.FUND_CALL, Book.FUND_RESERVE, owed.broker_id, forgiven, **links
            )
            ledger.post(Movement.APPLIED, owed, credit, overpaid - forgiven, **links)


def _written_off(case_id: int) -> Decimal:
    transfers = Transfer.objects.filter(case=case_id, charge=None, movement=Movement.WRITE_OFF)
    return sum((-each.amount if each.is_reversal else each.amount for each in transfers), CURRENCY.zero)


def _conclude(docket: Docket, dossier: Dossier, fail: Fail, reason: str) -> None:
    parts = standing_parts([*fail.parts.all(), *docket.parts])[fail.pk]
    fail.outcome = gravest(part.ending for part in parts)
    restate(docket, dossier, fail, reason)
    facts: dict[str, object] = {"reason": reason}
    if all(each.outcome == Ending.WITHDRAWN for each in dossier.fails):
        of_the_case = standing_charges().filter(case=dossier.case, fail=None).order_by("number")
        reverse_charges(docket.day, list(of_the_case), reason)
        docket.record_step(dossier, StepName.WITHDRAWN, "", dossier.fails, facts=facts)
        return
    docket.record_step(dossier, StepName.CORRECTED, "", [fail], facts=facts)
    cured = not dossier.missing and not any(each.outcome in IMPOSED_ENDINGS for each in dossier.fails)
    if cured and (StepName.RESOLVED, 0) not in dossier.taken:
        docket.record_step(dossier, StepName.RESOLVED, dossier.ladder.resolved_article, dossier.fails)
