"""Writing a request down as a job, and starting it."""

import hashlib
import json
import logging
import secrets
import time
from threading import Timer
from typing import Any
from urllib.parse import urlsplit

from django.conf import settings
from django.contrib.messages import get_messages
from django.contrib.messages.storage.cookie import MessageEncoder
from django.db import connection
from django.http import HttpRequest
from django.middleware.csrf import get_token
from django.utils import translation
from django.utils.http import url_has_allowed_host_and_scheme
from django.utils.module_loading import import_string

from market.books import closed_through
from market.file_locks import locked
from market.models import AuditEntry
from portal.jobs.answering import carry_out
from portal.jobs.store import Job, remove_expired_jobs, root
from portal.scope import broker_of

PARAMETER = "job"
TASK = "bonnefin.tasks.carry_out_job"  # By name, since that package is above this one.
# How long the workers have to take a job, before the web process does it itself.
WORKERS_TURN_SECONDS = 3.0

logger = logging.getLogger(__name__)


def other_threads_see_the_database() -> bool:
    in_memory = connection.vendor == "sqlite" and connection.is_in_memory_db()  # type: ignore[attr-defined]
    return not (in_memory or connection.in_atomic_block)


def owner_of(request: HttpRequest) -> dict[str, Any]:
    """A job is shown only to its user, and at its own address, whose guard then checks their rights again."""
    broker = broker_of(request.user)
    return {"user": request.user.pk, "broker": broker and broker.pk, "path": request.path_info}


def mark_of_the_books(request: HttpRequest) -> str:
    """It changes when a day closes, and when this user changes anything."""
    last = (
        AuditEntry.objects.filter(user=request.user.pk).order_by("-pk").values_list("pk", flat=True).first()
    )
    return f"{closed_through()} {last}"


def query_of(request: HttpRequest) -> str:
    query = request.GET.copy()
    query.pop(PARAMETER, None)
    return query.urlencode()


def job_for(request: HttpRequest) -> Job:
    """Starts a job, unless the same request is already under way."""
    asked = {
        "owner": owner_of(request),
        "method": request.method,
        "query": query_of(request),
        "form": {name: values for name, values in request.POST.lists() if name != "csrfmiddlewaretoken"},
        "files": [(field, file.name, _digest(file)) for field, file in _files(request)],
        "language": translation.get_language(),
    }
    if request.method == "GET":
        asked |= _of_this_page(request)
    key = hashlib.sha256(json.dumps(asked).encode()).hexdigest()[:16]
    root().mkdir(mode=0o700, exist_ok=True)
    remove_expired_jobs()
    with locked(root() / f"user-{request.user.pk}.lock", patience=-1):
        for folder in root().glob(f"{key}*"):
            if (job := Job.named(folder.name)) and not job.outcome():
                return job
        job = Job(key + secrets.token_hex(8))
        _write_down(job, request, asked)
    _start(job)
    return job


def _of_this_page(request: HttpRequest) -> dict[str, str]:
    """A page is drawn for one state of the books, one browser, and the messages that await it."""
    return {
        "mark": mark_of_the_books(request),
        "csrf": _csrf_secret(request),
        "messages": MessageEncoder().encode(list(get_messages(request))),
    }


def _csrf_secret(request: HttpRequest) -> str:
    """The forms of a page that the job draws must fit this browser's cookie."""
    get_token(request)
    return request.META["CSRF_COOKIE"]


def _files(request: HttpRequest) -> list[tuple[str, Any]]:
    return [(field, file) for field in request.FILES for file in request.FILES.getlist(field)]


def _digest(file: Any) -> str:
    digest = hashlib.sha256()
    for chunk in file.chunks():
        digest.update(chunk)
    return digest.hexdigest()


def _write_down(job: Job, request: HttpRequest, asked: dict[str, Any]) -> None:
    job.folder.mkdir()
    for number, (_field, file) in enumerate(_files(request)):
        with (job.folder / f"upload-{number}").open("wb") as copy:
            copy.writelines(file.chunks())
    came_from = request.headers.get("Referer", "")
    is_ours = url_has_allowed_host_and_scheme(came_from, request.get_host())
    circumstances = {
        "at": time.time(),
        "host": request.get_host(),
        "scheme": request.scheme,
        "csrf": _csrf_secret(request),
        "back": came_from if is_ours and urlsplit(came_from).netloc else "",
        "messages": "[]",
    }
    job.write("asked", circumstances | asked)


def _start(job: Job) -> None:
    """The workers may all be stopped or busy, so a thread tries too. Only one of them can claim the job."""
    delay = WORKERS_TURN_SECONDS if _offer_to_the_workers(job) else 0
    Timer(delay, _carry_out_here, [job.name]).start()


def _offer_to_the_workers(job: Job) -> bool:
    if settings.CELERY_TASK_ALWAYS_EAGER:
        return False
    from kombu.exceptions import OperationalError

    try:
        import_string(TASK).apply_async([job.name], retry=False)
    except OperationalError:
        logger.exception("The job could not be queued, and is done here", extra={"job": job.name})
        return False
    return True


def _carry_out_here(name: str) -> None:
    try:
        carry_out(name)
    finally:
        connection.close()
