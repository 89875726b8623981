"""The other markets run the first and the last too, through tests/markets/in_both.py."""

import re

import pytest
from django.contrib import admin
from django.contrib.auth.models import Permission, User
from django.test import Client
from django.urls import reverse

from market.applicable import model_applies
from tests.security.english import english_columns


def signed_in(**flags):
    client, user = Client(), User.objects.create_user("reader", is_staff=True, **flags)
    client.force_login(user)
    return client, user


def links(page, nav):
    found = re.search(f'<nav class="{nav}".*?</nav>', page.text, re.S)
    return re.findall('href="([^"]+)"', found[0]) if found else []


@pytest.mark.django_db
def test_forty_entries_at_most_lead_to_every_list():
    client, _user = signed_in(is_superuser=True)
    entries = links(client.get(reverse("admin:market_auditentry_changelist")), "menu")
    assert len(set(entries)) == len(entries) <= 40
    lists = {
        reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_changelist")
        for model in admin.site._registry
        if model_applies(model._meta.label_lower)
    }
    reached = [*entries]
    for entry in entries:
        reached += links(client.get(entry), "tabs places")[1:]
    assert lists - set(reached) == set(), "Give each a place in bonnefin/console/menu.py"
    assert len(set(reached)) == len(reached)


@pytest.mark.django_db
def test_a_list_of_workings_keeps_its_address_and_shows_under_its_entry():
    page = signed_in(is_superuser=True)[0].get("/admin/clearing/step/")
    assert re.findall('aria-current="page">([^<]+)', page.text) == ["Cases", "Steps"]
    assert links(page, "trail") == ["/admin/clearing/case/"]


@pytest.mark.django_db
def test_whoever_may_not_open_an_entry_still_reaches_what_hangs_under_it():
    client, user = signed_in()
    user.user_permissions.add(Permission.objects.get(codename="view_step"))
    page = client.get("/admin/clearing/step/")
    assert [url for url in links(page, "menu") if "/clearing/" in url] == ["/admin/clearing/step/"]
    assert links(page, "tabs places") == []


def test_no_list_has_a_column_in_english():
    reverse("admin:index")  # The lists are registered when the URLs are read.
    assert english_columns() == []
