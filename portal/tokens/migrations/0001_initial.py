import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("market", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Token",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("digest", models.CharField(editable=False, max_length=128, unique=True)),
                (
                    "token_key",
                    models.CharField(editable=False, max_length=25, unique=True, verbose_name="begins with"),
                ),
                ("name", models.CharField(max_length=100, verbose_name="name")),
                (
                    "role",
                    models.CharField(
                        choices=[
                            ("engine", "Matching engine"),
                            ("depository", "Depository"),
                            ("broker", "Broker"),
                        ],
                        max_length=20,
                        verbose_name="role",
                    ),
                ),
                ("created", models.DateTimeField(auto_now_add=True, verbose_name="issued at")),
                ("expiry", models.DateTimeField(verbose_name="expires at")),
                ("revoked_at", models.DateTimeField(blank=True, null=True, verbose_name="revoked at")),
                (
                    "broker",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="market.broker",
                        verbose_name="broker",
                    ),
                ),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="auth_token_set",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="user",
                    ),
                ),
            ],
            options={
                "verbose_name": "API token",
                "verbose_name_plural": "API tokens",
                "default_permissions": ("add", "change", "view"),
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(
                            models.Q(("broker__isnull", False), ("role", "broker")),
                            models.Q(models.Q(("role", "broker"), _negated=True), ("broker", None)),
                            _connector="OR",
                        ),
                        name="only_broker_tokens_name_a_broker",
                    )
                ],
            },
        ),
    ]
