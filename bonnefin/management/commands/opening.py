from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.conf import settings
from django.contrib.auth.models import User
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import translation
from django.utils.translation import gettext as _

from bonnefin import uploads
from bonnefin.management.output import written_whole
from bonnefin.opening import wording
from bonnefin.opening.proposing import check, propose_workbook
from bonnefin.opening.summary import Summary
from bonnefin.opening.template import write_template
from documents.columns import ReadOptions
from documents.problems import Refused
from market.commands import PlainCommand


class Command(PlainCommand):
    help = "Writes a blank opening workbook, checks one, or proposes one for a second person to approve."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("action", choices=["template", "check", "propose"])
        parser.add_argument("file", type=Path, metavar="FILE")
        parser.add_argument("--user", metavar="NAME", help="who proposes it")
        parser.add_argument("--reason", metavar="TEXT", default="", help="what the approver reads")
        parser.add_argument("--language", choices=[code for code, _name in settings.LANGUAGES])
        parser.add_argument("--decimal", choices=["point", "comma"], help="if the file leaves a doubt")
        parser.add_argument("--dates", choices=["day-first", "month-first"], help="how to read 04/02/2026")

    def run(self, **options: Any) -> None:
        path, reading = Path(options["file"]), {name: options[name] for name in ("decimal", "dates")}
        with translation.override(options["language"] or settings.LANGUAGE_CODE):
            if options["action"] == "template":
                self.write_blank(path)
                return
            user = self.proposer(options["user"]) if options["action"] == "propose" else None
            self.show(check(path, path.name, ReadOptions(**reading)))
            if user:
                kept = uploads.keep(SimpleUploadedFile(path.name, path.read_bytes()), "", user)
                reason = options["reason"] or _("Uploaded file %(file)s") % {"file": path.name}
                proposal = propose_workbook(
                    {"name": kept.name, "sha256": kept.sha256, **reading}, reason, user
                )
                self.stdout.write(
                    _("%(proposal)s awaits a second person's approval.") % {"proposal": proposal}
                )

    def write_blank(self, path: Path) -> None:
        if path.suffix.lower() != ".xlsx" or path.exists():
            raise Refused(_("%(file)s must end in .xlsx, and must not exist yet.") % {"file": path})
        with written_whole(path) as output:
            write_template(output)

    def proposer(self, name: str | None) -> User:
        users = User.objects.filter(is_active=True, is_staff=True)
        user = users.filter(username=name).first() if name and name.isprintable() else None
        if not (user and user.has_perm("market.propose_correction")):
            raise Refused(_("With --user, name an operator or a supervisor."))
        return user

    def show(self, summary: Summary) -> None:
        self.stdout.write(f"{_('As of')} {summary['day']}")
        for warning in wording.warnings(summary):
            self.stdout.write(warning)
        for table in wording.tables(summary):
            rows = [table.shown(row) for row in (table.headings, *table.rows, table.total) if row]
            widths = [max(len(text) for text, _numeric in column) for column in zip(*rows, strict=True)]
            self.stdout.write(f"\n{table.title}")
            for row in rows:
                cells = (
                    text.rjust(width) if numeric else text.ljust(width)
                    for (text, numeric), width in zip(row, widths, strict=True)
                )
                self.stdout.write(f"  {'  '.join(cells)}".rstrip())
            if table.note:
                self.stdout.write(f"  {table.note}")
