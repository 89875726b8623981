from django.urls import path

from bonnefin.console.off_market import floor, sessions
from market.exchange import EXCHANGE

PAGES = [
    path("floor/", floor.screen, name="floor"),
    path("floor/<int:sale_id>/", floor.screen, name="floor_lot"),
    path("session/", sessions.hold, name="session"),
]
urlpatterns = PAGES if EXCHANGE.has_auctions else []
