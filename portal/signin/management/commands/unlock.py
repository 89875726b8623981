from argparse import ArgumentParser
from typing import Any

from django.contrib.auth.models import User
from django.utils.translation import gettext as _

from documents.problems import Refused
from market.commands import PlainCommand
from portal.signin.lockout import unlock
from portal.signin.second_step import remove_authenticator


class Command(PlainCommand):
    help = "Lifts a user's lock-out, and can remove an authenticator that was lost."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("user", metavar="USER")
        parser.add_argument("--lost-device", action="store_true", help="remove the authenticator too")

    def run(self, **options: Any) -> None:
        user = User.objects.filter(username=options["user"]).first()
        if user is None:
            raise Refused(_("There is no user “%(user)s”.") % {"user": options["user"]})
        if options["lost_device"] and not remove_authenticator(user, None):
            raise Refused(_("“%(user)s” has no authenticator.") % {"user": user})
        unlock(user.username, None)
        self.stdout.write(_("“%(user)s” can sign in again.") % {"user": user})
