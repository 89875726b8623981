import django.core.serializers.json
import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models

import market.fields


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Broker",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("code", models.CharField(max_length=20, unique=True, verbose_name="code")),
                ("name", models.CharField(max_length=200, verbose_name="name")),
                ("email", models.EmailField(blank=True, max_length=254, verbose_name="email")),
                (
                    "language",
                    models.CharField(
                        choices=[("fr", "Français"), ("ar", "العربية"), ("en", "English")],
                        default="fr",
                        max_length=2,
                        verbose_name="language",
                    ),
                ),
            ],
            options={
                "verbose_name": "broker",
                "verbose_name_plural": "brokers",
            },
        ),
        migrations.CreateModel(
            name="CalendarDay",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField(unique=True, verbose_name="date")),
                ("open", models.BooleanField(verbose_name="trading day")),
                ("name", models.CharField(blank=True, max_length=200, verbose_name="name")),
                ("session", models.BooleanField(blank=True, null=True, verbose_name="session held")),
            ],
            options={
                "verbose_name": "calendar day",
                "verbose_name_plural": "calendar days",
            },
        ),
        migrations.CreateModel(
            name="ClosedDay",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField(unique=True, verbose_name="date")),
                (
                    "closed_at",
                    models.DateTimeField(default=django.utils.timezone.now, verbose_name="closed at"),
                ),
                (
                    "counts",
                    models.JSONField(
                        default=dict,
                        encoder=django.core.serializers.json.DjangoJSONEncoder,
                        verbose_name="counts",
                    ),
                ),
            ],
            options={
                "verbose_name": "closed day",
                "verbose_name_plural": "closed days",
            },
        ),
        migrations.CreateModel(
            name="Mail",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("key", models.CharField(max_length=200, unique=True, verbose_name="key")),
                ("to", models.TextField(blank=True, verbose_name="to")),
                ("subject", models.TextField(verbose_name="subject")),
                ("body", models.TextField(blank=True, verbose_name="text")),
                (
                    "queued_at",
                    models.DateTimeField(default=django.utils.timezone.now, verbose_name="queued at"),
                ),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("queued", "Waiting"),
                            ("retrying", "To be tried again"),
                            ("sent", "Sent"),
                            ("written", "Written to a file"),
                            ("failed", "Not delivered"),
                            ("no_address", "No address"),
                            ("withheld", "Past history, not mailed"),
                        ],
                        db_index=True,
                        max_length=12,
                        verbose_name="delivery",
                    ),
                ),
                ("attempts", models.PositiveSmallIntegerField(default=0, verbose_name="attempts")),
                ("due_at", models.DateTimeField(db_index=True, null=True, verbose_name="next attempt")),
                ("sent_at", models.DateTimeField(null=True, verbose_name="sent at")),
                ("error", models.TextField(blank=True, verbose_name="last error")),
            ],
            options={
                "verbose_name": "message",
                "verbose_name_plural": "outbox",
                "permissions": [("send_mail", "Can send mail again")],
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="Rate",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("published", models.DateField(unique=True, verbose_name="published")),
                ("rate", market.fields.RateField(verbose_name="rate")),
            ],
            options={
                "verbose_name": "money-market rate",
                "verbose_name_plural": "money-market rates",
            },
        ),
        migrations.CreateModel(
            name="RuleParameter",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=60, verbose_name="parameter")),
                ("trades_from", models.DateField(verbose_name="for trades dated from")),
                ("value", market.fields.RateField(verbose_name="value")),
            ],
            options={
                "verbose_name": "rule parameter",
                "verbose_name_plural": "rule parameters",
            },
        ),
        migrations.CreateModel(
            name="Security",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("isin", models.CharField(max_length=12, unique=True, verbose_name="ISIN")),
                ("code", models.CharField(max_length=20, verbose_name="code")),
                ("name", models.CharField(max_length=200, verbose_name="name")),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("equity", "Share"),
                            ("right", "Right"),
                            ("debt", "Debt security"),
                            ("sukuk", "Sukuk"),
                            ("fund", "Fund unit"),
                        ],
                        max_length=10,
                        verbose_name="kind",
                    ),
                ),
                (
                    "quote",
                    models.CharField(
                        choices=[("unit", "Per unit"), ("percent", "In percent")],
                        default="unit",
                        max_length=10,
                        verbose_name="quoted",
                    ),
                ),
                ("nominal", market.fields.PriceField(blank=True, null=True, verbose_name="nominal")),
                (
                    "outstanding",
                    market.fields.PriceField(blank=True, null=True, verbose_name="outstanding nominal"),
                ),
                ("coupon_rate", market.fields.RateField(blank=True, null=True, verbose_name="coupon rate")),
                ("coupon_date", models.DateField(blank=True, null=True, verbose_name="coupon date")),
                ("group", models.CharField(blank=True, max_length=10, verbose_name="quotation group")),
            ],
            options={
                "verbose_name": "security",
                "verbose_name_plural": "securities",
            },
        ),
        migrations.CreateModel(
            name="SessionWeek",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("first_day", models.DateField(unique=True, verbose_name="in force from")),
                ("weekdays", models.CharField(max_length=7, verbose_name="days of session")),
            ],
            options={
                "verbose_name": "week of sessions",
                "verbose_name_plural": "weeks of sessions",
            },
        ),
        migrations.CreateModel(
            name="Books",
            fields=[
                ("id", models.SmallIntegerField(default=1, primary_key=True, serialize=False)),
                ("market", models.CharField(max_length=20)),
                ("is_demo", models.BooleanField(default=False)),
            ],
            options={
                "default_permissions": (),
                "constraints": [
                    models.CheckConstraint(condition=models.Q(("id", 1)), name="one_set_of_books")
                ],
            },
        ),
        migrations.CreateModel(
            name="AccessClosure",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("closed_on", models.DateField(verbose_name="closed on")),
                ("bars_floor", models.BooleanField(verbose_name="bars the floor too")),
                ("article", models.CharField(max_length=20, verbose_name="article")),
                ("case_number", models.PositiveIntegerField(verbose_name="case")),
                ("reopened_on", models.DateField(blank=True, null=True, verbose_name="reopened on")),
                (
                    "broker",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="closures",
                        to="market.broker",
                        verbose_name="broker",
                    ),
                ),
            ],
            options={
                "verbose_name": "access closure",
                "verbose_name_plural": "access closures",
            },
        ),
        migrations.CreateModel(
            name="BrokerUser",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "broker",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="users",
                        to="market.broker",
                        verbose_name="broker",
                    ),
                ),
                (
                    "user",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="broker_user",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="user",
                    ),
                ),
            ],
            options={
                "verbose_name": "broker's user",
                "verbose_name_plural": "brokers' users",
            },
        ),
        migrations.CreateModel(
            name="AuditEntry",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "at",
                    models.DateTimeField(
                        db_index=True, default=django.utils.timezone.now, verbose_name="when"
                    ),
                ),
                ("action", models.CharField(max_length=60, verbose_name="action")),
                ("object_type", models.CharField(blank=True, max_length=60, verbose_name="object type")),
                ("object_id", models.CharField(blank=True, max_length=60, verbose_name="object id")),
                ("subject", models.TextField(verbose_name="subject")),
                (
                    "before",
                    models.JSONField(
                        default=dict,
                        encoder=django.core.serializers.json.DjangoJSONEncoder,
                        verbose_name="before",
                    ),
                ),
                (
                    "after",
                    models.JSONField(
                        default=dict,
                        encoder=django.core.serializers.json.DjangoJSONEncoder,
                        verbose_name="after",
                    ),
                ),
                ("reason", models.TextField(blank=True, verbose_name="reason")),
                (
                    "user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="user",
                    ),
                ),
            ],
            options={
                "verbose_name": "audit entry",
                "verbose_name_plural": "audit log",
                "indexes": [models.Index(fields=["object_type", "object_id"], name="audit_by_object")],
            },
        ),
        migrations.CreateModel(
            name="Proposal",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("action", models.CharField(max_length=60, verbose_name="action")),
                (
                    "arguments",
                    models.JSONField(
                        default=dict,
                        encoder=django.core.serializers.json.DjangoJSONEncoder,
                        verbose_name="details",
                    ),
                ),
                ("fingerprint", models.CharField(editable=False, max_length=64)),
                ("object_type", models.CharField(blank=True, max_length=60, verbose_name="object type")),
                ("object_id", models.CharField(blank=True, max_length=60, verbose_name="object id")),
                ("subject", models.TextField(verbose_name="subject")),
                ("reason", models.TextField(verbose_name="reason")),
                (
                    "proposed_at",
                    models.DateTimeField(default=django.utils.timezone.now, verbose_name="proposed at"),
                ),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("pending", "Awaiting approval"),
                            ("approved", "Approved"),
                            ("rejected", "Rejected"),
                            ("withdrawn", "Withdrawn"),
                        ],
                        db_index=True,
                        default="pending",
                        max_length=10,
                        verbose_name="status",
                    ),
                ),
                ("decided_at", models.DateTimeField(null=True, verbose_name="decided at")),
                ("comment", models.TextField(blank=True, verbose_name="comment")),
                (
                    "effect",
                    models.JSONField(
                        default=dict,
                        encoder=django.core.serializers.json.DjangoJSONEncoder,
                        verbose_name="effect",
                    ),
                ),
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
                (
                    "proposed_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="proposed by",
                    ),
                ),
            ],
            options={
                "verbose_name": "proposal",
                "verbose_name_plural": "proposals",
                "permissions": [
                    ("propose_correction", "Can propose a correction"),
                    ("approve_correction", "Can approve a correction"),
                ],
                "default_permissions": ("view",),
                "indexes": [models.Index(fields=["object_type", "object_id"], name="proposal_by_object")],
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(
                            models.Q(("decided_at", None), ("decided_by", None), ("status", "pending")),
                            models.Q(
                                ("decided_at__isnull", False),
                                ("decided_by__isnull", False),
                                models.Q(
                                    models.Q(
                                        ("decided_by", models.F("proposed_by")), ("status", "withdrawn")
                                    ),
                                    models.Q(
                                        ("status__in", ["approved", "rejected"]),
                                        models.Q(("decided_by", models.F("proposed_by")), _negated=True),
                                    ),
                                    _connector="OR",
                                ),
                            ),
                            _connector="OR",
                        ),
                        name="four_eyes",
                    ),
                    models.UniqueConstraint(
                        condition=models.Q(("status", "pending")),
                        fields=("fingerprint",),
                        name="proposed_once",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="Price",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField(db_index=True, verbose_name="date")),
                ("price", market.fields.PriceField(verbose_name="price")),
                (
                    "security",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        to="market.security",
                        verbose_name="security",
                    ),
                ),
            ],
            options={
                "verbose_name": "price",
                "verbose_name_plural": "prices",
                "constraints": [models.UniqueConstraint(fields=("security", "date"), name="one_price_a_day")],
            },
        ),
        migrations.CreateModel(
            name="CorporateAction",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[("dividend", "Dividend"), ("right", "Right"), ("other", "Other")],
                        max_length=10,
                        verbose_name="kind",
                    ),
                ),
                ("ex_date", models.DateField(verbose_name="ex-date")),
                ("record_date", models.DateField(verbose_name="record date")),
                ("value", market.fields.RateField(verbose_name="value per unit")),
                ("counted_on", models.DateField(editable=False, null=True, verbose_name="counted on")),
                (
                    "security",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        to="market.security",
                        verbose_name="security",
                    ),
                ),
            ],
            options={
                "verbose_name": "corporate action",
                "verbose_name_plural": "corporate actions",
                "constraints": [
                    models.UniqueConstraint(
                        fields=("security", "kind", "ex_date"), name="one_action_an_ex_date"
                    )
                ],
            },
        ),
    ]
