"""What every model's admin does for the audit log: it writes stock edits there, and History opens it."""

from collections.abc import Iterable
from typing import Any
from urllib.parse import urlencode

from django.contrib import admin
from django.contrib.admin.utils import unquote
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.db.models import Max, Model, QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from market.audit import audit
from market.models import AuditEntry

# A field with one of these in its name is never copied to the log.
NEVER_LOGGED = ("password", "digest", "secret", "key", "token", "last_login")


def snapshot(row: Model) -> dict[str, object]:
    """The row as it is stored, whatever a form has done to the instance."""
    if not (stored := type(row)._base_manager.filter(pk=row.pk).first() if row.pk else None):
        return {}
    values: dict[str, object] = {}
    for field in (*row._meta.concrete_fields, *row._meta.many_to_many):
        if not field.primary_key and not any(word in field.name for word in NEVER_LOGGED):
            value = getattr(stored, field.name)
            if field.many_to_many:
                value = sorted(map(str, value.all()))
            values[field.name] = value if isinstance(value, bool | int | list | None) else str(value)
    return values


def audit_edit(request: Any, row: Model, before: dict[str, object]) -> None:
    after = snapshot(row)
    if not before:
        audit(request.user, "add", row, after=after)
    elif changed := [name for name in after if after[name] != before[name]]:
        old, new = ({name: values[name] for name in changed} for values in (before, after))
        audit(request.user, "change", row, before=old, after=new)


def history_url(row: Model) -> str:
    query = urlencode({"about": f"{row._meta.label_lower}:{row.pk}"})
    return f"{reverse('admin:market_auditentry_changelist')}?{query}"


class Audited(admin.ModelAdmin):
    def save_model(self, request: Any, obj: Any, form: Any, change: bool) -> None:
        form.audit_mark = snapshot(obj), AuditEntry.objects.aggregate(last=Max("id"))["last"] or 0
        super().save_model(request, obj, form, change)

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        super().save_related(request, form, formsets, change)
        row, (before, last_entry) = form.instance, form.audit_mark
        about = {"object_type": row._meta.label_lower, "object_id": str(row.pk)}
        # An admin that saves through a service has had its entry written there.
        if (
            row.pk
            and not AuditEntry.objects.filter(id__gt=last_entry, user=request.user.pk, **about).exists()
        ):
            audit_edit(request, row, before)

    def save_formset(self, request: Any, form: Any, formset: Any, change: bool) -> None:
        edited = [(each, snapshot(each.instance)) for each in formset.forms if each.has_changed()]
        removed = formset.deleted_forms
        _audit_deletions(request, (each.instance for each, before in edited if before and each in removed))
        super().save_formset(request, form, formset, change)
        for each, before in edited:
            if each not in removed:
                audit_edit(request, each.instance, before)

    def delete_model(self, request: HttpRequest, obj: Any) -> None:
        _audit_deletions(request, [obj])
        super().delete_model(request, obj)

    def delete_queryset(self, request: HttpRequest, queryset: QuerySet) -> None:
        with transaction.atomic():
            _audit_deletions(request, queryset)
            super().delete_queryset(request, queryset)

    def history_view(self, request: HttpRequest, object_id: str, extra_context: Any = None) -> HttpResponse:
        if not (self.has_view_permission(request) and request.user.has_perm("market.view_auditentry")):
            raise PermissionDenied
        if (row := self.get_object(request, unquote(object_id))) is None:
            raise Http404
        return redirect(history_url(row))


def _audit_deletions(request: Any, rows: Iterable[Model]) -> None:
    for row in rows:
        audit(request.user, "delete", row, before=snapshot(row))
