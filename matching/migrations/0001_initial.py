import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import market.fields


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("market", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Cancellation",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField(db_index=True, verbose_name="date")),
                (
                    "ground",
                    models.CharField(
                        choices=[
                            ("exchange_error", "Error by the exchange"),
                            ("fixing", "Whole fixing"),
                            ("broker_request", "Broker's request"),
                            ("closure", "Market closure"),
                            ("engine", "Reported by the matching engine"),
                            ("block", "Block cancelled by its parties"),
                        ],
                        max_length=20,
                        verbose_name="ground",
                    ),
                ),
                ("article", models.CharField(blank=True, max_length=20, verbose_name="article")),
                ("reason", models.TextField(verbose_name="reason")),
                ("trade_count", models.PositiveIntegerField(verbose_name="trades")),
                (
                    "decided_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="decided by",
                    ),
                ),
            ],
            options={
                "verbose_name": "cancellation",
                "verbose_name_plural": "cancellations",
            },
        ),
        migrations.CreateModel(
            name="EngineMessage",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("trade_id", models.CharField(max_length=64, verbose_name="trade id")),
                ("trade_date", models.DateField(verbose_name="trade date")),
                (
                    "action",
                    models.CharField(
                        choices=[("new", "Execution"), ("replace", "Correction"), ("cancel", "Cancellation")],
                        max_length=10,
                        verbose_name="kind",
                    ),
                ),
                ("time", models.TimeField(null=True, verbose_name="time")),
                ("quantity", models.BigIntegerField(null=True, verbose_name="quantity")),
                ("price", market.fields.PriceField(null=True, verbose_name="price")),
                ("block", models.BooleanField(verbose_name="block trade")),
                ("fixing", models.BooleanField(null=True, verbose_name="made in a fixing")),
                (
                    "engine_trade_id",
                    models.CharField(blank=True, max_length=64, verbose_name="TradeID (1003)"),
                ),
                ("execution_id", models.CharField(blank=True, max_length=64, verbose_name="ExecID (17)")),
                (
                    "report_id",
                    models.CharField(blank=True, max_length=64, verbose_name="TradeReportID (571)"),
                ),
                ("source", models.CharField(max_length=100, verbose_name="file")),
                ("line", models.PositiveIntegerField(verbose_name="line")),
                (
                    "buyer",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="market.broker",
                        verbose_name="buyer",
                    ),
                ),
                (
                    "security",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        to="market.security",
                        verbose_name="security",
                    ),
                ),
                (
                    "seller",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="market.broker",
                        verbose_name="seller",
                    ),
                ),
            ],
            options={
                "verbose_name": "engine message",
                "verbose_name_plural": "engine messages",
            },
        ),
        migrations.CreateModel(
            name="FileTransaction",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("number", models.PositiveIntegerField(unique=True, verbose_name="number")),
                ("received_at", models.DateTimeField(verbose_name="file received at")),
                (
                    "ground",
                    models.CharField(
                        choices=[
                            ("merger", "Merger, takeover or demerger"),
                            ("companies", "A company and one that holds a third of it"),
                            ("holder", "A company and another legal person that holds a third of it"),
                            ("spouses", "Between spouses"),
                            ("relatives", "Between relatives, to the third degree"),
                            ("qualifying_shares", "A director's qualifying shares"),
                            ("wider_agreement", "A necessary part of an agreement other than a sale"),
                            ("recognised", "Another operation that the exchange recognises"),
                        ],
                        max_length=20,
                        verbose_name="ground",
                    ),
                ),
                ("issuer", models.CharField(max_length=200, verbose_name="issuer")),
                ("sellers", models.TextField(verbose_name="persons selling")),
                ("buyers", models.TextField(verbose_name="persons buying")),
                ("quantity", models.BigIntegerField(verbose_name="quantity")),
                ("price", market.fields.PriceField(verbose_name="price")),
                ("amount", market.fields.MoneyField(verbose_name="amount")),
                (
                    "status",
                    models.CharField(
                        choices=[("filed", "Filed"), ("authorised", "Authorised"), ("refused", "Refused")],
                        default="filed",
                        max_length=12,
                        verbose_name="status",
                    ),
                ),
                ("decided_on", models.DateField(blank=True, null=True, verbose_name="decided on")),
                ("refusal", models.TextField(blank=True, verbose_name="reason for refusal")),
                (
                    "entry",
                    models.PositiveIntegerField(
                        blank=True, null=True, unique=True, verbose_name="entry in the register"
                    ),
                ),
                (
                    "buying_broker",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="market.broker",
                        verbose_name="buying broker",
                    ),
                ),
                (
                    "security",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="market.security",
                        verbose_name="security",
                    ),
                ),
                (
                    "selling_broker",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="market.broker",
                        verbose_name="selling broker",
                    ),
                ),
            ],
            options={
                "verbose_name": "transaction on file",
                "verbose_name_plural": "transactions on file",
            },
        ),
        migrations.CreateModel(
            name="ShortHours",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("first_day", models.DateField(verbose_name="first day")),
                ("last_day", models.DateField(verbose_name="last day")),
                ("name", models.CharField(blank=True, max_length=100, verbose_name="name")),
            ],
            options={
                "verbose_name": "period of short hours",
                "verbose_name_plural": "summer and Ramadan hours",
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(("last_day__gte", models.F("first_day"))),
                        name="short_hours_in_order",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Trade",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("trade_id", models.CharField(max_length=64, verbose_name="trade id")),
                ("trade_date", models.DateField(db_index=True, verbose_name="trade date")),
                ("time", models.TimeField(blank=True, null=True, verbose_name="time")),
                ("quantity", models.BigIntegerField(verbose_name="quantity")),
                ("price", market.fields.PriceField(verbose_name="price")),
                (
                    "venue",
                    models.CharField(
                        choices=[
                            ("central", "Central market"),
                            ("block", "Block"),
                            ("off_market", "Off-market"),
                        ],
                        max_length=10,
                        verbose_name="venue",
                    ),
                ),
                ("settlement_date", models.DateField(verbose_name="settlement date")),
                (
                    "nominal",
                    market.fields.PriceField(blank=True, null=True, verbose_name="outstanding nominal"),
                ),
                ("accrued", market.fields.MoneyField(verbose_name="accrued interest per unit")),
                ("amount", market.fields.MoneyField(verbose_name="amount")),
                (
                    "access_closed",
                    models.BooleanField(db_default=False, verbose_name="made while access was closed"),
                ),
                ("cancelled_on", models.DateField(blank=True, null=True, verbose_name="cancelled on")),
                (
                    "buyer",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="purchases",
                        to="market.broker",
                        verbose_name="buyer",
                    ),
                ),
                (
                    "cancellation",
                    models.ForeignKey(
                        blank=True,
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="trades",
                        to="matching.cancellation",
                        verbose_name="cancellation",
                    ),
                ),
                (
                    "security",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        to="market.security",
                        verbose_name="security",
                    ),
                ),
                (
                    "seller",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="sales",
                        to="market.broker",
                        verbose_name="seller",
                    ),
                ),
            ],
            options={
                "verbose_name": "trade",
                "verbose_name_plural": "trades",
            },
        ),
        migrations.CreateModel(
            name="PrearrangedTrade",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("number", models.PositiveIntegerField(unique=True, verbose_name="number")),
                ("date", models.DateField(db_index=True, verbose_name="date of the session")),
                ("quantity", models.BigIntegerField(verbose_name="quantity")),
                ("price", market.fields.PriceField(verbose_name="price")),
                (
                    "issue_outstanding",
                    market.fields.MoneyField(
                        blank=True, null=True, verbose_name="outstanding amount of the issue"
                    ),
                ),
                (
                    "buyer_declared_at",
                    models.DateTimeField(blank=True, null=True, verbose_name="declared by the buyer at"),
                ),
                (
                    "seller_declared_at",
                    models.DateTimeField(blank=True, null=True, verbose_name="declared by the seller at"),
                ),
                (
                    "buyer_for_client",
                    models.BooleanField(blank=True, null=True, verbose_name="the buyer acts for a client"),
                ),
                (
                    "seller_for_client",
                    models.BooleanField(blank=True, null=True, verbose_name="the seller acts for a client"),
                ),
                ("reasons", models.TextField(blank=True, verbose_name="reasons given")),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("declared", "Declared"),
                            ("authorised", "Authorised"),
                            ("refused", "Refused"),
                            ("recorded", "Recorded"),
                        ],
                        default="declared",
                        max_length=12,
                        verbose_name="status",
                    ),
                ),
                ("refusal", models.TextField(blank=True, verbose_name="reason for refusal")),
                (
                    "buyer",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="market.broker",
                        verbose_name="buyer",
                    ),
                ),
                (
                    "security",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="market.security",
                        verbose_name="security",
                    ),
                ),
                (
                    "seller",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="market.broker",
                        verbose_name="seller",
                    ),
                ),
                (
                    "trade",
                    models.OneToOneField(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="matching.trade",
                        verbose_name="trade",
                    ),
                ),
            ],
            options={
                "verbose_name": "prearranged trade",
                "verbose_name_plural": "prearranged trades",
            },
        ),
        migrations.CreateModel(
            name="ExecutedOrder",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("side", models.CharField(max_length=4)),
                ("order_id", models.CharField(blank=True, max_length=64, verbose_name="order")),
                ("stamped_at", models.DateTimeField(blank=True, null=True, verbose_name="time stamp")),
                ("left", models.BigIntegerField(blank=True, null=True, verbose_name="left to trade")),
                (
                    "trade",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="orders",
                        to="matching.trade",
                        verbose_name="trade",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="CancellationRequest",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("reason", models.TextField(verbose_name="reason")),
                ("received_at", models.DateTimeField(verbose_name="received at")),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("awaiting_consent", "Awaiting the counterparty"),
                            ("awaiting_exchange", "Awaiting the exchange"),
                            ("granted", "Granted"),
                            ("refused", "Refused by the counterparty"),
                            ("rejected", "Rejected by the exchange"),
                            ("lapsed", "Lapsed"),
                        ],
                        db_index=True,
                        max_length=20,
                        verbose_name="status",
                    ),
                ),
                (
                    "answered_at",
                    models.DateTimeField(blank=True, null=True, verbose_name="counterparty's answer at"),
                ),
                ("decision", models.TextField(blank=True, verbose_name="exchange's reason")),
                (
                    "broker",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="market.broker",
                        verbose_name="requested by",
                    ),
                ),
                (
                    "counterparty",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="market.broker",
                        verbose_name="counterparty",
                    ),
                ),
                (
                    "trade",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="cancellation_requests",
                        to="matching.trade",
                        verbose_name="trade",
                    ),
                ),
            ],
            options={
                "verbose_name": "cancellation request",
                "verbose_name_plural": "cancellation requests",
            },
        ),
        migrations.CreateModel(
            name="BlockDeclaration",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("number", models.PositiveIntegerField(unique=True, verbose_name="number")),
                ("trade_date", models.DateField(db_index=True, verbose_name="trade date")),
                ("quantity", models.BigIntegerField(verbose_name="quantity")),
                ("price", market.fields.PriceField(verbose_name="price")),
                ("amount", market.fields.MoneyField(verbose_name="amount")),
                ("last_price", market.fields.PriceField(blank=True, null=True, verbose_name="last price")),
                (
                    "authorisation",
                    models.CharField(
                        blank=True, max_length=100, verbose_name="authorisation under law 94-117"
                    ),
                ),
                ("order_id", models.CharField(max_length=64, verbose_name="order id")),
                (
                    "order_origin",
                    models.CharField(blank=True, max_length=100, verbose_name="origin of the order"),
                ),
                (
                    "counterparty_order_id",
                    models.CharField(blank=True, max_length=64, verbose_name="counterparty's order id"),
                ),
                (
                    "counterparty_order_origin",
                    models.CharField(
                        blank=True, max_length=100, verbose_name="origin of the counterparty's order"
                    ),
                ),
                ("declared_at", models.DateTimeField(verbose_name="declared at")),
                ("expires_at", models.DateTimeField(verbose_name="expires at")),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("awaiting_consent", "Awaiting the counterparty"),
                            ("confirmed", "Confirmed"),
                            ("refused", "Refused by the counterparty"),
                            ("withdrawn", "Withdrawn"),
                            ("expired", "Expired"),
                            ("cancelling", "Cancellation requested"),
                            ("cancelled", "Cancelled"),
                        ],
                        db_index=True,
                        max_length=20,
                        verbose_name="status",
                    ),
                ),
                ("cancelling_reason", models.TextField(blank=True, verbose_name="reason for cancelling")),
                (
                    "buyer",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="market.broker",
                        verbose_name="buyer",
                    ),
                ),
                (
                    "cancelling_broker",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="market.broker",
                        verbose_name="cancellation asked by",
                    ),
                ),
                (
                    "declarer",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="market.broker",
                        verbose_name="declared by",
                    ),
                ),
                (
                    "security",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        to="market.security",
                        verbose_name="security",
                    ),
                ),
                (
                    "seller",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="market.broker",
                        verbose_name="seller",
                    ),
                ),
                (
                    "trade",
                    models.OneToOneField(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="declaration",
                        to="matching.trade",
                        verbose_name="trade",
                    ),
                ),
            ],
            options={
                "verbose_name": "block declaration",
                "verbose_name_plural": "block declarations",
            },
        ),
        migrations.CreateModel(
            name="UnpairedExecution",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "message",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        to="matching.enginemessage",
                        verbose_name="engine message",
                    ),
                ),
            ],
            options={
                "verbose_name": "unpaired execution",
                "verbose_name_plural": "unpaired executions",
            },
        ),
        migrations.AddIndex(
            model_name="enginemessage",
            index=models.Index(fields=["trade_id", "trade_date"], name="message_by_trade"),
        ),
        migrations.AddIndex(
            model_name="enginemessage",
            index=models.Index(fields=["execution_id", "trade_date"], name="message_by_execution"),
        ),
        migrations.AddIndex(
            model_name="enginemessage",
            index=models.Index(fields=["report_id", "trade_date"], name="message_by_report"),
        ),
        migrations.AddIndex(
            model_name="enginemessage",
            index=models.Index(
                condition=models.Q(("action", "replace")),
                fields=["engine_trade_id"],
                name="correction_by_trade_id",
            ),
        ),
        migrations.AddIndex(
            model_name="trade",
            index=models.Index(fields=["settlement_date", "venue"], name="trade_by_due_date"),
        ),
        migrations.AddIndex(
            model_name="trade",
            index=models.Index(fields=["security", "trade_date"], name="trade_by_security"),
        ),
        migrations.AddIndex(
            model_name="trade",
            index=models.Index(fields=["buyer", "settlement_date"], name="trade_by_buyer"),
        ),
        migrations.AddIndex(
            model_name="trade",
            index=models.Index(fields=["seller", "settlement_date"], name="trade_by_seller"),
        ),
        migrations.AddIndex(
            model_name="trade",
            index=models.Index(
                condition=models.Q(("cancellation__isnull", False)),
                fields=["cancellation"],
                name="trade_by_cancellation",
            ),
        ),
        migrations.AddIndex(
            model_name="trade",
            index=models.Index(
                condition=models.Q(("cancelled_on__isnull", False)), fields=["id"], name="cancelled_trades"
            ),
        ),
        migrations.AddIndex(
            model_name="trade",
            index=models.Index(
                condition=models.Q(("access_closed", True)), fields=["id"], name="flagged_trades"
            ),
        ),
        migrations.AddConstraint(
            model_name="trade",
            constraint=models.UniqueConstraint(
                fields=("trade_id", "trade_date", "security"), name="trade_identity"
            ),
        ),
        migrations.AddConstraint(
            model_name="trade",
            constraint=models.CheckConstraint(
                condition=models.Q(("price__gt", 0), ("quantity__gt", 0)), name="trade_is_positive"
            ),
        ),
        migrations.AddConstraint(
            model_name="trade",
            constraint=models.CheckConstraint(
                condition=models.Q(("settlement_date__gte", models.F("trade_date"))),
                name="trade_settles_after",
            ),
        ),
        migrations.AddConstraint(
            model_name="executedorder",
            constraint=models.UniqueConstraint(fields=("trade", "side"), name="one_order_a_side"),
        ),
        migrations.AddConstraint(
            model_name="cancellationrequest",
            constraint=models.UniqueConstraint(
                condition=models.Q(("status__in", ["awaiting_consent", "awaiting_exchange"])),
                fields=("trade",),
                name="one_open_request_a_trade",
            ),
        ),
    ]
