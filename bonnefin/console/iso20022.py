"""Downloading ISO 20022 messages for the depository or for a broker."""

from django import forms
from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from bonnefin.console.pages import job, page, show
from market.exchange import EXCHANGE
from market.models import Broker
from matching.schedule import open_day
from treasury.depository.downloads import DepositoryForm


@page("clearing.view_charge" if EXCHANGE.has_charges else "matching.view_trade")
@job(gettext_lazy("Preparing the file"), "POST")
def download(request: HttpRequest) -> HttpResponseBase:
    day = open_day()
    data = request.POST if request.method == "POST" else None
    form = DepositoryForm(data, initial={"first": day, "last": day}, label_suffix="")
    form.fields["broker"] = forms.ModelChoiceField(
        Broker.objects.order_by("code"), label=_("Broker"), empty_label=_("Every broker"), required=False
    )
    if form.is_valid() and (response := form.download(form.cleaned_data["broker"])):
        return response
    return show(request, "console/form.html", _("ISO 20022 messages"), form=form, submit=_("Download"))
