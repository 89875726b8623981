"""The demo's four eyes: a waiver that was approved, and a late delivery for the supervisor to decide."""

from datetime import date

from bonnefin.approvals.decisions import approve, submit
from bonnefin.demo.stage import Stage
from clearing.models import Fail
from clearing.restating import standing_charges
from rulebook.terms import Ending, Side


def propose_and_approve(stage: Stage, day: date) -> None:
    operator, supervisor = stage.users["operator"], stage.users["supervisor"]
    uncontested = standing_charges().filter(contests=None, amount__gt=0).order_by("number")
    if stage.age(day) == 5 and (charge := uncontested.filter(case__ended_on__isnull=False).last()):
        reason = "La liaison avec le dépositaire était coupée cet après-midi-là."
        proposal = submit("waive_charge", {"charge": charge.number}, charge, reason, operator)
        approve(proposal, supervisor, "Le dépositaire a confirmé la panne.")
    if stage.age(day) == 0:
        ended = Fail.objects.filter(case__side=Side.SECURITIES, missing=0).order_by("id")
        if fail := ended.filter(outcome=Ending.RESCINDED).last():
            made_on = stage.days[stage.days.index(fail.trade.settlement_date) + 1]
            arguments = {"trade": fail.trade_id, "date": made_on, "quantity": None}
            reason = "Le vendeur a prouvé qu'il avait livré le solde dès le lendemain."
            submit("record_late_settlement", arguments, fail.case, reason, operator)
