from io import BytesIO

import pytest
from django.core.management import CommandError
from django.utils import translation
from PIL import Image

from bonnefin.approvals import decisions
from bonnefin.mail.collecting import collect
from bonnefin.start.checks import faults
from documents.problems import Refused
from market.identity import current_identity, identity_of, identity_on
from market.logos import as_logo
from market.models import AuditEntry, IdentityEntry, Logo, Mail, Proposal
from tests.controls.conftest import client_of
from tests.start.story import image, two_rescissions, upload, url
from tests.story import day, run
from tests.tampering import lift_guards


def enter(*flags):
    return run("start", "identity", *flags)


def save(user, **fields):
    identity = current_identity()
    data = {**identity.values, "replaces": identity.row_id or "", **fields}
    return client_of(user).post(url("identity"), data, follow=True)


def test_what_is_not_entered_comes_from_the_rulebook_and_the_environment(db, settings):
    settings.OFFICIAL_ADDRESSES = {"regulator": "cmf@regulator.example", "depository": ""}
    enter("--name-fr", "BVMT", "--depository-email", "a@depository.example; b@depository.example")
    identity = current_identity()
    assert (identity.name, identity.signatory, identity.address) == ("Bourse de Tunis", None, ())
    with translation.override("fr"):
        assert identity.name == "BVMT"
    assert identity.body("regulator").name == "Conseil du Marché Financier"
    assert identity.body("regulator").email == "cmf@regulator.example"
    assert identity.body("depository").email == "a@depository.example, b@depository.example"


def test_an_entry_stays_as_it_was_and_the_latest_holds(db):
    enter("--address", "1, rue A", "--address", "Tunis", "--signatory-1-title-fr", "Le Directeur")
    first = current_identity().row_id
    printed = enter("--signatory-2-title-en", "Deputy", "--signs", "signatory_2", "--address", "")
    assert "--signs signatory_2" in printed and "--address" not in printed
    assert (current_identity().signatory.title, current_identity().address) == ("Deputy", ())
    old = identity_of(first)
    assert (old.signatory.title, old.address) == ("Le Directeur", ("1, rue A", "Tunis"))
    change = AuditEntry.objects.latest("id")
    assert (change.before, change.after["address"]) == ({"address": "1, rue A\nTunis"}, "")
    enter("--signs", "signatory_2")
    assert IdentityEntry.objects.count() == 2


def test_a_new_name_changes_no_closed_day(market):
    enter("--name-en", "Old name")
    two_rescissions()
    enter("--name-en", "New name")
    assert [identity_on(day(text)).name for text in ("2026-02-07", "2026-02-12")] == ["Old name", "New name"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--regulator-email", "cmf"], "--regulator-email: “cmf” is not a mail address"),
        (["--name-fr", "A\nBcc: b@else.example"], "--name-fr: Write it on one line"),
        (["--name-fr", "A" * 121], "at most 120"),
        (["--address", "a\n" * 6], "At most 5 lines"),
        (["--signs", "signatory_3"], "neither a name nor a title"),
        (["--logo", "nowhere.png"], "nowhere.png: the file cannot be read"),
        (["--logo", __file__], "--logo: The logo is not a PNG or JPEG"),
    ],
)
def test_a_bad_value_is_named_and_nothing_is_stored(db, flags, cause):
    with pytest.raises(CommandError, match=cause):
        enter("--name-en", "Exchange", *flags)
    assert not IdentityEntry.objects.exists()


def test_a_logo_keeps_only_its_pixels():
    png = as_logo(image("JPEG", (1200, 300), comment=b"private") + b"trailing")
    kept = Image.open(BytesIO(png))
    assert (kept.format, kept.size) == ("PNG", (600, 150))
    assert b"private" not in png and b"trailing" not in png


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (image("GIF"), "not a PNG"),
        (b"<svg/>", "not a PNG"),
        (image()[:60], "damaged"),
        (image(size=(4001, 1)), "at most"),
        (image() + bytes(2 * 1024 * 1024), "at most"),
    ],
    ids=["gif", "svg", "cut", "wide", "heavy"],
)
def test_a_bad_logo_is_refused(content, cause):
    with pytest.raises(Refused, match=cause):
        as_logo(content)


def test_the_page_saves_it_and_every_header_shows_it(people, client):
    save(people.operator, name_en="<b>Exchange</b>", logo=upload(image(), "logo.png"))
    address = f"/logo/{Logo.objects.get().pk}.png"
    for page in (client.get("/admin/", follow=True), client_of(people.auditor).get(url("identity"))):
        assert "&lt;b&gt;Exchange" in page.text and address in page.text
    assert client.get(address).content == current_identity().logo()
    save(people.operator, no_logo="on")
    assert client.get(address).status_code == 404
    assert save(people.auditor, name_en="Mine").status_code == 403


def test_a_stale_page_undoes_nothing(people):
    enter("--name-en", "Newer")
    assert "changed meanwhile" in save(people.operator, name_en="Older", replaces="").text
    assert current_identity().name == "Newer"


@pytest.mark.parametrize("new", ["new@else.example", "cmf@regulator.example, new@else.example", ""])
def test_redirecting_mail_takes_four_eyes(people, new):
    save(people.operator, regulator_email="cmf@regulator.example")
    with pytest.raises(CommandError, match="four eyes"):
        enter("--regulator-email", new)
    assert "needs a reason" in save(people.operator, regulator_email=new).text
    assert "Check it by telephone" in save(people.operator, regulator_email=new, reason="Moved").text
    assert current_identity().body("regulator").email == "cmf@regulator.example"
    decisions.approve(Proposal.objects.get(), people.supervisor)
    assert current_identity().body("regulator").email == new
    assert Mail.objects.get(key__startswith="identity:").to == "cmf@regulator.example"
    assert list(faults()) == []


def test_an_address_of_the_environment_is_guarded_too(db, settings):
    settings.OFFICIAL_ADDRESSES = {"depository": "old@depository.example"}
    with pytest.raises(CommandError, match="Tunisie Clearing takes four eyes"):
        enter("--depository-email", "new@else.example")


def test_the_regulator_is_mailed_at_the_address_entered(market):
    enter("--regulator-email", "cmf@regulator.example")
    two_rescissions()
    collect()
    assert Mail.objects.get(key="daily-list:2026-02-04").to == "cmf@regulator.example"


def test_verify_notices_an_entry_or_a_logo_changed_in_the_database(people):
    save(people.operator, regulator_email="cmf@regulator.example", logo=upload(image(), "logo.png"))
    lift_guards()
    IdentityEntry.objects.update(values={"regulator_email": "new@else.example"})
    Logo.objects.update(content=image(size=(1, 1)))
    assert len(list(faults())) == 2
