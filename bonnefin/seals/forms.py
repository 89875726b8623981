"""Which columns a seal covers. A released form never changes: to seal more, add the next one."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from django.apps import apps
from django.db.models import Model


@dataclass(frozen=True)
class Section:
    """Some columns of one table. Each row is sealed once, by the first close that finds it final."""

    name: str
    label: str
    columns: str  # After the id. Those that hold JSON come last.
    # A row is final once the day in this column is closed. With none, it is final as soon as it is stored.
    final_on: str = ""
    # No row is added with a closed day in this column, unless the audit log shows that it came late.
    posted_on: str = ""
    # A final row may yet be changed or withdrawn, with an audit entry that gives its values before and after.
    amendable: bool = False

    @cached_property
    def model(self) -> type[Model]:
        return apps.get_model(self.label)

    @cached_property
    def fields(self) -> list[Any]:
        return [self.model._meta.get_field(name) for name in ("id", *self.columns.split())]

    @property
    def table(self) -> str:
        return self.model._meta.db_table


def _posted(name: str, label: str, columns: str) -> Section:
    """Rows that are dated on the open day, and never change."""
    return Section(name, label, f"date {columns}", posted_on="date")


def _counted(
    name: str, label: str, columns: str, day: str = "counted_on", *, amendable: bool = False
) -> Section:
    """Rows that may change freely until the close of their day."""
    return Section(name, label, f"{day} {columns}", final_on=day, posted_on=day, amendable=amendable)


def _given(name: str, label: str, columns: str, day: str = "") -> Section:
    """Reference data, which may be loaded for any day."""
    return Section(name, label, f"{day} {columns}", final_on=day, amendable=True)


# The one table that is also written outside the books' lock, so that its rows may commit out of order.
AUDIT = Section(
    "audit", "market.AuditEntry", "at user action object_type object_id subject reason before after"
)

FIRST_FORM = (
    AUDIT,
    _posted("closed_days", "market.ClosedDay", "closed_at counts"),
    _given("brokers", "market.Broker", "code"),
    _given(
        "securities",
        "market.Security",
        "isin kind quote nominal outstanding coupon_rate coupon_date issue_date maturity first_coupon "
        "coupons_a_year instalments instalment day_count roll margin",
    ),
    _given("coupons", "market.Coupon", "security date rate repayment"),
    _given("calendar", "market.CalendarDay", "open", "date"),
    _given("prices", "market.Price", "security price kind", "date"),
    _given("rates", "market.Rate", "rate", "published"),
    _counted(
        "corporate_actions",
        "market.CorporateAction",
        "security kind ex_date record_date value new old new_isin",
        amendable=True,
    ),
    Section("limits", "market.Limit", "name value"),
    Section(
        "proposals",
        "market.Proposal",
        "action object_type object_id reason proposed_by proposed_at arguments",
    ),
    Section("rule_parameters", "market.RuleParameter", "name trades_from value"),
    _counted(
        "trades", "matching.Trade", "trade_id time security buyer seller quantity price venue", "trade_date"
    ),
    _counted(
        "trades_due",
        "matching.Trade",
        "valuation nominal accrued amount access_closed cancelled_on cancellation",
        "settlement_date",
    ),
    Section("rebookings", "clearing.Rebooking", "date trade reversal replacement reason"),
    Section("valuations", "matching.Valuation", "security trade_date settlement_date nominal accrued"),
    Section("cancellations", "matching.Cancellation", "date ground article reason trade_count decided_by"),
    Section(
        "engine_messages",
        "matching.EngineMessage",
        "trade_id trade_date security action time buyer seller quantity price block",
    ),
    Section("executed_orders", "matching.ExecutedOrder", "trade side order_id stamped_at left"),
    Section(
        "blocks",
        "matching.BlockDeclaration",
        "number security buyer seller quantity price amount last_price",
        amendable=True,
    ),
    Section(
        "prearranged_trades",
        "matching.PrearrangedTrade",
        "number security buyer seller quantity price issue_outstanding",
        amendable=True,
    ),
    Section(
        "file_transactions",
        "matching.FileTransaction",
        "number security selling_broker buying_broker quantity price amount",
    ),
    _counted("reports", "clearing.SettlementReport", "date trade status quantity"),
    Section("declarations", "clearing.ReportDeclaration", "through off_market"),
    _counted("replacements", "clearing.Replacement", "date trade quantity price costs"),
    _counted("payments", "clearing.Payment", "date reference broker purpose amount report quantity"),
    _counted(
        "offers",
        "clearing.Offer",
        "date time received_at security broker quantity price filled rejection delivered replaces",
        amendable=True,
    ),
    _posted(
        "obligations",
        "clearing.Obligation",
        "broker security venue purchases sales to_receive to_deliver to_pay to_collect",
    ),
    _counted(
        "cases", "clearing.Case", "number defaulter side venue security due_date version reading", "opened_on"
    ),
    Section("fails", "clearing.Fail", "case trade counterparty quantity cash_failed_too"),
    Section(
        "parts",
        "clearing.Part",
        "posted_on fail date ending quantity price costs ratio accrued nominal buy_in",
        posted_on="posted_on",
    ),
    Section("missed_payouts", "clearing.MissedPayout", "case date coupon repayment"),
    _counted(
        "buy_ins",
        "clearing.BuyIn",
        "security round announced_on article last_price premium floor price sought filled held_price",
        "held_on",
        amendable=True,
    ),
    Section(
        "buy_in_terms",
        "clearing.BuyInTerms",
        "date buy_in security last_price floor price sought announced_for",
    ),
    _posted("fills", "clearing.Fill", "buy_in offer quantity accrued exact_accrued amount price"),
    _posted("sale_adjustments", "clearing.SaleAdjustment", "buy_in offer amount"),
    _posted("steps", "clearing.Step", "case name article buy_in_round buy_in facts"),
    _posted(
        "notices",
        "clearing.Notice",
        "number step buy_in recipient broker addressee language terms kind case facts",
    ),
    _posted(
        "charges",
        "clearing.Charge",
        "number value_date case fail kind payer payee amount article version formula quantity base rate days "
        "reverses by_hand reason",
    ),
    _posted("repayments", "clearing.Repayment", "number broker to_fund trade payee amount dispatch"),
    _posted("dispatches", "clearing.Dispatch", "first_notice last_notice identity last_transfer facts"),
    Section("accounts", "clearing.Account", "broker book"),
    _posted(
        "transfers",
        "clearing.Transfer",
        "movement is_reversal debit credit amount case fail charge payment repayment",
    ),
    _posted("substitutions", "fgm.Substitution", "case fail charge payee amount"),
    _posted("fund_calls", "fgm.Call", "number broker kind amount exceptional weight"),
    _posted("exceptional_calls", "fgm.ExceptionalCall", "number liquidation amount weight"),
    _posted("refunds", "fgm.Refund", "broker book amount reason"),
    _posted("custody_moves", "fgm.CustodyMove", "holding kind quantity deal"),
    _counted(
        "liquidations",
        "fgm.Liquidation",
        "number broker case opened_on claims proceeds credits",
        "concluded_on",
    ),
    _posted(
        "deals",
        "fgm.Deal",
        "liquidation kind reference security settlement_date position_size quantity price costs cash "
        "taken_over reverses",
    ),
    _posted("draws", "fgm.Draw", "liquidation layer broker amount written_off"),
    Section("fund_policy", "fgm.PolicyChange", "name in_force_from value"),
    _posted(
        "fund_days",
        "fgm.FundDay",
        "cash contributions provisions risk claims adverse_move contribution_move cycle",
    ),
    _posted(
        "assessments",
        "fgm.Assessment",
        "broker settled turnover days contribution_required contribution risk provision",
    ),
    _counted("past_turnover", "fgm.PastTurnover", "date broker amount days", "posted_on"),
    _posted(
        "positions",
        "fgm.Position",
        "broker security settlement_date quantity cost accrued nominal exact_nominal remainder price "
        "priced_on days value",
    ),
    Section("bank_accounts", "treasury.BankAccount", "house broker iban"),
    _posted("orders", "treasury.PaymentOrder", "number payer payee reason"),
    _posted("order_items", "treasury.OrderItem", "order movement amount case fail charge"),
    Section(
        "bank_statements",
        "treasury.BankStatement",
        "house iban number first_day last_day opening closing total",
    ),
    Section(
        "bank_lines",
        "treasury.BankLine",
        "number statement house iban date amount balance text bank_reference end_to_end counterparty_account "
        "counterparty_name is_return",
    ),
    Section("sales", "auctions.Sale", "number broker procedure nominal quantity minimum_price"),
    Section("sale_documents", "auctions.SaleDocument", "sale kind name size sha256"),
    Section("bids", "auctions.Bid", "lot broker price at"),
    Section("minutes", "auctions.Minutes", "session revision content"),
    Section("signatures", "auctions.Signature", "minutes broker method signatory recorded_by at"),
    Section("frozen_minutes", "auctions.FrozenMinutes", "session content"),
    Section("certificates", "auctions.Certificate", "number date trade minutes judicial facts"),
    Section("bulletins", "auctions.Bulletin", "number date content"),
)

ADDED_IN_SECOND_FORM = (
    _given("index_levels", "auctions.IndexLevel", "code level name", "date"),
    Section(
        "suspensions",
        "market.Suspension",
        "security initiative starts_on starts_at ends_on ends_at bars_orders ground withdrawn_on",
        amendable=True,
    ),
    Section(
        "market_notices",
        "market.MarketNotice",
        "number published_on kind security suspension replaces title text facts",
    ),
    Section("stated_phases", "matching.StatedPhase", "trade_id trade_date security fixing"),
    _posted(
        "group_reviews",
        "matching.GroupReview",
        "kind first_day last_day in_force_from version least_trades reason last_trade",
    ),
    Section(
        "group_review_lines",
        "matching.GroupReviewLine",
        "review security group finding new_group set_aside counts",
    ),
    _posted(
        "group_changes",
        "matching.GroupChange",
        "security first_day previous group ground review reason undoes",
    ),
    Section("first_quotations", "matching.FirstQuotation", "security day"),
    Section(
        "market_makers",
        "matching.MarketMakerContract",
        "security broker kind first_day last_day least_quantity least_amount spread_percent spread_price "
        "presence_percent notice",
        amendable=True,
    ),
    Section(
        "market_maker_pauses",
        "matching.MarketMakerPause",
        "contract ground first_day last_day notice",
        amendable=True,
    ),
    Section(
        "regulator_reports",
        "bonnefin.RegulatorReport",
        "first_day last_day revision first_close last_close stored_at stored_by reason tables",
    ),
    Section("submissions", "bonnefin.Submission", "report language identity at user reason"),
)

FORMS = {1: FIRST_FORM, 2: (*FIRST_FORM, *ADDED_IN_SECOND_FORM)}
LATEST_FORM = max(FORMS)
