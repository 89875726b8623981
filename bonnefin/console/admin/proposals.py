from collections.abc import Iterator
from typing import Any

from django.contrib import admin, messages
from django.db.models import Model
from django.http import HttpRequest, HttpResponse, HttpResponseBase, HttpResponseNotAllowed
from django.shortcuts import redirect
from django.urls import URLPattern
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

from bonnefin.approvals import decisions
from bonnefin.approvals.actions import ACTIONS
from bonnefin.approvals.effects import digest
from bonnefin.approvals.independence import require_independent
from bonnefin.console import stored_values
from bonnefin.console.cells import badge, link
from bonnefin.console.effects import laid_out
from bonnefin.console.finding import Term
from bonnefin.console.forms import Form, reason_field
from bonnefin.console.opening import proposed_workbook
from bonnefin.console.pages import actor, job, refusals, require
from bonnefin.console.records import RecordAdmin
from bonnefin.console.treasury.causes import proposed_lines
from bonnefin.console.upload_changes import proposed_changes, without_repeats
from bonnefin.mail.nudging import nudge
from documents import formats
from documents.problems import Refused
from market.exchange import CURRENCY
from market.models import Proposal


class DecisionForm(Form):
    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        comment = self.fields["comment"] = reason_field()
        comment.label, comment.required = _("Comment"), False


@admin.register(Proposal)
class ProposalAdmin(RecordAdmin):
    list_display = (
        "reference",
        "what",
        "about",
        "reason",
        "proposed_by",
        "proposed_at",
        "status",
        "decided_by",
    )
    list_select_related = ("proposed_by", "decided_by")
    list_filter = ("status",)
    search_by = {"text": ()}
    record_template = "console/proposal.html"

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> Any:
        if not (term := Term(search_term).text):
            return queryset, False
        found = queryset.filter(subject__icontains=term) | queryset.filter(reason__icontains=term)
        number = term.upper().removeprefix("P-")
        return found | queryset.filter(pk=int(number)) if number.isdecimal() and len(
            number
        ) < 19 else found, False

    @admin.display(description=_("number"), ordering="id")
    def reference(self, proposal: Proposal) -> str:
        return proposal.reference

    @admin.display(description=_("action"), ordering="action")
    def what(self, proposal: Proposal) -> str:
        return str(ACTIONS[proposal.action].label)

    @admin.display(description=_("subject"))
    def about(self, proposal: Proposal) -> str:
        return stored_values.subject_link(proposal)

    def get_urls(self) -> list[URLPattern]:
        return [self.row_page("decide", self.decide_view), *super().get_urls()]

    def facts(self, row: Any) -> Iterator[tuple[str, object]]:
        yield capfirst(str(_("subject"))), self.about(row)
        if describe := ACTIONS[row.action].describe:
            details = describe(row)
        else:
            details = [(name, new) for name, _old, new in stored_values.compared({}, row.arguments)]
        for label, value in details:
            if value not in (None, ""):
                yield capfirst(str(label)), link(value) if isinstance(value, Model) else formats.shown(value)

    def record_page(self, request: HttpRequest, row: Proposal) -> HttpResponseBase:
        draw = super().record_page
        if row.is_pending and ACTIONS[row.action].reads_a_file:
            return job(_("Working out what it would do"))(draw)(request, row)
        return draw(request, row)

    def context(self, request: HttpRequest, row: Proposal) -> dict[str, Any]:
        user, effect = actor(request), row.effect
        context: dict[str, Any] = {
            "what": self.what(row),
            "state": badge(row.status, row.get_status_display()),
            "currency": CURRENCY.code,
            "lines": proposed_lines(row),
            "changes": proposed_changes(row),
        }
        if row.is_pending:
            warnings = ACTIONS[row.action].warnings
            context |= {
                "warnings": list(warnings(row)) if warnings else [],
                "form": DecisionForm(),
                "may_decide": decisions.may_decide(user, row),
                "is_own": user.pk == row.proposed_by_id,
            }
            try:
                with refusals():
                    effect = decisions.rehearse(row, user)
                    context["seen"] = digest(effect)
                    if context["may_decide"]:
                        require_independent(row, user)
            except Refused as error:
                context["obstacle"] = capfirst(str(error))
        return (
            context | {"effect": effect and laid_out(without_repeats(row, effect))} | proposed_workbook(row)
        )

    def decide_view(self, request: HttpRequest, object_id: int) -> HttpResponseBase:
        require(request, self.permission("view"))
        # Pending or not, since the job's result is read here once it is decided.
        if (proposal := self.get_object(request, str(object_id))) and ACTIONS[proposal.action].reads_a_file:
            return job(_("Carrying out the decision"), "POST")(self._decision_page)(request, object_id)
        return self._decision_page(request, object_id)

    def _decision_page(self, request: HttpRequest, object_id: int) -> HttpResponse:
        if request.method != "POST":
            return HttpResponseNotAllowed(["POST"])
        proposal, form = self.row(request, object_id), DecisionForm(request.POST)
        try:
            if not form.is_valid():
                raise Refused(str(form.errors["comment"][0]))
            with refusals():
                messages.success(request, self._decide(request, proposal, form.cleaned_data["comment"]))
        except Refused as error:
            messages.error(request, capfirst(str(error)))
        return redirect(f"admin:{self.url_name('change')}", proposal.pk)

    def _decide(self, request: HttpRequest, proposal: Proposal, comment: str) -> str:
        match request.POST.get("decision"):
            case "approve":
                decisions.approve(proposal, actor(request), comment, seen=request.POST.get("seen", ""))
                nudge()
                return str(_("The proposal is approved, and has taken effect."))
            case "reject":
                decisions.reject(proposal, actor(request), comment)
                return str(_("The proposal is rejected."))
            case "withdraw":
                decisions.withdraw(proposal, actor(request), comment)
                return str(_("The proposal is withdrawn."))
        raise Refused(str(_("Choose a decision.")))
