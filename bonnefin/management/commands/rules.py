from argparse import ArgumentParser
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from django.conf import settings
from django.db import DatabaseError, connection
from django.utils import timezone, translation
from django.utils.translation import gettext as _

from bonnefin.rule_sheet.lines import listed
from bonnefin.rule_sheet.sheet import as_text, sections
from documents.problems import Refused
from fgm.models import PolicyChange
from market.books import require_own_market
from market.commands import PlainCommand
from market.exchange import EXCHANGE
from market.models import Books, RuleParameter
from market.rules import load_rules
from matching.schedule import open_day
from rulebook.version import Amendment, Version


@dataclass(frozen=True)
class Held:
    """What the database adds to the published rules."""

    open_day: date | None = None
    amendments: tuple[Amendment, ...] = ()
    policy_changes: tuple[Amendment, ...] = ()
    caveat: str = ""


class Command(PlainCommand):
    help = "Prints the figures and ladders of the rules, with their articles."
    needs_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        names = ", ".join(version.name for version in EXCHANGE.versions)
        parser.add_argument(
            "rulebook", nargs="?", metavar="VERSION", help=f"{names}; default: the one in force"
        )
        parser.add_argument("--language", choices=sorted(code for code, _name in settings.LANGUAGES))

    def run(self, **options: Any) -> None:
        with translation.override(options["language"] or translation.get_language()):
            held = _read_database()
            name = options["rulebook"]
            version = _in_force(held.open_day or timezone.localdate()) if name is None else _named(name)
            sheet = sections(EXCHANGE, version, held.amendments, held.policy_changes)
            self.stdout.write(("".join(map(as_text, sheet)) + held.caveat).rstrip())


def _named(name: str) -> Version:
    for version in EXCHANGE.versions:
        if version.name == name:
            return version
    facts = {"name": name, "versions": listed(f"“{version.name}”" for version in EXCHANGE.versions)}
    raise Refused(_("This market's rules have no version “%(name)s”. They have %(versions)s.") % facts)


def _in_force(day: date) -> Version:
    return next(
        (each for each in reversed(EXCHANGE.versions) if each.trades_from <= day), EXCHANGE.versions[0]
    )


def _read_database() -> Held:
    try:
        if not _has_tables():
            return Held(caveat=_("There is no database yet, so staff have changed nothing."))
        require_own_market(Books.objects.first())
        changes = PolicyChange.objects.order_by("in_force_from", "id")
        policy = tuple(Amendment(*row) for row in changes.values_list("in_force_from", "name", "value"))
        return Held(open_day(), load_rules().amendments, policy)
    except DatabaseError as error:
        caveat = _("The database could not be read, so any change by staff is missing here: %(cause)s")
        return Held(caveat=caveat % {"cause": error})


def _has_tables() -> bool:
    # Connecting to SQLite would create its file.
    if connection.vendor == "sqlite" and not connection.is_in_memory_db():  # type: ignore[attr-defined]
        return Path(connection.settings_dict["NAME"]).exists() and _is_migrated()
    return _is_migrated()


def _is_migrated() -> bool:
    return RuleParameter._meta.db_table in connection.introspection.table_names()
