"""The menu, which follows the day's work. People see only the entries that they may open.

Every list has its place here: as an entry, or under the entry that it explains, whose page links to it.
"""

from dataclasses import dataclass, field

from django.apps import apps
from django.contrib import admin
from django.http import HttpRequest
from django.urls import resolve, reverse
from django.utils.functional import Promise
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

from bonnefin.console.pages import may
from market.exchange import EXCHANGE


@dataclass(frozen=True)
class Page:
    """A page that is not a model's list. Its permission is that of its `page` guard, unless given here."""

    title: str | Promise
    url_name: str
    permission: str = ""


# A page, or the label of a model whose list it opens.
Place = Page | str


@dataclass(frozen=True)
class Group:
    """An entry is a place, or several: the first that a person may open, and those that hang under it."""

    title: str | Promise
    entries: tuple[Place | tuple[Place, ...], ...]
    always_open: bool = False


MENU = (
    Group(
        _("The day"),
        (
            Page(_("Today"), "admin:index"),
            (Page(_("Upload a file"), "admin:upload"), "bonnefin.upload", "portal.savedlayout"),
            ("market.doubt", Page(_("Limits"), "admin:limits")),
            ("market.broker", "market.accessclosure", "market.headtrader"),
            ("market.proposal", Page(_("Late facts"), "admin:late_facts")),
            Page(_("Tonight's preview"), "admin:preview"),
        ),
        always_open=True,
    ),
    Group(
        _("Fails"),
        (
            (
                *("clearing.case", "clearing.fail", "clearing.step", "clearing.replacement"),
                Page(_("Chains"), "admin:chains"),
            ),
            (
                Page(_("Buy-in desk"), "admin:buy_in_desk"),
                *("clearing.buyin", "clearing.offer", "clearing.fill"),
            ),
            ("clearing.notice", "portal.acknowledgement"),
            (Page(_("Settlement efficiency"), "admin:efficiency"), "bonnefin.regulatorreport"),
        ),
        always_open=True,
    ),
    Group(
        _("Trades and settlement"),
        (
            ("matching.trade", "matching.enginemessage", "matching.unpairedexecution"),
            ("matching.prearrangedtrade", "matching.filetransaction"),
            "matching.blockdeclaration",
            ("matching.cancellation", "matching.cancellationrequest"),
            (
                *("clearing.settlementreport", "clearing.reportdeclaration", "clearing.obligation"),
                Page(_("ISO 20022 messages"), "admin:iso20022"),
            ),
            Page(_("Official bulletin"), "bulletin:latest"),
        ),
    ),
    Group(
        _("Money"),
        (
            Page(_("Statements"), "admin:statements"),
            ("clearing.charge", "portal.contest"),
            "clearing.payment",
            (
                Page(_("Payment orders"), "admin:payment_orders"),
                *("treasury.paymentorder", "treasury.batch", "clearing.repayment", "treasury.bankaccount"),
            ),
            (Page(_("Bank lines"), "admin:bank_lines"), "treasury.bankline"),
            (Page(_("Reconciliation"), "admin:reconciliation"), "treasury.bankstatement"),
            ("clearing.transfer", "clearing.account", Page(_("Accounting journal"), "admin:journal")),
        ),
    ),
    Group(
        _("Guarantee fund"),
        (
            (
                Page(_("Overview"), "admin:fund"),
                Page(_("Back-test"), "admin:fund_back_test"),
                Page(_("Reverse stress test"), "admin:fund_reverse_stress"),
                Page(_("Try another policy"), "admin:fund_what_if"),
                *("fgm.assessment", "fgm.position", "fgm.fundday"),
                Page(_("Policy of the fund"), "admin:fund_policy"),
            ),
            ("fgm.call", "fgm.exceptionalcall", "fgm.refund"),
            ("fgm.liquidation", "fgm.substitution", "clearing.fundcall", "fgm.holding", "fgm.draw"),
            Page(_("Balance sheet"), "admin:fund_balance_sheet"),
        )
        if EXCHANGE.has_fund
        else (),
    ),
    Group(
        _("Off-market"),
        (
            "auctions.sale",
            (Page(_("Auction floor"), "admin:floor"), "auctions.lot"),
            (
                Page(_("Hold a clearing session"), "admin:session"),
                *("auctions.clearingsession", "auctions.instruction", "auctions.certificate"),
            ),
        )
        if EXCHANGE.has_auctions
        else (),
    ),
    Group(
        _("Reference data"),
        (
            (
                *("market.security", "market.coupon", "market.corporateaction"),
                *("market.suspension", "market.marketnotice"),
                Page(_("Quotation groups"), "admin:groups"),
                *("matching.groupreview", "matching.groupchange"),
                *("matching.marketmakercontract", "matching.marketmakerpause"),
            ),
            ("market.price", "auctions.indexlevel", "market.rate"),
            (
                Page(_("Calendar"), "admin:calendar"),
                *("market.calendarday", "market.sessionweek", "matching.shorthours"),
            ),
            (Page(_("Figures in force"), "admin:figures"), "market.ruleparameter"),
            (
                Page(_("Identity of the exchange"), "admin:identity"),
                Page(_("Going live"), "admin:start"),
                Page(_("Opening workbook"), "admin:opening"),
            ),
        ),
    ),
    Group(
        _("Control"),
        ("market.auditentry", "market.mail", ("market.closedday", "bonnefin.closerun", "bonnefin.seal")),
    ),
    Group(
        _("Access"),
        (("auth.user", "auth.group", "signin.authenticator", "signin.failedsignin"), "tokens.token"),
    ),
)
# Lists that would otherwise bear the title of the page that they hang under.
LIST_TITLES = {"treasury.paymentorder": _("Every order"), "treasury.bankline": _("Every line")}


