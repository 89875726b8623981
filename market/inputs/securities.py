from collections.abc import Iterable, Iterator
from operator import attrgetter
from typing import Any

from django.utils.translation import gettext as _

from documents.columns import Column, Kind
from market.inputs import columns
from market.inputs.bond_faults import bond_faults
from market.inputs.coupons import check_table
from market.intake import InputKind, Intake, Row, isin_fault
from market.models import Security
from rulebook.money import PRICE_PLACES, RATE_PLACES
from rulebook.terms import Quote, SecurityKind
from rulebook.version import EQUITY_KINDS

COLUMNS = (
    columns.ISIN,
    columns.also_named(columns.CODE, "mnémonique", "mnémo", "code valeur"),
    columns.also_named(columns.NAME, "valeur"),
    Column(
        "kind",
        Kind.CHOICE,
        aliases=columns.KIND_HEADINGS,
        choices={
            "equity": ("share", "action", "actions", "سهم", "أسهم"),
            "right": ("droit", "droits", "حق", "حقوق"),
            "debt": ("bond", "obligation", "obligations", "titre de créance", "سند", "رقاع"),
            "sukuk": ("صكوك",),
            "fund": ("fonds", "opcvm", "fcc", "صندوق"),
        },
    ),
    Column(
        "quote",
        Kind.CHOICE,
        required=False,
        aliases=("cotation", "التسعير"),
        choices={"unit": ("unité", "unitaire", "وحدة"), "percent": ("pourcentage", "نسبة مئوية")},
    ),
    Column(
        "nominal",
        Kind.DECIMAL,
        required=False,
        aliases=("valeur nominale", "القيمة الاسمية"),
        places=PRICE_PLACES,
        positive=True,
    ),
    Column(
        "outstanding",
        Kind.DECIMAL,
        required=False,
        aliases=("nominal restant", "encours", "القيمة المتبقية"),
        places=PRICE_PLACES,
        positive=True,
    ),
    Column(
        "coupon_rate",
        Kind.PERCENT,
        required=False,
        aliases=("taux du coupon", "taux", "نسبة الفائدة"),
        places=RATE_PLACES,
    ),
    Column(
        "coupon_date",
        Kind.DATE,
        required=False,
        aliases=("date du coupon", "date de jouissance", "jouissance", "تاريخ الفائدة"),
    ),
    Column("group", Kind.CODE, required=False, aliases=("groupe", "المجموعة"), max_length=10),
    Column("issue_date", Kind.DATE, required=False, aliases=("date d'émission", "émission", "تاريخ الإصدار")),
    Column(
        "maturity",
        Kind.DATE,
        required=False,
        aliases=("échéance", "date d'échéance", "maturité", "تاريخ الاستحقاق"),
    ),
    Column("first_coupon", Kind.DATE, required=False, aliases=("premier coupon", "أول فائدة")),
    Column(
        "coupons_a_year",
        Kind.INTEGER,
        required=False,
        aliases=("coupons par an", "عدد الفوائد في السنة"),
        positive=True,
    ),
    Column(
        "instalments",
        Kind.INTEGER,
        required=False,
        aliases=("installments", "nombre d'amortissements", "عدد الأقساط"),
        positive=True,
    ),
    Column(
        "instalment",
        Kind.DECIMAL,
        required=False,
        aliases=("installment", "montant de l'amortissement", "مبلغ القسط"),
        places=PRICE_PLACES,
    ),
    Column(
        "day_count",
        Kind.CHOICE,
        required=False,
        aliases=("base de calcul", "أساس الاحتساب"),
        choices={"actual": ("exact", "réel", "فعلي"), "365": ("act/365", "exact/365")},
    ),
    Column(
        "roll",
        Kind.CHOICE,
        required=False,
        aliases=("report", "التأجيل"),
        choices={"none": ("aucun", "بدون"), "following": ("suivant", "jour suivant", "الموالي")},
    ),
    Column("margin", Kind.PERCENT, required=False, aliases=("marge", "الهامش"), places=RATE_PLACES),
    Column(
        "line",
        Kind.CHOICE,
        required=False,
        aliases=("nature du droit", "نوع الحق"),
        choices={
            "subscription_right": ("droit de souscription", "ds", "حق الاكتتاب"),
            "attribution_right": ("droit d'attribution", "da", "حق الإسناد"),
        },
    ),
)


NAMES = [column.name for column in COLUMNS]
ISINS_NAMED = 10


def store_securities(rows: Iterable[Row], intake: Intake) -> None:
    securities, per_unit = [], []
    for line, *values in rows:
        given = {name: value for name, value in zip(NAMES, values, strict=False) if value is not None}
        held = intake.securities.get(given["isin"])
        security = _merged(held, given)
        if not held and (fault := isin_fault(security.isin)):
            intake.problems.add(line, "isin", security.isin, fault)
        # The kind sets the percentages of every case, past ones included.
        for name in ("kind", "quote") if held and intake.replace else ():
            if held and getattr(held, name) != getattr(security, name) and _is_traded(held):
                cause = _("cannot change once the security has trades")
                intake.problems.add(line, name, getattr(security, name), cause)
        for column, cause in faults_of(security):
            intake.problems.add(line, column, getattr(security, column), cause)
        if security.kind == SecurityKind.DEBT and not security.in_percent and "quote" not in given:
            per_unit.append(security.isin)
        securities.append((line, security))
    new = intake.new_rows(
        securities, intake.securities.values(), key=["isin"], compared=NAMES[1:], replaceable=True
    )
    intake.add(sorted((security for _line, security in new), key=attrgetter("isin")))
    if intake.tally.replaced and not intake.problems:
        lines = {security.isin: line for line, security in securities}
        for tabled in Security.objects.filter(isin__in=lines, coupons__isnull=False).distinct():
            check_table(tabled, lines[tabled.isin], intake)
    if per_unit:
        remark = _("Debt with neither quote nor maturity is priced per unit, not in percent: %(isins)s.")
        named = per_unit if len(per_unit) <= ISINS_NAMED else [*per_unit[:ISINS_NAMED], "…"]
        intake.tally.remarks.append(remark % {"isins": ", ".join(named)})


def _merged(held: Security | None, given: dict[str, Any]) -> Security:
    """An empty cell says nothing, so it leaves what is held as it is."""
    values = {name: getattr(held, name) for name in NAMES if held}
    if "maturity" in given and not values.get("maturity"):
        values["quote"] = Quote.PERCENT.value
    # A fixed rate and a margin each take the other's place.
    if "margin" in given:
        values["coupon_rate"] = None
    elif given.get("coupon_rate"):
        values["margin"] = None
    security = Security(**values | given)
    security.instalment = security.instalment or None
    return security


def _is_traded(security: Security) -> bool:
    return Security.objects.filter(pk=security.pk, trade__isnull=False).exists()


def faults_of(security: Security) -> Iterator[tuple[str, str]]:
    yield from bond_faults(security)
    if security.line and security.kind != SecurityKind.RIGHT:
        yield "line", _("only a right has one")
    if security.kind in EQUITY_KINDS and security.maturity:
        yield "maturity", _("a share or a right has none")


SECURITIES = InputKind("securities", COLUMNS, store_securities)
