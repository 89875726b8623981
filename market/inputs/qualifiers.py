"""The columns that bear on a row of any kind of input, and what each of their words does to it."""

import zlib
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from documents.columns import Column, Kind
from documents.qualifiers import Columns, Qualifier, Refuse, Skip, Sought, Verdict
from documents.reading.units import CURRENCIES, foreign_names
from market import bulk
from market.exchange import CURRENCY
from market.inputs.columns import YES_NO, each_with, phrases
from market.intake import Intake
from rulebook.money import plain

CANCELS = Skip(cancels=True)
_EXAMPLE = Column("example", Kind.TEXT, required=False, aliases=("exemple", "مثال"))

STATUS_HEADINGS = (
    *phrases("status, statut, état, situation, state, الحالة, الوضعية, code statut, statut de la ligne"),
    *each_with("statut", "transaction, négociation, opération, exécution, paiement, virement, versement"),
    *each_with("statut", "offre, ordre, rachat, règlement, dénouement, écriture, cours, compte"),
    *each_with("status", "trade, payment, transfer, offer, order, settlement, line, row, entry, account"),
    *each_with("حالة, وضعية", "العملية, الصفقة, الدفع, التحويل, العرض, الأمر, التسوية, الحساب"),
)
STATUS_KEYWORDS = "statut status حالة"
STANDING = phrases(
    "ok, valid, validated, confirmed, accepted, approved, active, done, completed, processed, executed",
    "booked, final, new, normal, valide, confirmé, accepté, approuvé, actif, effectué, traité, exécuté",
    "réalisé, enregistré, définitif, définitive, nouveau, nouvelle, comptabilisé, pris en compte, counted",
    "صالح, مؤكد, مقبول, مصادق عليه, منفذ, منجز, مسجل, نهائي, جديد, محتسب, تم التنفيذ",
)
CANCELLED = phrases(
    "canceled, cancel, cancellation, void, voided, deleted, rejected, refused, withdrawn, busted, invalid",
    "cxl, annulé, annulation, rejeté, rejet, refusé, supprimé, retiré, invalide, éliminé",
    "ملغى, ملغاة, ملغية, إلغاء, ألغيت, تم الإلغاء, مرفوض, رفض, محذوف, مسحوب",
)
REVERSED = phrases("reversed, reversal, contre-passé, contre-passation, extourné, extourne, معكوس, قيد عكسي")
PENDING = phrases(
    "waiting, in progress, en attente, en cours, en instance, في الانتظار, قيد الانتظار, قيد الإنجاز"
)
CURRENCY_HEADINGS = (
    *phrases("devise, العملة, monnaie, ccy, cur, currency code, settlement currency, رمز العملة"),
    *each_with("devise", "code, règlement, paiement, cotation, opération, transaction, compte, montant"),
)
DIRECTION_HEADINGS = (
    *phrases("sens, d/c, c/d, débit/crédit, crédit/débit, dr/cr, cr/dr, الاتجاه"),
    *phrases("db/cr, debit or credit, débit ou crédit, signe, sign, CdtDbtInd, مدين/دائن, اتجاه العملية"),
    *each_with("sens", "opération, mouvement, écriture, paiement, virement, montant, code"),
)
DIRECTIONS = {
    "debit": phrases(
        "d, db, dr, dbit, مدين, déb, débité, débiteur, -, out, outgoing, sortie, décaissement, خصم",
        "retrait, withdrawal, سحب",
    ),
    "credit": phrases(
        "c, cr, crdt, دائن, créd, crédité, créditeur, +, in, incoming, entrée, encaissement, reçu"
    ),
}


def table(
    columns: Iterable[Column], *qualifiers: Qualifier, key: str = "", sought: Iterable[Sought] = ()
) -> Columns:
    """A kind's columns, in this market's currency. `key` names those that tell which row a line cancels."""
    listed = tuple(columns)
    example = Qualifier(
        (_EXAMPLE,), _example, beside=tuple(column.name for column in listed if column.required)
    )
    return Columns(listed, (example, *qualifiers), key=key.split(), sought=sought, currency=CURRENCY.code)


def example_code(required: Iterable[object]) -> str:
    """Ties a template's mark to its example's values, so that a row typed over them is not passed over."""
    texts = (plain(value) if isinstance(value, Decimal) else str(value) for value in required)
    return f"{zlib.crc32('|'.join(texts).encode()) % 10_000:04}"


def _example(mark: str | None, *required: object) -> Verdict:
    if mark and not mark.endswith(example_code(required)):
        return Refuse(_("this row was typed over the template's example: empty this cell"))
    return Skip() if mark else None


def words_column(name: str, aliases: Iterable[str], choices: Mapping[str, tuple[str, ...]]) -> Column:
    return Column(name, Kind.CHOICE, required=False, aliases=tuple(aliases), choices=choices)


