"""Changing a bank account, which is how payments are stolen."""

from collections.abc import Iterator

from django.contrib.auth.models import User
from django.utils.translation import gettext as _

from bonnefin.approvals.action import Details
from documents import formats
from market.models import Proposal
from treasury import accounts
from treasury.iban import spaced
from treasury.models import BankAccount


def _old(proposal: Proposal) -> BankAccount:
    return BankAccount.objects.get(pk=proposal.arguments["account"])


def printed(iban: str) -> str:
    return formats.ltr(spaced(iban))


def change(proposal: Proposal, approver: User) -> None:
    given = proposal.arguments
    accounts.change_account(_old(proposal), given["iban"], given["bank"], proposal.reason, approver)


def describe(proposal: Proposal) -> Details:
    old, given = _old(proposal), proposal.arguments
    return [
        (_("Holder"), old.broker or old.get_house_display()),
        (_("Old account"), printed(old.iban)),
        (_("Old bank"), old.bank if proposal.is_pending or old.replaced_at else ""),
        (_("New account"), printed(given["iban"])),
        (_("New bank"), given["bank"]),
    ]


def warnings(proposal: Proposal) -> Iterator[str]:
    old, iban = _old(proposal), proposal.arguments["iban"]
    if iban == old.iban:
        return
    if others := accounts.other_holders(accounts.holder_of(old), iban):
        yield _("The new account is, or was, also that of %(others)s.") % {"others": ", ".join(others)}
    if iban[:2] != old.iban[:2]:
        yield _("The new account is in another country.")
    if old.broker and (entry := accounts.recent_changes_of_address(old.broker).last()):
        warning = _("This broker's email was changed on %(day)s. Its former address will be told too.")
        yield warning % {"day": formats.day(formats.local(entry.at).date())}
    if old.broker and not accounts.addresses_to_warn(old.broker):
        yield _("This broker has no email, so it will not be told.")
