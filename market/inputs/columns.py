"""Columns that several kinds of input share, with their English, French and Arabic headings.

The reader knows a phrase in its other forms: plural or feminine, in another order, with or without articles.
Of two headings for one column, the one listed first is read.
"""

from dataclasses import replace

from documents.columns import Column, Kind
from market.exchange import EXCHANGE
from rulebook.money import PRICE_PLACES


def phrases(*lists: str) -> tuple[str, ...]:
    """The phrases of lists that are written with commas."""
    return tuple(phrase for listed in lists for phrase in listed.split(", "))


def each_with(heads: str, tails: str) -> tuple[str, ...]:
    """Every phrase of the first list, followed by every one of the second."""
    return tuple(f"{head} {tail}" for head in phrases(heads) for tail in phrases(tails))


def optional(column: Column) -> Column:
    return replace(column, required=False)


def also_named(column: Column, *headings: str) -> Column:
    return replace(column, aliases=(*column.aliases, *headings))


DATE = Column(
    "date",
    Kind.DATE,
    aliases=phrases(
        "jour, date de séance, séance, التاريخ, تاريخ, اليوم",
        "day, session date, journée, date de bourse, تاريخ الحصة, تاريخ الجلسة, حصة التداول",
    ),
)
TIME = Column(
    "time",
    Kind.TIME,
    aliases=(
        *phrases("heure, horaire, الوقت, الساعة, التوقيت, horodatage, timestamp"),
        *phrases("trade time, execution time, entry time, time received"),
        *each_with("heure de", "transaction, négociation, exécution, opération, saisie, réception, l'offre"),
        *each_with("وقت, ساعة", "التنفيذ, التداول, العملية, الاستلام, العرض"),
    ),
)
ISIN = Column(
    "isin",
    Kind.CODE,
    aliases=phrases("code isin, رمز isin, الرمز الدولي, رمز الورقة المالية, n° isin, isin du titre"),
    max_length=20,
)
# Where a row must name a security, any heading for one is that of its ISIN.
SECURITY = also_named(
    ISIN, *phrases("code valeur, code titre, CODE_VAL, security code, security id, رمز القيمة, الرمز")
)
TRADED_SECURITY = also_named(SECURITY, *phrases("security, titre, valeur, instrument, الورقة المالية"))
NAME = Column(
    "name",
    Kind.TEXT,
    aliases=phrases(
        "nom, libellé, dénomination, raison sociale, الاسم, التسمية",
        "dénomination sociale, désignation, intitulé, company name, الاسم الاجتماعي",
    ),
)
CODE = Column("code", Kind.CODE, aliases=("الرمز", "رمز"), max_length=20)
BROKER = Column(
    "broker",
    Kind.CODE,
    aliases=phrases(
        "intermédiaire, code intermédiaire, courtier, الوسيط",
        "intermédiaire en bourse, société de bourse, sgi, iob, adhérent, code adhérent, membre",
        "broker code, member, participant, رمز الوسيط, وسيط البورصة, الوسيط في البورصة",
    ),
    max_length=20,
)
QUANTITIES = "quantité, quantité de titres, nombre de titres, titres"
QUANTITY = Column(
    "quantity",
    Kind.INTEGER,
    aliases=phrases(
        "quantité, qté, qty, nombre de titres, الكمية",
        "quantité de titres, nombre d'actions, number of shares, number of securities",
        "كمية الأوراق المالية, عدد الأوراق المالية, عدد الأسهم, عدد السندات",
    ),
    positive=True,
)
TRADED = (
    *each_with(QUANTITIES, "négociée, échangée, exécutée, traitée"),
    *each_with("quantity, shares", "traded, executed"),
    *each_with("الكمية", "المتداولة, المنفذة, المتبادلة"),
)
PRICE = Column("price", Kind.DECIMAL, aliases=("cours", "prix", "السعر"), places=PRICE_PLACES, positive=True)
PRICE_PAID = also_named(
    PRICE,
    *each_with(
        "cours, prix", "d'exécution, de transaction, de négociation, négocié, traité, pratiqué, unitaire"
    ),
    *phrases("trade price, execution price, unit price, سعر التنفيذ, سعر التداول, سعر العملية, سعر الوحدة"),
)
TRADE_ID = Column(
    "trade_id",
    Kind.TEXT,
    aliases=(
        *phrases("n° transaction, n° de transaction, numéro de transaction, id transaction, transaction"),
        *phrases("identifiant, رقم العملية, رقم الصفقة"),
        *each_with("n°, id, identifiant, référence, réf, code", "transaction, négociation, opération, trade"),
        *each_with("رقم, مرجع, معرف", "العملية, الصفقة, المعاملة"),
        *phrases("trade, deal id, négociation, العملية, الصفقة"),
    ),
    max_length=64,
)
TRADE_DATE = Column(
    "trade_date",
    Kind.DATE,
    aliases=phrases(
        "date de séance, date de négociation, séance, تاريخ التداول, تاريخ الحصة, تاريخ الجلسة",
        "date de transaction, date d'exécution, date de bourse, jour de négociation, session date",
        "تاريخ الصفقة, تاريخ التنفيذ, يوم التداول, حصة التداول",
    ),
)
KIND_HEADINGS = ("type", "nature", "catégorie", "النوع", "الصنف")
YES_NO = {"yes": ("oui", "true", "vrai", "1", "نعم"), "no": ("non", "false", "faux", "0", "لا")}

# Words for a trade like any other, which do not show that their column is a venue.
ORDINARY = phrases(
    "normal, ordinaire, ordinary, regular, standard, continu, fixing, application, عادية", EXCHANGE.mic
)
# "Hors-cote" is not here: unlisted securities trade both on the central market and by auction.
VENUE = Column(
    "venue",
    Kind.CHOICE,
    required=False,
    aliases=(
        *phrases("marché, السوق, market, trading venue, marché de négociation, lieu de négociation"),
        *each_with("type de, nature du, segment de, code", "marché"),
        *phrases("market type, market segment, نوع السوق, سوق التداول"),
    ),
    choices={
        "central": (
            *phrases("marché central, السوق المركزية, مركزي, central market, order book, carnet d'ordres"),
            *phrases("carnet d'ordres central, cotation électronique, principal, alternatif, main market"),
            *each_with("marché", "principal, alternatif, obligataire"),
            *each_with("السوق", "الرئيسية, البديلة, الرقاعية"),
            *ORDINARY,
        ),
        "block": (
            *phrases("bloc, blocs, كتلة, كتل, block trade, block market, صفقة كتل, صفقات الكتل, سوق الكتل"),
            *each_with("transaction de, négociation de, opération de, marché de", "bloc"),
        ),
        "off_market": phrases(
            "hors marché, hors marché central, enchères, خارج السوق, مزاد",
            "vente aux enchères, vente judiciaire, criée, à la criée, judicial sale",
            "خارج السوق المركزية, بيع بالمزاد, المزاد العلني, بيع عدلي",
        ),
    },
)
