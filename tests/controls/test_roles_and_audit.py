import pytest
from django.contrib import admin
from django.contrib.auth.models import Group, Permission, User
from django.urls import reverse

from bonnefin import roles
from bonnefin.approvals import decisions
from bonnefin.approvals.actions import ACTIONS
from bonnefin.console import proposing
from clearing.models import Case
from documents.problems import Refused
from market.audit import audit
from market.models import AuditEntry, Broker, BrokerUser, Proposal
from market.outbox import queue_mail
from matching.models import Trade
from tests.console.conftest import PASSWORD
from tests.controls.conftest import client_of
from tests.controls.test_four_eyes import penalty, waiver

NEW_PASSWORD = {"password1": "a-Long-new-one-77", "password2": "a-Long-new-one-77", "usable_password": "true"}
NO_BROKER = {"broker_user-TOTAL_FORMS": 0, "broker_user-INITIAL_FORMS": 0}


def url(name, *args):
    return reverse(f"admin:{name}", args=args)


def test_every_line_of_the_table_names_a_permission_and_every_action_has_an_approver(people):
    names = [".".join(row) for row in Permission.objects.values_list("content_type__app_label", "codename")]
    assert {line for lines in roles.ROLES.values() for line in lines if "*" not in line} <= set(names)
    held = people.supervisor.get_all_permissions() | people.fund.get_all_permissions()
    assert {action.approvers for action in ACTIONS.values()} <= held
    assert not {action.approvers for action in ACTIONS.values()} & people.operator.get_all_permissions()


def test_migrate_takes_back_what_was_added_to_a_role(people):
    auditors = Group.objects.get(name="auditor")
    auditors.permissions.add(Permission.objects.get(codename="approve_correction"))
    roles.keep_roles_in_step("default")
    held = people.auditor.get_all_permissions()
    assert all(".view_" in name for name in held)
    assert {"auth.view_user", "market.view_auditentry"} <= held
    assert not [name for name in held if name.startswith(("sessions.", "otp_"))]


def test_the_auditor_reads_every_list_and_adds_to_none(example):
    client = client_of(example.auditor)
    for model in admin.site._registry:
        name = f"{model._meta.app_label}_{model._meta.model_name}"
        assert client.get(url(f"{name}_changelist")).status_code == 200, name
        assert client.post(url(f"{name}_add")).status_code == 403, name
    assert (
        "proposes corrections" in client.get(url("auth_group_change", example.operator.groups.get().pk)).text
    )
    assert "md5" not in client.get(url("auth_user_change", example.operator.pk)).text


def test_each_role_is_refused_what_is_not_its_own(example):
    proposal, mail = waiver(example.admin), queue_mail(key="k", to="a@b.example", subject="s", body="b")
    proposing_pages = [
        url(each.name, *[Trade.objects.get().pk] * len(each.pattern.converters))
        for each in proposing.urlpatterns
    ]
    deciding = [url("market_proposal_decide", proposal.pk)]
    mailing = [url("market_mail_again", mail.pk)]
    administering = [
        url("auth_user_add"),
        url("auth_user_change", example.operator.pk),
        url("auth_user_password_change", example.operator.pk),
        url("auth_group_add"),
    ]
    # Even when a superuser has handed these out.
    example.supervisor.user_permissions.set(Permission.objects.filter(content_type__app_label="auth"))
    for user, refused in [
        (example.auditor, proposing_pages + deciding + mailing + administering),
        (example.fund, proposing_pages + deciding + mailing + administering),
        (example.operator, deciding + administering),
        (example.supervisor, administering),
    ]:
        client = client_of(user)
        for path in refused:
            assert client.post(path, {"decision": "approve", **NEW_PASSWORD}).status_code == 403, (user, path)
    assert Proposal.objects.get().is_pending


def test_no_page_lets_a_superuser_edit_what_takes_four_eyes(example):
    proposal, client = waiver(example.operator), client_of(example.admin)
    rows = [proposal, penalty(), AuditEntry.objects.last(), Group.objects.get(name="operator")]
    for row in rows:
        for verb in ("change", "delete"):
            name = f"{row._meta.app_label}_{row._meta.model_name}_{verb}"
            assert client.post(url(name, row.pk), {"post": "yes"}).status_code == 403, name
    for name in ("market_proposal", "market_ruleparameter", "clearing_charge", "market_accessclosure"):
        assert client.post(url(f"{name}_add")).status_code == 403, name


