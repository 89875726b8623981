"""Everything under /api/v1/. Route names are `api:<basename>-list` and `api:<basename>-detail`."""

from django.urls import path
from rest_framework.routers import SimpleRouter

from market.applicable import TAKES_CANCELLATION_REQUESTS, model_applies
from market.exchange import EXCHANGE
from portal.api import (
    auctions,
    blocks,
    bulletins,
    buy_ins,
    cancellations,
    cases,
    changes,
    charges,
    clearing_sessions,
    closures,
    depository,
    docs,
    fund,
    notices,
    obligations,
    payments,
    reference,
    statements,
    status,
    surveillance,
    trades,
)

router = SimpleRouter()
router.register("status", status.Status, "status")
router.register("trades", trades.Trades, "trade")
router.register("access-closures", closures.AccessClosures, "access-closure")
router.register("settlement-reports", depository.SettlementReports, "settlement-report")
router.register("declarations", depository.Declarations, "declaration")
router.register("obligations", obligations.Obligations, "obligation")
router.register("cases", cases.Cases, "case")
router.register("fails", cases.Fails, "fail")
router.register("charges", charges.Charges, "charge")
router.register("contests", charges.Contests, "contest")
router.register("notices", notices.Notices, "notice")
router.register("buy-ins", buy_ins.BuyIns, "buy-in")
router.register("offers", buy_ins.Offers, "offer")
router.register("statements", statements.Statements, "statement")
router.register("bulletins", bulletins.Bulletins, "bulletin")
router.register("changes", changes.Changes, "change")
router.register("securities", reference.Securities, "security")
router.register("calendar", reference.Calendar, "calendar")
router.register("suspensions", surveillance.Suspensions, "suspension")
router.register("market-notices", surveillance.MarketNotices, "market-notice")
router.register("cancellations", cancellations.Cancellations, "cancellation")
if TAKES_CANCELLATION_REQUESTS:
    router.register("cancellation-requests", cancellations.CancellationRequests, "cancellation-request")
if model_applies("matching.blockdeclaration"):
    router.register("blocks", blocks.Blocks, "block")
    router.register("published-blocks", blocks.PublishedBlocks, "published-block")
if EXCHANGE.has_charges:
    router.register("payment-details", payments.PaymentDetails, "payment-details")
    router.register("payments", payments.Payments, "payment")
    router.register("payment-orders", payments.PaymentOrders, "payment-order")
    router.register("held-movements", payments.HeldMovements, "held-movement")
    router.register("repayments", payments.Repayments, "repayment")
if EXCHANGE.has_auctions:
    router.register("sales", auctions.Sales, "sale")
    router.register("announced-sales", auctions.AnnouncedSales, "announced-sale")
    router.register("auction-instructions", auctions.Instructions, "auction-instruction")
    router.register("clearing-sessions", clearing_sessions.ClearingSessions, "clearing-session")
    router.register("certificates", clearing_sessions.Certificates, "certificate")
if EXCHANGE.has_fund:
    router.register("fund", fund.FundStanding, "fund")
    router.register("fund/calls", fund.Calls, "fund-call")
    router.register("fund/advances", fund.Advances, "fund-advance")
    router.register("fund/assessments", fund.Assessments, "fund-assessment")
    router.register("fund/positions", fund.Positions, "fund-position")
    router.register("fund/holdings", fund.Holdings, "fund-holding")
    router.register("fund/refunds", fund.Refunds, "fund-refund")

app_name = "api"
urlpatterns = [
    path("docs/", docs.page, name="docs"),
    path("schema/", docs.Schema.as_view(), name="schema"),
    *router.urls,
]
