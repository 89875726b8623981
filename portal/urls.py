"""The portal's pages, under /portal/."""

from django.urls import URLPattern, URLResolver, include, path

from market.exchange import EXCHANGE
from portal.pages import (
    auctions,
    blocks,
    buy_ins,
    cancellations,
    charges,
    clearing_sessions,
    efficiency,
    fails,
    fund,
    iso20022,
    notices,
    overview,
    payments,
    settlement,
    statements,
    surveillance,
    trade_notices,
)

app_name = "portal"

urlpatterns: list[URLPattern | URLResolver] = [
    path("", overview.overview, name="overview"),
    path("settlement/", settlement.days, name="settlement"),
    path("settlement/<slug:when>/", settlement.day, name="settlement_day"),
    path("efficiency/", efficiency.efficiency, name="efficiency"),
    path("fails/", fails.fails, name="fails"),
    path("fails/<int:number>/", fails.case, name="case"),
    path("charges/", charges.charges, name="charges"),
    path("charges/<int:number>/", charges.charge, name="charge"),
    path("payments/", payments.payments, name="payments"),
    path("payments/repayments/<int:number>/", payments.repayment, name="repayment"),
    path("payments/repayments/<int:number>.pdf", payments.repayment_pdf, name="repayment_pdf"),
    path("buy-ins/", buy_ins.buy_ins, name="buy_ins"),
    path("buy-ins/<int:pk>/", buy_ins.offer, name="offer"),
    path("notices/", notices.notices, name="notices"),
    path("notices/<int:number>/", notices.notice, name="notice"),
    path("notices/<int:number>.pdf", notices.notice_pdf, name="notice_pdf"),
    path("fund/", fund.fund, name="fund"),
    path("trade-notices/", trade_notices.sessions, name="trade_notices"),
    path("trade-notices/<slug:when>.<slug:format>", trade_notices.download, name="trade_notice"),
    path("statements/", statements.statements, name="statements"),
    path("blocks/", blocks.blocks, name="blocks"),
    path("blocks/declare/", blocks.declare, name="declare_block"),
    path("blocks/<int:number>/", blocks.block, name="block"),
    path("cancellations/", cancellations.cancellations, name="cancellations"),
    path("cancellations/ask/", cancellations.ask, name="ask_cancellation"),
    path("cancellations/<int:request_id>/answer/", cancellations.answer, name="answer_cancellation"),
    path("market-notices/", surveillance.notices, name="market_notices"),
    path("head-traders/", surveillance.head_traders, name="head_traders"),
    path("team/", include("portal.team.pages")),
    path("iso20022/", iso20022.download, name="iso20022"),
]
if EXCHANGE.has_auctions:
    urlpatterns += [
        path("auctions/", include(auctions.urlpatterns)),
        path("clearing-sessions/", include(clearing_sessions.urlpatterns)),
    ]
