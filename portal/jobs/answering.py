"""Doing a job: its request is put to its view again, as its user and in their language."""

import json
from contextlib import ExitStack, closing
from typing import Any
from urllib.parse import urlencode

from django.contrib.auth.models import AnonymousUser, User
from django.contrib.messages.storage.base import BaseStorage, Message
from django.contrib.messages.storage.cookie import MessageDecoder, MessageEncoder
from django.core.files.uploadedfile import UploadedFile
from django.core.handlers.exception import response_for_exception
from django.http import HttpRequest, QueryDict
from django.template.response import SimpleTemplateResponse
from django.urls import resolve
from django.utils import translation

from market.progress import Stage, reporting_to
from portal.jobs.store import Job


class JobRequest(HttpRequest):
    csrf_processing_done = True  # When it was first made.

    def __init__(self, asked: dict[str, Any]) -> None:
        super().__init__()
        self.asked = asked
        self.method, self.path = asked["method"], asked["owner"]["path"]
        self.path_info, self.resolver_match = self.path, resolve(self.path)
        self.META = {"HTTP_HOST": asked["host"], "QUERY_STRING": asked["query"], "SCRIPT_NAME": ""}
        self.META["CSRF_COOKIE"] = asked["csrf"]
        self.GET = QueryDict(asked["query"])
        self.POST = QueryDict(urlencode(asked["form"], doseq=True))
        self.LANGUAGE_CODE = asked["language"]
        self.user = User.objects.filter(pk=asked["owner"]["user"], is_active=True).first() or AnonymousUser()
        self._messages = CarriedMessages(self, json.loads(asked["messages"], cls=MessageDecoder))

    def _get_scheme(self) -> str:
        return self.asked["scheme"]


class CarriedMessages(BaseStorage):
    """Those that awaited the user, and the job's own. What its page does not show is `left` for the next."""

    def __init__(self, request: HttpRequest, waiting: list[Message]) -> None:
        super().__init__(request)
        self.left = waiting

    def _get(self, *args: Any, **kwargs: Any) -> tuple[list[Message], bool]:
        return self.left, True

    def _store(self, messages: list[Message], *args: Any, **kwargs: Any) -> list[Message]:
        self.left = messages
        return []


def carry_out(name: str) -> None:
    if not (job := Job.named(name)):
        return
    with job.claim() as is_mine:
        if is_mine:
            job.reach(Stage.STARTED)
            asked = job.read("asked")
            with translation.override(asked["language"]), reporting_to(job.reach):
                _answer(job, JobRequest(asked))


def _answer(job: Job, request: JobRequest) -> None:
    with ExitStack() as opened:
        for number, (field, name, _digest) in enumerate(request.asked["files"]):
            path = job.folder / f"upload-{number}"
            file = UploadedFile(opened.enter_context(path.open("rb")), name, size=path.stat().st_size)
            request.FILES.appendlist(field, file)
        response = opened.enter_context(closing(_response_to(request)))
        with (job.folder / "body").open("wb") as body:
            body.writelines(response)
    request._messages.update(response)
    left = MessageEncoder().encode(request._messages.left)
    job.finish(status=response.status_code, headers=dict(response.headers), messages=left)


def _response_to(request: JobRequest) -> Any:
    view, args, kwargs = resolve(request.path_info)
    try:
        response = view(request, *args, **kwargs)
        return response.render() if isinstance(response, SimpleTemplateResponse) else response
    except Exception as error:
        return response_for_exception(request, error)
