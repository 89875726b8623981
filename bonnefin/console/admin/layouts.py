"""The list of saved layouts."""

from collections.abc import Iterator
from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.urls import URLPattern, reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from bonnefin.console.forms import ReasonForm, action_page, posted
from bonnefin.console.pages import actor, require
from bonnefin.console.records import Button, RecordAdmin, button
from bonnefin.console.uploading import kind_title
from documents import formats
from portal.layouts import can_be_recognised, delete_layout
from portal.models import SavedLayout


@admin.register(SavedLayout)
class SavedLayoutAdmin(RecordAdmin):
    list_display = ("name", "content", "recognised", "saved_at", "saved_by")
    details = ("headless", "fixed_widths")
    list_select_related = ("saved_by",)
    ordering = ("name",)
    search_by = {"text": ("name",)}
    record_template = "console/saved_layout.html"

    @admin.display(description=_("kind"), ordering="kind")
    def content(self, saved: SavedLayout) -> str:
        return kind_title(saved.kind)

    @admin.display(description=_("Recognised by"))
    def recognised(self, saved: SavedLayout) -> str:
        if not can_be_recognised(saved):
            return gettext("Its name only")
        return gettext("Its widths") if saved.headless else gettext("Its headings")

    @admin.display(description=_("Fixed widths"))
    def fixed_widths(self, saved: SavedLayout) -> str:
        return formats.ltr(" ".join(map(str, saved.widths))) if saved.widths else ""

    def get_urls(self) -> list[URLPattern]:
        return [self.row_page("remove", self.remove_view), *super().get_urls()]

    def buttons(self, request: HttpRequest, row: SavedLayout) -> Iterator[Button]:
        name = self.url_name("remove")
        return button(request, _("Delete"), self.permission("delete"), name, row.pk, style="danger")

    def context(self, request: HttpRequest, row: SavedLayout) -> dict[str, Any]:
        return {
            "headings": [(heading, row.headings.get(heading)) for heading in row.known_by],
            "words": [(column, *pair) for column, words in row.words.items() for pair in words.items()],
        }

    def remove_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        require(request, self.permission("delete"))
        saved = self.row(request, object_id)

        def remove(given: dict[str, Any]) -> str:
            delete_layout(saved, given["reason"], actor(request))
            return gettext("The layout is deleted.")

        return action_page(
            request,
            gettext("Delete the layout %(name)s") % {"name": formats.isolate(saved)},
            ReasonForm(posted(request)),
            remove,
            reverse(f"admin:{self.url_name('changelist')}"),
            introduction=_("Files already loaded or checked with it are not affected."),
            submit=_("Delete"),
        )
