from argparse import ArgumentParser
from typing import Any

from django.contrib.auth.models import User
from django.utils import timezone
from django.utils.translation import gettext as _

from documents.problems import Refused
from market.commands import PlainCommand
from portal.tokens.issuing import USUAL_DAYS, issue_token, revoke_token
from portal.tokens.models import Role, Token


class Command(PlainCommand):
    help = "Issues, lists and revokes API tokens."

    def add_arguments(self, parser: ArgumentParser) -> None:
        verbs = parser.add_subparsers(dest="verb", required=True)
        issue = verbs.add_parser("issue", help="print a new token, this once")
        issue.add_argument("role", choices=Role.values)
        issue.add_argument("name", metavar="NAME", help="which program will use it")
        issue.add_argument("--user", help="for a broker's token: one of that broker's users")
        issue.add_argument("--days", type=int, default=USUAL_DAYS, help=f"default: {USUAL_DAYS}")
        verbs.add_parser("list", help="list the tokens")
        revoke = verbs.add_parser("revoke", help="stop a token for good")
        revoke.add_argument("key", metavar="KEY", help="its first 15 characters, as listed")

    def run(self, **options: Any) -> None:
        if options["verb"] == "issue":
            self.issue(options["role"], options["name"], options["user"], options["days"])
        elif options["verb"] == "revoke":
            self.revoke(options["key"])
        else:
            for token in Token.objects.select_related("broker", "user__broker_user").order_by("id"):
                expiry = timezone.localdate(token.expiry)
                cells = (token.token_key, token.status, expiry, token.role, token.broker or "-", token.name)
                self.stdout.write("\t".join(map(str, cells)))

    def issue(self, role: str, name: str, username: str | None, days: int) -> None:
        user = User.objects.filter(username=username).first()
        if username and user is None:
            raise Refused(_("There is no user “%(user)s”.") % {"user": username})
        _token, secret = issue_token(role, name, user=user, days=days)
        self.stdout.write(secret)

    def revoke(self, key: str) -> None:
        token = Token.objects.filter(token_key=key[:15]).first()
        if token is None:
            raise Refused(_("No token begins with “%(key)s”.") % {"key": key[:15]})
        self.stdout.write(_("Tokens revoked: %(count)d.") % {"count": revoke_token(token)})
