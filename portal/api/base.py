"""What every endpoint shares.

class Charges(ListModelMixin, RetrieveModelMixin, BrokerEndpoint):
    serializer_class = ChargeSerializer     # a fields.Record
    filterset_class = ChargeFilter          # django-filter, with fields.Day, Number and Flag
    queryset = Charge.objects.none()        # tells the schema the model
    ordering = ("number",)

    def get_queryset(self):
        return charges_of(self.broker)
"""

from collections.abc import Mapping
from typing import Any, cast

from django.contrib.auth.models import User
from django.db.models import QuerySet
from django.utils.cache import add_never_cache_headers
from django.utils.translation import gettext as _
from rest_framework.exceptions import ValidationError
from rest_framework.request import Request
from rest_framework.viewsets import GenericViewSet

from market.models import Broker
from portal.api.errors import LengthRequired
from portal.api.fields import Terms, unknown_field
from portal.tokens.models import Role, Token

PLAIN_BYTES = "application/octet-stream"


class Endpoint(GenericViewSet[Any]):
    """Open to the tokens of `roles`, and to nobody until a subclass names them."""

    roles: tuple[str, ...] = ()
    roles_by_action: Mapping[str, tuple[str, ...]] = {}
    ordering: tuple[str, ...] = ("id",)
    lookup_value_regex = "[0-9]{1,9}"
    http_method_names = ["get", "head", "post"]

    @property
    def token(self) -> Token:
        return cast(Token, self.request.auth)

    @property
    def actor(self) -> User:
        return self.token.user

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        # Django would take a chunked body for an empty one.
        if request.method == "POST" and "Transfer-Encoding" in request.headers:
            raise LengthRequired(_("Send the body with a Content-Length, not in chunks."))

    def filter_queryset(self, queryset: Any) -> Any:
        if self.action != "list":
            return queryset
        filters = getattr(getattr(self, "filterset_class", None), "base_filters", ())
        self.allow_parameters("cursor", "limit", *filters)
        return super().filter_queryset(queryset)

    def query(self, terms: type[Terms]) -> dict[str, Any]:
        self.allow_parameters(*terms().fields)
        return terms.read(self.request.query_params.dict())

    def allow_parameters(self, *known: str) -> None:
        """A misspelt filter would otherwise return the whole list, and be reconciled as if it were part."""
        unknown = unknown_field(known) if known else _("this address takes no parameter")
        faults = {
            name: unknown if name not in known else _("give it one value")
            for name, values in self.request.query_params.lists()
            if name not in known or len(values) > 1 or not values[0].strip()
        }
        if faults:
            raise ValidationError(faults)

    def branches(self, queryset: QuerySet[Any]) -> list[QuerySet[Any]]:
        """The parts of a list that are paged apart and merged, where no one index serves the whole."""
        return [queryset]

    def span(self) -> tuple[Any, Any]:
        """Bounds on the first column of `ordering`, which paging applies in place of the filters."""
        return None, None

    def finalize_response(self, request: Request, response: Any, *args: Any, **kwargs: Any) -> Any:
        add_never_cache_headers(response)
        if response.has_header("Content-Disposition") and request.headers.get("Accept") == PLAIN_BYTES:
            response["Content-Type"] = PLAIN_BYTES
        return super().finalize_response(request, response, *args, **kwargs)


class BrokerEndpoint(Endpoint):
    """Every queryset of a subclass must start from `self.broker`."""

    roles = (Role.BROKER,)

    @property
    def broker(self) -> Broker:
        return cast(Broker, self.token.broker)
