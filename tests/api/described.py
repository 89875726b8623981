"""Calling the API through schemathesis, which holds each answer to the OpenAPI description."""

import json
from contextlib import contextmanager

import pytest
import schemathesis
from django.core.signals import request_finished, request_started
from django.core.wsgi import get_wsgi_application
from django.db import close_old_connections, transaction
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks

from portal.api.docs import description
from portal.api.exact_json import encode

DESCRIPTION = json.loads(encode(description()))
CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_schema_conformance,
]


@pytest.fixture
def schema(settings):
    settings.ALLOWED_HOSTS = ["localhost", "testserver"]
    loaded = schemathesis.openapi.from_dict(DESCRIPTION)
    loaded.app = get_wsgi_application()
    loaded.config.generation.update(with_security_parameters=False)
    return loaded


@contextmanager
def connection_kept():
    """As Django's own test client does, or each request would end the test's transaction."""
    for signal in (request_started, request_finished):
        signal.disconnect(close_old_connections)
    try:
        yield
    finally:
        for signal in (request_started, request_finished):
            signal.connect(close_old_connections)


def send(case, caller):
    with connection_kept(), transaction.atomic():
        answer = case.call_and_validate(headers={"Authorization": f"Bearer {caller.secret}"}, checks=CHECKS)
        transaction.set_rollback(True)
    assert answer.status_code not in (401, 403, 429)
    return answer
