"""The checklist, which stands in for Today until there is a business date."""

from collections.abc import Iterator

from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.translation import gettext as _

from bonnefin.console.pages import may, page, show
from bonnefin.console.readiness import Hurdle
from bonnefin.start.checklist import Step, is_live, steps
from market.models import ParallelRun

SEE = "market.view_parallelrun"


@page(SEE)
def going_live(request: HttpRequest) -> HttpResponse:
    return checklist_page(request)


def checklist_page(request: HttpRequest) -> HttpResponse:
    rows = [(step, _address(step) if may(request, step.permission) else "") for step in steps()]
    return show(request, "console/first_day.html", _("Going live"), steps=rows)


def _address(step: Step) -> str:
    return reverse(step.route) + (f"?kind={step.key}" if step.route == "admin:upload" else "")


def start_reminders() -> Iterator[Hurdle]:
    """For Today. In a parallel run, every page already leads to the checklist."""
    if not is_live() and not ParallelRun.objects.exists():
        message = _("Without a parallel run, the market is live from its first close.")
        yield Hurdle(message, [(_("Going live"), reverse("admin:start"), SEE)])
