"""What the OpenAPI description says of every operation: its roles and its errors."""

from typing import Any

from drf_spectacular import openapi
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from drf_spectacular.plumbing import get_lib_doc_excludes
from rest_framework import serializers

from portal.api.auth import BearerToken, roles_of
from portal.api.base import PLAIN_BYTES, BrokerEndpoint, Endpoint
from portal.api.errors import CODES, MOST_PROBLEMS
from portal.api.fields import Record, Terms

ANY_REQUEST = {
    400: "Something in the request is wrong; `problems` says what.",
    401: "The token is missing, unknown, expired or revoked.",
    403: "The token's role does not allow this.",
    404: "No such thing, or not yours.",
    422: "Well formed, but the rules refuse it.",
    429: "Too many requests; wait for `Retry-After` seconds.",
}
POSTS = {
    409: "It contradicts what is already held. Nothing was stored.",
    411: "The body came in chunks, with no Content-Length.",
    413: "The body or the batch is too large.",
    415: "The body is not of the type that this takes.",
}


class ProblemSerializer(serializers.Serializer[Any]):
    row = serializers.IntegerField(allow_null=True, help_text="From 1 in a batch; the line in a file.")
    field = serializers.CharField(allow_null=True)
    value = serializers.CharField(allow_null=True)
    cause = serializers.CharField()


class ErrorDetailSerializer(serializers.Serializer[Any]):
    code = serializers.ChoiceField(list(CODES.values()))
    message = serializers.CharField(help_text="In the language of Accept-Language: fr, ar or en.")
    problem_count = serializers.IntegerField()
    problems = ProblemSerializer(many=True, help_text=f"The first {MOST_PROBLEMS}.")


class ErrorSerializer(serializers.Serializer[Any]):
    error = ErrorDetailSerializer()


class Operation(openapi.AutoSchema):
    def get_operation(self, *args: Any, **kwargs: Any) -> Any:
        operation = super().get_operation(*args, **kwargs)
        if operation:
            operation["x-roles"] = roles = [str(role) for role in roles_of(self.view)]
            operation["tags"] = roles if len(roles) == 1 else ["any role"]
            shape = {"application/json": {"schema": self.resolve_serializer(ErrorSerializer, "response").ref}}
            for status, meaning in (ANY_REQUEST | (POSTS if self.method == "POST" else {})).items():
                operation["responses"].setdefault(str(status), {"description": meaning, "content": shape})
            for response in operation["responses"].values():
                _offer_plain_bytes(response)
        return operation


def _offer_plain_bytes(response: dict[str, Any]) -> None:
    """A generated client decodes the first type that it knows, and most know neither PDF nor XLSX."""
    content = response.get("content", {})
    if content and all(each["schema"].get("format") == "binary" for each in content.values()):
        response["content"] = {PLAIN_BYTES: {"schema": {"type": "string", "format": "binary"}}, **content}


def undocumented_bases() -> list[type]:
    """Their docstrings are for whoever subclasses them, not for the API's readers."""
    return [*get_lib_doc_excludes(), Endpoint, BrokerEndpoint, Record, Terms]


class BearerScheme(OpenApiAuthenticationExtension):
    target_class = BearerToken
    name = "token"
    priority = 1

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}
