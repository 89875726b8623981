"""What a broker is told of its trades of one session: Abidjan's notice (2440), Algiers's slip (51, 52)."""

from collections.abc import Iterator
from datetime import date

from django.db.models import F
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from documents.writing import Document, Field, Section, Style
from market.exchange import CURRENCY, EXCHANGE
from market.identity import identity_on
from market.models import Broker
from matching.models import Trade

if EXCHANGE.notices_name_orders:
    NOTICE_TITLE, NOTICES_TITLE = gettext_lazy("Trade notice"), gettext_lazy("Trade notices")
else:
    NOTICE_TITLE, NOTICES_TITLE = gettext_lazy("Trade slip"), gettext_lazy("Trade slips")


def trade_notice(broker: Broker, day: date) -> Document:
    fields = [
        Field("trade_id", _("Trade")),
        Field("trade_date", _("Trade date"), Style.DATE),
        Field("side", _("Side")),
        Field("isin", _("ISIN")),
        Field("security", _("Security")),
        Field("quantity", _("Quantity"), Style.INTEGER),
        Field("price", _("Price"), Style.DECIMAL, CURRENCY.places, or_more_places=True),
        Field("amount", _("Amount"), Style.DECIMAL, CURRENCY.places),
    ]
    if EXCHANGE.notices_name_orders:
        fields += [
            Field("order_id", _("Your order")),
            Field("left", _("Left to trade"), Style.INTEGER),
            Field("buy_stamped_at", _("Buy order stamped"), Style.DATETIME),
            Field("sell_stamped_at", _("Sell order stamped"), Style.DATETIME),
        ]
    else:
        fields.append(Field("counterparty", _("Counterparty")))
    fields.append(Field("settlement_date", _("Settlement date"), Style.DATE))
    facts: list[tuple[str, object]] = [
        (_("Exchange"), identity_on(day).name),
        (_("Broker"), f"{broker.code} {broker.name}"),
        (_("Trade date"), day),
        (_("Currency"), CURRENCY.code),
        (_("Article"), EXCHANGE.trade_notice_article),
    ]
    rows = ([cells[field.key] for field in fields] for cells in _lines(broker, day))
    return Document(NOTICE_TITLE, facts, [Section("trades", _("Trades"), fields, rows)])


def _lines(broker: Broker, day: date) -> Iterator[dict[str, object]]:
    """A broker on both sides of a trade has a line for each."""
    trades = Trade.objects.standing().of(broker).filter(trade_date=day)
    trades = trades.select_related("security", "buyer", "seller").prefetch_related("orders")
    for trade in trades.order_by("security__isin", F("time").asc(nulls_last=True), "id"):
        orders = {order.side: order for order in trade.orders.all()}
        sides = (
            ("buy", _("Purchase"), trade.buyer, trade.seller),
            ("sell", _("Sale"), trade.seller, trade.buyer),
        )
        for side, label, party, counterparty in sides:
            if party == broker:
                own = orders.get(side)
                yield {
                    "trade_id": trade.trade_id,
                    "trade_date": day,
                    "side": label,
                    "isin": trade.security.isin,
                    "security": trade.security.name,
                    "quantity": trade.quantity,
                    "price": trade.price,
                    "amount": trade.amount,
                    "order_id": own and own.order_id,
                    "left": own and own.left,
                    "buy_stamped_at": orders["buy"].stamped_at if "buy" in orders else None,
                    "sell_stamped_at": orders["sell"].stamped_at if "sell" in orders else None,
                    "counterparty": counterparty.code,
                    "settlement_date": trade.settlement_date,
                }
