import datetime

import django.core.serializers.json
import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("market", "0007_broker_address"),
    ]

    operations = [
        migrations.AddField(
            model_name="accessclosure",
            name="closed_at",
            field=models.TimeField(blank=True, null=True, verbose_name="time of closure"),
        ),
        migrations.AddField(
            model_name="accessclosure",
            name="reopened_at",
            field=models.TimeField(blank=True, null=True, verbose_name="time of reopening"),
        ),
        migrations.CreateModel(
            name="HeadTrader",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("since", models.DateField(verbose_name="since")),
                ("name", models.CharField(blank=True, max_length=200, verbose_name="name")),
                ("phone", models.CharField(blank=True, max_length=40, verbose_name="telephone")),
                ("email", models.EmailField(blank=True, max_length=254, verbose_name="email")),
                (
                    "broker",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="head_traders",
                        to="market.broker",
                        verbose_name="broker",
                    ),
                ),
                (
                    "replaces",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="replaced_by",
                        to="market.headtrader",
                        verbose_name="replaces",
                    ),
                ),
            ],
            options={
                "verbose_name": "head trader",
                "verbose_name_plural": "head traders",
                "default_permissions": ("view", "add"),
            },
        ),
        migrations.CreateModel(
            name="Suspension",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("starts_on", models.DateField(verbose_name="suspended on")),
                ("starts_at", models.TimeField(default=datetime.time(0, 0), verbose_name="suspended at")),
                ("ends_on", models.DateField(blank=True, null=True, verbose_name="resumes on")),
                ("ends_at", models.TimeField(default=datetime.time(0, 0), verbose_name="resumes at")),
                (
                    "initiative",
                    models.CharField(
                        choices=[
                            ("exchange", "The exchange"),
                            ("regulator", "The regulator"),
                            ("issuer", "The issuer"),
                        ],
                        max_length=10,
                        verbose_name="at the initiative of",
                    ),
                ),
                ("bars_orders", models.BooleanField(default=False, verbose_name="order entry is forbidden")),
                ("ground", models.TextField(verbose_name="published ground")),
                ("withdrawn_on", models.DateField(blank=True, null=True, verbose_name="withdrawn on")),
                (
                    "security",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="suspensions",
                        to="market.security",
                        verbose_name="security",
                    ),
                ),
            ],
            options={
                "verbose_name": "suspension",
                "verbose_name_plural": "suspensions",
                "default_permissions": ("view", "add"),
            },
        ),
        migrations.CreateModel(
            name="MarketNotice",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("number", models.PositiveIntegerField(unique=True, verbose_name="number")),
                ("published_on", models.DateField(db_index=True, verbose_name="published on")),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("general", "Notice"),
                            ("withdrawal", "Withdrawal of a notice"),
                            ("suspension", "Suspension of trading"),
                            ("resumption", "Resumption of trading"),
                            ("correction", "Correction of a suspension"),
                            ("annulment", "Withdrawal of a suspension"),
                        ],
                        max_length=12,
                        verbose_name="kind",
                    ),
                ),
                ("title", models.CharField(blank=True, max_length=200, verbose_name="title")),
                ("text", models.TextField(blank=True, verbose_name="text")),
                (
                    "facts",
                    models.JSONField(default=dict, encoder=django.core.serializers.json.DjangoJSONEncoder),
                ),
                (
                    "replaces",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="replaced_by",
                        to="market.marketnotice",
                        verbose_name="replaces",
                    ),
                ),
                (
                    "security",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="market.security",
                        verbose_name="security",
                    ),
                ),
                (
                    "suspension",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="notices",
                        to="market.suspension",
                        verbose_name="suspension",
                    ),
                ),
            ],
            options={
                "verbose_name": "notice to the market",
                "verbose_name_plural": "notices to the market",
                "default_permissions": ("view", "add"),
            },
        ),
        migrations.AddConstraint(
            model_name="suspension",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    ("ends_on", None),
                    ("ends_on__gt", models.F("starts_on")),
                    models.Q(("ends_at__gt", models.F("starts_at")), ("ends_on", models.F("starts_on"))),
                    _connector="OR",
                ),
                name="suspension_ends_after_it_starts",
            ),
        ),
    ]
