"""Which writes change what a broker is shown of a row that already exists.

A broker is marked only for what it can see: an entry that showed nothing new would tell it that something
had happened in another broker's business. A new row needs no watch, since the feed finds it by its id.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Watch:
    """When `shown` changes in a row of `table`, marks the row `row` of `kind` for each of `brokers`.

    All but `kind` is SQL that both databases take, in which `@` stands for the written row, before and after.
    Semicolons separate expressions; `shown` may be plain column names instead. `joined` is a FROM clause.
    """

    table: str
    kind: str
    shown: str
    brokers: str
    row: str = "@.id"
    joined: str = ""
    events: tuple[str, ...] = ("update", "delete")

    @property
    def expressions(self) -> list[str]:
        return self.shown.split(";") if "@" in self.shown else [f'@."{name}"' for name in self.shown.split()]


ADDED, CHANGED = ("insert",), ("update",)
SIDES = "@.buyer_id; @.seller_id"
FAILS_OF_THE_CASE = "clearing_fail f WHERE f.case_id = @.id"
CHARGE_OF_THE_DEBT = "clearing_charge c WHERE c.id = @.charge_id"
CASE_FOR_ALL = "defaulter_id side venue security_id due_date opened_on version"
DEADLINE = "next_step next_deadline"

TRADES = [
    Watch(
        "matching_trade",
        "trade",
        "trade_id trade_date time security_id venue buyer_id seller_id quantity price nominal accrued amount "
        "settlement_date cancelled_on cancellation_id",
        SIDES,
    ),
    Watch(
        "clearing_fail",
        "trade",
        "@.case_id; CASE WHEN @.missing = 0 THEN @.outcome END",
        "t.buyer_id; t.seller_id",
        row="t.id",
        joined="matching_trade t WHERE t.id = @.trade_id",
        events=("insert", "update", "delete"),
    ),
    Watch(
        "matching_cancellationrequest",
        "cancellation_request",
        "trade_id broker_id counterparty_id reason received_at status answered_at decision",
        "@.broker_id; @.counterparty_id",
    ),
    # A broker sees a request only while it is a party to the trade.
    Watch(
        "matching_trade",
        "cancellation_request",
        "trade_id trade_date security_id buyer_id seller_id",
        "CASE WHEN r.broker_id IN (@.buyer_id, @.seller_id) THEN r.broker_id END;"
        "CASE WHEN r.counterparty_id IN (@.buyer_id, @.seller_id) THEN r.counterparty_id END",
        row="r.id",
        joined="matching_cancellationrequest r WHERE r.trade_id = @.id",
        events=CHANGED,
    ),
    Watch(
        "matching_blockdeclaration",
        "block",
        "trade_date security_id buyer_id seller_id declarer_id quantity price amount declared_at expires_at "
        "status trade_id cancelling_broker_id cancelling_reason",
        SIDES,
    ),
]
CASES = [
    Watch("clearing_case", "case", f"{CASE_FOR_ALL} {DEADLINE} stage ended_on", "@.defaulter_id"),
    Watch("clearing_case", "case", CASE_FOR_ALL, "f.counterparty_id", joined=FAILS_OF_THE_CASE),
    # Its first fail in a case shows the case to a counterparty.
    Watch(
        "clearing_fail",
        "case",
        "case_id counterparty_id",
        "@.counterparty_id",
        row="@.case_id",
        joined="clearing_case c WHERE c.id = @.case_id AND NOT EXISTS (SELECT 1 FROM clearing_fail f "
        "WHERE f.case_id = c.id AND f.counterparty_id + 0 = @.counterparty_id AND f.id < @.id)",
        events=("insert", "update", "delete"),
    ),
    Watch(
        "clearing_fail",
        "fail",
        "@.case_id; @.trade_id; @.counterparty_id; @.quantity; @.missing;"
        "CASE WHEN @.missing = 0 THEN @.outcome END; CASE WHEN @.missing > 0 THEN @.right_price END",
        "c.defaulter_id; @.counterparty_id",
        joined="clearing_case c WHERE c.id = @.case_id",
    ),
    Watch(
        "clearing_case",
        "fail",
        DEADLINE,
        "@.defaulter_id; CASE WHEN f.missing > 0 THEN f.counterparty_id END",
        row="f.id",
        joined=FAILS_OF_THE_CASE,
        events=CHANGED,
    ),
    Watch(
        "matching_trade",
        "fail",
        "trade_id trade_date security_id quantity price nominal amount",
        SIDES,
        row="f.id",
        joined="clearing_fail f WHERE f.trade_id = @.id",
        events=CHANGED,
    ),
    Watch(
        "portal_acknowledgement",
        "notice",
        "received_at",
        "n.broker_id",
        row="n.id",
        joined="clearing_notice n WHERE n.id = @.notice_id",
        events=ADDED,
    ),
]
MONEY = [
    Watch(
        "clearing_debt", "charge", "status due_on unpaid", "c.payer_id", "c.id", CHARGE_OF_THE_DEBT, CHANGED
    ),
    # Whether the defaulter has repaid the fund is not the payee's business.
    Watch(
        "clearing_debt",
        "charge",
        "REPLACE(@.status, 'paid_by_fund', 'paid'); @.due_on; @.unpaid",
        "c.payee_id",
        row="c.id",
        joined=CHARGE_OF_THE_DEBT,
        events=CHANGED,
    ),
    Watch(
        "clearing_payment",
        "payment",
        "broker_id date reference purpose amount counted_on reversed_on report_id",
        "@.broker_id",
    ),
    Watch(
        "treasury_paymentorder",
        "payment_order",
        "date payer payee_id amount reason status executed_on ended_on account_id",
        "@.payee_id",
    ),
    Watch(
        "treasury_orderitem",
        "payment_order",
        "amount",
        "o.payee_id",
        row="o.id",
        joined="treasury_paymentorder o WHERE o.id = @.order_id",
        events=ADDED,
    ),
    Watch(
        "treasury_bankaccount",
        "payment_order",
        "iban bank",
        "o.payee_id",
        row="o.id",
        joined="treasury_paymentorder o WHERE o.account_id = @.id",
        events=CHANGED,
    ),
    Watch(
        "clearing_repayment",
        "repayment",
        "date broker_id to_fund payee_id amount causes due_on reopened_on unpaid written_off",
        "@.broker_id",
    ),
    Watch(
        "fgm_call",
        "fund_call",
        "date broker_id kind exceptional_id amount due_on weight paid lapsed status ended_on",
        "@.broker_id",
    ),
    Watch(
        "clearing_fundcall",
        "fund_advance",
        "case_id date amount paid",
        "c.defaulter_id",
        joined="clearing_case c WHERE c.id = @.case_id",
    ),
]
WATCHES = [*TRADES, *CASES, *MONEY]

# Each kind's own table. A cursor holds the last id of each, in this order.
TABLES = {
    "trade": "matching_trade",
    "cancellation_request": "matching_cancellationrequest",
    "block": "matching_blockdeclaration",
    "case": "clearing_case",
    "fail": "clearing_fail",
    "charge": "clearing_charge",
    "notice": "clearing_notice",
    "payment": "clearing_payment",
    "payment_order": "treasury_paymentorder",
    "repayment": "clearing_repayment",
    "fund_call": "fgm_call",
    "fund_advance": "clearing_fundcall",
    "market_notice": "market_marketnotice",
}
# How many of these each release has followed, so that its cursors still read on. Add kinds at the end.
KINDS_FOLLOWED = (len(TABLES), 12)
