import sys
from argparse import ArgumentParser
from getpass import getpass
from typing import Any

from django.utils.translation import gettext as _

from bonnefin.users import ADMINISTRATOR, add_user, four_eyes_are_possible, new_user, role_names
from documents.problems import Refused
from market.commands import PlainCommand


class Command(PlainCommand):
    help = "Adds a sign-in with its role. It asks for the password, or reads it from standard input."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", metavar="NAME")
        holder = parser.add_mutually_exclusive_group(required=True)
        holder.add_argument(
            "--role",
            choices=role_names(),
            help=f"for staff; an {ADMINISTRATOR} may do everything, and alone manages sign-ins",
        )
        holder.add_argument("--broker", metavar="CODE", help="for a broker's user, who sees the portal")
        parser.add_argument(
            "--administrator",
            action="store_true",
            help="with --broker: manages that broker's users and tokens",
        )
        parser.add_argument("--email", default="", metavar="ADDRESS", help="to reset a forgotten password")

    def run(self, **options: Any) -> None:
        if options["administrator"] and options["role"]:
            raise Refused(_("--administrator goes with --broker. For staff, use --role administrator."))
        user = new_user(options["name"], options["email"])
        add_user(
            user,
            self.password(),
            role=options["role"],
            broker_code=options["broker"],
            administers=options["administrator"],
        )
        self.stdout.write(_("“%(user)s” can sign in.") % {"user": user})
        if user.is_staff and not four_eyes_are_possible():
            self.stdout.write(
                _(
                    "Nobody approves their own correction: four eyes need a second user. One proposes, as "
                    "an operator or a supervisor, and another supervisor decides."
                )
            )

    def password(self) -> str:
        if not sys.stdin.isatty():
            return sys.stdin.readline().rstrip("\r\n")
        try:
            password, again = getpass(_("Password: ")), getpass(_("Password again: "))
        except (EOFError, KeyboardInterrupt):
            raise Refused(_("No user was added.")) from None
        if password != again:
            raise Refused(_("The two passwords differ. No user was added."))
        return password
