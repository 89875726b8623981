from datetime import timedelta

import pytest
from django.contrib.auth.models import User
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError
from django.urls import reverse
from django.utils import timezone

from bonnefin import verification
from bonnefin.approvals import decisions
from bonnefin.models import Upload
from documents.problems import BadInput, Refused
from market.models import AuditEntry, Broker, Mail, Proposal
from tests.controls.conftest import client_of, people  # noqa: F401
from tests.controls.test_four_eyes import opened, send
from tests.story import load, run
from tests.treasury.paying import IBANS, NEW_IBAN, accounts, agreed, last_proposal, open_accounts
from treasury.accounts import add_account, change_account
from treasury.iban import spaced
from treasury.models import BankAccount, accounts_in_force

pytestmark = pytest.mark.usefixtures("market")


@pytest.fixture
def staff(people):  # noqa: F811
    open_accounts()
    return people


def ibans():
    return {holder: account.iban for holder, account in accounts_in_force().items()}


def change(staff, holder, iban=NEW_IBAN, bank=""):
    old = accounts_in_force()[holder]
    return agreed(staff, "change_bank_account", old, account=old.pk, iban=iban, bank=bank)


def warned():
    return [mail.to for mail in Mail.objects.filter(body__contains=spaced(NEW_IBAN)).order_by("id")]


def test_a_file_loads_ibans_and_ribs_once_and_the_broker_is_told(tmp_path):
    path = tmp_path / "comptes.csv"
    rib = IBANS["B02"][4:]
    path.write_text(
        f"Titulaire;RIB;Banque\nexchange;{spaced(IBANS['EXCHANGE'])};BT\nB02;{rib[:2]} {rib[2:]};\n"
    )
    assert "2 added" in run("load", "bank_accounts", path, "--dry-run")
    assert not BankAccount.objects.exists() and not Mail.objects.exists()
    run("load", "bank_accounts", path)
    assert "0 added, 2 already held" in run("load", "bank_accounts", path)
    assert ibans() == {"EXCHANGE": IBANS["EXCHANGE"], "B02": IBANS["B02"]}
    mail = Mail.objects.get()
    assert mail.to == "b02@broker.example" and spaced(IBANS["B02"]) in mail.body


def test_every_fault_of_a_file_is_named_and_nothing_is_kept():
    with pytest.raises(BadInput) as refusal:
        accounts(
            f"B02,{IBANS['B02']}",
            f"B09,{NEW_IBAN}",
            f"B03,{IBANS['B03'][:-1]}x",
            f"B02,{NEW_IBAN}",
            f"EXCHANGE,{IBANS['FUND']}",
            f"FUND,{IBANS['FUND']}",
        )
    found = {problem.line: problem.cause for problem in refusal.value.problems}
    assert list(found) == [2, 3, 4, 6]
    assert "unknown broker" in found[2] and "contradicts line 1" in found[4] and "share" in found[6]
    assert not BankAccount.objects.exists() and not Mail.objects.exists()


@pytest.mark.parametrize("flags", [(), ("--replace",)])
@pytest.mark.parametrize("row", [f"{NEW_IBAN},", f"{IBANS['B02']},Another bank"])
def test_no_command_changes_an_account(staff, tmp_path, flags, row):
    (path := tmp_path / "accounts.csv").write_text(f"holder,iban,bank\nB02,{row}\n")
    with pytest.raises(CommandError, match="takes two people"):
        run("load", "bank_accounts", path, *flags)
    assert ibans() == IBANS and not Proposal.objects.exists()


def test_an_upload_that_replaces_only_proposes(staff, settings, tmp_path):
    settings.HOME, client = tmp_path, client_of(staff.operator)
    file = SimpleUploadedFile("accounts.csv", f"holder,iban\nB02,{NEW_IBAN}\n".encode())
    client.post(reverse("admin:upload"), {"kind": "bank_accounts", "file": file})
    pk = Upload.objects.get().pk
    client.post(reverse("admin:bonnefin_upload_check", args=[pk]), {"replace": "on"})
    assert not Proposal.objects.exists()
    client.post(reverse("admin:bonnefin_upload_load", args=[pk]))
    assert ibans() == IBANS
    decisions.approve(last_proposal(), staff.supervisor)
    assert ibans()["B02"] == NEW_IBAN


