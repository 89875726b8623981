from django.urls import URLPattern, path

from bonnefin.console.groups import changing, checking_makers, reviewing

urlpatterns: list[URLPattern] = [
    path("", reviewing.overview, name="groups"),
    path("review/", reviewing.propose_review, name="propose_group_review"),
    path("change/", changing.propose_change, name="propose_group_change"),
    path("undo/", changing.propose_undoing, name="propose_group_undoing"),
    path("first-quotation/", changing.first_quotation, name="first_quotation"),
    path("market-makers/", checking_makers.check, name="check_market_makers"),
]
