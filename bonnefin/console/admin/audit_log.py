import json
from collections.abc import Iterator
from typing import Any

from django.contrib import admin
from django.db.models import CharField, Q, QuerySet, TextField
from django.db.models.functions import Cast
from django.http import HttpRequest
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

from bonnefin.approvals.actions import ACTIONS
from bonnefin.console import stored_values
from bonnefin.console.audit_verbs import VERBS, verb
from bonnefin.console.filters import DayRange
from bonnefin.console.finding import Term
from bonnefin.console.records import RecordAdmin
from clearing.models import Case, Charge
from market.models import AuditEntry, Proposal


def _ids(rows: QuerySet) -> QuerySet:
    return rows.annotate(as_text=Cast("pk", CharField())).values("as_text")


def concerning(object_type: str, object_id: str) -> Q:
    """The object itself, and for a case its charges too."""
    about = Q(object_type=object_type, object_id=object_id)
    if object_type == Case._meta.label_lower and object_id.isdecimal() and len(object_id) < 19:
        about |= Q(
            object_type=Charge._meta.label_lower,
            object_id__in=_ids(Charge.objects.filter(case=int(object_id))),
        )
    return about


class About(admin.SimpleListFilter):
    """The History of one object, with the proposals made about it."""

    title = _("subject")
    parameter_name = "about"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        object_type, _colon, object_id = (self.value() or "").partition(":")
        model = stored_values.model_of(object_type)
        return [(self.value() or "", f"{capfirst(model._meta.verbose_name)} {object_id}")] if model else []

    def queryset(self, request: HttpRequest, queryset: QuerySet) -> QuerySet:
        object_type, _colon, object_id = Term(self.value() or "").text.partition(":")
        about = concerning(object_type, object_id)
        proposals = _ids(Proposal.objects.filter(about))
        return queryset.filter(about | Q(object_type=Proposal._meta.label_lower, object_id__in=proposals))


class Days(DayRange):
    """Whole days of a column that holds instants."""

    def queryset(self, request: HttpRequest, queryset: QuerySet) -> Any:
        self.used_parameters = {
            name.replace("__", "__date__"): days for name, days in self.used_parameters.items()
        }
        return super().queryset(request, queryset)


@admin.register(AuditEntry)
class AuditEntryAdmin(RecordAdmin):
    list_display = ("at", "who", "what", "about", "changes", "why")
    list_select_related = ("user",)
    list_filter = (About, ("at", Days), "user")
    sortable_by = ("at",)
    search_by = {"text": ()}
    search_help_text = _("User, action, reference or reason")
    record_template = "console/audit_entry.html"

    def get_search_results(self, request: HttpRequest, queryset: QuerySet, search_term: str) -> Any:
        if not (term := Term(search_term).text):
            return queryset, False
        found = Q(action__in=[code for code, title in VERBS.items() if term.casefold() in title.casefold()])
        for name in ("subject", "reason", "action", "user__username"):
            found |= Q(**{f"{name}__icontains": term})
        # SQLite keeps JSON with its accents and Arabic letters escaped.
        for spelling in (term, json.dumps(term)[1:-1]):
            found |= Q(old__icontains=spelling) | Q(new__icontains=spelling)
        return queryset.alias(old=Cast("before", TextField()), new=Cast("after", TextField())).filter(
            found
        ), False

    @admin.display(description=_("user"))
    def who(self, entry: AuditEntry) -> object:
        return entry.user.get_username() if entry.user else _("System")

    @admin.display(description=_("action"))
    def what(self, entry: AuditEntry) -> str:
        return verb(entry.action)

    @admin.display(description=_("subject"))
    def about(self, entry: AuditEntry) -> str:
        return stored_values.subject_link(entry)

    @admin.display(description=_("before and after"))
    def changes(self, entry: AuditEntry) -> str:
        if entry.action == "propose" and (action := ACTIONS.get(entry.after["action"])):
            return f"{action.label} · {entry.after['subject']}"
        arrow = _("%(name)s: from %(old)s to %(new)s")
        lines = (
            arrow % {"name": name, "old": old, "new": new or "–"} if old else f"{name} {new}"
            for name, old, new in self._compared(entry)
            if old or new not in ("", "0")
        )
        return " · ".join(lines)

    @admin.display(description=_("reason"))
    def why(self, entry: AuditEntry) -> str:
        return entry.reason

    def _compared(self, entry: AuditEntry) -> list[tuple[str, str, str]]:
        return stored_values.compared(entry.before, entry.after, stored_values.model_of(entry.object_type))

    def name_of(self, row: AuditEntry) -> str:
        return str(row.pk)

    def facts(self, row: Any) -> Iterator[tuple[str, object]]:
        shown_apart = capfirst(str(_("before and after")))
        return (fact for fact in super().facts(row) if fact[0] != shown_apart)

    def context(self, request: HttpRequest, row: AuditEntry) -> dict[str, Any]:
        return {"compared": self._compared(row), "buttons": []}
