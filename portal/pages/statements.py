"""The broker's statements."""

from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from market.models import Broker
from portal.pages.shell import broker_page, job, page_of, show
from portal.statements.drawing import FORMATS, OFFERED_KINDS
from portal.statements.forms import StatementForm
from portal.statements.period import Period
from portal.statements.ready import ready_days, ready_months


@broker_page
@job(gettext_lazy("Preparing the file"), given="format")
def statements(request: HttpRequest, broker: Broker) -> HttpResponseBase:
    form = StatementForm(request.GET)
    if download := form.download(broker):
        return download
    days = page_of(request, ready_days(), "days", rows_a_page=12)
    days.rows = [Period(day, day) for day in days.rows]
    return show(
        request,
        "portal/statements.html",
        _("Statements"),
        form=form,
        days=days,
        months=page_of(request, ready_months(), "months", rows_a_page=12),
        kinds=OFFERED_KINDS,
        formats=FORMATS,
    )
