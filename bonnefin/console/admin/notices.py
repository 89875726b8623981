import io
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Any

from django.conf import settings
from django.contrib import admin, messages
from django.db.models import CharField, OuterRef, Q, QuerySet, Subquery, Value
from django.db.models.functions import Cast, Concat
from django.http import FileResponse, Http404, HttpRequest, HttpResponse
from django.urls import URLPattern, reverse
from django.utils import translation
from django.utils.translation import gettext_lazy as _

from bonnefin.console.cells import badge
from bonnefin.console.filters import DayRange, by_condition
from bonnefin.console.finding import Term
from bonnefin.console.forms import Form, action_page, posted
from bonnefin.console.pages import actor, page, require
from bonnefin.console.records import Button, RecordAdmin, button
from bonnefin.mail import collecting
from bonnefin.mail.nudging import nudge
from bonnefin.mail.sending import send_again
from clearing import daily_list, letters
from clearing.letters.parties import regulator_in_short
from clearing.models import Case, Notice
from documents.problems import Refused
from documents.writing import CONTENT_TYPES, Block, Section
from market.models import ClosedDay, Mail

Status = Mail.Status


def _download(content: bytes, name: str) -> FileResponse:
    return FileResponse(
        io.BytesIO(content), filename=name, content_type=CONTENT_TYPES[name.rpartition(".")[2]]
    )


def _paired(block: Block) -> Block:
    """Each cell beside its column, which a template cannot do for itself."""
    if isinstance(block, Section):
        return replace(block, rows=[list(zip(block.fields, row, strict=True)) for row in block.rows])
    return block


@admin.register(Notice)
class NoticeAdmin(RecordAdmin):
    list_display = ("reference", "date", "title", "about", "recipient", "broker", "language", "delivery")
    list_select_related = ("step__case", "case", "broker")
    list_filter = (("date", DayRange), "recipient", "broker")
    sortable_by = ("reference", "date")
    search_by = {"notice": ("number",), "case": ("step__case__number", "case__number"), "broker": ("broker",)}
    record_template = "console/notice.html"

    def get_queryset(self, request: HttpRequest) -> QuerySet:
        key = Concat(Value(collecting.NOTICE), Cast(OuterRef("number"), CharField()))
        return (
            super()
            .get_queryset(request)
            .annotate(
                mail_status=Subquery(Mail.objects.filter(key=key).values("status")),
                collected=Value(collecting.mark().last_notice),
            )
        )

    @admin.display(description=_("number"), ordering="number")
    def reference(self, notice: Notice) -> str:
        return notice.reference

    @admin.display(description=_("subject"))
    def title(self, notice: Notice) -> str:
        return letters.title_of(notice)

    @admin.display(description=_("case"))
    def about(self, notice: Notice) -> Case | None:
        return notice.about_case

    case = about  # its released name, which in a list would now mean the model's own field

    @admin.display(description=_("delivery"))
    def delivery(self, notice: Any) -> str:
        outside_the_outbox = Status.WITHHELD if notice.number <= notice.collected else Status.QUEUED
        status = Status(notice.mail_status or outside_the_outbox)
        return badge(status, status.label)

    def get_urls(self) -> list[URLPattern]:
        return [self.row_page("pdf", self.pdf_view), *super().get_urls()]

    def pdf_view(self, request: HttpRequest, object_id: int) -> FileResponse:
        require(request, self.permission("view"))
        notice = self.row(request, object_id)
        return _download(letters.pdf_of(notice), letters.file_name(notice))

    def buttons(self, request: HttpRequest, row: Notice) -> Iterator[Button]:
        yield from button(
            request, "PDF", self.permission("view"), self.url_name("pdf"), row.pk, style="primary"
        )
        if mail := Mail.objects.filter(key=collecting.key_of(row)).first():
            yield from button(
                request, _("See in the outbox"), "market.view_mail", "market_mail_change", mail.pk
            )

    def context(self, request: HttpRequest, row: Notice) -> dict[str, Any]:
        # In the reader's language, which need not be the recipient's.
        return {"blocks": [(type(block).__name__, _paired(block)) for block in letters.letter_of(row).body]}


