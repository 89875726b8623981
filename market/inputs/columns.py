"""Columns that several kinds of input share, with their French and Arabic headings."""

from dataclasses import replace

from documents.columns import Column, Kind
from rulebook.money import PRICE_PLACES

DATE = Column("date", Kind.DATE, aliases=("jour", "date de séance", "séance", "التاريخ", "تاريخ", "اليوم"))
TIME = Column("time", Kind.TIME, aliases=("heure", "horaire", "الوقت", "الساعة", "التوقيت"))
ISIN = Column(
    "isin", Kind.CODE, aliases=("code isin", "رمز isin", "الرمز الدولي", "رمز الورقة المالية"), max_length=20
)
NAME = Column(
    "name", Kind.TEXT, aliases=("nom", "libellé", "dénomination", "raison sociale", "الاسم", "التسمية")
)
CODE = Column("code", Kind.CODE, aliases=("الرمز", "رمز"), max_length=20)
BROKER = Column(
    "broker", Kind.CODE, aliases=("intermédiaire", "code intermédiaire", "courtier", "الوسيط"), max_length=20
)
QUANTITY = Column(
    "quantity", Kind.INTEGER, aliases=("quantité", "qté", "qty", "nombre de titres", "الكمية"), positive=True
)
PRICE = Column("price", Kind.DECIMAL, aliases=("cours", "prix", "السعر"), places=PRICE_PLACES, positive=True)
TRADE_ID = Column(
    "trade_id",
    Kind.TEXT,
    aliases=(
        "n° transaction",
        "n° de transaction",
        "numéro de transaction",
        "id transaction",
        "transaction",
        "identifiant",
        "رقم العملية",
        "رقم الصفقة",
    ),
    max_length=64,
)
TRADE_DATE = Column(
    "trade_date",
    Kind.DATE,
    aliases=(
        "date de séance",
        "date de négociation",
        "séance",
        "تاريخ التداول",
        "تاريخ الحصة",
        "تاريخ الجلسة",
    ),
)
KIND_HEADINGS = ("type", "nature", "catégorie", "النوع", "الصنف")
YES_NO = {"yes": ("oui", "true", "vrai", "1", "نعم"), "no": ("non", "false", "faux", "0", "لا")}


def optional(column: Column) -> Column:
    return replace(column, required=False)


def also_named(column: Column, *headings: str) -> Column:
    return replace(column, aliases=(*column.aliases, *headings))
