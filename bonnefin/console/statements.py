"""Drawing any broker's statement."""

from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext_lazy as _

from bonnefin.console.forms import BrokerField
from bonnefin.console.pages import job, page, show
from portal.statements.forms import StatementForm


class AnyBrokerForm(StatementForm):
    broker = BrokerField(label=_("Broker"), to_field_name="code")
    field_order = ["broker"]


@page("portal.view_statement")
@job(_("Preparing the file"), given="format")
def statements(request: HttpRequest) -> HttpResponseBase:
    form = AnyBrokerForm(request.GET)
    if form.is_valid() and (download := form.download(form.cleaned_data["broker"])):
        return download
    return show(request, "console/statements.html", _("Statements"), form=form)
