"""What every caller may read: the securities and the calendar."""

from datetime import timedelta
from typing import Any

from django.utils.translation import gettext as _
from django_filters import CharFilter, ChoiceFilter, FilterSet
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import serializers
from rest_framework.mixins import ListModelMixin, RetrieveModelMixin
from rest_framework.request import Request
from rest_framework.response import Response

from market import labels
from market.books import books_as_they_stand, closed_through
from market.calendar import load_calendar, unconfirmed_holidays
from market.models import Security
from market.models.securities import LOCAL_PREFIX
from portal.api.base import Endpoint
from portal.api.fields import Code, IsoDate, Record, Terms
from portal.api.paging import one_page, page_of
from portal.tokens.models import Role

MOST_DAYS = 366


class SecuritySerializer(Record):
    line = Code(Security.Line.values, allow_null=True)

    class Meta:
        model = Security
        fields = (
            *("isin", "code", "name", "kind", "quote", "group", "line", "nominal", "outstanding"),
            *("coupon_rate", "coupon_date", "issue_date", "maturity", "first_coupon", "coupons_a_year"),
            *("instalments", "instalment", "day_count", "roll", "margin"),
        )


class SecurityFilter(FilterSet):
    code = CharFilter()
    kind = ChoiceFilter(choices=labels.choices(labels.SECURITY_KINDS))


@extend_schema_view(
    list=extend_schema(summary="The securities that have an ISIN"),
    retrieve=extend_schema(summary="One security"),
)
class Securities(ListModelMixin, RetrieveModelMixin, Endpoint):
    roles = tuple(Role.values)
    # One with no ISIN is known only through a broker's request to sell it.
    queryset = Security.objects.exclude(isin__startswith=LOCAL_PREFIX)
    serializer_class = SecuritySerializer
    filterset_class = SecurityFilter
    lookup_field = "isin"
    lookup_value_regex = "[A-Z0-9]{12}"
    ordering = ("isin",)


class CalendarDaySerializer(serializers.Serializer[Any]):
    date = serializers.DateField()
    open = serializers.BooleanField(help_text="It counts towards settlement dates and deadlines.")
    session = serializers.BooleanField(help_text="Trading is held. Some markets have open days without.")
    provisional = serializers.BooleanField(help_text="A lunar holiday that the exchange has yet to confirm.")
    final = serializers.BooleanField(help_text="The books are closed through it, so it cannot change.")


class CalendarQuery(Terms):
    date_from = IsoDate()
    date_to = IsoDate(help_text=f"Included. {MOST_DAYS} days at most.")

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if not 0 <= (attrs["date_to"] - attrs["date_from"]).days < MOST_DAYS:
            cause = _("the period must hold from 1 to %(most)d days") % {"most": MOST_DAYS}
            raise serializers.ValidationError({"date_to": cause})
        return attrs


class Calendar(Endpoint):
    roles = tuple(Role.values)
    pagination_class = None
    filter_backends = ()

    @extend_schema(
        summary="Each day of a period, open or not",
        parameters=[CalendarQuery],
        responses=page_of(CalendarDaySerializer),
    )
    def list(self, request: Request) -> Response:
        asked = self.query(CalendarQuery)
        first, last = asked["date_from"], asked["date_to"]
        with books_as_they_stand():
            calendar, closed = load_calendar(), closed_through()
            provisional = {holiday.date for holiday in unconfirmed_holidays(first, last)}
        days = [
            {
                "date": day,
                "open": calendar.is_open(day),
                "session": calendar.sessions.is_open(day),
                "provisional": day in provisional,
                "final": day <= closed,
            }
            for day in (first + timedelta(offset) for offset in range((last - first).days + 1))
        ]
        return one_page(CalendarDaySerializer(days, many=True).data)
