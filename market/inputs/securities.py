from collections.abc import Iterable, Iterator
from operator import attrgetter
from typing import Any

from django.utils.translation import gettext as _

from documents.columns import Column, Kind
from documents.qualifiers import Qualifier, Refuse, Sought, Verdict
from market.inputs import columns, qualifiers
from market.inputs.bond_faults import bond_faults
from market.inputs.columns import each_with, phrases
from market.inputs.coupons import check_table
from market.intake import InputKind, Intake, Row, isin_fault
from market.models import Security
from rulebook.money import PRICE_PLACES, RATE_PLACES
from rulebook.terms import Quote, SecurityKind
from rulebook.version import EQUITY_KINDS

_COLUMNS = (
    columns.ISIN,
    columns.also_named(
        columns.CODE,
        "mnémonique",
        *phrases("mnémo, code valeur, CODE_VAL, symbole, symbol, ticker, رمز القيمة"),
    ),
    columns.also_named(
        columns.NAME,
        *phrases(
            "valeur, LIB_VAL, libellé de la valeur, nom de la valeur, titre, security name, الورقة المالية"
        ),
    ),
    Column(
        "kind",
        Kind.CHOICE,
        aliases=(
            *columns.KIND_HEADINGS,
            *each_with("type, nature, catégorie", "de titre, de valeur, d'instrument"),
            *phrases("security type, نوع الورقة المالية"),
        ),
        choices={
            "equity": phrases(
                "share, action, actions, سهم, أسهم, stock, titre de capital, action ordinaire",
                "action nouvelle, adp, action à dividende prioritaire, certificat d'investissement",
                "ordinary share, أوراق رأس المال, الأوراق المالية ذات رأس المال",
            ),
            "right": phrases(
                "droit, droits, حق, حقوق",
                "droit de souscription, droit préférentiel de souscription, droit d'attribution, ds, dps, da",
                "subscription right, attribution right, حق الاكتتاب, حقوق الاكتتاب, حق الإسناد, حقوق الإسناد",
            ),
            "debt": phrases(
                "bond, obligation, obligations, titre de créance, سند, رقاع, emprunt, emprunt obligataire",
                "emprunt subordonné, emprunt national, obligataire, eo, oca, obligation convertible",
                "obligation subordonnée, obligation d'état, bon du trésor, bta, btc, btz",
                "obligation du trésor, bon du trésor assimilable, obligation assimilable du trésor, oat",
                "debt security, treasury bond, government bond, corporate bond, سندات, سند دين, سندات الدين",
                "رقعة, قرض رقاعي, رقاع الخزينة",
            ),
            "sukuk": phrases("صكوك", "صك, صكوك إسلامية, soukouk, sukuk islamiques"),
            "fund": phrases(
                "fonds, opcvm, fcc, صندوق, part de fonds, part d'opcvm, part de fcc",
                "fonds commun de créances, fonds commun de placement, fcp, fcpr, sicav, fund unit, صناديق",
                "حصة صندوق",
            ),
        },
    ),
    Column(
        "quote",
        Kind.CHOICE,
        required=False,
        aliases=phrases(
            "cotation, التسعير, type de cotation, unité de cotation, coté en, expression du cours, quoted",
            "quotation, طريقة التسعير",
        ),
        choices={
            "unit": phrases(
                "unité, unitaire, وحدة",
                "à l'unité, par unité, par titre, en dinars, dt, per unit, بالوحدة, بالدينار",
            ),
            "percent": phrases(
                "pourcentage, نسبة مئوية, %, en %, pour cent, pct, percentage, pourcentage du nominal",
                "% du nominal, بالنسبة المئوية, au pied du coupon, pied de coupon",
            ),
        },
    ),
    Column(
        "nominal",
        Kind.DECIMAL,
        required=False,
        aliases=phrases(
            "valeur nominale, القيمة الاسمية",
            "valeur faciale, v.f., v.n., nominal unitaire, face value, par value, nominal value",
        ),
        places=PRICE_PLACES,
        positive=True,
    ),
    Column(
        "outstanding",
        Kind.DECIMAL,
        required=False,
        aliases=phrases(
            "nominal restant, encours, القيمة المتبقية",
            "nominal restant dû, capital restant dû, outstanding nominal, القيمة الاسمية المتبقية",
        ),
        places=PRICE_PLACES,
        positive=True,
    ),
    Column(
        "coupon_rate",
        Kind.PERCENT,
        required=False,
        aliases=phrases(
            "taux du coupon, taux, نسبة الفائدة", "taux d'intérêt, taux facial, taux nominal, interest rate"
        ),
        places=RATE_PLACES,
    ),
    Column(
        "coupon_date",
        Kind.DATE,
        required=False,
        aliases=phrases("date du coupon, date de jouissance, jouissance, تاريخ الفائدة", "تاريخ القسيمة"),
    ),
    Column(
        "group",
        Kind.CODE,
        required=False,
        aliases=phrases("groupe, المجموعة", "groupe de cotation, C_GR_RLC, quotation group, مجموعة التداول"),
        max_length=10,
    ),
    Column("issue_date", Kind.DATE, required=False, aliases=("date d'émission", "émission", "تاريخ الإصدار")),
    Column(
        "maturity",
        Kind.DATE,
        required=False,
        aliases=phrases(
            "échéance, date d'échéance, maturité, تاريخ الاستحقاق",
            "échéance finale, dernière échéance, date de maturité, maturity date",
        ),
    ),
    Column(
        "first_coupon",
        Kind.DATE,
        required=False,
        aliases=phrases("premier coupon, أول فائدة", "date du premier coupon, القسيمة الأولى"),
    ),
    Column(
        "coupons_a_year",
        Kind.INTEGER,
        required=False,
        aliases=phrases(
            "coupons par an, عدد الفوائد في السنة", "nombre de coupons par an, عدد القسائم في السنة"
        ),
        positive=True,
    ),
    Column(
        "instalments",
        Kind.INTEGER,
        required=False,
        aliases=phrases(
            "installments, nombre d'amortissements, عدد الأقساط",
            "amortissements annuels, yearly instalments, عدد الأقساط السنوية",
        ),
        positive=True,
    ),
    Column(
        "instalment",
        Kind.DECIMAL,
        required=False,
        aliases=phrases(
            "installment, montant de l'amortissement, مبلغ القسط",
            "montant d'un amortissement, amount of an instalment",
        ),
        places=PRICE_PLACES,
    ),
    Column(
        "day_count",
        Kind.CHOICE,
        required=False,
        aliases=("base de calcul", "أساس الاحتساب"),
        choices={
            "actual": phrases("exact, réel, فعلي", "act/act, actual/actual, exact/exact"),
            "365": phrases("act/365, exact/365", "actual/365, 365 jours, 365 days, 365 يوما"),
        },
    ),
    Column(
        "roll",
        Kind.CHOICE,
        required=False,
        aliases=("report", "التأجيل"),
        choices={"none": ("aucun", "بدون"), "following": ("suivant", "jour suivant", "الموالي")},
    ),
    Column(
        "margin",
        Kind.PERCENT,
        required=False,
        aliases=phrases(
            "marge, الهامش", "spread, marge du taux variable, floating margin, هامش النسبة المتغيرة"
        ),
        places=RATE_PLACES,
    ),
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


# In the rulebooks this heading is for continuous trading or fixing, and elsewhere it is for the quote.
_MODE = qualifiers.words_column(
    "quotation_mode",
    phrases("mode de cotation, نمط التداول"),
    {
        **next(column.choices for column in _COLUMNS if column.name == "quote"),
        "trading": phrases("continu, continuous, fixing, مستمر, تثبيت"),
    },
)


def _quote_by_mode(mode: str | None, quote: str | None) -> Verdict:
    if mode in (None, "trading", quote):
        return None
    return Refuse(_("contradicts the quote")) if quote else {"quote": mode}


COLUMNS = qualifiers.table(
    _COLUMNS,
    # A security keeps its terms when it is halted or leaves the list, and its past trades need them.
    *qualifiers.status(
        phrases(
            "listed, suspended, delisted, matured, coté, admis, suspendu, réservé, gelé, radié, échu",
            "remboursé, مدرج, معلق, مشطوب",
        )
    ),
    qualifiers.IN_OUR_CURRENCY,
    Qualifier((_MODE,), _quote_by_mode, beside=("quote",)),
    key="isin",
    sought=[Sought("quote", hints=phrases("quote, quoted, تسعير"))],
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
    qualifiers.refuse_cancelled_but_held(intake, Security.objects.all(), "isin")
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
