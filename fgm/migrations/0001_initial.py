import django.db.models.deletion
import django.db.models.expressions
from django.db import migrations, models

import market.fields


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("clearing", "0001_initial"),
        ("market", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="FundDay",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField(unique=True, verbose_name="date")),
                ("cash", market.fields.MoneyField(verbose_name="fund's cash")),
                ("contributions", market.fields.MoneyField(verbose_name="initial contributions")),
                ("provisions", market.fields.MoneyField(verbose_name="provisions")),
                ("risk", market.fields.MoneyField(verbose_name="risk")),
                ("claims", market.fields.MoneyField(verbose_name="owed by defaulters")),
                ("adverse_move", market.fields.RateField(verbose_name="adverse move")),
                ("contribution_move", market.fields.RateField(verbose_name="move for the contribution")),
                ("cycle", models.PositiveSmallIntegerField(verbose_name="settlement cycle")),
            ],
            options={
                "verbose_name": "day of the fund",
                "verbose_name_plural": "days of the fund",
                "permissions": [
                    ("run_fund", "Can run the fund"),
                    ("approve_fund", "Can approve the fund's proposals"),
                ],
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="PolicyChange",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "name",
                    models.CharField(
                        choices=[
                            ("contribution_move", "Daily price move for the initial contribution (percent)"),
                            ("contribution_months", "Months of trading averaged"),
                            ("adverse_move", "Daily adverse move for the provision (percent)"),
                            ("call_threshold", "Shortfall that triggers a call (percent)"),
                            ("refund_threshold", "Smallest surplus of provision refunded"),
                            ("contribution_due_days", "Trading days to pay an initial contribution"),
                            ("provision_due_days", "Trading days to pay a provision"),
                            ("exceptional_due_days", "Trading days to pay an exceptional call"),
                        ],
                        max_length=40,
                        verbose_name="parameter",
                    ),
                ),
                ("in_force_from", models.DateField(verbose_name="in force from")),
                ("value", market.fields.RateField(verbose_name="value")),
                ("reason", models.TextField(verbose_name="reason")),
            ],
            options={
                "verbose_name": "change of policy",
                "verbose_name_plural": "changes of policy",
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="Deal",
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
                            ("sale", "Sale"),
                            ("purchase", "Purchase"),
                            ("expense", "Expense"),
                            ("receipt", "Receipt"),
                        ],
                        max_length=10,
                        verbose_name="kind",
                    ),
                ),
                ("reference", models.CharField(max_length=64, verbose_name="reference")),
                ("settlement_date", models.DateField(null=True, verbose_name="settlement date")),
                ("position_size", models.BigIntegerField(null=True, verbose_name="size of the position")),
                ("quantity", models.BigIntegerField(default=0, verbose_name="quantity")),
                ("price", market.fields.PriceField(null=True, verbose_name="price")),
                ("costs", market.fields.MoneyField(default=0, verbose_name="costs")),
                ("cash", market.fields.MoneyField(verbose_name="cash")),
                ("taken_over", market.fields.MoneyField(default=0, verbose_name="settled for the defaulter")),
                ("note", models.TextField(blank=True, verbose_name="note")),
                (
                    "reverses",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="reversal",
                        to="fgm.deal",
                        verbose_name="reverses",
                    ),
                ),
                (
                    "security",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="market.security",
                        verbose_name="security",
                    ),
                ),
            ],
            options={
                "verbose_name": "liquidation entry",
                "verbose_name_plural": "liquidation entries",
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="Holding",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField(db_index=True, verbose_name="date")),
                ("paid_for", models.BigIntegerField(verbose_name="paid for")),
                ("sold", models.BigIntegerField(default=0, verbose_name="sold")),
                ("released", models.BigIntegerField(default=0, verbose_name="released")),
                ("held", models.BigIntegerField(db_index=True, default=0, verbose_name="held")),
                (
                    "broker",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="holdings",
                        to="market.broker",
                        verbose_name="defaulter",
                    ),
                ),
                (
                    "case",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="holdings",
                        to="clearing.case",
                        verbose_name="case",
                    ),
                ),
                (
                    "fail",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="holding",
                        to="clearing.fail",
                        verbose_name="trade",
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
            ],
            options={
                "verbose_name": "holding",
                "verbose_name_plural": "securities held",
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="CustodyMove",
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
                            ("received", "Received"),
                            ("returned", "Returned after a correction"),
                            ("released", "Released to the broker"),
                            ("sold", "Sold"),
                        ],
                        max_length=10,
                        verbose_name="movement",
                    ),
                ),
                ("quantity", models.BigIntegerField(verbose_name="quantity")),
                (
                    "deal",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="moves",
                        to="fgm.deal",
                        verbose_name="liquidation entry",
                    ),
                ),
                (
                    "holding",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="moves",
                        to="fgm.holding",
                        verbose_name="holding",
                    ),
                ),
            ],
            options={
                "verbose_name": "movement of securities",
                "verbose_name_plural": "movements of securities",
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="Liquidation",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("number", models.PositiveIntegerField(unique=True, verbose_name="number")),
                ("opened_on", models.DateField(verbose_name="opened on")),
                ("concluded_on", models.DateField(db_index=True, null=True, verbose_name="concluded on")),
                ("claims", market.fields.MoneyField(null=True, verbose_name="claims of the fund")),
                ("proceeds", market.fields.MoneyField(null=True, verbose_name="net proceeds")),
                ("credits", market.fields.MoneyField(null=True, verbose_name="credits set off")),
                (
                    "broker",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="liquidations",
                        to="market.broker",
                        verbose_name="defaulter",
                    ),
                ),
                (
                    "case",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="liquidations",
                        to="clearing.case",
                        verbose_name="case",
                    ),
                ),
            ],
            options={
                "verbose_name": "liquidation",
                "verbose_name_plural": "liquidations",
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="ExceptionalCall",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("number", models.PositiveIntegerField(unique=True, verbose_name="number")),
                ("date", models.DateField(db_index=True, verbose_name="date")),
                ("amount", market.fields.MoneyField(verbose_name="amount")),
                ("weight", market.fields.MoneyField(default=0, verbose_name="initial contributions")),
                (
                    "liquidation",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="call",
                        to="fgm.liquidation",
                        verbose_name="liquidation",
                    ),
                ),
            ],
            options={
                "verbose_name": "exceptional call",
                "verbose_name_plural": "exceptional calls",
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="Draw",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField(verbose_name="date")),
                (
                    "layer",
                    models.CharField(
                        choices=[
                            ("provision", "Defaulter's provision"),
                            ("contribution", "Defaulter's initial contribution"),
                            ("exceptional", "Other brokers"),
                        ],
                        max_length=20,
                        verbose_name="layer",
                    ),
                ),
                ("amount", market.fields.MoneyField(verbose_name="amount")),
                (
                    "broker",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="draws",
                        to="market.broker",
                        verbose_name="broker",
                    ),
                ),
                (
                    "liquidation",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="draws",
                        to="fgm.liquidation",
                        verbose_name="liquidation",
                    ),
                ),
            ],
            options={
                "verbose_name": "movement of the waterfall",
                "verbose_name_plural": "movements of the waterfall",
                "default_permissions": ("view",),
            },
        ),
        migrations.AddField(
            model_name="deal",
            name="liquidation",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="deals",
                to="fgm.liquidation",
                verbose_name="liquidation",
            ),
        ),
        migrations.CreateModel(
            name="Position",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField(verbose_name="date")),
                ("settlement_date", models.DateField(verbose_name="settlement date")),
                ("quantity", models.BigIntegerField(verbose_name="net quantity")),
                ("cost", market.fields.MoneyField(verbose_name="net cost")),
                ("accrued", market.fields.MoneyField(verbose_name="accrued interest")),
                ("nominal", market.fields.PriceField(null=True, verbose_name="outstanding nominal")),
                ("price", market.fields.PriceField(verbose_name="price")),
                ("priced_on", models.DateField(null=True, verbose_name="price of")),
                ("days", models.PositiveSmallIntegerField(verbose_name="days left")),
                ("value", market.fields.MoneyField(verbose_name="value after the move")),
                (
                    "broker",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        to="market.broker",
                        verbose_name="broker",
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
            ],
            options={
                "verbose_name": "position",
                "verbose_name_plural": "positions",
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="Refund",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField(db_index=True, verbose_name="date")),
                (
                    "book",
                    models.CharField(
                        choices=[
                            ("provision", "Provision"),
                            ("contribution", "Initial contribution"),
                            ("exceptional", "Exceptional contribution"),
                            ("fund_call_credit", "Paid on account of fund calls"),
                        ],
                        max_length=30,
                        verbose_name="account",
                    ),
                ),
                ("amount", market.fields.MoneyField(verbose_name="amount")),
                ("reason", models.TextField(blank=True, verbose_name="reason")),
                (
                    "broker",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="refunds",
                        to="market.broker",
                        verbose_name="broker",
                    ),
                ),
            ],
            options={
                "verbose_name": "refund",
                "verbose_name_plural": "refunds",
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="Substitution",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField(db_index=True, verbose_name="date")),
                ("amount", market.fields.MoneyField(verbose_name="amount")),
                (
                    "case",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="substitutions",
                        to="clearing.case",
                        verbose_name="case",
                    ),
                ),
                (
                    "charge",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="clearing.charge",
                        verbose_name="charge",
                    ),
                ),
                (
                    "fail",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="clearing.fail",
                        verbose_name="trade",
                    ),
                ),
                (
                    "payee",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="market.broker",
                        verbose_name="payee",
                    ),
                ),
            ],
            options={
                "verbose_name": "substitution",
                "verbose_name_plural": "substitutions",
            },
        ),
        migrations.CreateModel(
            name="Assessment",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField(db_index=True, verbose_name="date")),
                ("settled", market.fields.MoneyField(verbose_name="purchases and sales due that day")),
                ("turnover", market.fields.MoneyField(verbose_name="purchases and sales of the period")),
                ("days", models.PositiveSmallIntegerField(verbose_name="trading days of the period")),
                ("contribution_required", market.fields.MoneyField(verbose_name="contribution required")),
                ("contribution", market.fields.MoneyField(verbose_name="contribution held")),
                ("risk", market.fields.MoneyField(verbose_name="risk")),
                ("provision", market.fields.MoneyField(verbose_name="provision held")),
                (
                    "broker",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        to="market.broker",
                        verbose_name="broker",
                    ),
                ),
            ],
            options={
                "verbose_name": "risk calculation",
                "verbose_name_plural": "risk calculations",
                "default_permissions": ("view",),
                "constraints": [
                    models.UniqueConstraint(fields=("broker", "date"), name="one_assessment_a_night")
                ],
            },
        ),
        migrations.CreateModel(
            name="Call",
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
                    "kind",
                    models.CharField(
                        choices=[
                            ("contribution", "Initial contribution"),
                            ("provision", "Provision"),
                            ("exceptional", "Exceptional contribution"),
                        ],
                        max_length=20,
                        verbose_name="purpose",
                    ),
                ),
                ("amount", market.fields.MoneyField(verbose_name="amount")),
                ("due_days", models.PositiveSmallIntegerField(verbose_name="trading days to pay")),
                ("due_on", models.DateField(verbose_name="due on")),
                ("weight", market.fields.MoneyField(null=True, verbose_name="contribution held")),
                ("paid", market.fields.MoneyField(default=0, verbose_name="paid")),
                ("lapsed", market.fields.MoneyField(default=0, verbose_name="no longer needed")),
                ("borne", market.fields.MoneyField(default=0, verbose_name="still borne")),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("unpaid", "To pay"),
                            ("overdue", "Overdue"),
                            ("paid", "Paid"),
                            ("lapsed", "No longer needed"),
                        ],
                        db_index=True,
                        default="unpaid",
                        max_length=10,
                        verbose_name="status",
                    ),
                ),
                ("ended_on", models.DateField(null=True, verbose_name="ended on")),
                (
                    "broker",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="calls",
                        to="market.broker",
                        verbose_name="broker",
                    ),
                ),
                (
                    "exceptional",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="shares",
                        to="fgm.exceptionalcall",
                        verbose_name="exceptional call",
                    ),
                ),
            ],
            options={
                "verbose_name": "call for contribution",
                "verbose_name_plural": "calls for contribution",
                "default_permissions": ("view",),
                "indexes": [models.Index(fields=["borne"], name="call_by_borne")],
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(
                            ("amount__gt", 0),
                            (
                                "amount__gte",
                                django.db.models.expressions.CombinedExpression(
                                    models.F("paid"), "+", models.F("lapsed")
                                ),
                            ),
                            ("lapsed__gte", 0),
                            ("paid__gte", 0),
                        ),
                        name="call_within_amount",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(("borne__gte", 0), ("borne__lte", models.F("amount"))),
                        name="borne_within_share",
                    ),
                ],
            },
        ),
        migrations.AddConstraint(
            model_name="holding",
            constraint=models.CheckConstraint(
                condition=models.Q(("held__gte", 0)), name="holding_not_negative"
            ),
        ),
        migrations.AddConstraint(
            model_name="liquidation",
            constraint=models.UniqueConstraint(
                condition=models.Q(("concluded_on", None)), fields=("broker",), name="one_open_liquidation"
            ),
        ),
        migrations.AddIndex(
            model_name="position",
            index=models.Index(fields=["date", "broker"], name="position_by_night"),
        ),
    ]
