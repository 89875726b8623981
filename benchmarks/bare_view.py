"""What posting a trade is compared with: a DRF view with no middleware, token, check or lock."""

from decimal import Decimal

from django.conf import settings
from django.core.wsgi import get_wsgi_application
from django.urls import path
from rest_framework.request import Request
from rest_framework.response import Response

settings.MIDDLEWARE, settings.ROOT_URLCONF = [], __name__
settings.REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
}
application = get_wsgi_application()

# These need the settings above, and Django started.
from rest_framework.views import APIView  # noqa: E402

from matching.models import Trade  # noqa: E402


class BareView(APIView):
    def post(self, request: Request) -> Response:
        sent = request.data
        price, day = Decimal(sent["price"]), sent["trade_date"]
        trade = Trade.objects.create(
            trade_id=sent["trade_id"],
            trade_date=day,
            settlement_date=day,
            security_id=1,
            buyer_id=1,
            seller_id=2,
            quantity=sent["quantity"],
            price=price,
            accrued=0,
            amount=price * sent["quantity"],
        )
        return Response({"id": trade.pk}, status=201)


urlpatterns = [path("api/v1/trades/", BareView.as_view())]
