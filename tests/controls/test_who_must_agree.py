"""Every way of changing an amount, and who must agree. A new one fails here until it is listed."""

import re

import pytest
from django.contrib import admin
from django.contrib.auth.models import Group

from bonnefin.approvals.actions import ACTIONS
from bonnefin.console.records import RecordAdmin
from bonnefin.program import GROUPS
from tests.security.walk import routes

# Proposals, by the roles of which a second person must hold one.
APPROVED_BY = {
    "supervisor": """
        waive_charge correct_charge answer_contest reopen_access change_rule_parameter change_limit
        record_late_trade record_late_fail record_late_settlement record_late_file withdraw_fail
        withdraw_delivery correct_rate correct_price withdraw_price correct_corporate_action
        withdraw_corporate_action record_missed_action correct_buy_in_price correct_fill correct_offer
        withdraw_offer correct_trade withdraw_trade reprice_settled cancel_trade grant_cancellation
        cancel_fixing cancel_day load_upload enter_large_costs enter_large_damages record_large_replacement
        approve_batch execute_orders return_order unexecute_order reverse_payment write_off refund_credit
        wind_up change_bank_account approve_opening bring_forward correct_opening change_identity
        end_parallel_run suspend_security lift_suspension correct_suspension withdraw_suspension
        publish_notice withdraw_notice close_protectively lift_closure withdraw_closure review_groups
        change_group undo_group_change
    """,
    "fund administrator, supervisor": """
        change_fund_policy refund_from_fund open_liquidation conclude_liquidation record_large_expense
        record_costly_deal approve_fund_batch execute_fund_orders return_fund_order unexecute_fund_order
        write_off_for_fund
    """,
}

# The console's pages that write. Those named propose_… only make a proposal.
PAGES = {
    "it only makes or decides a proposal": """
        cancel_trade cancel_fixing cancel_day grant_cancellation fund_change_policy fund_refund
        fund_liquidate fund_conclude late_facts send_late_file correct_price withdraw_price
        correct_corporate_action withdraw_corporate_action correct_buy_in_price correct_offer withdraw_offer
        correct_fill correct_trade withdraw_trade end_parallel_run portal_contest_answer
        market_proposal_decide treasury_bankaccount_propose treasury_batch_executed
        treasury_paymentorder_executed treasury_paymentorder_returned treasury_paymentorder_unexecuted
    """,
    "one person up to the limit, and then a proposal": """
        clearing_case_costs clearing_case_loss clearing_case_replacement fund_cash fund_trade
    """,
    "one person, unless the file cancels, corrects or passes the limit": """
        upload bonnefin_upload_check bonnefin_upload_layout bonnefin_upload_load
    """,
    "one person enters a new fact, which two can correct once it is counted": """
        matching_trade_add market_price_add market_rate_add market_corporateaction_add clearing_offer_add
        clearing_payment_add clearing_case_arrival clearing_case_cancel declare_complete declare_block
        answer_block floor floor_lot session market_doubt_answer market_doubt_confirm
        treasury_bankline_split treasury_bankline_undo matching_unpairedexecution_set_aside
        market_security_add market_coupon_add
    """,
    "one person, and only what no close has counted or settled": """
        market_price_edit market_security_edit market_coupon_edit market_coupon_withdraw calendar_day
        market_corporateaction_withdraw clearing_settlementreport_withdraw clearing_replacement_withdraw
        clearing_offer_withdraw clearing_payment_withdraw market_doubt_correct market_doubt_withdraw
        auctions_clearingsession_reopen
    """,
    "one person carries out, holds back or reverses, and no new sum leaves": """
        treasury_batch_send treasury_batch_download treasury_batch_drop treasury_paymentorder_cancel
        fund_reverse
    """,
    "no amount": """
        request_cancellation answer_cancellation reject_cancellation blank_file begin_parallel_run
        compare_charges market_mail_again clearing_case_note portal_savedlayout_remove auctions_sale_add
        auctions_sale_announce auctions_sale_postpone auctions_sale_refuse auctions_sale_complete
        auctions_sale_withdraw auctions_sale_document auctions_clearingsession_sign market_broker_add
        market_broker_edit matching_shorthours_add treasury_bankaccount_add auth_user_add auth_group_add
        signin_authenticator_add signin_failedsignin_add tokens_token_add index login logout
        password_change_done autocomplete jsi18n view_on_site app_list enter_head_trader correct_head_trader
        first_quotation matching_marketmakercontract_add matching_marketmakercontract_edit
        matching_marketmakercontract_withdraw matching_marketmakerpause_add matching_marketmakerpause_edit
        matching_marketmakerpause_withdraw auctions_indexlevel_add auctions_indexlevel_edit
        auctions_indexlevel_withdraw bonnefin_regulatorreport_add bonnefin_regulatorreport_send
        bonnefin_regulatorreport_aside bonnefin_regulatorreport_revise bonnefin_regulatorreport_file
    """,
}

COMMANDS = {
    "nobody: whoever has the server's shell is trusted, and loads raise doubts": """
        load watch replay doubts close_day restore migrate demo
    """,
    "it only makes a proposal": "opening",
    "no amount": """
        add_user start examples serve send_mail report statement trade_notice iso20022 verify rules match
        backup watchdog token unlock
    """,
}


def listed(table):
    return sorted(name for names in table.values() for name in names.split())


def test_each_proposal_takes_the_second_person_listed(people):
    def roles_that_approve(action):
        groups = Group.objects.filter(permissions__codename=action.approvers.partition(".")[2])
        return ", ".join(sorted(groups.values_list("name", flat=True)))

    expected = {name: roles for roles, names in APPROVED_BY.items() for name in names.split()}
    assert {name: roles_that_approve(action) for name, action in ACTIONS.items()} == expected


def test_every_page_that_writes_is_listed():
    names = {
        route.name.removeprefix("admin:"): route for route in routes() if route.name.startswith("admin:")
    }
    shut = {
        f"{model._meta.app_label}_{model._meta.model_name}_add"
        for model, listing in admin.site._registry.items()
        if getattr(listing, "entry", True) is None and type(listing).add_view is RecordAdmin.add_view
    }
    only_reads = re.compile(r"_(changelist|history|delete|change|export|pdf)$|/")
    writing = [
        name
        for name, route in names.items()
        if not (only_reads.search(name) or name in shut or name.startswith("propose_"))
        and ".view_" not in getattr(route.view, "permission", "")
    ]
    assert set(writing) ^ set(listed(PAGES)) == set()


def test_every_command_is_listed():
    assert sorted(name for names in GROUPS.values() for name in names) == listed(COMMANDS)


@pytest.mark.parametrize("role", ["operator", "supervisor", "fund administrator", "auditor"])
def test_no_role_can_save_or_delete_a_row_of_the_books_through_the_stock_admin(people, rf, role):
    request = rf.get("/admin/")
    request.user = getattr(people, role.split()[0])
    open_lists = {
        model._meta.label_lower
        for model, listing in admin.site._registry.items()
        if listing.has_change_permission(request) or listing.has_delete_permission(request)
    }
    assert open_lists <= {"matching.shorthours"}
