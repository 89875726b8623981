"""The portal's tabs and the pages inside them. A page is lit for each address that begins with its own."""

from dataclasses import dataclass, field

from django.urls import reverse
from django.utils.functional import Promise
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from market.exchange import EXCHANGE
from market.surveillance import SURVEILLANCE_RULES
from matching.blocks.checks import HAS_BLOCKS
from matching.trade_notices import NOTICES_TITLE


@dataclass(frozen=True)
class Tab:
    title: str | Promise
    url_name: str
    shown: bool = True  # False on a market that has no such thing


# Each opens on the first of its pages that the market has.
SECTIONS: dict[str | Promise, tuple[Tab, ...]] = {
    _("Today"): (Tab(_("Today"), "portal:overview"),),
    _("Settlement"): (
        Tab(_("Coming settlement days"), "portal:settlement"),
        Tab(_("ISO 20022 messages"), "portal:iso20022"),
        Tab(_("Settlement efficiency"), "portal:efficiency"),
    ),
    _("Fails"): (
        Tab(_("Fails"), "portal:fails"),
        Tab(_("Buy-ins"), "portal:buy_ins", shown=EXCHANGE.has_buy_ins),
    ),
    pgettext_lazy("portal tab", "Money"): (
        Tab(_("Payments"), "portal:payments", shown=EXCHANGE.has_charges),
        Tab(_("Charges"), "portal:charges", shown=EXCHANGE.has_charges),
        Tab(_("Guarantee Fund"), "portal:fund", shown=EXCHANGE.has_fund),
    ),
    pgettext_lazy("portal tab", "Market"): (
        Tab(_("Block trades"), "portal:blocks", shown=HAS_BLOCKS),
        Tab(_("Cancellations"), "portal:cancellations"),
        Tab(_("Auctions"), "portal:sales", shown=EXCHANGE.has_auctions),
        Tab(_("Clearing sessions"), "portal:sessions", shown=EXCHANGE.has_auctions),
        Tab(_("Bulletin"), "bulletin:latest"),
        Tab(_("Notices to the market"), "portal:market_notices"),
        Tab(_("Head traders"), "portal:head_traders", shown=bool(SURVEILLANCE_RULES.head_trader_article)),
    ),
    pgettext_lazy("portal tab", "Documents"): (
        Tab(_("Notices"), "portal:notices"),
        Tab(_("Statements"), "portal:statements"),
        Tab(NOTICES_TITLE, "portal:trade_notices", shown=bool(EXCHANGE.trade_notice_article)),
    ),
}
MENU = tuple(tab for tabs in SECTIONS.values() for tab in tabs)


@dataclass
class Link:
    title: str | Promise
    url: str
    current: bool = False
    pages: list["Link"] = field(default_factory=list)


def menu_for(path: str) -> list[Link]:
    """The tabs of this market, each with its pages. Today is lit for its own address alone."""
    home, menu = reverse("portal:overview"), []
    for title, tabs in SECTIONS.items():
        if pages := [Link(tab.title, reverse(tab.url_name)) for tab in tabs if tab.shown]:
            for page in pages:
                page.current = path == home if page.url == home else path.startswith(page.url)
            menu.append(Link(title, pages[0].url, any(page.current for page in pages), pages))
    return menu
