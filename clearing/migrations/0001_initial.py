import django.core.serializers.json
import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import market.fields


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("market", "0001_initial"),
        ("matching", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="ReportDeclaration",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("through", models.DateField(verbose_name="complete through")),
                ("off_market", models.BooleanField(verbose_name="off-market included")),
            ],
            options={
                "verbose_name": "declaration of complete reports",
                "verbose_name_plural": "declarations of complete reports",
            },
        ),
        migrations.CreateModel(
            name="Account",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "book",
                    models.CharField(
                        choices=[
                            ("charges", "Charges owed"),
                            ("charges_to_fund", "Charges owed to the fund"),
                            ("charges_credit", "Paid on account of charges"),
                            ("receivable", "Charges receivable"),
                            ("fund_call", "Fund calls owed"),
                            ("fund_call_credit", "Paid on account of fund calls"),
                            ("contribution", "Initial contribution"),
                            ("provision", "Provision"),
                            ("exceptional", "Exceptional contribution"),
                            ("loss_share", "Share of defaulters' losses"),
                            ("cash_lent", "Cash lent to the fund"),
                            ("liquidation", "Liquidation in progress"),
                            ("default", "Owed after liquidation"),
                            ("exchange_cash", "Exchange's cash"),
                            ("exchange_income", "Charges due to the exchange"),
                            ("fund_cash", "Fund's cash"),
                        ],
                        max_length=30,
                        verbose_name="account",
                    ),
                ),
                ("balance", market.fields.MoneyField(default=0, verbose_name="balance")),
                (
                    "broker",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="accounts",
                        to="market.broker",
                        verbose_name="broker",
                    ),
                ),
            ],
            options={
                "verbose_name": "account",
                "verbose_name_plural": "accounts",
            },
        ),
        migrations.CreateModel(
            name="BuyIn",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("round", models.PositiveSmallIntegerField(verbose_name="round")),
                ("announced_on", models.DateField(verbose_name="announced on")),
                ("held_on", models.DateField(db_index=True, verbose_name="held on")),
                ("article", models.CharField(max_length=20, verbose_name="article")),
                ("last_price", market.fields.PriceField(verbose_name="last price")),
                ("premium", market.fields.RateField(verbose_name="premium")),
                ("floor", market.fields.PriceField(verbose_name="highest trade price")),
                ("price", market.fields.PriceField(verbose_name="price")),
                ("sought", models.BigIntegerField(verbose_name="quantity sought")),
                ("filled", models.BigIntegerField(default=0, verbose_name="quantity filled")),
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
                "verbose_name": "buy-in",
                "verbose_name_plural": "buy-ins",
            },
        ),
        migrations.CreateModel(
            name="Case",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("number", models.PositiveIntegerField(unique=True, verbose_name="number")),
                (
                    "side",
                    models.CharField(
                        choices=[("securities", "Securities fail"), ("cash", "Cash fail")],
                        max_length=10,
                        verbose_name="fail",
                    ),
                ),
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
                ("due_date", models.DateField(db_index=True, verbose_name="settlement date")),
                ("opened_on", models.DateField(db_index=True, verbose_name="opened on")),
                ("rules_date", models.DateField(verbose_name="oldest trade date")),
                ("version", models.CharField(max_length=20, verbose_name="rules version")),
                (
                    "stage",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("formal_notice", "Formal notice"),
                            ("summons", "Summons"),
                            ("buy_in_announced", "Buy-in announced"),
                            ("rescinded", "Rescinded"),
                            ("resolved", "Resolved"),
                            ("access_closed", "Access closed"),
                            ("access_closed_unpaid", "Access closed for unpaid charges"),
                            ("fund_substituted", "Fund substituted"),
                            ("liquidation", "Liquidation"),
                            ("suspended", "Suspended"),
                            ("default_report", "Default report"),
                            ("buy_in_authorised", "Buy-in authorised"),
                            ("resale_authorised", "Resale authorised"),
                            ("cancelled", "Cancelled"),
                            ("notified", "Notified"),
                            ("corrected", "Corrected"),
                            ("withdrawn", "Withdrawn"),
                        ],
                        max_length=30,
                        verbose_name="stage",
                    ),
                ),
                (
                    "next_step",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("formal_notice", "Formal notice"),
                            ("summons", "Summons"),
                            ("buy_in_announced", "Buy-in announced"),
                            ("rescinded", "Rescinded"),
                            ("resolved", "Resolved"),
                            ("access_closed", "Access closed"),
                            ("access_closed_unpaid", "Access closed for unpaid charges"),
                            ("fund_substituted", "Fund substituted"),
                            ("liquidation", "Liquidation"),
                            ("suspended", "Suspended"),
                            ("default_report", "Default report"),
                            ("buy_in_authorised", "Buy-in authorised"),
                            ("resale_authorised", "Resale authorised"),
                            ("cancelled", "Cancelled"),
                            ("notified", "Notified"),
                            ("corrected", "Corrected"),
                            ("withdrawn", "Withdrawn"),
                        ],
                        max_length=30,
                        verbose_name="next step",
                    ),
                ),
                (
                    "next_deadline",
                    models.DateField(blank=True, db_index=True, null=True, verbose_name="next deadline"),
                ),
                ("ended_on", models.DateField(blank=True, db_index=True, null=True, verbose_name="ended on")),
                (
                    "defaulter",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="cases",
                        to="market.broker",
                        verbose_name="defaulter",
                    ),
                ),
                (
                    "security",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        to="market.security",
                        verbose_name="security",
                    ),
                ),
            ],
            options={
                "verbose_name": "case",
                "verbose_name_plural": "cases",
            },
        ),
        migrations.CreateModel(
            name="CaseNote",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField(verbose_name="date")),
                ("text", models.TextField(verbose_name="note")),
                (
                    "author",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="author",
                    ),
                ),
                (
                    "case",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="notes",
                        to="clearing.case",
                        verbose_name="case",
                    ),
                ),
            ],
            options={
                "verbose_name": "note",
                "verbose_name_plural": "notes",
            },
        ),
        migrations.CreateModel(
            name="Charge",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("number", models.PositiveIntegerField(unique=True, verbose_name="number")),
                ("date", models.DateField(db_index=True, verbose_name="date")),
                ("value_date", models.DateField(verbose_name="value date")),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("penalty", "Penalty"),
                            ("corporate_action", "Corporate-action claim"),
                            ("buy_in_difference", "Buy-in difference"),
                            ("buy_in_costs", "Buy-in costs"),
                            ("damages", "Damages"),
                            ("indemnity", "Indemnity"),
                        ],
                        max_length=20,
                        verbose_name="kind",
                    ),
                ),
                ("amount", market.fields.MoneyField(verbose_name="amount")),
                ("article", models.CharField(max_length=20, verbose_name="article")),
                ("version", models.CharField(max_length=20, verbose_name="rules version")),
                ("formula", models.TextField(verbose_name="formula")),
                ("quantity", models.BigIntegerField(blank=True, null=True, verbose_name="quantity")),
                ("base", market.fields.MoneyField(blank=True, null=True, verbose_name="base")),
                ("rate", market.fields.RateField(blank=True, null=True, verbose_name="rate")),
                ("days", models.IntegerField(blank=True, null=True, verbose_name="days")),
                ("by_hand", models.BooleanField(default=False, verbose_name="decided by staff")),
                ("reason", models.TextField(blank=True, verbose_name="reason")),
                (
                    "case",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="charges",
                        to="clearing.case",
                        verbose_name="case",
                    ),
                ),
                (
                    "payee",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="charges_due",
                        to="market.broker",
                        verbose_name="payee",
                    ),
                ),
                (
                    "payer",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="charges_owed",
                        to="market.broker",
                        verbose_name="payer",
                    ),
                ),
                (
                    "reverses",
                    models.OneToOneField(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="reversal",
                        to="clearing.charge",
                        verbose_name="reverses",
                    ),
                ),
            ],
            options={
                "verbose_name": "charge",
                "verbose_name_plural": "charges",
            },
        ),
        migrations.CreateModel(
            name="Confirmation",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField(verbose_name="date")),
                ("to_seller", models.BooleanField(verbose_name="sent to the seller")),
                ("quantity", models.BigIntegerField(verbose_name="quantity")),
                ("partial", models.BooleanField(verbose_name="partial")),
                ("instalment", models.TextField(blank=True, verbose_name="instalment")),
                (
                    "trade",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="confirmations",
                        to="matching.trade",
                        verbose_name="trade",
                    ),
                ),
            ],
            options={
                "verbose_name": "settlement confirmation",
                "verbose_name_plural": "settlement confirmations",
            },
        ),
        migrations.CreateModel(
            name="Debt",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("due_on", models.DateField(db_index=True, verbose_name="due on")),
                ("covered", models.BooleanField(verbose_name="covered by the fund")),
                ("unpaid", market.fields.MoneyField(verbose_name="unpaid")),
                ("owed_to_fund", market.fields.MoneyField(default=0, verbose_name="owed to the fund")),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("unpaid", "Unpaid"),
                            ("part_paid", "Partly paid"),
                            ("paid_by_fund", "Paid by the fund"),
                            ("paid", "Paid"),
                            ("reversed", "Reversed"),
                            ("reversal", "Reversal"),
                        ],
                        default="unpaid",
                        max_length=20,
                        verbose_name="status",
                    ),
                ),
                (
                    "charge",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="debt",
                        to="clearing.charge",
                        verbose_name="charge",
                    ),
                ),
                (
                    "debtor",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="debts",
                        to="market.broker",
                        verbose_name="payer",
                    ),
                ),
            ],
            options={
                "verbose_name": "debt",
                "verbose_name_plural": "debts",
            },
        ),
        migrations.CreateModel(
            name="Fail",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("quantity", models.BigIntegerField(verbose_name="quantity failed")),
                ("cash_failed_too", models.BooleanField(default=False, verbose_name="the buyer failed too")),
                ("missing", models.BigIntegerField(verbose_name="still missing")),
                (
                    "outcome",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("withdrawn", "Reported in error"),
                            ("settled_late", "Settled late"),
                            ("replaced", "Replaced by the buyer"),
                            ("bought_in", "Bought in"),
                            ("paid_by_fund", "Paid by the fund"),
                            ("cancelled_for_default", "Cancelled for default"),
                            ("rescinded", "Rescinded"),
                        ],
                        max_length=30,
                        verbose_name="outcome",
                    ),
                ),
                (
                    "case",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="fails",
                        to="clearing.case",
                        verbose_name="case",
                    ),
                ),
                (
                    "counterparty",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="fails_suffered",
                        to="market.broker",
                        verbose_name="counterparty",
                    ),
                ),
                (
                    "trade",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="fail",
                        to="matching.trade",
                        verbose_name="trade",
                    ),
                ),
            ],
            options={
                "verbose_name": "failed trade",
                "verbose_name_plural": "failed trades",
            },
        ),
        migrations.AddField(
            model_name="charge",
            name="fail",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="charges",
                to="clearing.fail",
                verbose_name="trade",
            ),
        ),
        migrations.CreateModel(
            name="FundCall",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField(db_index=True, verbose_name="date")),
                ("amount", market.fields.MoneyField(verbose_name="amount")),
                ("paid", market.fields.MoneyField(default=0, verbose_name="paid")),
                (
                    "case",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="fund_call",
                        to="clearing.case",
                        verbose_name="case",
                    ),
                ),
            ],
            options={
                "verbose_name": "fund call",
                "verbose_name_plural": "fund calls",
            },
        ),
        migrations.CreateModel(
            name="Obligation",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField(db_index=True, verbose_name="settlement date")),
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
                ("purchases", models.IntegerField(default=0, verbose_name="purchases")),
                ("sales", models.IntegerField(default=0, verbose_name="sales")),
                ("to_receive", models.BigIntegerField(default=0, verbose_name="to receive")),
                ("to_deliver", models.BigIntegerField(default=0, verbose_name="to deliver")),
                ("to_pay", market.fields.MoneyField(default=0, verbose_name="to pay")),
                ("to_collect", market.fields.MoneyField(default=0, verbose_name="to collect")),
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
                "verbose_name": "settlement obligation",
                "verbose_name_plural": "settlement obligations",
            },
        ),
        migrations.CreateModel(
            name="Offer",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField(db_index=True, verbose_name="date")),
                (
                    "counted_on",
                    models.DateField(db_index=True, editable=False, null=True, verbose_name="counted on"),
                ),
                ("time", models.TimeField(verbose_name="time")),
                ("received_at", models.DateTimeField(editable=False, null=True, verbose_name="received at")),
                ("quantity", models.BigIntegerField(verbose_name="quantity")),
                ("price", market.fields.PriceField(verbose_name="price")),
                ("filled", models.BigIntegerField(default=0, editable=False, verbose_name="quantity filled")),
                (
                    "rejection",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("no_buy_in", "No buy-in of this security that day"),
                            ("wrong_price", "Not at the announced price"),
                            ("defaulter", "The broker is a defaulter in this buy-in"),
                            ("not_needed", "Nothing was left to buy"),
                            ("no_price", "The security had no price that day"),
                            ("above_market", "Above the price of the session"),
                        ],
                        max_length=20,
                        verbose_name="rejected because",
                    ),
                ),
                (
                    "broker",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="offers",
                        to="market.broker",
                        verbose_name="broker",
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
            ],
            options={
                "verbose_name": "offer",
                "verbose_name_plural": "offers",
            },
        ),
        migrations.CreateModel(
            name="Fill",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField(db_index=True, verbose_name="date")),
                ("quantity", models.BigIntegerField(verbose_name="quantity")),
                ("accrued", market.fields.MoneyField(verbose_name="accrued interest per unit")),
                ("amount", market.fields.MoneyField(verbose_name="amount")),
                (
                    "buy_in",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="fills",
                        to="clearing.buyin",
                        verbose_name="buy-in",
                    ),
                ),
                (
                    "offer",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="fills",
                        to="clearing.offer",
                        verbose_name="offer",
                    ),
                ),
            ],
            options={
                "verbose_name": "buy-in sale",
                "verbose_name_plural": "buy-in sales",
            },
        ),
        migrations.CreateModel(
            name="Part",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField(verbose_name="date")),
                ("posted_on", models.DateField(db_index=True, verbose_name="posted on")),
                (
                    "ending",
                    models.CharField(
                        choices=[
                            ("withdrawn", "Reported in error"),
                            ("settled_late", "Settled late"),
                            ("replaced", "Replaced by the buyer"),
                            ("bought_in", "Bought in"),
                            ("paid_by_fund", "Paid by the fund"),
                            ("cancelled_for_default", "Cancelled for default"),
                            ("rescinded", "Rescinded"),
                        ],
                        max_length=30,
                        verbose_name="outcome",
                    ),
                ),
                ("quantity", models.BigIntegerField(verbose_name="quantity")),
                ("price", market.fields.PriceField(blank=True, null=True, verbose_name="price")),
                ("costs", market.fields.MoneyField(blank=True, null=True, verbose_name="costs")),
                (
                    "fail",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="parts",
                        to="clearing.fail",
                        verbose_name="failed trade",
                    ),
                ),
            ],
            options={
                "verbose_name": "part ended",
                "verbose_name_plural": "parts ended",
            },
        ),
        migrations.CreateModel(
            name="Payment",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField(db_index=True, verbose_name="date")),
                (
                    "counted_on",
                    models.DateField(db_index=True, editable=False, null=True, verbose_name="counted on"),
                ),
                ("reference", models.CharField(max_length=64, unique=True, verbose_name="reference")),
                (
                    "purpose",
                    models.CharField(
                        choices=[
                            ("charges", "Charges"),
                            ("fund_call", "Fund call"),
                            ("contribution", "Initial contribution"),
                            ("provision", "Provision"),
                            ("exceptional", "Exceptional contribution"),
                        ],
                        max_length=20,
                        verbose_name="purpose",
                    ),
                ),
                ("amount", market.fields.MoneyField(verbose_name="amount")),
                (
                    "broker",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="payments",
                        to="market.broker",
                        verbose_name="broker",
                    ),
                ),
            ],
            options={
                "verbose_name": "payment",
                "verbose_name_plural": "payments",
            },
        ),
        migrations.CreateModel(
            name="Replacement",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField(db_index=True, verbose_name="date")),
                (
                    "counted_on",
                    models.DateField(db_index=True, editable=False, null=True, verbose_name="counted on"),
                ),
                ("quantity", models.BigIntegerField(verbose_name="quantity")),
                ("price", market.fields.PriceField(verbose_name="price")),
                ("costs", market.fields.MoneyField(default=0, verbose_name="costs")),
                (
                    "trade",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="replacements",
                        to="matching.trade",
                        verbose_name="trade",
                    ),
                ),
            ],
            options={
                "verbose_name": "replacement",
                "verbose_name_plural": "replacements",
            },
        ),
        migrations.CreateModel(
            name="SettlementReport",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField(db_index=True, verbose_name="date")),
                (
                    "counted_on",
                    models.DateField(db_index=True, editable=False, null=True, verbose_name="counted on"),
                ),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("securities_fail", "Securities fail"),
                            ("cash_fail", "Cash fail"),
                            ("settled", "Settled"),
                        ],
                        max_length=20,
                        verbose_name="status",
                    ),
                ),
                ("quantity", models.BigIntegerField(blank=True, null=True, verbose_name="quantity")),
                (
                    "trade",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="reports",
                        to="matching.trade",
                        verbose_name="trade",
                    ),
                ),
            ],
            options={
                "verbose_name": "settlement report",
                "verbose_name_plural": "settlement reports",
            },
        ),
        migrations.CreateModel(
            name="Step",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField(db_index=True, verbose_name="date")),
                (
                    "name",
                    models.CharField(
                        choices=[
                            ("formal_notice", "Formal notice"),
                            ("summons", "Summons"),
                            ("buy_in_announced", "Buy-in announced"),
                            ("rescinded", "Rescinded"),
                            ("resolved", "Resolved"),
                            ("access_closed", "Access closed"),
                            ("access_closed_unpaid", "Access closed for unpaid charges"),
                            ("fund_substituted", "Fund substituted"),
                            ("liquidation", "Liquidation"),
                            ("suspended", "Suspended"),
                            ("default_report", "Default report"),
                            ("buy_in_authorised", "Buy-in authorised"),
                            ("resale_authorised", "Resale authorised"),
                            ("cancelled", "Cancelled"),
                            ("notified", "Notified"),
                            ("corrected", "Corrected"),
                            ("withdrawn", "Withdrawn"),
                        ],
                        max_length=30,
                        verbose_name="step",
                    ),
                ),
                ("article", models.CharField(blank=True, max_length=20, verbose_name="article")),
                ("buy_in_round", models.PositiveSmallIntegerField(default=0, verbose_name="buy-in round")),
                (
                    "facts",
                    models.JSONField(
                        default=dict,
                        encoder=django.core.serializers.json.DjangoJSONEncoder,
                        verbose_name="facts",
                    ),
                ),
                (
                    "buy_in",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="steps",
                        to="clearing.buyin",
                        verbose_name="buy-in",
                    ),
                ),
                (
                    "case",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="steps",
                        to="clearing.case",
                        verbose_name="case",
                    ),
                ),
            ],
            options={
                "verbose_name": "step",
                "verbose_name_plural": "steps",
            },
        ),
        migrations.CreateModel(
            name="Notice",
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
                    "recipient",
                    models.CharField(
                        choices=[
                            ("defaulter", "Defaulter"),
                            ("counterparty", "Counterparty"),
                            ("regulator", "Regulator"),
                            ("depository", "Depository"),
                            ("association", "Brokers' association"),
                            ("bulletin", "Bulletin"),
                            ("broker", "Broker"),
                        ],
                        max_length=20,
                        verbose_name="recipient",
                    ),
                ),
                ("addressee", models.CharField(blank=True, max_length=200, verbose_name="name")),
                (
                    "language",
                    models.CharField(
                        choices=[("fr", "Français"), ("ar", "العربية"), ("en", "English")],
                        max_length=2,
                        verbose_name="language",
                    ),
                ),
                (
                    "broker",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="notices",
                        to="market.broker",
                        verbose_name="broker",
                    ),
                ),
                (
                    "buy_in",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="notices",
                        to="clearing.buyin",
                        verbose_name="buy-in",
                    ),
                ),
                (
                    "step",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="notices",
                        to="clearing.step",
                        verbose_name="step",
                    ),
                ),
            ],
            options={
                "verbose_name": "notice",
                "verbose_name_plural": "notices",
            },
        ),
        migrations.CreateModel(
            name="Transfer",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField(db_index=True, verbose_name="date")),
                (
                    "movement",
                    models.CharField(
                        choices=[
                            ("charge", "Charge"),
                            ("payment", "Payment received"),
                            ("applied", "Payment applied"),
                            ("passed_on", "Payment passed on"),
                            ("substitution", "Fund substitution"),
                            ("fund_payout", "Paid by the fund"),
                            ("fund_repaid", "Fund repaid"),
                            ("advance", "Sellers paid by the fund"),
                            ("claim_collected", "Claim collected by the fund"),
                            ("refund", "Refund"),
                            ("exceptional_call", "Exceptional call"),
                            ("given_back", "Given back"),
                            ("deal", "Liquidation entry"),
                            ("takeover", "Position settled by the fund"),
                            ("into_liquidation", "Taken into the liquidation"),
                            ("loss", "Loss borne"),
                            ("recovery", "Recovery"),
                            ("surplus", "Liquidation surplus"),
                        ],
                        max_length=30,
                        verbose_name="movement",
                    ),
                ),
                ("is_reversal", models.BooleanField(default=False, verbose_name="reversal")),
                ("amount", market.fields.MoneyField(verbose_name="amount")),
                (
                    "case",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="transfers",
                        to="clearing.case",
                        verbose_name="case",
                    ),
                ),
                (
                    "charge",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="transfers",
                        to="clearing.charge",
                        verbose_name="charge",
                    ),
                ),
                (
                    "credit",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="credits",
                        to="clearing.account",
                        verbose_name="credit",
                    ),
                ),
                (
                    "debit",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="debits",
                        to="clearing.account",
                        verbose_name="debit",
                    ),
                ),
                (
                    "fail",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="transfers",
                        to="clearing.fail",
                        verbose_name="trade",
                    ),
                ),
                (
                    "payment",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="transfers",
                        to="clearing.payment",
                        verbose_name="payment",
                    ),
                ),
            ],
            options={
                "verbose_name": "transfer",
                "verbose_name_plural": "ledger",
            },
        ),
        migrations.AddConstraint(
            model_name="account",
            constraint=models.UniqueConstraint(fields=("broker", "book"), name="one_account_a_book"),
        ),
        migrations.AddConstraint(
            model_name="account",
            constraint=models.UniqueConstraint(
                condition=models.Q(("broker", None)), fields=("book",), name="one_house_account"
            ),
        ),
        migrations.AddConstraint(
            model_name="buyin",
            constraint=models.UniqueConstraint(
                fields=("security", "announced_on", "round"), name="one_buy_in_a_round"
            ),
        ),
        migrations.AddIndex(
            model_name="confirmation",
            index=models.Index(
                condition=models.Q(("partial", True)), fields=["date"], name="partial_by_date"
            ),
        ),
        migrations.AddIndex(
            model_name="debt",
            index=models.Index(fields=["status", "debtor"], name="debt_by_status"),
        ),
        migrations.AddConstraint(
            model_name="debt",
            constraint=models.CheckConstraint(
                condition=models.Q(("owed_to_fund__gte", 0), ("unpaid__gte", 0)), name="debt_not_negative"
            ),
        ),
        migrations.AddConstraint(
            model_name="fail",
            constraint=models.CheckConstraint(
                condition=models.Q(("missing__gte", 0), ("missing__lte", models.F("quantity"))),
                name="missing_within_failed",
            ),
        ),
        migrations.AddConstraint(
            model_name="charge",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(("amount__gt", 0), ("reverses", None)),
                    models.Q(("amount__lt", 0), ("reverses__isnull", False)),
                    _connector="OR",
                ),
                name="only_reversals_are_negative",
            ),
        ),
        migrations.AddConstraint(
            model_name="fundcall",
            constraint=models.CheckConstraint(
                condition=models.Q(("paid__gte", 0), ("paid__lte", models.F("amount"))),
                name="call_not_overpaid",
            ),
        ),
        migrations.AddConstraint(
            model_name="obligation",
            constraint=models.UniqueConstraint(
                fields=("broker", "date", "security", "venue"), name="one_obligation"
            ),
        ),
        migrations.AddConstraint(
            model_name="offer",
            constraint=models.UniqueConstraint(
                fields=("date", "time", "security", "broker", "price"), name="one_offer"
            ),
        ),
        migrations.AddConstraint(
            model_name="payment",
            constraint=models.CheckConstraint(
                condition=models.Q(("amount__gt", 0)), name="payment_is_positive"
            ),
        ),
        migrations.AddConstraint(
            model_name="replacement",
            constraint=models.UniqueConstraint(
                fields=("trade", "date", "price"), name="one_replacement_a_price_and_day"
            ),
        ),
        migrations.AddConstraint(
            model_name="settlementreport",
            constraint=models.UniqueConstraint(
                fields=("trade", "date", "status"), name="one_report_a_status_and_day"
            ),
        ),
        migrations.AddIndex(
            model_name="transfer",
            index=models.Index(fields=["debit", "date"], name="transfer_by_debit"),
        ),
        migrations.AddIndex(
            model_name="transfer",
            index=models.Index(fields=["credit", "date"], name="transfer_by_credit"),
        ),
        migrations.AddConstraint(
            model_name="transfer",
            constraint=models.CheckConstraint(
                condition=models.Q(("amount__gt", 0)), name="transfer_is_positive"
            ),
        ),
        migrations.AddConstraint(
            model_name="transfer",
            constraint=models.CheckConstraint(
                condition=models.Q(("debit", models.F("credit")), _negated=True),
                name="transfer_has_two_sides",
            ),
        ),
    ]
