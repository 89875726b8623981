"""What every list in the console does: it pages without counting, and exports itself."""

import tempfile
from copy import copy
from functools import reduce
from typing import Any

from django.contrib import admin
from django.contrib.admin.options import IncorrectLookupParameters
from django.contrib.admin.utils import get_fields_from_path
from django.contrib.admin.views.main import PAGE_VAR, ChangeList
from django.core.exceptions import BadRequest, PermissionDenied
from django.db.models.constants import LOOKUP_SEP
from django.http import FileResponse, HttpRequest, HttpResponseBase
from django.urls import URLPattern, path
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy

from bonnefin.console.cells import list_section
from bonnefin.console.pages import job
from documents.writing import CONTENT_TYPES, Document, write_document
from market.applicable import UNUSED_COLUMNS, model_applies, used_choices
from market.progress import Stage, reach

LAST_PAGE = 1_000_000


class UncountedList(ChangeList):
    """Reads one row more than the page shows, which is all it takes to know whether another follows."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.title = str(capfirst(self.opts.verbose_name_plural))

    def get_results(self, request: HttpRequest) -> None:
        if not 1 <= self.page_num <= LAST_PAGE:
            raise IncorrectLookupParameters
        start = (self.page_num - 1) * self.list_per_page
        rows = list(self.queryset[start : start + self.list_per_page + 1])
        more = len(rows) > self.list_per_page
        rows = rows[: self.list_per_page]
        # A list that can be edited in place needs a queryset.
        self.result_list = self.queryset[start : start + self.list_per_page] if self.list_editable else rows
        self.first_row, self.last_row = start + 1, start + len(rows)
        self.previous_url = self.get_query_string({PAGE_VAR: self.page_num - 1}) if start else ""
        self.next_url = self.get_query_string({PAGE_VAR: self.page_num + 1}) if more else ""
        self.result_count = self.full_result_count = len(rows)
        self.show_full_result_count = self.can_show_all = False
        self.show_admin_actions = True
        self.multi_page = more or start > 0


class UsedChoices(admin.ChoicesFieldListFilter):
    def __init__(self, field: Any, *args: Any, **kwargs: Any) -> None:
        narrowed = copy(field)
        narrowed.choices = used_choices(field)
        super().__init__(narrowed, *args, **kwargs)


class ConsoleList(admin.ModelAdmin):
    show_facets = admin.ShowFacets.NEVER
    list_per_page = 50

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return model_applies(self.opts.label_lower) and super().has_view_permission(request, obj)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return model_applies(self.opts.label_lower) and super().has_add_permission(request)

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return model_applies(self.opts.label_lower) and super().has_change_permission(request, obj)

    def has_module_permission(self, request: HttpRequest) -> bool:
        return model_applies(self.opts.label_lower) and super().has_module_permission(request)

    def get_list_display(self, request: HttpRequest) -> list[Any]:
        return [column for column in super().get_list_display(request) if column not in UNUSED_COLUMNS]

    def get_list_filter(self, request: HttpRequest) -> list[Any]:
        with_choices = {field.name for field in self.opts.fields if field.choices}
        filters = (each for each in super().get_list_filter(request) if each not in UNUSED_COLUMNS)
        return [(each, UsedChoices) if each in with_choices else each for each in filters]

    def get_changelist(self, request: HttpRequest, **kwargs: Any) -> type[ChangeList]:
        own = super().get_changelist(request, **kwargs)
        return UncountedList if own is ChangeList else type(own.__name__, (UncountedList, own), {})

    def get_urls(self) -> list[URLPattern]:
        name = f"{self.opts.app_label}_{self.opts.model_name}_export"
        return [
            path("export.xlsx", self.admin_site.admin_view(self.export_view), name=name),
            *super().get_urls(),
        ]

    def export_view(self, request: HttpRequest) -> HttpResponseBase:
        """Every row that the list's search and filters select, in its order and with its columns."""
        if not self.has_view_or_change_permission(request):
            raise PermissionDenied
        return job(gettext_lazy("Preparing the file"))(self._export)(request)

    def _export(self, request: HttpRequest) -> FileResponse:
        try:
            listing = self.get_changelist_instance(request)
        except IncorrectLookupParameters as error:
            raise BadRequest from error
        title = str(capfirst(self.opts.verbose_name_plural))
        return workbook_response(Document(title, [], [list_section(listing, title)]), title)


def related_columns(model: Any, listing: type[admin.ModelAdmin]) -> dict[str, Any]:
    """A method for each column such as "case__defaulter", which Django would head with that very name."""
    names = (*listing.list_display, *getattr(listing, "details", ()))
    return {
        name: _related_column(model, name)
        for name in names
        if isinstance(name, str) and LOOKUP_SEP in name[1:-2]
    }


def _related_column(model: Any, path: str) -> Any:
    *_through, relation, last = get_fields_from_path(model, path)
    named: Any = relation if last.name == "code" else last

    @admin.display(description=named.verbose_name, ordering=path)
    def column(listing: admin.ModelAdmin, row: Any) -> Any:
        return reduce(lambda value, name: value and getattr(value, name), path.split(LOOKUP_SEP), row)

    return column


def workbook_response(document: Document, name: str) -> FileResponse:
    reach(Stage.FILE)
    file = tempfile.TemporaryFile()  # noqa: SIM115 (the response closes it)
    write_document(document, "xlsx", file)
    file.seek(0)
    return FileResponse(file, as_attachment=True, filename=f"{name}.xlsx", content_type=CONTENT_TYPES["xlsx"])
