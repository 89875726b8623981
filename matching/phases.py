"""Loading trades together with the phase of the session in which each was made, as `match` writes it."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from django.utils.translation import gettext as _

from documents.columns import Column, Kind
from documents.reading.words import fold
from market import bulk
from market.inputs.columns import phrases
from market.intake import Intake, Row
from matching.intake import COLUMNS, TRADE_CELLS, TRADES, store_trades
from matching.models import StatedPhase

# Text and no choice, since a word that is not known must not keep an executed trade out.
PHASE = Column("phase", Kind.TEXT, required=False, aliases=("phase de cotation", "مرحلة التداول"))
FIXINGS = phrases(
    "fixing, auction, opening, closing, reopening, opening auction, closing auction, ouverture, clôture",
    "fixing d'ouverture, fixing de clôture, ouverture programmée, réouverture, تثبيت, افتتاح, إغلاق",
)
OTHERS = phrases("continuous, cross, at_last, continu, application, dernier cours, مستمر")
IS_FIXING = {fold(word): word in FIXINGS for word in (*FIXINGS, *OTHERS)}
AT_A_TIME = 500


def store_trades_and_phases(rows: Iterable[Row], intake: Intake) -> None:
    store_trades(noting_phases(rows, intake), intake)


def noting_phases(rows: Iterable[Row], intake: Intake) -> Iterator[Row]:
    waiting: list[Row] = []
    unknown: list[str] = []
    for row in rows:
        if len(row) > TRADE_CELLS and (word := row[TRADE_CELLS]):
            if fold(word) in IS_FIXING:
                waiting.append(row)
            elif not unknown:
                unknown.append(word)
            if len(waiting) == AT_A_TIME:
                _note(waiting, intake)
                waiting = []
        yield row[:TRADE_CELLS]
    _note(waiting, intake)
    if unknown:
        remark = _("Phases that are not known, such as “%(word)s”, were left out.")
        intake.tally.remarks.append(remark % {"word": unknown[0]})


def _note(rows: list[Row], intake: Intake) -> None:
    """A trade's last stated phase stands, and only --replace states another."""
    if not rows:
        return
    stored = StatedPhase.objects.filter(
        trade_id__in={row[1] for row in rows}, trade_date__in={row[2] for row in rows}
    )
    held = {(each.trade_id, each.trade_date, each.security_id): each.fixing for each in stored.order_by("id")}
    new = []
    for line, trade_id, day, _time, isin, *_terms, word in rows:
        if isin not in intake.securities:  # which the trade's own check reports
            continue
        security, fixing = intake.securities[isin].pk, IS_FIXING[fold(word)]
        before = held.get((trade_id, day, security))
        if before is fixing:
            continue
        if before is not None and not intake.replace:
            intake.contradiction(line, PHASE.name, word, "fixing" if before else "continuous")
            intake.hint_at_replacing()
            continue
        intake.tally.replaced += before is not None
        held[trade_id, day, security] = fixing
        new.append(StatedPhase(trade_id=trade_id, trade_date=day, security_id=security, fixing=fixing))
    bulk.insert(new)


TRADES_WITH_PHASES = replace(TRADES, columns=COLUMNS.followed_by([PHASE]), store=store_trades_and_phases)