def by_word(
    column: Column, verdicts: Mapping[str, Verdict], *telltales: str, keywords: str = ""
) -> Qualifier:
    """Any other choice, or an empty cell, leaves the row as it is."""
    return Qualifier((column,), verdicts.get, telltales=telltales, keywords=tuple(keywords.split()))


def if_given(column: Column, verdict: Verdict) -> Qualifier:
    return Qualifier((column,), lambda value: verdict if value else None)


def status(
    standing: Iterable[str] = (),
    cancelled: Iterable[str] = (),
    *,
    pending: Iterable[str] = (),
    name: str = "status",
    in_titles: bool = False,
) -> tuple[Qualifier, ...]:
    """A status in words, as a tick, or as a date of cancellation. A kind adds the words of its own."""
    choices = {"standing": (*STANDING, *standing), "cancelled": (*CANCELLED, *REVERSED, *cancelled)}
    if pending:
        choices["pending"] = tuple(pending)
    ticks = {"yes": (*YES_NO["yes"], "x", *CANCELLED), "no": (*YES_NO["no"], "-")}
    marks = phrases(
        "canceled, is cancelled, cancel flag, rejected, annulé, annulée, annulation, rejeté, ملغى, ملغاة"
    )
    dates = phrases(
        "cancellation date, date d'annulation, annulé le, date de rejet, reversed on, contre-passé le",
        "annulée le, تاريخ الإلغاء, تاريخ القيد العكسي",
    )
    return (
        Qualifier(
            (words_column(name, STATUS_HEADINGS, choices),),
            {"cancelled": CANCELS, "pending": Skip()}.get,
            telltales=("cancelled",),
            keywords=tuple(STATUS_KEYWORDS.split()),
            in_comments=True,
            in_titles=in_titles,
        ),
        by_word(words_column("cancelled", marks, ticks), {"yes": CANCELS}),
        if_given(Column("cancelled_on", Kind.DATE, required=False, aliases=dates), CANCELS),
        by_word(words_column("valid", ("valide", "صالح"), YES_NO), {"no": CANCELS}),
    )


def side(wanted: str, cause: object) -> Qualifier:
    """For rows that are all purchases, or all sales."""
    column = words_column(
        "side",
        phrases(
            "sens, sens de l'ordre, sens de l'opération, achat/vente, a/v, buy/sell, b/s, direction, الاتجاه",
            "اتجاه الأمر",
        ),
        {
            "buy": phrases("b, a, bid, purchase, achat, acheteur, rachat, demande, شراء, طلب"),
            "sell": phrases("s, v, ask, sale, vente, vendeur, offre, بيع, عرض"),
        },
    )
    other = "buy" if wanted == "sell" else "sell"
    return by_word(column, {other: Refuse(cause)}, other, keywords="sens side اتجاه")


CURRENCY_WORDS = {
    CURRENCY.code: CURRENCIES.get(CURRENCY.code, ()),
    "foreign": tuple(foreign_names(CURRENCY.code)),
}
NOT_OUR_CURRENCY = Refuse(_("not this market's currency"))
IN_OUR_CURRENCY = by_word(
    words_column("currency", CURRENCY_HEADINGS, CURRENCY_WORDS),
    {"foreign": NOT_OUR_CURRENCY},
    "foreign",
    keywords="devise monnaie currency ccy عملة العملة",
)


def unscaled(*plain: str) -> Qualifier:
    """A unit is accepted only if it leaves the figures as they are."""
    column = words_column(
        "unit",
        phrases(
            "unité, scale, échelle, multiplier, multiplicateur, lot size, taille du lot, exprimé en, الوحدة",
            "unité monétaire, unité du montant, unité du prix, unité du cours, unité de quantité, price unit",
        ),
        {
            "plain": (
                *phrases("1, unit, unité, titre, action, share, وحدة, سهم"),
                CURRENCY.code,
                *CURRENCY_WORDS[CURRENCY.code],
                *plain,
            ),
            "scaled": phrases(
                "millimes, centimes, milliers, milliers de dinars, millions, millions de dinars, thousands",
                "MDT, KDT, MTND, KTND, 100, 1000, مليم, بالمليم, ألف دينار, مليون دينار",
            ),
        },
    )
    return by_word(column, {"scaled": Refuse(_("figures are read only in plain units"))}, "scaled")


MONEY = (IN_OUR_CURRENCY, unscaled())


def refuse_cancelled_but_held(intake: Intake, standing: QuerySet[Any], *key: str) -> None:
    """A file cannot cancel what is held. `key` are the lookups for the columns of its table's key."""
    for batch in bulk.batches(intake.problems.unread.cancelled):
        among = {f"{name}__in": {line.key[n] for line in batch} for n, name in enumerate(key[:2])}
        held = set(standing.filter(**among).order_by().values_list(*key))
        for line in batch:
            if line.key in held:
                cause = gettext(
                    "this row is held as standing, and a table cannot cancel it; propose a correction"
                )
                intake.problems.add(line.line, line.column, line.word, cause, contradiction=True)
