"""Seals in the auditor's mail, in the console and in their report."""

import pytest
from django.contrib.auth.models import Group, User
from django.urls import reverse

from bonnefin.mail.collecting import as_history, collect
from bonnefin.models import Seal
from bonnefin.seals import report
from bonnefin.seals.sealing import seal_old_days
from market.models import Mail
from tests.seals.conftest import tamper
from tests.story import close, day, run

pytestmark = pytest.mark.usefixtures("books")


def staff(name, role, **fields):
    user = User.objects.create_user(name, f"{name}@exchange.example", is_staff=True, **fields)
    user.groups.add(Group.objects.get(name=role))
    return user


def mailed():
    collect()
    return list(Mail.objects.filter(key__startswith="seal:").order_by("id"))


def test_each_new_seal_is_mailed_once_to_every_auditor(settings):
    assert mailed() == []
    settings.AUDITOR_ADDRESSES = [" firm@audit.example", "amel@exchange.example"]
    staff("amel", "auditor"), staff("sami", "auditor"), staff("gone", "auditor", is_active=False)
    staff("omar", "operator")
    close("2026-02-12")
    (mail,) = mailed()
    assert mailed() == [mail]
    assert mail.to == "amel@exchange.example, firm@audit.example, sami@exchange.example"
    assert all(month in mail.body for month in ("février", "February", "فيفري"))
    _program, *command = mail.body.splitlines()[-1].split()
    assert command[-1] == Seal.objects.latest("date").code
    assert "holds each seal" in run(*command)


def test_a_replayed_day_is_not_mailed(settings):
    collect()
    settings.AUDITOR_ADDRESSES = ["firm@audit.example"]
    with as_history():
        close("2026-02-12")
    assert mailed() == []


def test_an_upgrade_mails_its_last_seal_and_says_what_it_is_worth(settings):
    settings.AUDITOR_ADDRESSES = ["firm@audit.example"]
    tamper("DELETE FROM bonnefin_seal")
    last = seal_old_days()
    (mail,) = mailed()
    assert last.date == day("2026-02-11") and last.code in mail.body
    assert "made at an upgrade" in mail.body


def test_the_page_shows_what_a_seal_covers_and_warns_while_nobody_is_mailed(client):
    seal = Seal.objects.get(date="2026-02-02")
    address = reverse("admin:bonnefin_seal_change", args=[seal.pk])
    client.force_login(staff("omar", "operator"), "django.contrib.auth.backends.ModelBackend")
    page = client.get(address).text
    assert seal.digest in page and seal.parts["trades"]["sha256"] in page and "not mailed" in page
    staff("amel", "auditor")
    assert "not mailed" not in client.get(address).text
    found = client.get(reverse("admin:bonnefin_seal_changelist"), {"q": seal.digest})
    assert list(found.context["cl"].result_list) == [seal]


def test_the_report_lists_the_chain():
    rows = [dict(zip(report.COLUMNS.split(","), row, strict=True)) for row in report.rows()]
    assert [row["previous"] for row in rows] == ["", *(row["seal"][11:] for row in rows[:-1])]
    assert (len(rows), rows[0]["date"], rows[0]["at_upgrade"]) == (8, day("2026-02-02"), "no")
