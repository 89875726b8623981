from django.urls import path

from bonnefin.console.fund import back_test, liquidations, members, overview, policy, reverse_stress, what_if
from market.exchange import EXCHANGE

_PAGES = [
    path("", overview.overview, name="fund"),
    path("balance-sheet/", overview.sheet, name="fund_balance_sheet"),
    path("back-test/", back_test.market, name="fund_back_test"),
    path("back-test/<int:object_id>/", back_test.member, name="fund_member_back_test"),
    path("reverse-stress/", reverse_stress.reverse_stress, name="fund_reverse_stress"),
    path("what-if/", what_if.trial, name="fund_what_if"),
    path("policy/", policy.policy, name="fund_policy"),
    path("policy/change/", policy.change, name="fund_change_policy"),
    path("brokers/<int:object_id>/", members.member, name="fund_member"),
    path("brokers/<int:object_id>/refund/", members.refund, name="fund_refund"),
    path("brokers/<int:object_id>/liquidate/", members.liquidate, name="fund_liquidate"),
    path("liquidations/<int:object_id>/trade/", liquidations.trade, name="fund_trade"),
    path("liquidations/<int:object_id>/cash/", liquidations.cash, name="fund_cash"),
    path("liquidations/<int:object_id>/conclude/", liquidations.conclusion, name="fund_conclude"),
    path("entries/<int:object_id>/reverse/", liquidations.undo, name="fund_reverse"),
]
urlpatterns = _PAGES if EXCHANGE.has_fund else []
