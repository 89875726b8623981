"""Filing under one trade the executions that report it under different ids."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from matching.fix.history import (
    NAME_FIELDS,
    Key,
    differ_in,
    differing_term,
    histories,
    key_of,
    trades_among,
)
from matching.fix.naming import named
from matching.fix.reports import Report
from matching.models import EngineMessage, Trade

Action = EngineMessage.Action
# A report's id is its own. Each of these may be shared by the two sides.
LINKS = ("match_id", "second_execution_id", "second_trade_id", "engine_trade_id", "execution_id")


def join_sides(executions: Sequence[tuple[Report, EngineMessage]]) -> int:
    """Gives each the id of the trade that it shares a name with, if there is one.

    Returns how many were second copies, under another id, of a report with both sides.
    """
    related = _related_ids(executions)
    keys = {(name, *key_of(executions[n][1])[1:]) for n, names in related.items() for name in names}
    keys |= {key_of(executions[n][1]) for n in related}
    if not keys:
        return 0
    held, trades, copies = histories(keys), trades_among(keys), 0
    for n, (report, message) in enumerate(executions):
        # What is already filed under an id stays there, so that a log can always be loaded again.
        key = key_of(message)
        if n in related and not held[key] and key not in trades:
            others = [(name, *key[1:]) for name in related[n]]
            if joined := _same_trade(report, message, others, held, trades):
                copies += _is_copy(message, held[joined])
                key, message.trade_id = joined, joined[0]
        held[key].append(message)
    return copies


def _related_ids(executions: Sequence[tuple[Report, EngineMessage]]) -> dict[int, list[str]]:
    """By position, the other trades with which an execution shares a name, oldest first."""
    days = {message.trade_date for _report, message in executions}
    owners: dict[tuple[object, ...], dict[str, None]] = defaultdict(dict)
    names = [_names(report, message) for report, message in executions]
    wanted = defaultdict(set)
    for field, value in (name for listed in names for name in listed):
        wanted[field].add(value)
    for field, values in wanted.items():
        kept = named(EngineMessage, field, values, days).order_by("id")
        for value, day, security, trade_id in kept.values_list(field, "trade_date", "security", "trade_id"):
            owners[field, value, day, security][trade_id] = None
    # A trade that came in a table may bear any of them as its id.
    other_names = set().union(*wanted.values()) - {message.trade_id for _report, message in executions}
    tabled = named(Trade, "trade_id", other_names, days)
    for trade_id, day, security in tabled.values_list("trade_id", "trade_date", "security"):
        for field in wanted:
            owners[field, trade_id, day, security][trade_id] = None
    found = []
    for (_report, message), listed in zip(executions, names, strict=True):
        day, security = message.trade_date, message.security_id
        found.append([owners[field, value, day, security] for field, value in listed])
        for ids in found[-1]:
            ids[message.trade_id] = None
        if message.report_id in wanted.get("report_id", ()):
            owners["report_id", message.report_id, day, security][message.trade_id] = None
    return {
        n: list({name: None for ids in shared for name in ids if name != executions[n][1].trade_id})
        for n, shared in enumerate(found)
        if any(len(ids) > 1 for ids in shared)
    }


def _names(report: Report, message: EngineMessage) -> list[tuple[str, str]]:
    names = [(field, value) for field in LINKS if (value := getattr(message, field))]
    return names + [(NAME_FIELDS[tag], value) for tag, value in report.amends]


def _same_trade(
    report: Report,
    message: EngineMessage,
    others: list[Key],
    held: Mapping[Key, list[EngineMessage]],
    trades: Mapping[Key, Trade],
) -> Key | None:
    names = _names(report, message)
    agreeing: list[Key] = []
    disagreeing: list[Key] = []
    for key in others:
        earlier = [old for old in held[key] if old.action == Action.NEW]
        if not earlier:
            if key in trades and not differing_term(message, trades[key]):
                agreeing.append(key)
            continue
        if any(differ_in(message, old, "match_id") for old in earlier):
            continue
        if _has_own_name(message, earlier):
            return key
        shares_a_name = any(getattr(old, field) == value for old in earlier for field, value in names)
        if not shares_a_name and any(value == key[0] for _field, value in names):
            continue  # Its id is one of these names by chance.
        if not any(_is_another_trade(message, old) for old in earlier):
            terms = [old for old in held[key] if old.action != Action.CANCEL]
            (disagreeing if all(differing_term(message, old) for old in terms) else agreeing).append(key)
    # Filed with a side that disagrees, it is refused as a contradiction.
    return next(iter(agreeing + disagreeing), None)


def _has_own_name(message: EngineMessage, earlier: Sequence[EngineMessage]) -> bool:
    own = next(
        name
        for name in ("engine_trade_id", "execution_id", "report_id", "trade_id")
        if getattr(message, name)
    )
    return any(getattr(old, own) == getattr(message, own) for old in earlier)


def _is_another_trade(message: EngineMessage, old: EngineMessage) -> bool:
    """One match may make several trades. Then the same side is reported again, under another id."""
    if message.reported_side != old.reported_side:
        return False
    if not differ_in(message, old, "engine_trade_id", *(() if message.resent else ("execution_id",))):
        return False
    return bool(message.reported_side or differing_term(message, old)) or differ_in(message, old, "order_ids")


def _is_copy(message: EngineMessage, earlier: Sequence[EngineMessage]) -> bool:
    """Whether only its like terms tell it from a second trade of the same match."""
    if message.reported_side or message.resent or _has_own_name(message, earlier):
        return False
    return any(not old.reported_side for old in earlier)
