import datetime

import django.core.serializers.json
import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="OutboxMark",
            fields=[
                ("id", models.SmallIntegerField(default=1, primary_key=True, serialize=False)),
                ("last_notice", models.PositiveIntegerField(default=0)),
                ("last_day", models.DateField(default=datetime.date(1, 1, 1))),
            ],
            options={
                "default_permissions": (),
                "constraints": [
                    models.CheckConstraint(condition=models.Q(("id", 1)), name="one_outbox_mark")
                ],
            },
        ),
        migrations.CreateModel(
            name="Upload",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("kind", models.CharField(max_length=30, verbose_name="kind")),
                ("name", models.CharField(max_length=255, verbose_name="file")),
                ("sha256", models.CharField(db_index=True, max_length=64, verbose_name="SHA-256")),
                ("size", models.BigIntegerField(verbose_name="size in bytes")),
                ("sent_at", models.DateTimeField(default=django.utils.timezone.now, verbose_name="sent at")),
                ("options", models.JSONField(default=dict)),
                ("replace", models.BooleanField(default=False)),
                ("through", models.DateField(blank=True, null=True, verbose_name="complete through")),
                ("off_market", models.BooleanField(default=False, verbose_name="off-market included")),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("checked", "Checked, not loaded"),
                            ("refused", "Has errors"),
                            ("loaded", "Loaded"),
                        ],
                        max_length=10,
                        verbose_name="status",
                    ),
                ),
                ("counts", models.JSONField(default=dict, verbose_name="counts")),
                ("remarks", models.TextField(blank=True)),
                ("problems", models.JSONField(default=list)),
                ("loaded_at", models.DateTimeField(blank=True, null=True, verbose_name="loaded at")),
                (
                    "loaded_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="loaded by",
                    ),
                ),
                (
                    "sent_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="sent by",
                    ),
                ),
            ],
            options={
                "verbose_name": "uploaded file",
                "verbose_name_plural": "uploaded files",
            },
        ),
        migrations.CreateModel(
            name="CloseRun",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("through", models.DateField(verbose_name="up to")),
                (
                    "origin",
                    models.CharField(
                        choices=[("command", "Command"), ("schedule", "Schedule"), ("console", "Console")],
                        max_length=10,
                        verbose_name="started from",
                    ),
                ),
                (
                    "started_at",
                    models.DateTimeField(default=django.utils.timezone.now, verbose_name="started at"),
                ),
                ("finished_at", models.DateTimeField(null=True, verbose_name="finished at")),
                (
                    "outcome",
                    models.CharField(
                        choices=[
                            ("queued", "Queued"),
                            ("running", "Running"),
                            ("done", "Done"),
                            ("stopped", "Stopped"),
                            ("failed", "Failed"),
                        ],
                        default="queued",
                        max_length=10,
                        verbose_name="outcome",
                    ),
                ),
                ("days_closed", models.PositiveIntegerField(default=0, verbose_name="days closed")),
                (
                    "counts",
                    models.JSONField(
                        default=dict,
                        encoder=django.core.serializers.json.DjangoJSONEncoder,
                        verbose_name="counts",
                    ),
                ),
                ("cause", models.TextField(blank=True, verbose_name="cause")),
                ("attempts", models.PositiveIntegerField(default=1, verbose_name="attempts")),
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
                "verbose_name": "run of the close",
                "verbose_name_plural": "runs of the close",
                "indexes": [
                    models.Index(
                        condition=models.Q(("finished_at", None)), fields=["id"], name="unfinished_runs"
                    )
                ],
            },
        ),
    ]
