"""The list of reports for the regulator, and a report's page."""

import io
from collections.abc import Callable, Iterator
from typing import Any

from django.conf import settings
from django.contrib import admin
from django.db.models import Exists, OuterRef, QuerySet
from django.http import FileResponse, Http404, HttpRequest, HttpResponse
from django.urls import URLPattern, path
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext

from bonnefin.console.cells import badge
from bonnefin.console.filters import DayRange
from bonnefin.console.pages import explained, require
from bonnefin.console.records import Button, RecordAdmin, button, list_button
from bonnefin.console.regulator_reports import actions
from bonnefin.models import RegulatorReport, Submission
from bonnefin.regulator import contents, drawing
from bonnefin.regulator.figures import differences, stored_figures, work_out_again
from bonnefin.regulator.periods import is_replaced, name_of, revisions_of
from bonnefin.regulator.submitting import mail_of
from documents.writing import CONTENT_TYPES

STORE, SEND = "bonnefin.add_regulatorreport", "bonnefin.add_submission"
DIFFERENCES_SHOWN = 20


@admin.register(RegulatorReport)
class RegulatorReportAdmin(RecordAdmin):
    list_display = ("reference", "period_name", "revision", "state", "stored_at")
    details = ("stored_by", "reason", "first_close", "last_close")
    list_filter = (("last_close", DayRange),)
    sortable_by = ()
    ordering = ("-last_day", "first_day", "-revision")
    record_template = "console/regulator_report.html"
    change_list_template = "console/regulator_reports.html"

    def get_queryset(self, request: HttpRequest) -> QuerySet:
        submissions = Submission.objects.filter(report=OuterRef("pk"))
        return (
            super()
            .get_queryset(request)
            .defer("tables")
            .annotate(
                replaced=is_replaced(),
                dealt_with=Exists(submissions),
                mailed=Exists(submissions.exclude(language="")),
            )
        )

    @admin.display(description=_("reference"))
    def reference(self, report: RegulatorReport) -> str:
        return str(report)

    @admin.display(description=_("period"))
    def period_name(self, report: RegulatorReport) -> str:
        return name_of(report.period)

    @admin.display(description=_("state"))
    def state(self, report: Any) -> str:
        if report.replaced and report.mailed:
            return badge("", pgettext("report", "Sent, then revised"))
        if report.replaced:
            return badge("", pgettext("report", "Revised"))
        if report.mailed:
            return badge("sent", pgettext("report", "Sent"))
        if report.dealt_with:
            return badge("", pgettext("report", "Not to be mailed"))
        return badge("open", pgettext("report", "Not sent"))

    def get_urls(self) -> list[URLPattern]:
        download = self.admin_site.admin_view(self.download_view)
        return [
            self.row_page("send", self._action(SEND, actions.send_page)),
            self.row_page("aside", self._action(SEND, actions.set_aside_page)),
            self.row_page("revise", self._action(STORE, actions.revise_page)),
            path("<int:object_id>/<slug:language>.<slug:format>", download, name=self.url_name("file")),
            *super().get_urls(),
        ]

    def _action(self, permission: str, page: Callable[..., HttpResponse]) -> Callable[..., Any]:
        def view(request: HttpRequest, object_id: int) -> Any:
            require(request, permission)
            return explained(page)(request, self.row(request, object_id))

        return view

    def add_view(self, request: HttpRequest, form_url: str = "", extra_context: Any = None) -> Any:
        require(request, STORE)
        return explained(actions.store_page)(request)

    def download_view(self, request: HttpRequest, object_id: int, language: str, format: str) -> FileResponse:
        require(request, self.permission("view"))
        report = self.row(request, object_id)
        if format not in drawing.FORMATS or language not in dict(settings.LANGUAGES):
            raise Http404
        content, name = drawing.draw(report, language, format), drawing.file_name(report, language, format)
        return FileResponse(io.BytesIO(content), filename=name, content_type=CONTENT_TYPES[format])

    def buttons(self, request: HttpRequest, row: Any) -> Iterator[Button]:
        if not row.replaced:
            style = "" if row.dealt_with else "primary"
            yield from button(request, actions.send_label(), SEND, self.url_name("send"), row.pk, style=style)
        if not (row.replaced or row.dealt_with):
            yield from button(request, _("Do not mail"), SEND, self.url_name("aside"), row.pk)
        yield from list_button(request, RegulatorReport)

    def context(self, request: HttpRequest, row: Any) -> dict[str, Any]:
        figures, languages = stored_figures(row), dict(settings.LANGUAGES)
        changed = [] if row.replaced else list(differences(row, work_out_again(row)))
        return {
            "latest": revisions_of(row.period).last(),
            "differences": changed[:DIFFERENCES_SHOWN],
            "difference_count": len(changed),
            "highlights": contents.highlights(figures),
            "findings": list(contents.findings(figures)),
            "chart": next(iter(contents.charts(figures).values()), None),
            "languages": languages,
            "submissions": [
                (each, languages.get(each.language), mail_of(each))
                for each in row.submissions.select_related("user").order_by("id")
            ],
        }
