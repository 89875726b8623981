"""What the person who asked sees of a job. It is all at the view's own address, with `?job=`."""

import json
import time
from collections.abc import Callable
from functools import partial, wraps
from typing import Any

from django.contrib import messages
from django.contrib.messages.storage.cookie import MessageDecoder
from django.http import FileResponse, HttpRequest, HttpResponse, HttpResponseBase, HttpResponseRedirect
from django.utils.translation import get_language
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
    For a form that is slow to draw as well, `method` is "GET POST".
    """
    methods = method.split()

    def decorate(view: View) -> View:
        @wraps(view)
        def as_job(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
            if request.method == "GET" and PARAMETER in request.GET:
                return _follow(request, methods, partial(show, request, template, title))
            is_long = request.method in methods and (not given or given in request.GET)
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


def _follow(request: HttpRequest, methods: list[str], show: Callable[..., HttpResponse]) -> HttpResponseBase:
    job = Job.named(request.GET[PARAMETER].removesuffix(FETCH))
    if not job or (asked := job.read("asked"))["owner"] != owner_of(request) or job.has_expired():
        if "GET" in methods:
            return HttpResponseRedirect(_address(request))
        return show(cause=_("This result is no longer kept."))
    only_reads = asked["method"] == "GET"
    show = partial(show, back=asked["back"], again=_address(request) if only_reads else "")
    if not (outcome := job.outcome()):
        # Such as the refusal that led here: its reader may never wait for the result.
        _tell(request, asked["messages"])
        seconds = int(time.time() - asked["at"])
        page = show(stages=job.stages(), seconds=seconds)
        page["Refresh"] = "1" if seconds < 60 else "3"
        return page
    if failure := outcome.get("failure"):
        _tell(request, asked["messages"])
        return show(cause=_cause(failure, only_reads=only_reads))
    if _is_file(outcome):
        if not request.GET[PARAMETER].endswith(FETCH):
            page = show(file=(file := _address(request, job.name + FETCH)))
            page["Refresh"] = f"0; url={file}"
            return page
    elif only_reads and (job.folder / "shown").exists():
        return HttpResponseRedirect(_address(request))
    elif only_reads and _is_stale(request, asked, outcome):
        _tell(request, asked["messages"])
        return HttpResponseRedirect(_address(request))
    return _hand_over(request, job, outcome)


def _cause(failure: str, *, only_reads: bool) -> str:
    if failure == NOT_TAKEN_UP:
        return _("No worker took up this work. Nothing was done; try again.")
    if only_reads:
        return _("The process stopped before it gave its result. Nothing is half stored; try again.")
    # It may have stopped just after its commit.
    return _(
        "The process stopped before it gave its result. The work was done whole or not at all: go back "
        "and see which before you try again."
    )


def _is_file(outcome: dict[str, Any]) -> bool:
    return "Content-Disposition" in outcome["headers"]


def _is_stale(request: HttpRequest, asked: dict[str, Any], outcome: dict[str, Any]) -> bool:
    return (
        time.time() - outcome["at"] > FRESH_SECONDS
        or asked["language"] != get_language()
        or asked["mark"] != mark_of_the_books(request)
    )


def _tell(request: HttpRequest, encoded: str) -> None:
    for message in json.loads(encoded, cls=MessageDecoder):
        messages.add_message(request, message.level, message.message, message.extra_tags)


def _hand_over(request: HttpRequest, job: Job, outcome: dict[str, Any]) -> HttpResponseBase:
    (job.folder / "shown").touch()
    _tell(request, outcome["messages"])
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
