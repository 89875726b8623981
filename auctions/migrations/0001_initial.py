import django.core.serializers.json
import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import market.fields


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("clearing", "0001_initial"),
        ("market", "0001_initial"),
        ("matching", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Bulletin",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("number", models.PositiveIntegerField(unique=True, verbose_name="number")),
                ("date", models.DateField(unique=True, verbose_name="date")),
                ("content", models.JSONField(encoder=django.core.serializers.json.DjangoJSONEncoder)),
            ],
            options={
                "verbose_name": "official bulletin",
                "verbose_name_plural": "official bulletins",
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="ClearingSession",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("number", models.PositiveIntegerField(unique=True, verbose_name="number")),
                ("date", models.DateField(db_index=True, verbose_name="date")),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("open", "In progress"),
                            ("signing", "Awaiting signatures"),
                            ("frozen", "Signed and frozen"),
                        ],
                        default="open",
                        max_length=10,
                        verbose_name="status",
                    ),
                ),
                ("revision", models.PositiveSmallIntegerField(default=1, verbose_name="revision")),
                (
                    "parties",
                    models.ManyToManyField(
                        related_name="clearing_sessions", to="market.broker", verbose_name="counterparties"
                    ),
                ),
                (
                    "secretary",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="secretary",
                    ),
                ),
            ],
            options={
                "verbose_name": "clearing session",
                "verbose_name_plural": "clearing sessions",
                "permissions": [("hold_session", "Can hold a clearing session")],
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="FrozenMinutes",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("content", models.JSONField(encoder=django.core.serializers.json.DjangoJSONEncoder)),
                (
                    "session",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="frozen",
                        to="auctions.clearingsession",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Lot",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("number", models.PositiveIntegerField(unique=True, verbose_name="number")),
                ("date", models.DateField(db_index=True, verbose_name="date")),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("bidding", "Bidding open"),
                            ("awarded", "Awarded"),
                            ("unsold", "Unsold"),
                            ("cancelled", "Cancelled"),
                        ],
                        db_index=True,
                        max_length=10,
                        verbose_name="status",
                    ),
                ),
                (
                    "supervisor",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="floor supervisor",
                    ),
                ),
                (
                    "trade",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="lot",
                        to="matching.trade",
                        verbose_name="trade",
                    ),
                ),
            ],
            options={
                "verbose_name": "lot",
                "verbose_name_plural": "lots",
                "permissions": [("run_floor", "Can record bids and awards")],
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="Instruction",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("number", models.PositiveIntegerField(unique=True, verbose_name="number")),
                ("date", models.DateField(verbose_name="date")),
                (
                    "side",
                    models.CharField(
                        choices=[("deliver", "Deliver the securities"), ("pay", "Pay for the securities")],
                        max_length=10,
                        verbose_name="instruction",
                    ),
                ),
                ("settlement_date", models.DateField(verbose_name="settlement date")),
                (
                    "broker",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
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
                        to="auctions.instruction",
                    ),
                ),
                (
                    "lot",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="instructions",
                        to="auctions.lot",
                        verbose_name="lot",
                    ),
                ),
            ],
            options={
                "verbose_name": "settlement instruction",
                "verbose_name_plural": "settlement instructions",
                "ordering": ("number",),
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="Bid",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("price", market.fields.PriceField(verbose_name="price")),
                ("at", models.DateTimeField(verbose_name="when")),
                ("struck", models.BooleanField(default=False, verbose_name="struck out")),
                (
                    "broker",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="market.broker",
                        verbose_name="broker",
                    ),
                ),
                (
                    "lot",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="bids",
                        to="auctions.lot",
                        verbose_name="lot",
                    ),
                ),
            ],
            options={
                "ordering": ("id",),
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="MinutedReport",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "report",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="minuted",
                        to="clearing.settlementreport",
                    ),
                ),
                (
                    "session",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="minuted",
                        to="auctions.clearingsession",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Minutes",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("revision", models.PositiveSmallIntegerField()),
                ("content", models.JSONField(encoder=django.core.serializers.json.DjangoJSONEncoder)),
                (
                    "session",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="minutes",
                        to="auctions.clearingsession",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Certificate",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("number", models.PositiveIntegerField(unique=True, verbose_name="number")),
                ("date", models.DateField(db_index=True, verbose_name="date")),
                ("judicial", models.BooleanField(verbose_name="judicial sale")),
                ("facts", models.JSONField(encoder=django.core.serializers.json.DjangoJSONEncoder)),
                (
                    "trade",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="certificates",
                        to="matching.trade",
                        verbose_name="trade",
                    ),
                ),
                (
                    "minutes",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="certificates",
                        to="auctions.minutes",
                    ),
                ),
            ],
            options={
                "verbose_name": "trade certificate",
                "verbose_name_plural": "trade certificates",
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="Sale",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("number", models.PositiveIntegerField(unique=True, verbose_name="number")),
                ("filed_on", models.DateField(verbose_name="filed on")),
                ("filing_key", models.CharField(blank=True, editable=False, max_length=100)),
                (
                    "procedure",
                    models.CharField(
                        choices=[
                            ("ordinary", "Ordinary sale"),
                            ("judicial", "Judicial sale"),
                            ("control_block", "Control block"),
                            ("subscription_rights", "Subscription rights in their last two days"),
                        ],
                        max_length=20,
                        verbose_name="procedure",
                    ),
                ),
                ("isin", models.CharField(blank=True, max_length=12, verbose_name="ISIN")),
                ("issuer", models.CharField(max_length=200, verbose_name="issuer")),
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
                ("description", models.CharField(blank=True, max_length=200, verbose_name="characteristics")),
                ("nominal", market.fields.PriceField(blank=True, null=True, verbose_name="nominal")),
                (
                    "register_number",
                    models.CharField(blank=True, max_length=40, verbose_name="trade-register number"),
                ),
                ("sellers", models.TextField(verbose_name="persons selling")),
                ("quantity", models.BigIntegerField(verbose_name="quantity")),
                ("minimum_price", market.fields.PriceField(verbose_name="minimum price")),
                ("valid_until", models.DateField(blank=True, null=True, verbose_name="valid until")),
                (
                    "court_reference",
                    models.CharField(blank=True, max_length=200, verbose_name="court decision"),
                ),
                ("bailiff", models.CharField(blank=True, max_length=200, verbose_name="bailiff")),
                (
                    "regulator_reference",
                    models.CharField(blank=True, max_length=200, verbose_name="regulator's authorisation"),
                ),
                (
                    "rights_end",
                    models.DateField(blank=True, null=True, verbose_name="last trading day of the rights"),
                ),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("filed", "Filed"),
                            ("postponed", "Postponed"),
                            ("announced", "Announced"),
                            ("bidding", "Bidding open"),
                            ("awarded", "Awarded"),
                            ("unsold", "Unsold"),
                            ("expired", "Expired"),
                            ("refused", "Refused"),
                            ("withdrawn", "Withdrawn"),
                        ],
                        db_index=True,
                        max_length=10,
                        verbose_name="status",
                    ),
                ),
                ("planned_on", models.DateField(verbose_name="planned for")),
                ("told_date", models.DateField(editable=False, null=True)),
                ("announced_on", models.DateField(blank=True, null=True, verbose_name="announced on")),
                ("open_to_bids", models.BooleanField(default=True, verbose_name="open to bids")),
                (
                    "broker",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="auction_sales",
                        to="market.broker",
                        verbose_name="selling broker",
                    ),
                ),
                (
                    "buyer",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="market.broker",
                        verbose_name="known buyer's broker",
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
            ],
            options={
                "verbose_name": "sale request",
                "verbose_name_plural": "sale requests",
                "permissions": [("review_sale", "Can announce, postpone or refuse a sale")],
                "default_permissions": ("add", "view"),
            },
        ),
        migrations.AddField(
            model_name="lot",
            name="sale",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="lots",
                to="auctions.sale",
                verbose_name="sale request",
            ),
        ),
        migrations.CreateModel(
            name="SaleDocument",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField(verbose_name="date")),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("articles", "Articles of association"),
                            ("financial_statements", "Last financial statements"),
                            ("decision", "Decision of the court or the regulator"),
                            ("other", "Other document"),
                        ],
                        max_length=20,
                        verbose_name="kind",
                    ),
                ),
                ("name", models.CharField(max_length=200, verbose_name="name")),
                ("content_type", models.CharField(max_length=40)),
                ("size", models.PositiveIntegerField()),
                ("sha256", models.CharField(max_length=64)),
                ("content", models.BinaryField()),
                (
                    "sale",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="documents",
                        to="auctions.sale",
                        verbose_name="sale request",
                    ),
                ),
            ],
            options={
                "ordering": ("id",),
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="SaleEvent",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField(db_index=True, verbose_name="date")),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("filed", "Filed"),
                            ("announced", "Announced"),
                            ("postponed", "Postponed"),
                            ("moved", "Moved by a change of calendar"),
                            ("not_held", "Not held on its day, and postponed"),
                            ("relisted", "Unsold, and still on offer"),
                            ("awarded", "Awarded"),
                            ("cancelled", "Award cancelled with its trade"),
                            ("unsold", "Unsold"),
                            ("expired", "Expired"),
                            ("refused", "Refused"),
                            ("withdrawn", "Withdrawn"),
                        ],
                        max_length=10,
                        verbose_name="event",
                    ),
                ),
                ("sale_date", models.DateField(null=True, verbose_name="date of the sale")),
                ("reason", models.TextField(blank=True, verbose_name="reason")),
                ("published", models.BooleanField(default=False)),
                (
                    "sale",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="events",
                        to="auctions.sale",
                        verbose_name="sale request",
                    ),
                ),
            ],
            options={
                "ordering": ("id",),
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Signature",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "method",
                    models.CharField(
                        choices=[("online", "Signed online"), ("paper", "Signed on paper")], max_length=10
                    ),
                ),
                ("signatory", models.CharField(max_length=200)),
                ("at", models.DateTimeField()),
                (
                    "broker",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="market.broker"
                    ),
                ),
                (
                    "minutes",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="signatures",
                        to="auctions.minutes",
                    ),
                ),
                (
                    "recorded_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.AddConstraint(
            model_name="clearingsession",
            constraint=models.UniqueConstraint(
                condition=models.Q(("status", "open")), fields=("status",), name="one_session_at_a_time"
            ),
        ),
        migrations.AddConstraint(
            model_name="instruction",
            constraint=models.UniqueConstraint(
                condition=models.Q(("replaces", None)),
                fields=("lot", "side"),
                name="one_first_instruction_a_side",
            ),
        ),
        migrations.AddConstraint(
            model_name="minutes",
            constraint=models.UniqueConstraint(fields=("session", "revision"), name="one_text_a_revision"),
        ),
        migrations.AddConstraint(
            model_name="sale",
            constraint=models.UniqueConstraint(
                condition=models.Q(("filing_key", ""), _negated=True),
                fields=("broker", "filing_key"),
                name="one_sale_a_filing_key",
            ),
        ),
        migrations.AddConstraint(
            model_name="sale",
            constraint=models.CheckConstraint(
                condition=models.Q(("minimum_price__gt", 0), ("quantity__gt", 0)), name="sale_is_positive"
            ),
        ),
        migrations.AddConstraint(
            model_name="lot",
            constraint=models.UniqueConstraint(
                condition=models.Q(("status__in", ["bidding", "awarded"])),
                fields=("sale",),
                name="a_sale_is_sold_once",
            ),
        ),
        migrations.AddConstraint(
            model_name="saledocument",
            constraint=models.UniqueConstraint(fields=("sale", "kind", "sha256"), name="one_copy_a_document"),
        ),
        migrations.AddConstraint(
            model_name="signature",
            constraint=models.UniqueConstraint(fields=("minutes", "broker"), name="one_signature_a_party"),
        ),
    ]
