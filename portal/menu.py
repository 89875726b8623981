"""The portal's tabs. A tab stays lit for every page whose address begins with its own."""

from dataclasses import dataclass

from django.urls import reverse
from django.utils.functional import Promise
from django.utils.translation import gettext_lazy as _

from market.exchange import EXCHANGE
from matching.blocks.checks import HAS_BLOCKS
from matching.trade_notices import NOTICES_TITLE


@dataclass(frozen=True)
class Tab:
    title: str | Promise
    url_name: str
    shown: bool = True  # False on a market that has no such thing


MENU = (
    Tab(_("Overview"), "portal:overview"),
    Tab(_("Settlement"), "portal:settlement"),
    Tab(_("Fails"), "portal:fails"),
    Tab(_("Charges"), "portal:charges", shown=EXCHANGE.has_charges),
    Tab(_("Payments"), "portal:payments", shown=EXCHANGE.has_charges),
    Tab(_("Buy-ins"), "portal:buy_ins", shown=EXCHANGE.has_buy_ins),
    Tab(_("Guarantee Fund"), "portal:fund", shown=EXCHANGE.has_fund),
    Tab(_("Notices"), "portal:notices"),
    Tab(NOTICES_TITLE, "portal:trade_notices", shown=bool(EXCHANGE.trade_notice_article)),
    Tab(_("Statements"), "portal:statements"),
    Tab(_("Block trades"), "portal:blocks", shown=HAS_BLOCKS),
    Tab(_("Cancellations"), "portal:cancellations"),
    Tab(_("Auctions"), "portal:sales", shown=EXCHANGE.has_auctions),
    Tab(_("Clearing sessions"), "portal:sessions", shown=EXCHANGE.has_auctions),
    Tab(_("Bulletin"), "bulletin:latest"),
    Tab("ISO 20022", "portal:iso20022"),
)


@dataclass
class Link:
    title: str | Promise
    url: str
    current: bool = False


def menu_for(path: str) -> list[Link]:
    links = [Link(tab.title, reverse(tab.url_name)) for tab in MENU if tab.shown]
    if within := [link for link in links if path.startswith(link.url)]:
        max(within, key=lambda link: len(link.url)).current = True
    return links
