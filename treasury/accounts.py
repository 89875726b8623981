"""Recording a holder's first bank account, and changing it once two people agree."""

from datetime import timedelta

from django.db.models import Q, QuerySet
from django.utils import timezone, translation
from django.utils.translation import gettext as _

from documents import formats
from documents.problems import Refused
from market.audit import Actor, audit
from market.books import books_locked
from market.models import AuditEntry, Broker
from market.outbox import queue_mail
from treasury.dropping import drop_batches_carrying
from treasury.iban import spaced
from treasury.models import BankAccount, House
from treasury.models.houses import other

Holder = Broker | House

CHANGE_ACCOUNT = "change_bank_account"
# Whoever diverts an account may first divert the mail, so addresses given up this recently are still told.
RECENT = timedelta(days=180)


def holder_of(account: BankAccount) -> Holder:
    """The broker or the house itself, where `BankAccount.holder` is only its code."""
    return account.broker or House(account.house)


def held_by(holder: Holder) -> Q:
    """Selects the holder's accounts, past and present."""
    return Q(broker=holder) if isinstance(holder, Broker) else Q(house=holder)


def account_of(holder: Holder) -> BankAccount | None:
    """The account in force."""
    return BankAccount.objects.filter(held_by(holder), replaced_at=None).first()


def other_holders(holder: Holder, iban: str) -> list[str]:
    """The codes of the others whose account this is, or once was."""
    accounts = BankAccount.objects.filter(iban=iban).exclude(held_by(holder)).select_related("broker")
    return sorted({account.holder for account in accounts})


def recent_changes_of_address(broker: Broker) -> QuerySet[AuditEntry]:
    """The audit log's entries that changed its email, oldest first."""
    return AuditEntry.objects.filter(
        object_type=Broker._meta.label_lower,
        object_id=str(broker.pk),
        at__gte=timezone.now() - RECENT,
        before__has_key="email",
    ).order_by("id")


def addresses_to_warn(broker: Broker) -> list[str]:
    """Every address that it has had recently, oldest first."""
    former = (entry.before["email"] for entry in recent_changes_of_address(broker))
    return list(dict.fromkeys(filter(None, (*former, broker.email))))


def add_account(holder: Holder, iban: str, bank: str, actor: Actor) -> BankAccount:
    """Records the first account of a holder, and tells it if it is a broker. `iban` is normalised."""
    with books_locked():
        if account_of(holder):
            raise Refused(_("This holder already has an account. Changing it takes two people."))
        account = _open(holder, iban, bank)
        audit(actor, "add_bank_account", account, after={"iban": iban, "bank": bank})
        _tell_broker(account, None)
    return account


def change_account(old: BankAccount, iban: str, bank: str, reason: str, actor: Actor) -> BankAccount:
    """Puts another account in force, drops the unsent batches that carry the old one, and warns the broker.

    Only an approved proposal calls this. With the same IBAN, it corrects the name of the bank and no more.
    """
    with books_locked():
        account = old = BankAccount.objects.get(pk=old.pk)
        if old.replaced_at:
            raise Refused(_("The account has changed since this was proposed."))
        if (old.iban, old.bank) == (iban, bank):
            raise Refused(_("This is already the account in force."))
        before = {"iban": old.iban, "bank": old.bank}
        if old.iban == iban:
            old.bank = bank
            old.save(update_fields=["bank"])
        else:
            old.replaced_at = timezone.now()
            old.save(update_fields=["replaced_at"])
            account = _open(holder_of(old), iban, bank)
            drop_batches_carrying(old, reason, actor)
            _tell_broker(account, old)
        audit(actor, CHANGE_ACCOUNT, old, before=before, after={"iban": iban, "bank": bank}, reason=reason)
    return account


def _open(holder: Holder, iban: str, bank: str) -> BankAccount:
    if isinstance(holder, Broker):
        # Files and reports would take its account for the house's.
        if holder.code in House.values:
            raise Refused(_("A broker whose code is %(code)s cannot have an account.") % {"code": holder})
        return BankAccount.objects.create(broker=holder, iban=iban, bank=bank)
    # A statement names only its IBAN, so even a former account of one house cannot become the other's.
    if BankAccount.objects.filter(house=other(holder), iban=iban).exists():
        raise Refused(_("The exchange and the fund cannot share an account."))
    return BankAccount.objects.create(house=holder.value, iban=iban, bank=bank)


def _tell_broker(account: BankAccount, old: BankAccount | None) -> None:
    if not (broker := account.broker):
        return
    with translation.override(broker.language):
        facts = {
            "broker": formats.isolate(broker.name),
            "new": formats.ltr(spaced(account.iban)),
            "old": old and formats.ltr(spaced(old.iban)),
        }
        if old:
            subject = _("Your bank account has been changed")
            news = _("Money due to %(broker)s will now be paid to %(new)s, and no longer to %(old)s.")
        else:
            subject = _("Your bank account has been recorded")
            news = _("Money due to %(broker)s will be paid to %(new)s.")
        warning = _("If you did not ask for this, telephone the exchange at once.")
    # One message each, so that no address learns of the others.
    for position, address in enumerate(addresses_to_warn(broker) or [""]):
        key = f"bank-account:{account.pk}:{position}"
        queue_mail(key=key, to=address, subject=subject, body=f"{news % facts}\n\n{warning}")
