"""The input kind `bank_accounts`. A file can give a holder its first account, and never changes one."""

from collections.abc import Iterable

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from documents.columns import Column, Kind
from documents.problems import Refused
from documents.qualifiers import Refuse
from market.exchange import EXCHANGE
from market.inputs import qualifiers
from market.inputs.columns import phrases
from market.intake import InputKind, Intake, Row
from market.proposals import propose
from treasury.accounts import CHANGE_ACCOUNT, Holder, account_of, add_account, other_holders
from treasury.iban import BadAccount, normalised
from treasury.models import BankAccount, House


def store_accounts(rows: Iterable[Row], intake: Intake) -> None:
    """With `replace`, a signed-in user's differing row becomes a proposal. Any other is an error."""
    seen: dict[str, tuple[int, str]] = {}
    for line, code, written, bank in rows:
        holder, iban = _holder(line, code, intake), _iban(line, written, intake)
        if not (holder and iban):
            continue
        first_line, first_iban = seen.setdefault(code, (line, iban))
        held = account_of(holder)
        try:
            if iban != first_iban:
                intake.contradiction(line, "iban", iban, first_iban, first_line)
            elif not held:
                _add(holder, code, iban, bank or "", intake)
            elif iban == held.iban and (not bank or bank == held.bank):
                intake.tally.held += 1
            else:
                _differs(line, held, iban, bank or "", intake)
        except Refused as error:
            intake.problems.add(line, "iban", written, str(error))


def _holder(line: int, code: str, intake: Intake) -> Holder | None:
    if code not in House.values:
        return intake.broker(line, "holder", code)
    if code == House.FUND and not EXCHANGE.has_fund:
        intake.problems.add(line, "holder", code, _("this exchange has no guarantee fund"))
        return None
    return House(code)


def _iban(line: int, written: str, intake: Intake) -> str:
    try:
        return normalised(written)
    except BadAccount as error:
        intake.problems.add(line, "iban", written, str(error))
        return ""


def _add(holder: Holder, code: str, iban: str, bank: str, intake: Intake) -> None:
    add_account(holder, iban, bank, intake.actor)
    intake.tally.added += 1
    if others := other_holders(holder, iban):
        remark = _("The account of %(holder)s is, or was, also that of %(others)s.")
        intake.tally.remarks.append(remark % {"holder": code, "others": ", ".join(others)})


def _differs(line: int, held: BankAccount, iban: str, bank: str, intake: Intake) -> None:
    if intake.replace and intake.actor:
        arguments = {"account": held.pk, "iban": iban, "bank": bank}
        reason = _("Line %(line)d of %(file)s") % {"line": line, "file": intake.problems.source}
        propose(CHANGE_ACCOUNT, arguments, held, reason, intake.actor)
        intake.tally.skipped += 1
        remark = _("The account of %(holder)s changes only when a different person approves the proposal.")
        intake.tally.remarks.append(remark % {"holder": held.holder})
        return
    if iban != held.iban:
        intake.contradiction(line, "iban", iban, held.iban)
    else:
        intake.contradiction(line, "bank", bank, held.bank)
    intake.problems.hint = _("Changing an account takes two people: propose it on the account's page.")


_STATUS = qualifiers.words_column(
    "status",
    qualifiers.STATUS_HEADINGS,
    {
        "open": (*qualifiers.STANDING, "ouvert", "مفتوح", "نشط"),
        "closed": (
            *qualifiers.CANCELLED,
            *phrases("inactive, blocked, clôturé, clos, fermé, inactif, bloqué, مغلق, مجمد"),
        ),
    },
)
BANK_ACCOUNTS = InputKind(
    "bank_accounts",
    qualifiers.table(
        (
            Column(
                "holder",
                Kind.CODE,
                aliases=phrases(
                    "broker, titulaire, intermédiaire, صاحب الحساب, الوسيط, code intermédiaire",
                    "intermédiaire en bourse, titulaire du compte, account holder, رمز الوسيط",
                ),
                max_length=20,
            ),
            Column(
                "iban",
                Kind.TEXT,
                aliases=phrases(
                    "rib, account, compte, numéro de compte, رقم الحساب",
                    "code iban, compte bancaire, account number, الحساب البنكي, المعرف البنكي",
                ),
            ),
            Column(
                "bank",
                Kind.TEXT,
                required=False,
                aliases=phrases("banque, البنك, nom de la banque, domiciliation, bank name"),
            ),
        ),
        qualifiers.by_word(
            _STATUS, {"closed": Refuse(gettext_lazy("nothing can be paid to this account"))}, "closed"
        ),
        qualifiers.IN_OUR_CURRENCY,
    ),
    store_accounts,
)
