"""JSON in which no number passes through a float, on the way in or out."""

import json
from collections import Counter
from decimal import Decimal, DecimalException
from typing import IO, Any, NoReturn

from django.conf import settings
from django.core.serializers.json import DjangoJSONEncoder
from django.utils.translation import gettext as _
from rest_framework.exceptions import ParseError
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.parsers import BaseParser
from rest_framework.renderers import BaseRenderer

from portal.api.errors import TooLarge

MEGABYTE = 1_000_000


def declared_length(request: Any) -> int:
    try:
        return int(request.META.get("CONTENT_LENGTH") or 0)
    except ValueError:
        return 0


def require_size(request: Any, megabytes: int) -> None:
    """Django reads no more than the declared length, so the body need not be read to refuse it."""
    if declared_length(request) > megabytes * MEGABYTE:
        raise TooLarge(_("The body is larger than %(limit)d MB.") % {"limit": megabytes})


class ExactParser(BaseParser):
    media_type = "application/json"

    def parse(self, stream: IO[Any], media_type: str | None = None, parser_context: Any = None) -> Any:
        require_size(parser_context["request"], settings.API_JSON_MEGABYTES)
        try:
            text = stream.read().decode("utf-8-sig")
            return json.loads(
                text, parse_float=Decimal, parse_constant=_no_constant, object_pairs_hook=_object
            )
        except UnicodeDecodeError:
            raise ParseError(_("JSON must be sent in UTF-8.")) from None
        except json.JSONDecodeError as error:
            cause = _("The JSON is malformed at line %(line)d, character %(character)d.")
            raise ParseError(cause % {"line": error.lineno, "character": error.colno}) from None
        except (ValueError, DecimalException, RecursionError):
            raise ParseError(_("The JSON holds too long a number, or is nested too deep.")) from None


def _no_constant(name: str) -> NoReturn:
    raise ParseError(_("“%(name)s” is not a JSON number.") % {"name": name})


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        ((name, _times),) = Counter(name for name, _value in pairs).most_common(1)
        raise ParseError(_("The field “%(name)s” is given twice in one object.") % {"name": name[:60]})
    return found


class _Encoder(DjangoJSONEncoder):
    def default(self, o: Any) -> Any:
        return f"{o:f}" if isinstance(o, Decimal) else super().default(o)


def encode(data: object) -> bytes:
    # An error may quote half of a surrogate pair, which goes back as the escape that it came as.
    return json.dumps(data, cls=_Encoder, ensure_ascii=False).encode("utf-8", "backslashreplace")


class ExactRenderer(BaseRenderer):
    media_type = "application/json"
    format = "json"
    charset = None

    def render(
        self, data: Any, accepted_media_type: str | None = None, renderer_context: Any = None
    ) -> bytes:
        return b"" if data is None else encode(data)


class OneRenderer(DefaultContentNegotiation):
    """A client that asks for a PDF must still be told in JSON why it gets none."""

    def select_renderer(self, request: Any, renderers: Any, format_suffix: str | None = None) -> Any:
        return renderers[0], renderers[0].media_type
