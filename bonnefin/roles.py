"""Who may do what. Each role is a group, which every `migrate` brings back into line with this table."""

from collections.abc import Iterable
from fnmatch import fnmatchcase
from typing import Any

from django.apps import apps as installed_apps
from django.contrib.auth.management import create_permissions
from django.utils.translation import gettext_lazy as _

OPERATOR, SUPERVISOR, FUND_ADMINISTRATOR, AUDITOR = "operator", "supervisor", "fund administrator", "auditor"

TITLES = {
    OPERATOR: _("Operator"),
    SUPERVISOR: _("Supervisor"),
    FUND_ADMINISTRATOR: _("Fund administrator"),
    AUDITOR: _("Auditor"),
}
DUTIES = {
    OPERATOR: _("Loads files, records the day's facts, closes the day and proposes corrections."),
    SUPERVISOR: _("Does what an operator does, runs the floor, and decides other people's proposals."),
    FUND_ADMINISTRATOR: _("Runs the Guarantee Fund, and decides other people's proposals about it."),
    AUDITOR: _("Reads everything but secrets, and changes nothing."),
}

# A line is "app.codename", and * stands for any text.
READ_THE_BOOKS = (
    "auctions.view_*",
    "bonnefin.view_*",
    "clearing.view_*",
    "fgm.view_*",
    "market.view_*",
    "matching.view_*",
    "portal.view_*",
    "treasury.view_*",
)
RUN_THE_DAY = (
    "auctions.add_indexlevel",
    "auctions.change_indexlevel",
    "auctions.add_sale",
    "auctions.hold_session",
    "auctions.review_sale",
    "bonnefin.add_closerun",
    "bonnefin.add_regulatorreport",
    "bonnefin.add_upload",
    "clearing.add_casenote",
    "clearing.add_offer",
    "clearing.add_payment",
    "clearing.add_replacement",
    "clearing.add_reportdeclaration",
    "clearing.add_settlementreport",
    "clearing.change_case",
    "market.add_broker",
    "market.add_calendarday",
    "market.add_comparison",
    "market.add_corporateaction",
    "market.add_coupon",
    "market.add_headtrader",
    "market.add_identityentry",
    "market.add_price",
    "market.add_rate",
    "market.add_security",
    "market.change_broker",
    "market.change_calendarday",
    "market.change_coupon",
    "market.change_doubt",
    "market.change_price",
    "market.change_security",
    "market.add_sessionweek",
    "matching.add_filetransaction",
    "matching.add_prearrangedtrade",
    "matching.*_shorthours",
    "matching.add_blockdeclaration",
    "matching.add_cancellation",
    "matching.add_cancellationrequest",
    "matching.add_groupchange",
    "matching.add_marketmaker*",
    "matching.change_marketmaker*",
    "matching.add_trade",
    "matching.change_blockdeclaration",
    "matching.change_cancellationrequest",
    "matching.change_unpairedexecution",
    "market.propose_correction",
    "market.send_mail",
    "portal.*_savedlayout",
    "treasury.add_*",
)
SUPERVISE = (
    "auctions.run_floor",
    "bonnefin.add_submission",
    "fgm.approve_fund",
    "market.add_parallelrun",
    "market.approve_correction",
    "matching.change_filetransaction",
    "matching.change_prearrangedtrade",
)
RUN_THE_FUND = ("clearing.add_payment", "fgm.approve_fund", "fgm.run_fund", "treasury.add_*")

# No role may change a sign-in: whoever could would hold both pairs of eyes.
ROLES: dict[str, tuple[str, ...]] = {
    OPERATOR: (*READ_THE_BOOKS, *RUN_THE_DAY),
    SUPERVISOR: (*READ_THE_BOOKS, *RUN_THE_DAY, *SUPERVISE),
    FUND_ADMINISTRATOR: (*READ_THE_BOOKS, *RUN_THE_FUND),
    AUDITOR: ("*.view_*",),
}

# Tables that hold sessions, tokens or keys. No line above reaches them.
SECRETS = ("sessions.*", "knox.*", "otp_*")


def matching(names: Iterable[str], patterns: Iterable[str]) -> set[str]:
    return {name for name in names if any(fnmatchcase(name, pattern) for pattern in patterns)}


def keep_roles_in_step(using: str, apps: Any = installed_apps, **_signal: Any) -> None:
    try:
        groups, permissions = apps.get_model("auth", "Group"), apps.get_model("auth", "Permission")
    except LookupError:  # migrated to before the tables of users
        return
    # Django creates each application's permissions in turn, and most come after this one.
    for config in installed_apps.get_app_configs():
        create_permissions(config, verbosity=0, using=using, apps=apps)
    rows = permissions.objects.using(using).values_list("content_type__app_label", "codename", "pk")
    ids = {f"{app}.{codename}": pk for app, codename, pk in rows}
    grantable = ids.keys() - matching(ids, SECRETS)
    for role, patterns in ROLES.items():
        group, _new = groups.objects.using(using).get_or_create(name=role)
        group.permissions.set(sorted(ids[name] for name in matching(grantable, patterns)))
