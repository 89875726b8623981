"""Every kind of input, and the one way in for the command, the pages, the drop folder, replay and the API."""

import dataclasses
import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any, TypeVar

from django.db import transaction
from django.utils.translation import gettext as _

from auctions.bulletin.index_files import INDICES
from auctions.models import IndexLevel
from auctions.schedule import follow_calendar
from clearing import inputs
from clearing.completeness import declare_reports_complete
from clearing.models import Offer, Payment, Replacement, SettlementReport
from documents.columns import ReadOptions
from documents.problems import Problems, Refused
from documents.unread import Unread
from market import intake
from market.audit import Actor
from market.books import books_locked
from market.exchange import EXCHANGE
from market.intake import InputKind, Intake, Row, Tally
from market.models import Broker, CalendarDay, CorporateAction, Coupon, Price, Rate, Security, SessionWeek
from matching.beside_a_close import load_beside_a_close
from matching.doubting import judge
from matching.models import Trade
from matching.one_trade import load_one_trade
from matching.schedule import open_day
from portal.layouts import layout_for, naming_the_layout, record_use
from portal.offer_cautions import cautions_about
from rulebook.calendar import UnknownYear
from treasury.account_files import BANK_ACCOUNTS
from treasury.lines import typed
from treasury.lines.loading import BANK_STATEMENTS
from treasury.models import BankAccount, BankStatement

Result = TypeVar("Result")


def _with_the_bank(kind: InputKind) -> InputKind:
    """Payments are checked against the bank's lines, of which `clearing` knows nothing."""
    return typed.PAYMENTS if kind.name == typed.PAYMENTS.name else kind


# In the order that a history is loaded. A kind from a package above `clearing` is added here.
REFERENCE_KINDS: tuple[InputKind, ...] = (
    *inputs.REFERENCE_KINDS,
    INDICES,
    *([BANK_ACCOUNTS] if EXCHANGE.has_charges else []),
)
# Replay loads these day by day, by the first date column of each.
DAILY_KINDS: tuple[InputKind, ...] = (
    *map(_with_the_bank, inputs.DAILY_KINDS),
    *([BANK_STATEMENTS] if EXCHANGE.has_charges else []),
)
KINDS = {kind.name: kind for kind in (*REFERENCE_KINDS, *DAILY_KINDS)}
OF_THE_DAY = {"prices", "indices", *(kind.name for kind in DAILY_KINDS)}

# What each kind of file adds to. Uploading it takes the permission to add such a row.
MODELS: dict[str, Any] = {
    "trades": Trade,
    "settlements": SettlementReport,
    "prices": Price,
    "indices": IndexLevel,
    "payments": Payment,
    "bank_statements": BankStatement,
    "offers": Offer,
    "replacements": Replacement,
    "rates": Rate,
    "corporate_actions": CorporateAction,
    "securities": Security,
    "coupons": Coupon,
    "brokers": Broker,
    "bank_accounts": BankAccount,
    "calendar": CalendarDay,
    "sessions": SessionWeek,
}


def load_file(
    kind: InputKind,
    path: Path,
    actor: Actor = None,
    *,
    name: str = "",
    options: ReadOptions | None = None,
    replace: bool = False,
    through: date | None = None,
    off_market: bool = True,
    confirm: bool = False,
    dry_run: bool = False,
    is_history: bool = False,
    recognise: bool = True,
) -> Tally:
    """Loads a file and all that follows from it, whole or not at all, and returns its counts.

    `through` declares the settlement reports complete up to that day, with or without `off_market` trades.
    `confirm` confirms the doubts that the file raises.
    Dates that fit both orders are checked against the business date, unless the file `is_history`.
    Unless `options` give a layout, or `recognise` is off, the saved one that fits the file is used.
    A dry run does all of it, so that it meets the same refusals, and keeps nothing.
    """
    if through and kind is not inputs.SETTLEMENTS:
        raise Refused(_("Only a settlement report is declared complete."))

    def store() -> Tally:
        reading = options or ReadOptions()
        if recognise:
            reading = dataclasses.replace(reading, layout=layout_for(kind, path, reading))
        with naming_the_layout(reading.layout):
            tally = intake.load_file(
                _with_the_bank(kind),
                path,
                actor,
                name=name,
                options=reading if is_history else near_the_open_day(kind, reading),
                replace=replace,
                judge=_look_over,
                confirm=confirm,
            )
        tally.remarks[:0] = record_use(reading.layout, name or str(path), actor)
        if through:
            declare_reports_complete(through, actor, off_market=off_market)
        return tally

    return in_turn(kind, lambda: _with_consequences(store, dry_run), can_repeat=os.path.isfile(path))


def load_records(
    kind: InputKind,
    records: Iterable[Mapping[str, object]],
    actor: Actor = None,
    *,
    name: str = "",
    replace: bool = False,
    dry_run: bool = False,
) -> Tally:
    """The same for rows that come from a form or a request."""
    listed = list(records)
    if kind is KINDS["trades"] and len(listed) == 1 and not replace:
        return load_one_trade(kind, listed[0], actor, name=name, dry_run=dry_run)

    def store() -> Tally:
        return intake.load_records(
            _with_the_bank(kind), listed, actor, name=name, replace=replace, judge=_look_over
        )

    return in_turn(kind, lambda: _with_consequences(store, dry_run))


def in_turn(kind: InputKind, load: Callable[[], Result], *, can_repeat: bool = True) -> Result:
    """Runs a load, which locks the books itself. Trades need not wait for a close, but may be read twice."""
    return load_beside_a_close(load) if kind.name == "trades" and can_repeat else load()


def load_rows(kind: InputKind, rows: Iterable[Row], name: str, unread: Unread | None = None) -> Tally:
    """The same for rows already read from the file `name`, as when replay takes it a day at a time."""
    problems = Problems(name)
    problems.unread = unread or Unread()

    def store() -> Tally:
        with intake.loading(kind, problems, judge=_look_over, confirm=True) as load:
            kind.store(rows, load)
        return load.tally

    return _with_consequences(store, dry_run=False)


def near_the_open_day(kind: InputKind, options: ReadOptions) -> ReadOptions:
    """Only the kinds that come every day are expected to be dated near it."""
    if options.near is None and kind.name in OF_THE_DAY:
        with suppress(UnknownYear):
            return dataclasses.replace(options, near=open_day())
    return options


def _look_over(load: Intake) -> None:
    judge(load)
    load.tally.remarks += cautions_about(load.stored[Offer].rows)


def _with_consequences(store: Callable[[], Tally], dry_run: bool) -> Tally:
    with books_locked():
        tally = store()
        # A holiday moves the sales to come, and a cancelled trade undoes its award.
        follow_calendar()
        if dry_run:
            transaction.set_rollback(True)
    return tally