def test_setting_a_colleagues_password_does_not_give_a_second_pair_of_eyes(example):
    first = waiver(example.admin)
    client_of(example.admin).post(url("auth_user_password_change", example.supervisor.pk), NEW_PASSWORD)
    audit(example.supervisor, "change_password", example.supervisor)
    with pytest.raises(Refused, match="admin set the password or the address of supervisor"):
        decisions.approve(first, example.supervisor)
    decisions.withdraw(first, example.admin)
    assert decisions.approve(waiver(example.admin), example.supervisor).status == "approved"


def test_stock_edits_are_logged_before_and_after_without_any_password(people):
    client, start = client_of(people.admin), AuditEntry.objects.latest("id").pk
    client.post(url("auth_user_add"), {"username": "new", **NEW_PASSWORD, **NO_BROKER})
    new, operators = User.objects.get(username="new"), Group.objects.get(name="operator")
    edit = {"username": "new", "email": "new@exchange.example", "is_active": "on"}
    client.post(url("auth_user_change", new.pk), edit | NO_BROKER | {"groups": operators.pk})
    tie = {
        "broker_user-TOTAL_FORMS": 1,
        "broker_user-INITIAL_FORMS": 0,
        "broker_user-0-broker": Broker.objects.first().pk,
    }
    assert "never both" in client.post(url("auth_user_change", new.pk), edit | tie | {"is_staff": "on"}).text
    client.post(url("auth_user_change", new.pk), edit | tie | {"groups": operators.pk})
    client.post(url("auth_group_add"), {"name": "visitors"})
    client.post(url("auth_group_delete", Group.objects.get(name="visitors").pk), {"post": "yes"})

    entries = list(AuditEntry.objects.filter(id__gt=start, user=people.admin).order_by("id"))
    assert [f"{entry.action} {entry.subject}" for entry in entries] == [
        *("add new", "set_password new", "change new", "set_email new", f"add {BrokerUser.objects.get()}"),
        *("add visitors", "delete visitors"),
    ]
    assert entries[2].before == {"email": "", "groups": []}
    assert entries[2].after == {"email": "new@exchange.example", "groups": ["operator"]}
    assert not any("md5" in f"{entry.before}{entry.after}" for entry in entries)


def test_signing_in_and_out_is_not_an_entry(people, client):
    count = AuditEntry.objects.count()
    client.post(reverse("login"), {"username": "operator", "password": PASSWORD})
    assert client.get(url("index")).status_code == 200
    client.post(url("logout"))
    assert client.get(url("index")).status_code == 302
    assert AuditEntry.objects.count() == count


def test_the_log_is_searched_and_opened_from_an_object(example):
    decisions.approve(waiver(example.operator), example.supervisor, "Confirmé par le dépositaire.")
    audit(example.operator, "add_note", "other", after={"note": "عطل في الشبكة"})
    client = client_of(example.auditor)

    def actions(path, **query):
        return [entry.action for entry in client.get(path, query, follow=True).context["cl"].result_list]

    log, today = url("market_auditentry_changelist"), AuditEntry.objects.last().at
    assert actions(url("clearing_case_history", Case.objects.get().pk)) == [
        "approve",
        "waive_charge",
        "propose",
    ]
    assert actions(url("market_broker_history", Broker.objects.last().pk)) == []
    assert actions(log, q="dépositaire") == ["approve"]
    assert actions(log, q="الشبكة") == ["add_note"]
    assert actions(log, q="charge waived") == ["waive_charge"]
    assert actions(log, q="operator", at__gte=f"{today.year - 1}-01-01") == ["add_note", "propose"]
    assert actions(log, at__lte="2001-01-01") == []
    page = client.get(url("market_auditentry_change", AuditEntry.objects.get(action="waive_charge").pk))
    assert "Waive a charge · C-0000001" in client.get(log).text
    assert page.context["compared"] == [("Amount", "100.000", "0")]
