"""Every list in the console, whoever registered it, against the demo's books."""

from django.contrib import admin
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from tests.shared_stories import small_demo


def test_no_list_counts_its_table_or_asks_again_for_each_row(
    client, django_user_model, monkeypatch, subtests
):
    small_demo()
    client.force_login(django_user_model.objects.filter(is_superuser=True).first())

    def queries(address, **query):
        with CaptureQueriesContext(connection) as captured:
            assert client.get(address, query).status_code == 200
        return [each["sql"] for each in captured]

    for model, listing in admin.site._registry.items():
        name = f"admin:{model._meta.app_label}_{model._meta.model_name}"
        with subtests.test(name):
            monkeypatch.setattr(listing, "list_per_page", 1)
            for_one = queries(reverse(f"{name}_changelist"))
            monkeypatch.setattr(listing, "list_per_page", 20)
            for_many = queries(reverse(f"{name}_changelist"))
            assert len(for_many) <= len(for_one)
            assert not [sql for sql in for_many if sql.startswith("SELECT COUNT(*)")]
            queries(reverse(f"{name}_changelist"), q="B01")
            if row := model._default_manager.last():
                assert client.get(reverse(f"{name}_change", args=[row.pk]), follow=True).status_code == 200

    for language in ("fr", "ar"):
        for name in ("index", "preview", "buy_in_desk", "upload", "calendar"):
            page = client.get(reverse(f"admin:{name}"), HTTP_ACCEPT_LANGUAGE=language)
            assert "console/refused.html" not in [template.name for template in page.templates]
            assert "Buy-in" not in page.text