@admin.register(Mail)
class MailAdmin(RecordAdmin):
    list_display = ("subject", "to", "queued_at", "status", "attempts", "error")
    details = ("sent_at", "due_at")
    list_filter = (
        by_condition(
            _("delivery"),
            "delivery",
            undelivered=(_("All not delivered yet"), Q(status__in=(Status.QUEUED, *Mail.IN_TROUBLE))),
            **{status.value: (status.label, Q(status=status)) for status in Status},
        ),
    )
    sortable_by = ()
    search_by = {"text": ()}
    actions = ("send_selected_again",)  # type: ignore[assignment]
    record_template = "console/mail.html"

    def get_search_results(self, request: HttpRequest, queryset: QuerySet, search_term: str) -> Any:
        term = Term(search_term).text
        return queryset.filter(
            Q(subject__icontains=term) | Q(to__icontains=term)
        ) if term else queryset, False

    def has_send_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm("market.send_mail")

    def get_urls(self) -> list[URLPattern]:
        return [self.row_page("again", self.again_view), *super().get_urls()]

    def name_of(self, row: Mail) -> str:
        return str(row.pk)

    def buttons(self, request: HttpRequest, row: Mail) -> Iterator[Button]:
        if notice := collecting.notice_of(row):
            yield from button(
                request, notice.reference, "clearing.view_notice", "clearing_notice_change", notice.pk
            )
        if submission := collecting.submission_of(row):
            report, may_read = submission.report, "bonnefin.view_regulatorreport"
            yield from button(request, report, may_read, "bonnefin_regulatorreport_change", report.pk)
        if day := collecting.day_of(row):
            yield from daily_list_buttons(request, day)
        yield from button(request, _("Send again"), "market.send_mail", self.url_name("again"), row.pk)

    @admin.action(description=_("Send again"), permissions=["send"])
    def send_selected_again(self, request: HttpRequest, queryset: QuerySet) -> None:
        """Only those that did not arrive, so that a careless selection cannot mail the whole past."""
        count = send_again(queryset.filter(status__in=Mail.IN_TROUBLE), actor(request))
        nudge()
        messages.info(request, _("Undelivered messages put back in the queue: %(count)d.") % {"count": count})

    def again_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        require(request, "market.send_mail")
        mail = self.row(request, object_id)

        def send(given: dict[str, Any]) -> str:
            if mail.status != Status.QUEUED and not send_again([mail], actor(request)):
                raise Refused(str(_("There is still no address for this recipient.")))
            nudge()
            return str(_("The message is back in the queue."))

        back = reverse(f"admin:{self.url_name('change')}", args=[mail.pk])
        context = {"introduction": mail.subject, "submit": _("Send again")}
        return action_page(request, _("Send again"), Form(posted(request)), send, back, **context)


def daily_list_buttons(request: HttpRequest, day: date) -> Iterator[Button]:
    for format, name in (("pdf", "PDF"), ("xlsx", "Excel")):
        label = _("List for the %(regulator)s (%(format)s)") % {
            "regulator": regulator_in_short(),
            "format": name,
        }
        yield from button(request, label, "clearing.view_notice", "daily_list", day.isoformat(), format)


@page("clearing.view_notice")
def daily_list_file(request: HttpRequest, when: str, format: str) -> FileResponse:
    try:
        day = ClosedDay.objects.get(date=date.fromisoformat(when)).date
    except (ValueError, ClosedDay.DoesNotExist):
        raise Http404 from None
    if format not in CONTENT_TYPES:
        raise Http404
    with translation.override(settings.OFFICIAL_LANGUAGE):
        return _download(daily_list.draw(day, format), daily_list.file_name(day, format))
