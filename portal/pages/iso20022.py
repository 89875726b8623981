"""A broker's own ISO 20022 messages."""

from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from market.models import Broker
from matching.schedule import open_day
from portal.pages.shell import broker_page, job, show
from treasury.depository.downloads import DepositoryForm


@broker_page
@job(gettext_lazy("Preparing the file"), "POST")
def download(request: HttpRequest, broker: Broker) -> HttpResponseBase:
    day = open_day()
    data = request.POST if request.method == "POST" else None
    form = DepositoryForm(data, initial={"first": day, "last": day}, label_suffix="")
    if form.is_valid() and (response := form.download(broker)):
        return response
    return show(request, "portal/trading/form.html", _("ISO 20022 messages"), form=form, submit=_("Download"))
