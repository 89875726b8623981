"""Django's command line, with the product's commands first in its help, and a shorter start."""

import gc
import textwrap
from collections.abc import Iterator

from django.apps import apps
from django.core.management import BaseCommand, ManagementUtility, get_commands, load_command_class

from bonnefin.console.apps import ConsoleConfig

# A command of the product that is in none of these is listed under OTHERS.
GROUPS = {
    "Getting started": ("migrate", "add_user", "start", "examples", "opening", "serve", "demo"),
    "Each day": ("load", "watch", "doubts", "close_day", "send_mail", "replay"),
    "Reading the books": ("report", "statement", "trade_notice", "iso20022", "verify"),
    "The rules": ("rules", "match"),
    "Running it": ("backup", "restore", "watchdog", "token", "unlock"),
}
OTHERS = "Others"
OWN_WORDS = {"migrate": "Creates or upgrades the database."}
SERVING_PAGES = ("serve", "demo")
WIDTH, NAME_WIDTH = 100, 16


class Program(ManagementUtility):
    def execute(self) -> None:
        name = self.argv[1] if self.argv[1:] else "help"
        if name not in SERVING_PAGES and any(name in group for group in GROUPS.values()):
            ConsoleConfig.lists_wait = True
        super().execute()

    def fetch_command(self, subcommand: str) -> BaseCommand:
        command = super().fetch_command(subcommand)
        # What has been imported lives as long as the process, so no collection need look at it, even at exit.
        gc.freeze()
        gc.enable()
        return command

    def main_help_text(self, commands_only: bool = False) -> str:
        if commands_only or not apps.ready:
            return super().main_help_text(commands_only)
        return "\n".join(_help_lines())


def _help_lines() -> Iterator[str]:
    from market.commands import PlainCommand

    commands = {name: load_command_class(app, name) for name, app in sorted(get_commands().items())}
    grouped = {name for names in GROUPS.values() for name in names}
    rest = [name for name in commands if name not in grouped]
    others = [name for name in rest if isinstance(commands[name], PlainCommand)]
    yield "Bonne Fin, the post-trade back office of a stock exchange."
    yield ""
    yield "Usage: bonnefin COMMAND [options]. “bonnefin help COMMAND” lists a command's options."
    for title, names in (*GROUPS.items(), (OTHERS, others)):
        if present := [name for name in names if name in commands]:
            yield f"\n{title}:"
        for name in present:
            summary = OWN_WORDS.get(name, commands[name].help)
            yield _wrapped(summary, first=f"  {name} ".ljust(NAME_WIDTH), indent=NAME_WIDTH)
    yield "\nFrom Django and other libraries:"
    yield _wrapped(", ".join(name for name in rest if name not in others), first="  ", indent=2)


def _wrapped(text: str, *, first: str, indent: int) -> str:
    return textwrap.fill(text, WIDTH, initial_indent=first, subsequent_indent=" " * indent)