def test_the_form_records_a_first_account_and_no_second(people):  # noqa: F811
    def add(user, iban):
        return send(user, "treasury_bankaccount_add", holder="B02", iban=iban)

    assert add(people.auditor, IBANS["B02"]).status_code == 403
    assert "a RIB has 20 digits" in add(people.operator, "123").text.replace("A RIB", "a RIB")
    assert add(people.operator, IBANS["B02"][4:]).status_code == 302
    assert add(people.operator, NEW_IBAN).status_code == 200
    assert ibans() == {"B02": IBANS["B02"]}


def test_a_change_waits_for_a_second_person_who_sees_both_accounts_and_whose_it_is(staff):
    old = accounts_in_force()["B02"]
    send(staff.operator, "treasury_bankaccount_propose", old.pk, iban=IBANS["B03"])
    assert ibans() == IBANS
    with pytest.raises(Refused, match="a different person"):
        decisions.approve(last_proposal(), staff.operator)
    page = client_of(staff.supervisor).get(reverse("admin:market_proposal_change", args=[last_proposal().pk]))
    assert spaced(IBANS["B02"]) in page.text and spaced(IBANS["B03"]) in page.text
    assert "also that of B03" in page.text
    assert Mail.objects.filter(to="b02@broker.example").count() == 1
    opened(staff.supervisor, last_proposal())("approve")
    assert ibans()["B02"] == IBANS["B03"]
    assert Mail.objects.filter(to="b02@broker.example").count() == 2
    assert not list(verification.faults())


def test_changing_the_address_first_does_not_silence_the_warning(staff):
    broker = Broker.objects.get(code="B02")
    about = {"object_type": "market.broker", "object_id": str(broker.pk), "action": "replace"}
    long_ago = timezone.now() - timedelta(days=200)
    AuditEntry.objects.create(at=long_ago, before={"email": "former@broker.example"}, **about)
    for address in ("first@thief.example", "second@thief.example"):
        load("brokers", f"B02,Broker 2,{address}", replace=True)
    send(staff.operator, "treasury_bankaccount_propose", accounts_in_force()["B02"].pk, iban=NEW_IBAN)
    page = client_of(staff.supervisor).get(reverse("admin:market_proposal_change", args=[last_proposal().pk]))
    assert "email was changed" in page.text and not warned()
    decisions.approve(last_proposal(), staff.supervisor)
    assert warned() == ["b02@broker.example", "first@thief.example", "second@thief.example"]


def test_of_two_proposed_changes_only_the_first_approved_holds(staff):
    old = accounts_in_force()["B02"]
    send(staff.operator, "treasury_bankaccount_propose", old.pk, iban=IBANS["B03"])
    stale = last_proposal()
    change(staff, "B02")
    with pytest.raises(Refused, match="has changed"):
        decisions.approve(stale, staff.supervisor)


def test_the_name_of_the_bank_is_corrected_in_place(staff):
    change(staff, "FUND", IBANS["FUND"], "Banque de Tunisie")
    assert BankAccount.objects.get(house="FUND").bank == "Banque de Tunisie"


def test_the_houses_never_share_an_account_even_a_former_one(staff):
    change(staff, "FUND")
    for iban in (NEW_IBAN, IBANS["FUND"]):
        with pytest.raises(Refused, match="cannot share"):
            change(staff, "EXCHANGE", iban)


def test_a_broker_coded_like_a_house_is_never_taken_for_it():
    impostor = Broker.objects.create(code="FUND", name="Fund Brokers")
    open_accounts("FUND")
    with pytest.raises(Refused, match="cannot have an account"):
        add_account(impostor, NEW_IBAN, "", None)
    assert list(BankAccount.objects.values_list("house", "broker")) == [("FUND", None)]


def test_verify_finds_an_account_altered_or_changed_by_one_person(staff):
    change_account(accounts_in_force()["B02"], NEW_IBAN, "", "Alone.", User.objects.get(username="admin"))
    BankAccount.objects.filter(broker__code="B03").update(iban=NEW_IBAN)
    first, second = verification.batches.accounts()
    assert "B03" in first and "does not record" in first
    assert "B02" in second and "no second person" in second