@dataclass
class Link:
    title: str
    url: str
    current: bool = False
    # For an entry, itself and what hangs under it.
    places: list["Link"] = field(default_factory=list)


@dataclass
class ShownGroup:
    title: str
    open: bool
    links: list[Link] = field(default_factory=list)


def menu_for(request: HttpRequest) -> list[ShownGroup]:
    """A page shows under the place whose address begins its own, or else begins `request.menu_path`."""
    home = reverse("admin:index")  # First, since the lists are registered when the URLs are read.
    groups = []
    for group in MENU:
        links = (_entry_link(request, entry) for entry in group.entries)
        groups.append(ShownGroup(str(group.title), group.always_open, [link for link in links if link]))
    path = getattr(request, "menu_path", request.path)
    within = [
        (group, link, place)
        for group in groups
        for link in group.links
        for place in link.places
        if path == place.url or (place.url != home and path.startswith(place.url))
    ]
    if within:
        shown, link, place = max(within, key=lambda found: len(found[2].url))
        shown.open = link.current = place.current = True
    return [group for group in groups if group.links]


def _entry_link(request: HttpRequest, entry: Place | tuple[Place, ...]) -> Link | None:
    links = (
        _page_link(request, place) if isinstance(place, Page) else _list_link(request, place)
        for place in (entry if isinstance(entry, tuple) else (entry,))
    )
    places = [link for link in links if link]
    return Link(places[0].title, places[0].url, places=places) if places else None


def _list_link(request: HttpRequest, label: str) -> Link | None:
    model = apps.get_model(label)
    if not admin.site.is_registered(model):
        return None
    listing, meta = admin.site.get_model_admin(model), model._meta
    if not (listing.has_view_or_change_permission(request) and listing.has_module_permission(request)):
        return None
    title = capfirst(str(LIST_TITLES.get(label, meta.verbose_name_plural)))
    return Link(title, reverse(f"admin:{meta.app_label}_{meta.model_name}_changelist"))


def _page_link(request: HttpRequest, page: Page) -> Link | None:
    url = reverse(page.url_name)
    permission = page.permission or getattr(resolve(url).func, "permission", "")
    return Link(str(page.title), url) if not permission or may(request, permission) else None
