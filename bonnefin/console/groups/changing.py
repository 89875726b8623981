"""The pages that change one security's group, undo changes to come, and give a first quotation."""

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.translation import gettext as _

from bonnefin.approvals.groups import CHANGE_GROUP, UNDO_GROUP_CHANGE, change_details
from bonnefin.console.forms import DayField, Form, action_page, posted
from bonnefin.console.pages import actor, page, require
from bonnefin.console.proposal_buttons import PROPOSE
from bonnefin.console.proposing import Given, proposing
from documents.problems import Refused
from market.calendar import load_calendar
from market.models import Security
from matching.models import GroupChange
from matching.regrouping.changes import business_day
from matching.regrouping.shares import set_first_quotation, stated_first_quotation
from rulebook.terms import SecurityKind

VIEW = "matching.view_groupchange"


def security_field(**narrowed: Any) -> forms.ModelChoiceField:
    securities = Security.objects.filter(**narrowed).order_by("name")
    return forms.ModelChoiceField(securities, label=_("Security"), to_field_name="isin")


@page(PROPOSE)
def propose_change(request: HttpRequest) -> HttpResponse:
    require(request, VIEW)
    fields: dict[str, forms.Field] = {
        "isin": security_field(),
        "group": forms.CharField(label=_("New group"), max_length=10),
        "first_day": DayField(
            label=_("In force from"),
            initial=load_calendar().sessions.shift(business_day(), 1),
            help_text=_("Give a closed day only to put right what was recorded."),
        ),
    }
    text = _("For a move on other grounds than the count of trades, such as a market maker (article 8.2).")
    return proposing(
        request,
        CHANGE_GROUP,
        fields,
        lambda given: (given | {"isin": given["isin"].isin}, given["isin"]),
        text,
    )


@page(PROPOSE)
def propose_undoing(request: HttpRequest) -> HttpResponse:
    """The address may tick one change, or those of one review."""
    require(request, VIEW)
    to_come = GroupChange.objects.standing().filter(first_day__gt=business_day())
    changes = list(to_come.select_related("security").order_by("first_day", "security__code", "id"))
    if not changes:
        raise Refused(_("No change of group is still to come."))
    asked = request.GET.get("change"), request.GET.get("review")
    field = forms.TypedMultipleChoiceField(
        label=_("Changes to undo"),
        coerce=int,
        choices=[
            (each.pk, "{}: {}".format(*said))
            for each, said in zip(changes, change_details(changes), strict=True)
        ],
        initial=[each.pk for each in changes if str(each.pk) == asked[0] or str(each.review_id) == asked[1]],
        widget=forms.CheckboxSelectMultiple,
    )

    def proposed(given: Given) -> tuple[Given, str]:
        codes = [each.security.code for each in changes if each.pk in given["changes"]]
        return {"changes": sorted(given["changes"])}, ", ".join(codes)[:100]

    text = _("The securities stay in the groups that they have.")
    return proposing(request, UNDO_GROUP_CHANGE, {"changes": field}, proposed, text)


@page("matching.add_groupchange")
def first_quotation(request: HttpRequest) -> HttpResponse:
    asked = Security.objects.filter(isin=request.GET.get("isin", "").replace("\0", "")).first()
    form = Form(
        posted(request), initial={"isin": asked.isin, "day": stated_first_quotation(asked)} if asked else {}
    )
    form.fields["isin"] = security_field(kind=SecurityKind.EQUITY)
    form.fields["day"] = DayField(
        label=_("First quotation"),
        required=False,
        help_text=_("If empty, its first trade in the books counts."),
    )

    def record(given: Given) -> str:
        remarks = set_first_quotation(given["isin"], given["day"], actor(request))
        return " ".join([_("The change was saved."), *remarks])

    text = _("It starts the observation of a new listing, and tells a review that an old share is not one.")
    return action_page(
        request, _("Give a first quotation"), form, record, reverse("admin:groups"), introduction=text
    )
