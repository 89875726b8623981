"""A batch's page: sending it, its files, and dropping it."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from django.contrib import admin, messages
from django.contrib.auth.models import User
from django.db.models import QuerySet, Sum
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseNotAllowed
from django.shortcuts import redirect
from django.urls import URLPattern, reverse
from django.utils.http import content_disposition_header
from django.utils.translation import gettext_lazy as _

from bonnefin.approvals import decisions
from bonnefin.approvals.accounts import printed
from bonnefin.approvals.orders import paid_outside
from bonnefin.console.audit_verbs import verb
from bonnefin.console.cells import badge, link
from bonnefin.console.filters import DayRange
from bonnefin.console.forms import ReasonForm, action_page, posted
from bonnefin.console.pages import actor, may, refusals, require
from bonnefin.console.proposal_buttons import awaiting
from bonnefin.console.proposing import proposing
from bonnefin.console.records import Button, RecordAdmin, button
from bonnefin.console.treasury.causes import with_causes
from documents import formats
from documents.problems import Refused
from market.books import books_locked
from market.exchange import CURRENCY
from market.models import AuditEntry, Proposal
from treasury import batch_files
from treasury.batches import PAID_OUTSIDE, approvals_of, send_batch
from treasury.dropping import drop_batch
from treasury.models import Batch, PaymentOrder

MOVE_MONEY = "treasury.add_batch"


def state_of(batch: Batch) -> str:
    if batch.dropped_at:
        return badge("", _("Dropped"))
    if batch.sent_at:
        return badge("sent", PaymentOrder.Status.SENT.label)
    return badge("open", _("Ready to send")) if batch.approved_by_id else badge("pending", _("To approve"))


@admin.register(Batch)
class BatchAdmin(RecordAdmin):
    list_display = ("reference", "date", "payer", "total", "prepared_by", "approved_by", "state")
    details = ("paid_from", "proposal", "sent_by", "sent_at", "message_id", "dropped_at")
    list_select_related = ("account", "prepared_by", "approved_by")
    list_filter = (("date", DayRange),)
    search_by = {"batch": ("number",)}
    record_template = "treasury/batch.html"

    def get_queryset(self, request: HttpRequest) -> QuerySet:
        return super().get_queryset(request).annotate(amount=Sum("orders__amount"))

    @admin.display(description=_("number"), ordering="number")
    def reference(self, batch: Batch) -> str:
        return batch.reference

    @admin.display(description=_("payer"))
    def payer(self, batch: Batch) -> str:
        return batch.account.get_house_display()

    @admin.display(description=_("Total"))
    def total(self, batch: Any) -> Decimal | None:
        return batch.amount

    @admin.display(description=_("state"))
    def state(self, batch: Batch) -> str:
        return state_of(batch)

    @admin.display(description=_("Account to debit"))
    def paid_from(self, batch: Batch) -> str:
        return link(batch.account, printed(batch.account.iban))

    @admin.display(description=_("proposal"))
    def proposal(self, batch: Batch) -> object:
        return approvals_of(batch).first()

    @admin.display(description=_("Message id"))
    def message_id(self, batch: Batch) -> str:
        return batch.facts.get("message_id", "")

    def get_urls(self) -> list[URLPattern]:
        pages = {
            "send": self.send_view,
            "download": self.download_view,
            "drop": self.drop_view,
            "executed": self.executed_view,
        }
        return [*(self.row_page(name, view) for name, view in pages.items()), *super().get_urls()]

    def buttons(self, request: HttpRequest, row: Batch) -> Iterator[Button]:
        yield from awaiting(row)
        if row.orders.filter(status=PaymentOrder.Status.SENT).exists():
            label = _("Propose to mark as executed")
            yield from button(request, label, MOVE_MONEY, self.url_name("executed"), row.pk)
        if not (row.sent_at or row.dropped_at):
            name = self.url_name("drop")
            yield from button(request, _("Drop the batch"), MOVE_MONEY, name, row.pk, style="danger")

    def context(self, request: HttpRequest, row: Batch) -> dict[str, Any]:
        downloads = AuditEntry.objects.filter(
            object_type=self.opts.label_lower,
            object_id=str(row.pk),
            action__in=(batch_files.DOWNLOAD, batch_files.COPY),
        )
        entries = list(downloads.select_related("user").order_by("id"))
        orders = with_causes(row.orders.all()).order_by("number")
        return {
            "lines": [(each, each.account and printed(each.account.iban), each.amount) for each in orders],
            "downloads": [(entry, verb(entry.action)) for entry in entries],
            "downloaded": {entry.after["format"] for entry in entries},
            "may_act": may(request, MOVE_MONEY),
            "currency": CURRENCY.code,
        }

    def _page_of(self, object_id: int) -> str:
        return reverse(f"admin:{self.url_name('change')}", args=[object_id])

    def send_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        require(request, MOVE_MONEY)
        if request.method != "POST":
            return HttpResponseNotAllowed(["POST"])
        try:
            with refusals():
                send_batch(self.row(request, object_id), actor(request))
        except Refused as error:
            messages.error(request, str(error))
        else:
            messages.success(request, _("The batch is marked as sent. Download it, and give it to the bank."))
        return redirect(self._page_of(object_id))

    def download_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        """A POST, since a browser that fetched a link ahead would use the original up."""
        require(request, MOVE_MONEY)
        if request.method != "POST":
            return HttpResponseNotAllowed(["POST"])
        if (format := request.POST.get("format", "")) not in batch_files.CONTENT_TYPES:
            raise Http404
        try:
            file = batch_files.download(self.row(request, object_id), format, actor(request))
        except Refused as error:
            messages.error(request, str(error))
            return redirect(self._page_of(object_id))
        headers = {"Content-Disposition": content_disposition_header(True, file.name)}
        return HttpResponse(file.content, content_type=batch_files.CONTENT_TYPES[format], headers=headers)

    def drop_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        require(request, MOVE_MONEY)
        batch = self.row(request, object_id)

        def drop(given: dict[str, Any]) -> object:
            _drop(batch, given["reason"], actor(request))
            return _("The batch is dropped, and its orders wait for another.")

        label = _("Drop the batch")
        title, form = f"{label} · {formats.ltr(batch)}", ReasonForm(posted(request))
        return action_page(request, title, form, drop, self._page_of(object_id), submit=label)

    def executed_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        require(request, MOVE_MONEY)
        batch = self.row(request, object_id)
        house, sent = batch.account.house, batch.orders.filter(status=PaymentOrder.Status.SENT)
        numbers = list(sent.values_list("number", flat=True))
        text = _("For orders that the bank has paid, where no statement will be loaded to show it.")
        details = [(_("Batch"), batch), (_("Number of orders"), len(numbers))]
        return proposing(
            request,
            PAID_OUTSIDE[house],
            {},
            lambda given: (paid_outside(house, numbers)[0], batch),
            str(text),
            details,
        )


def _drop(batch: Batch, reason: str, user: User) -> None:
    """Ends its waiting proposal too, if this person may."""
    with books_locked():
        drop_batch(batch, reason, user)
        for proposal in approvals_of(batch).filter(status=Proposal.Status.PENDING):
            if proposal.proposed_by_id == user.pk:
                decisions.withdraw(proposal, user, reason)
            elif decisions.may_decide(user, proposal):
                decisions.reject(proposal, user, reason)
