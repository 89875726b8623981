"""What the person who asked sees of a job. It is all at the view's own address, with `?job=`."""

import json
import time
from collections.abc import Callable
from functools import partial, wraps
from typing import Any

from django.contrib import messages
from django.contrib.messages.storage.cookie import MessageDecoder
from django.http import FileResponse, HttpRequest, HttpResponse, HttpResponseBase, HttpResponseRedirect
from django.utils.translation import gettext as _

from portal.jobs.asking import (
    PARAMETER,
    job_for,
    mark_of_the_books,
    other_threads_see_the_database,
    owner_of,
    query_of,
)
from portal.jobs.store import NOT_TAKEN_UP, Job

View = Callable[..., HttpResponseBase]
# Work that ends within this time is answered as if there were no job.
PATIENCE_SECONDS = 2.0
# A page of figures that has lain for longer is worked out again.
FRESH_SECONDS = 10
FETCH = ".file"


def long_work(
    show: Callable[..., HttpResponse], template: str, title: object, method: str = "GET", given: str = ""
) -> Callable[[View], View]:
    """Makes a job of a browser's request with this method, if its query has the parameter `given`.

    It goes under the view's guard. A program gets the result itself, however long that takes.
    """

    def decorate(view: View) -> View:
        @wraps(view)
        def as_job(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
            if request.method == "GET" and PARAMETER in request.GET:
                return _follow(request, method, partial(show, request, template, title))
            is_long = request.method == method and (not given or given in request.GET)
            if is_long and _is_from_a_browser(request) and other_threads_see_the_database():
                return _begin(request)
            return view(request, *args, **kwargs)

        return as_job

    return decorate


def _is_from_a_browser(request: HttpRequest) -> bool:
    """Some programs ask for text/html too, but only browsers name this type."""
    return "application/xhtml+xml" in request.headers.get("Accept", "")


def _address(request: HttpRequest, job: str = "") -> str:
    query = "&".join(filter(None, [query_of(request), job and f"{PARAMETER}={job}"]))
    return f"{request.path}?{query}" if query else request.path


def _begin(request: HttpRequest) -> HttpResponseBase:
    job, give_up = job_for(request), time.monotonic() + PATIENCE_SECONDS
    while not (outcome := job.read("outcome")) and time.monotonic() < give_up:
        time.sleep(0.01)
    if outcome and "failure" not in outcome:
        return _hand_over(request, job, outcome)
    return HttpResponseRedirect(_address(request, job.name))


def _follow(request: HttpRequest, method: str, show: Callable[..., HttpResponse]) -> HttpResponseBase:
    job = Job.named(request.GET[PARAMETER].removesuffix(FETCH))
    if not job or (asked := job.read("asked"))["owner"] != owner_of(request) or job.has_expired():
        if method == "GET":
            return HttpResponseRedirect(_address(request))
        return show(cause=_("This result is no longer kept."))
    show = partial(show, back=asked["back"], again=_address(request) if method == "GET" else "")
    if not (outcome := job.outcome()):
        seconds = int(time.time() - asked["at"])
        page = show(stages=job.stages(), seconds=seconds)
        page["Refresh"] = "1" if seconds < 60 else "3"
        return page
    if failure := outcome.get("failure"):
        return show(cause=_cause(failure))
    if _is_file(outcome):
        if not request.GET[PARAMETER].endswith(FETCH):
            page = show(file=(file := _address(request, job.name + FETCH)))
            page["Refresh"] = f"0; url={file}"
            return page
    elif method == "GET" and _is_stale(request, job, outcome):
        return HttpResponseRedirect(_address(request))
    return _hand_over(request, job, outcome)


def _cause(failure: str) -> str:
    if failure == NOT_TAKEN_UP:
        return _("No worker took up this work. Nothing was done; try again.")
    return _("The process stopped before it gave its result. Nothing is half stored; try again.")


def _is_file(outcome: dict[str, Any]) -> bool:
    return "Content-Disposition" in outcome["headers"]


def _is_stale(request: HttpRequest, job: Job, outcome: dict[str, Any]) -> bool:
    return (
        (job.folder / "shown").exists()
        or time.time() - outcome["at"] > FRESH_SECONDS
        or job.read("asked")["mark"] != mark_of_the_books(request)
    )


def _hand_over(request: HttpRequest, job: Job, outcome: dict[str, Any]) -> HttpResponseBase:
    (job.folder / "shown").touch()
    for message in json.loads(outcome["messages"], cls=MessageDecoder):
        messages.add_message(request, message.level, message.message, message.extra_tags)
    body = job.folder / "body"
    response: HttpResponseBase
    if target := outcome["headers"].get("Location"):
        response = HttpResponseRedirect(target)
    else:
        response = FileResponse(body.open("rb")) if _is_file(outcome) else HttpResponse(body.read_bytes())
    response.status_code = outcome["status"]
    for name, value in outcome["headers"].items():
        response[name] = value
    return response
