from collections.abc import Iterable, Iterator
from operator import attrgetter

from django.utils.translation import gettext as _

from documents.columns import Column, Kind
from market.inputs import columns
from market.intake import InputKind, Intake, Row, isin_fault
from market.models import Security
from rulebook.money import PRICE_PLACES, RATE_PLACES
from rulebook.terms import Quote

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
)


def store_securities(rows: Iterable[Row], intake: Intake) -> None:
    names = [column.name for column in COLUMNS]
    securities = []
    for line, *values in rows:
        given = {name: value for name, value in zip(names, values, strict=True) if value is not None}
        # An empty cell says nothing, so it leaves what is held as it is.
        held = intake.securities.get(given["isin"])
        security = Security(**{name: getattr(held, name) for name in names if held} | given)
        if not held and (fault := isin_fault(security.isin)):
            intake.problems.add(line, "isin", security.isin, fault)
        # The kind sets the percentages of every case, past ones included.
        for name in ("kind", "quote") if held and intake.replace else ():
            if held and getattr(held, name) != getattr(security, name) and _is_traded(held):
                cause = _("cannot change once the security has trades")
                intake.problems.add(line, name, getattr(security, name), cause)
        for column, cause in faults_of(security):
            intake.problems.add(line, column, getattr(security, column), cause)
        securities.append((line, security))
    new = intake.new_rows(
        securities, intake.securities.values(), key=["isin"], compared=names[1:], replaceable=True
    )
    intake.add(sorted((security for _line, security in new), key=attrgetter("isin")))


def _is_traded(security: Security) -> bool:
    return Security.objects.filter(pk=security.pk, trade__isnull=False).exists()


def faults_of(security: Security) -> Iterator[tuple[str, str]]:
    if security.outstanding_nominal is None and (security.quote == Quote.PERCENT or security.coupon_rate):
        yield "nominal", _("needed for a price in percent, and for a coupon")
    if security.nominal and security.outstanding and security.outstanding > security.nominal:
        yield "outstanding", _("more than the nominal")
    if security.coupon_rate and not 0 < security.coupon_rate < 100:
        yield "coupon_rate", _("not a percentage between 0 and 100")
    if security.coupon_rate and not security.coupon_date:
        yield "coupon_date", _("needed to work out accrued interest")


SECURITIES = InputKind("securities", COLUMNS, store_securities)
