"""Everything that takes four eyes. The keys are stored, so they never change."""

from django.utils.translation import gettext_lazy as _

from bonnefin.approvals import accounts, contests, corrections, late_files, rule_parameters
from bonnefin.approvals.action import SUPERVISORS, Action
from bonnefin.approvals.cancellations import CANCELLATIONS
from bonnefin.approvals.facts import FACT_CORRECTIONS
from bonnefin.approvals.fund import FUND_ACTIONS
from bonnefin.approvals.going_live import GOING_LIVE
from bonnefin.approvals.groups import GROUP_ACTIONS
from bonnefin.approvals.large_amounts import LARGE_AMOUNTS
from bonnefin.approvals.opening import OPENING_ACTIONS
from bonnefin.approvals.orders import ORDER_ACTIONS
from bonnefin.approvals.surveillance import SURVEILLANCE
from bonnefin.approvals.undelivering import WITHDRAW_DELIVERY
from bonnefin.approvals.uploads import UPLOAD_ACTIONS
from bonnefin.approvals.ways_back import WAYS_BACK
from bonnefin.opening.proposing import WORKBOOK_ACTIONS
from treasury.accounts import CHANGE_ACCOUNT

ACTIONS: dict[str, Action] = {
    "waive_charge": Action(
        _("Waive a charge"), SUPERVISORS, corrections.waive_charge, corrections.describe_charge
    ),
    "correct_charge": Action(
        _("Correct a charge"), SUPERVISORS, corrections.correct_charge, corrections.describe_charge
    ),
    "reopen_access": Action(
        _("Reopen access"), SUPERVISORS, corrections.reopen_access, corrections.describe_reopening
    ),
    "correct_rate": Action(
        _("Correct a rate"), SUPERVISORS, corrections.correct_rate, corrections.describe_rate
    ),
    "change_rule_parameter": Action(
        _("Change a figure of the rules"), SUPERVISORS, rule_parameters.change, rule_parameters.describe
    ),
    "record_late_settlement": Action(
        _("Delivery or payment that had been made"),
        SUPERVISORS,
        corrections.record_late_settlement,
        corrections.describe_trade,
    ),
    "record_late_trade": Action(
        _("Trade reported late"), SUPERVISORS, corrections.record_late_trade, corrections.describe_late_trade
    ),
    "record_late_fail": Action(
        _("Fail reported late"), SUPERVISORS, corrections.record_late_fail, corrections.describe_trade
    ),
    late_files.RECORD_LATE_FILE: Action(
        _("Late facts by file"), SUPERVISORS, late_files.run, late_files.describe, reads_a_file=True
    ),
    "withdraw_fail": Action(
        _("Fail reported in error"), SUPERVISORS, corrections.withdraw_fail, corrections.describe_trade
    ),
    "withdraw_delivery": WITHDRAW_DELIVERY,
    **FACT_CORRECTIONS,
    **LARGE_AMOUNTS,
    **UPLOAD_ACTIONS,
    **CANCELLATIONS,
    **FUND_ACTIONS,
    **ORDER_ACTIONS,
    **WAYS_BACK,
    **OPENING_ACTIONS,
    **WORKBOOK_ACTIONS,
    **GOING_LIVE,
    **SURVEILLANCE,
    **GROUP_ACTIONS,
    CHANGE_ACCOUNT: Action(
        _("Change a bank account"),
        SUPERVISORS,
        accounts.change,
        accounts.describe,
        warnings=accounts.warnings,
    ),
    contests.ANSWER_CONTEST: Action(_("Answer a contest"), SUPERVISORS, contests.run, contests.describe),
}
