from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from django.utils.translation import gettext as _

from documents.columns import Column, Kind
from documents.qualifiers import Qualifier, Refuse, Skip
from market.inputs import columns, qualifiers
from market.inputs.columns import phrases
from market.intake import InputKind, Intake, Row, isin_fault
from market.models import Price, Security
from rulebook.terms import PriceKind

ISIN_LENGTH = 12


def store_prices(rows: Iterable[Row], intake: Intake) -> None:
    # The 2019 quotation files name a security by characters 6 to 11 of its ISIN.
    by_short_code: dict[str, list[Security]] = defaultdict(list)
    for isin, security in intake.securities.items():
        by_short_code[isin[5:11]].append(security)

    listed = [(*row, None, None)[:6] for row in rows]
    counts_quantities = any(row[5] is not None for row in listed)
    prices = []
    unknown = unpriced = 0
    for line, day, code, price, kind, quantity in listed:
        if not kind and counts_quantities:
            kind = PriceKind.TRADED.value if quantity else PriceKind.INDICATIVE.value
        found = [intake.securities[code]] if code in intake.securities else by_short_code.get(code, [])
        if price < 0:
            intake.problems.add(line, "price", price, _("a price cannot be negative"))
        elif len(found) > 1:
            cause = _("this code fits several securities: %(isins)s")
            intake.problems.add(line, "isin", code, cause % {"isins": ", ".join(s.isin for s in found)})
        elif not found and len(code) == ISIN_LENGTH and (fault := isin_fault(code)):
            intake.problems.add(line, "isin", code, fault)
        elif not found:
            unknown += 1
        elif not price:
            unpriced += 1
        elif intake.price_fits(line, found[0], price):
            prices.append((line, Price(security=found[0], date=day, price=price, kind=kind or "")))

    days = [price.date for _line, price in prices]
    held = Price.objects.filter(date__range=(min(days), max(days))) if days else Price.objects.none()
    _reconcile_kinds([price for _line, price in prices], held, intake)
    key = ["security_id", "date"]
    new = intake.new_rows(prices, held, key=key, compared=["price", "kind"], replaceable=True)
    intake.add([price for _line, price in new])
    qualifiers.refuse_cancelled_but_held(intake, Price.objects.all(), "date", "security__isin", "price")
    intake.tally.skipped += unknown + unpriced
    if unknown:
        intake.tally.remarks.append(_("Lines of unknown securities skipped: %(count)d.") % {"count": unknown})
    if unpriced:
        intake.tally.remarks.append(_("Lines with a price of zero skipped: %(count)d.") % {"count": unpriced})


def _reconcile_kinds(prices: list[Price], held: Iterable[Price], intake: Intake) -> None:
    """A row that does not give its kind contradicts none that does, whichever came first."""
    kinds = {(price.security_id, price.date): price.kind for price in held}
    kept = 0
    for price in prices:
        stored = kinds.get((price.security_id, price.date))
        if stored is not None and not (price.kind and (stored or intake.replace)):
            kept += not price.is_traded
            price.kind = stored
    if kept:
        remark = _("Indicative prices already held as traded: %(count)d. To correct them, use --replace.")
        intake.tally.remarks.append(remark % {"count": kept})


_KINDS = {
    "traded": phrases("closing, clôture, coté, négocié, متداول, إغلاق, traité, cours coté, cours de clôture"),
    "indicative": phrases(
        "indicatif, استرشادي, إرشادي, cours indicatif, prix indicatif, سعر استرشادي, سعر إرشادي"
    ),
}
PRICES = InputKind(
    "prices",
    qualifiers.table(
        (
            columns.also_named(
                columns.DATE, *phrases("date de cotation, date du cours, trade date, تاريخ التداول")
            ),
            columns.also_named(columns.ISIN, "CODE", "CODE_VAL", *columns.SECURITY.aliases),
            replace(
                columns.PRICE,
                aliases=(
                    *phrases("CLOTURE, cours de clôture, سعر الإغلاق, prix de clôture, close, closing price"),
                    *phrases("الإغلاق, سعر الإقفال"),
                    *columns.PRICE.aliases,
                    *phrases("dernier cours, dernier cours coté, cours coté, last price, آخر سعر"),
                ),
                positive=False,
            ),
            qualifiers.words_column(
                "kind", phrases("nature du cours, type de cours, نوع السعر, price type"), _KINDS
            ),
            # In the exchange's quotation files, where a line with none has an indicative price.
            Column("quantity_traded", Kind.INTEGER, required=False, aliases=columns.TRADED),
        ),
        # A security that is halted still has its last price.
        *qualifiers.status(
            phrases("traded, suspended, coté, négocié, suspendu, réservé, gelé, متداول, معلق")
        ),
        *qualifiers.MONEY,
        # The price of a block or of an auction is not the market's.
        qualifiers.by_word(columns.VENUE, {"block": Skip(), "off_market": Skip()}, "block", "off_market"),
        Qualifier(
            (qualifiers.words_column("other_kind", (), _KINDS),),
            lambda other, kind: (
                Refuse(_("contradicts the kind")) if other and other != (kind or "traded") else None
            ),
            beside=("kind",),
            telltales=("indicative",),
        ),
        key="date isin price",
    ),
    store_prices,
)
