"""The page of the exchange's identity."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext as _

from bonnefin.approvals.decisions import submit
from bonnefin.console.forms import posted, reason_field
from bonnefin.console.pages import actor, may, page, require, show
from bonnefin.start.identity import CHANGE_IDENTITY, enter_identity, redirected
from bonnefin.start.identity_form import IdentityForm
from documents.problems import Refused
from market.books import books_locked
from market.identity import Identity, current_identity
from market.proposals import pending

CHANGE = "market.add_identityentry"


@page("market.view_identityentry")
def identity(request: HttpRequest) -> HttpResponse:
    if request.method == "POST":
        require(request, CHANGE)
    form = IdentityForm(posted(request), request.FILES or None, current_identity())
    form.fields["reason"] = reason = reason_field()
    reason.required = False
    reason.help_text = _(
        "Needed only to change a mail address already in use, which a second person approves."
    )
    # The entry that the page was drawn from, so that nobody undoes a change that they have not seen.
    replaces = request.POST.get("replaces", str(form.identity.row_id or ""))
    if form.is_valid():
        try:
            with books_locked():
                return _save(
                    request, form, int(replaces) if replaces.isdecimal() and len(replaces) < 19 else None
                )
        except Refused as error:
            form.refuse(error)
    for field in form.fields.values():
        field.disabled = not may(request, CHANGE)
    return show(
        request,
        "console/start/identity.html",
        _("Identity of the exchange"),
        form=form,
        replaces=replaces,
        may_change=may(request, CHANGE),
        waiting=pending().filter(action=CHANGE_IDENTITY),
    )


def _save(request: HttpRequest, form: IdentityForm, replaces: int | None) -> HttpResponse:
    values, logo_id = form.values, form.keep_logo()
    if not redirected(form.identity, Identity(values=values)):
        enter_identity(values, logo_id, actor(request), replaces=replaces)
        messages.success(request, _("The identity is saved. Letters already written keep the former one."))
        return redirect("admin:start")
    arguments = {"values": values, "logo": logo_id, "replaces": replaces}
    proposal = submit(
        CHANGE_IDENTITY, arguments, form.identity.name, form.cleaned_data["reason"], actor(request)
    )
    messages.warning(request, _("Proposed. It takes effect when a different person approves it."))
    return redirect("admin:market_proposal_change", proposal.pk)
