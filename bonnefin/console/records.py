"""The admin of a table that staff read. Whatever changes it is a loader or a service, never a bare save."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar
from urllib.parse import urlencode

from django.contrib import admin
from django.contrib.admin.utils import label_for_field, unquote
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.db.models import Model, QuerySet
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.urls import URLPattern, path, reverse
from django.utils.safestring import SafeData
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from bonnefin.console.cells import link, value_of
from bonnefin.console.entry import Entry
from bonnefin.console.finding import SearchBy, Term
from bonnefin.console.forms import ReasonForm, action_page, posted
from bonnefin.console.pages import actor, came_from, explained, may, require, show
from clearing.withdrawing import withdraw_row
from documents import formats
from market.applicable import UNUSED_COLUMNS


@dataclass(frozen=True)
class Button:
    label: object
    url: str
    style: str = ""


def button(
    request: HttpRequest,
    label: object,
    permission: str,
    url_name: str,
    *args: object,
    style: str = "",
    **query: object,
) -> Iterator[Button]:
    """The button, for those who may use it."""
    if may(request, permission):
        url = reverse(f"admin:{url_name}", args=args)
        yield Button(label, f"{url}?{urlencode(query)}" if query else url, style)


def list_button(
    request: HttpRequest, model: type[Model], label: object = None, **query: object
) -> Iterator[Button]:
    """To a list, narrowed by `query`."""
    app, name = model._meta.app_label, model._meta.model_name
    label = label or capfirst(model._meta.verbose_name_plural)
    if admin.site.is_registered(model):
        yield from button(request, label, f"{app}.view_{name}", f"{app}_{name}_changelist", **query)  # type: ignore[arg-type]


class RecordAdmin(admin.ModelAdmin):
    actions = None
    ordering: ClassVar[Any] = ("-id",)
    # Shown on a row's page after the list's columns.
    details: tuple[str, ...] = ()
    search_by: SearchBy = {}
    entry: Entry | None = None
    record_template = "console/record.html"

    def has_add_permission(self, request: HttpRequest) -> bool:
        return self.entry is not None and super().has_add_permission(request)

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def lookup_allowed(self, lookup: str, value: str, request: HttpRequest | None = None) -> bool:
        """Other pages link to a list narrowed by any of the things that it can be searched by."""
        searched = any(lookup in lookups for lookups in self.search_by.values())
        return searched or super().lookup_allowed(lookup, value, request)  # type: ignore[arg-type]

    def get_search_fields(self, request: HttpRequest) -> Any:
        return list(self.search_by)

    def get_search_results(self, request: HttpRequest, queryset: QuerySet, search_term: str) -> Any:
        term = Term(search_term)
        return queryset.filter(term.matches(self.search_by)) if term.text else queryset, False

    def permission(self, verb: str) -> str:
        return f"{self.opts.app_label}.{verb}_{self.opts.model_name}"

    def url_name(self, page: str) -> str:
        return f"{self.opts.app_label}_{self.opts.model_name}_{page}"

    def row_page(self, name: str, view: Any) -> URLPattern:
        return path(f"<int:object_id>/{name}/", self.admin_site.admin_view(view), name=self.url_name(name))

    def get_urls(self) -> list[URLPattern]:
        own = [self.row_page("edit", self.edit_view)] if self.entry and self.entry.key else []
        return [*own, *super().get_urls()]

    def row(self, request: HttpRequest, object_id: object) -> Any:
        if (row := self.get_object(request, unquote(str(object_id)))) is None:
            raise Http404
        return row

    def add_view(self, request: HttpRequest, form_url: str = "", extra_context: Any = None) -> HttpResponse:
        if not (self.entry and self.has_add_permission(request)):
            raise PermissionDenied
        return self.entry.add_page(request, self.model, reverse(f"admin:{self.url_name('changelist')}"))

    def edit_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        require(request, self.permission("change"))
        assert self.entry
        back = reverse(f"admin:{self.url_name('change')}", args=[object_id])
        return self.entry.edit_page(request, self.row(request, object_id), back)

    def change_view(
        self, request: HttpRequest, object_id: str, form_url: str = "", extra_context: Any = None
    ) -> Any:
        if not self.has_view_permission(request) or request.method == "POST":
            raise PermissionDenied
        return explained(self.record_page)(request, self.row(request, object_id))

    def record_page(self, request: HttpRequest, row: Any) -> HttpResponseBase:
        buttons = list(self.buttons(request, row))
        if self.can_edit(row):
            buttons += button(request, _("Edit"), self.permission("change"), self.url_name("edit"), row.pk)
        buttons += button(request, _("Audit log"), "market.view_auditentry", self.url_name("history"), row.pk)
        title = f"{capfirst(self.opts.verbose_name)} {formats.isolate(self.name_of(row))}"
        context = {"facts": list(self.facts(row)), "buttons": buttons, **self.context(request, row)}
        return show(request, self.record_template, title, row=row, opts=self.opts, **context)

    def can_edit(self, row: Any) -> bool:
        return bool(self.entry and self.entry.key)

    def name_of(self, row: Any) -> str:
        return str(row)

    def buttons(self, request: HttpRequest, row: Any) -> Iterator[Button]:
        yield from ()

    def context(self, request: HttpRequest, row: Any) -> dict[str, Any]:
        return {}

    def names_shown(self, row: Any) -> Iterable[Any]:
        return (*self.list_display, *self.details)

    def facts(self, row: Model) -> Iterator[tuple[str, object]]:
        for name in self.names_shown(row):
            if name in UNUSED_COLUMNS:
                continue
            value = value_of(self, row, name)
            # Most roles may not open a sign-in's page.
            if isinstance(value, Model) and not isinstance(value, User):
                value = link(value)
            if value not in (None, ""):
                label = capfirst(str(label_for_field(name, self.model, self)))
                yield label, value if isinstance(value, SafeData) else formats.shown(value)


class WaitingAdmin(RecordAdmin):
    """For rows that can be withdrawn until a close counts them."""

    def get_urls(self) -> list[URLPattern]:
        return [self.row_page("withdraw", self.withdraw_view), *super().get_urls()]

    def buttons(self, request: HttpRequest, row: Any) -> Iterator[Button]:
        if self.can_withdraw(row):
            name = self.url_name("withdraw")
            yield from button(request, _("Withdraw"), self.permission("add"), name, row.pk, style="danger")

    def can_withdraw(self, row: Any) -> bool:
        return not row.counted_on

    def withdraw(self, row: Any, reason: str, user: User) -> list[str]:
        """Returns what else to tell the user."""
        withdraw_row(row, reason, user)
        return []

    def withdraw_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        """Whoever may enter such a row may take it back."""
        require(request, self.permission("add"))
        row = self.row(request, object_id)

        def withdraw(given: dict[str, Any]) -> str:
            remarks = self.withdraw(row, given["reason"], actor(request))
            return " ".join([_("The row was withdrawn."), *remarks])

        title = _("Withdraw %(row)s") % {"row": formats.isolate(row)}
        back = came_from(request) or reverse(f"admin:{self.url_name('changelist')}")
        return action_page(request, title, ReasonForm(posted(request)), withdraw, back, submit=_("Withdraw"))
