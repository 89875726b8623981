"""The demo's four eyes: a waiver that was approved, and late facts for the supervisor to decide."""

from datetime import date

from django.core.files.uploadedfile import SimpleUploadedFile
from django.db.models import F

from bonnefin import uploads
from bonnefin.approvals.decisions import approve, submit
from bonnefin.approvals.late_files import RECORD_LATE_FILE, arguments_for
from bonnefin.demo.stage import Stage
from clearing.models import Fail
from clearing.restating import standing_charges
from matching.models import Trade
from rulebook.terms import Ending, Side, Venue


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
        _propose_late_file(stage, stage.days[-2])


def _propose_late_file(stage: Stage, due_on: date) -> None:
    """One seller's trades in one security, which the depository left out of its report."""
    due = Trade.objects.standing().filter(settlement_date=due_on, venue=Venue.CENTRAL, fail=None)
    due = due.exclude(buyer=F("seller")).select_related("security").order_by("id")
    if first := due.first():
        alike = due.filter(seller=first.seller_id, security=first.security_id)
        rows = [f"{due_on},{t.trade_id},securities_fail,{t.trade_date},{t.security.isin}" for t in alike]
        content = "\n".join(["date,trade_id,status,trade_date,isin", *rows]).encode()
        operator = stage.users["operator"]
        upload = uploads.keep(SimpleUploadedFile(f"suspens-{due_on}.csv", content), "settlements", operator)
        uploads.check(upload, operator)
        reason = "Le dépositaire a complété ce matin son état des suspens."
        submit(RECORD_LATE_FILE, arguments_for(upload), upload, reason, operator)
