"""The menu, which follows the day's work. People see only the entries that they may open."""

from dataclasses import dataclass, field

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


@dataclass(frozen=True)
class Group:
    """An entry is a page, or the label of a model whose list it opens."""

    title: str | Promise
    entries: tuple[Page | str, ...]
    always_open: bool = False


MENU = (
    Group(
        _("The day"),
        (
            Page(_("Today"), "admin:index"),
            Page(_("Upload a file"), "admin:upload"),
            Page(_("Tonight's preview"), "admin:preview"),
            Page(_("Calendar"), "admin:calendar"),
            "market.proposal",
            Page(_("Official bulletin"), "bulletin:latest"),
        ),
        always_open=True,
    ),
    Group(
        _("Fails"),
        (
            "clearing.case",
            Page(_("Buy-in desk"), "admin:buy_in_desk"),
            "clearing.fail",
            "clearing.step",
            "clearing.notice",
            "market.accessclosure",
            Page(_("Late facts"), "admin:late_facts"),
        ),
        always_open=True,
    ),
    Group(
        _("Trades and settlement"),
        (
            "matching.trade",
            "matching.prearrangedtrade",
            "matching.filetransaction",
            "matching.unpairedexecution",
            "matching.blockdeclaration",
            "matching.cancellationrequest",
            "matching.cancellation",
            "clearing.obligation",
            "clearing.settlementreport",
            "clearing.reportdeclaration",
            Page(_("ISO 20022 messages"), "admin:iso20022"),
            "clearing.buyin",
            "clearing.offer",
            "clearing.fill",
            "clearing.replacement",
        ),
    ),
    Group(
        _("Money"),
        (
            Page(_("Statements"), "admin:statements"),
            "clearing.charge",
            "portal.contest",
            "clearing.payment",
            Page(_("Payment orders"), "admin:payment_orders"),
            Page(_("Bank lines"), "admin:bank_lines"),
            Page(_("Reconciliation"), "admin:reconciliation"),
            "clearing.fundcall",
            "clearing.account",
            "clearing.transfer",
        ),
    ),
    Group(
        _("Guarantee fund"),
        (
            Page(_("Overview"), "admin:fund"),
            "fgm.liquidation",
            "fgm.call",
            "fgm.exceptionalcall",
            "fgm.refund",
            "fgm.substitution",
            "fgm.holding",
            "fgm.draw",
            "fgm.assessment",
            "fgm.position",
            "fgm.fundday",
            Page(_("Balance sheet"), "admin:fund_balance_sheet"),
            Page(_("Policy of the fund"), "admin:fund_policy"),
        )
        if EXCHANGE.has_fund
        else (),
    ),
    Group(
        _("Off-market"),
        (
            "auctions.sale",
            Page(_("Auction floor"), "admin:floor"),
            Page(_("Hold a clearing session"), "admin:session"),
            "auctions.clearingsession",
            "auctions.lot",
            "auctions.instruction",
            "auctions.certificate",
        )
        if EXCHANGE.has_auctions
        else (),
    ),
    Group(
        _("Reference data"),
        (
            "market.broker",
            "market.security",
            "market.price",
            "market.rate",
            Page(_("Figures in force"), "admin:figures"),
            "market.ruleparameter",
            "market.corporateaction",
            "market.calendarday",
            "market.sessionweek",
            "matching.shorthours",
        ),
    ),
    Group(
        _("Control"),
        (
            "market.doubt",
            "market.auditentry",
            "market.mail",
            "bonnefin.upload",
            "matching.enginemessage",
            "bonnefin.closerun",
            "market.closedday",
            "portal.acknowledgement",
        ),
    ),
    Group(
        _("Access"),
        (
            "auth.user",
            "auth.group",
            "tokens.token",
            "signin.authenticator",
            "signin.failedsignin",
        ),
    ),
)


@dataclass
class Link:
    title: str
    url: str
    current: bool = False


@dataclass
class ShownGroup:
    title: str
    open: bool
    links: list[Link] = field(default_factory=list)


def menu_for(request: HttpRequest) -> list[ShownGroup]:
    home = reverse("admin:index")  # First, since the lists are registered when the URLs are read.
    lists = _list_links(request)
    groups = []
    for group in MENU:
        links = [
            _page_link(request, entry) if isinstance(entry, Page) else lists.pop(entry.lower(), None)
            for entry in group.entries
        ]
        groups.append(ShownGroup(str(group.title), group.always_open, [link for link in links if link]))
    others = sorted(lists.values(), key=lambda link: link.title)
    groups.append(ShownGroup(str(_("Other lists")), False, others))
    path = getattr(request, "menu_path", request.path)
    within = [
        (group, link)
        for group in groups
        for link in group.links
        if path == link.url or (link.url != home and path.startswith(link.url))
    ]
    if within:
        shown, link = max(within, key=lambda pair: len(pair[1].url))
        shown.open = link.current = True
    return [group for group in groups if group.links]


def _list_links(request: HttpRequest) -> dict[str, Link]:
    """By model label. The admin's own `get_app_list` takes longer than the rest of most pages."""
    links = {}
    for model, listing in admin.site._registry.items():
        allowed = listing.get_model_perms(request) if listing.has_module_permission(request) else {}
        if allowed.get("view") or allowed.get("change"):
            meta = model._meta
            url = reverse(f"admin:{meta.app_label}_{meta.model_name}_changelist")
            links[meta.label_lower] = Link(capfirst(str(meta.verbose_name_plural)), url)
    return links


def _page_link(request: HttpRequest, page: Page) -> Link | None:
    url = reverse(page.url_name)
    permission = page.permission or getattr(resolve(url).func, "permission", "")
    return Link(str(page.title), url) if not permission or may(request, permission) else None
