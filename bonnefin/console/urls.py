"""The console's own pages, under /admin/ and in the `admin` namespace. Each view is wrapped in `page`."""

from django.urls import URLPattern, URLResolver, include, path

from bonnefin.console import (
    blocks,
    buy_ins,
    calendar,
    cancelling,
    chains,
    closing,
    iso20022,
    many_rows,
    proposing,
    search,
    statements,
    uploading,
)
from bonnefin.console.admin import notices, rule_parameters
from bonnefin.console.off_market.urls import urlpatterns as off_market
from bonnefin.console.treasury import payouts

urlpatterns: list[URLPattern | URLResolver] = [
    path("tonight/", closing.preview, name="preview"),
    path("reports-complete/", closing.declare_complete, name="declare_complete"),
    path("buy-ins/", buy_ins.buy_in_desk, name="buy_in_desk"),
    path("chains/", chains.chains_page, name="chains"),
    path("cancel/", include(cancelling.urlpatterns)),
    path("blocks/", include(blocks.urlpatterns)),
    path("fund/", include("bonnefin.console.fund.urls")),
    path("bank/", include("bonnefin.console.treasury.reconciliation")),
    path("journal/", include("bonnefin.console.treasury.journal")),
    path("repayment-notices/", include("bonnefin.console.treasury.repayment_notices")),
    path("iso20022/", iso20022.download, name="iso20022"),
    path("upload/", uploading.send, name="upload"),
    path("upload/blank/<slug:kind>.<slug:format>", uploading.blank, name="blank_file"),
    path("enter/<slug:kind>/", many_rows.enter, name="many_rows"),
    path("calendar/", calendar.month, name="calendar"),
    path("calendar/<slug:when>/", calendar.change_day, name="calendar_day"),
    path("statements/", statements.statements, name="statements"),
    path("propose/", include(proposing.urlpatterns)),
    path("propose/", include("bonnefin.console.treasury.ways_back")),
    path("propose/", include("bonnefin.console.correcting")),
    path("payment-orders/", payouts.payment_orders, name="payment_orders"),
    path("figures/", rule_parameters.figures_in_force, name="figures"),
    path("regulator/<slug:when>.<slug:format>", notices.daily_list_file, name="daily_list"),
    path("off-market/", include(off_market)),
    path("start/", include("bonnefin.console.start.urls")),
    path("opening/", include("bonnefin.console.opening")),
    path("efficiency/", include("bonnefin.console.efficiency.urls")),
    path("surveillance/", include("bonnefin.console.surveillance.urls")),
    path("groups/", include("bonnefin.console.groups.urls")),
    path("search/", search.search, name="search"),
]
