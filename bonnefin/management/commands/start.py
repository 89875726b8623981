from argparse import ArgumentParser
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils.translation import gettext as _

from bonnefin.management.output import written_whole
from bonnefin.management.reading_options import add_reading_flags, reading_options
from bonnefin.start import checklist, comparing
from bonnefin.start.identity import enter_identity, recorded
from bonnefin.start.identity_form import IdentityForm
from bonnefin.start.parallel import start_parallel_run
from bonnefin.start.workbook import comparison_document
from documents.problems import Refused
from documents.writing import write_document
from market.books import books_locked
from market.commands import PlainCommand, iso_date
from market.identity import FIELDS, current_identity
from market.logos import MOST_BYTES


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


class Command(PlainCommand):
    help = "Prints the steps to going live. It also takes the identity and the parallel run."

    def add_arguments(self, parser: ArgumentParser) -> None:
        steps = parser.add_subparsers(dest="step", metavar="STEP")
        identity = steps.add_parser("identity", help="prints the identity, or changes what the flags give")
        for name in FIELDS:
            identity.add_argument(
                _flag(name), metavar="TEXT", action="append" if "address" in name else "store"
            )
        identity.add_argument("--logo", metavar="FILE", type=Path, help="PNG or JPEG")
        identity.add_argument("--no-logo", action="store_true")
        identity.epilog = (
            "Repeat a postal address's flag for each line. An empty text brings the default back."
        )
        steps.add_parser("parallel", help="starts the parallel run, which two people end in the console")
        compare = steps.add_parser("compare", help="sets the charges beside those of the old system")
        compare.add_argument("file", metavar="FILE", type=Path, help="with the columns of “report charges”")
        compare.add_argument("--from", dest="first", metavar="DATE", type=iso_date)
        compare.add_argument("--output", metavar="FILE.xlsx", type=Path)
        add_reading_flags(compare)

    def run(self, **options: Any) -> None:
        match options["step"]:
            case "identity":
                self.identity(options)
            case "parallel":
                start_parallel_run(None)
                self.stdout.write(_("The parallel run has started. No mail leaves, and no payment is sent."))
            case "compare":
                self.compare(options)
            case _:
                self.checklist()

    def checklist(self) -> None:
        steps = checklist.steps()
        width = max(len(step.status) for step in steps) + 2
        for step in steps:
            self.stdout.write(f"{step.status:{width}}{step.title} · {step.state}")
            if step.command and not step.is_done:
                self.stdout.write(f"{'':{width}}  bonnefin {step.command}")

    def identity(self, options: dict[str, Any]) -> None:
        given = {name: options[name] for name in FIELDS if options[name] is not None}
        given = {name: "\n".join(text) if isinstance(text, list) else text for name, text in given.items()}
        if given or options["logo"] or options["no_logo"]:
            files = {"logo": _read(options["logo"])} if options["logo"] else {}
            with books_locked():
                old = current_identity()
                form = IdentityForm({**old.values, **given, "no_logo": options["no_logo"]}, files, old)
                if not form.is_valid():
                    faults = (
                        f"{_flag(name)}: {' '.join(map(str, said))}" for name, said in form.errors.items()
                    )
                    raise Refused("\n".join(faults))
                if (form.values, logo_id := form.keep_logo()) != (old.values, old.logo_id):
                    enter_identity(form.values, logo_id, None, replaces=old.row_id)
        entered = recorded(current_identity())
        for name in (*FIELDS, "logo"):
            for line in entered.get(name, "").splitlines():
                self.stdout.write(f"{_flag(name)} {line}")
        if not entered:
            self.stdout.write(
                _("Nothing has been entered. “bonnefin start identity --help” lists the flags.")
            )

    def compare(self, options: dict[str, Any]) -> None:
        path, output = options["file"], options["output"]
        if output and output.suffix.lower() != ".xlsx":
            raise Refused(_("%(file)s must end in .xlsx.") % {"file": output})
        reading, first = reading_options(options), options["first"]
        # Opened first, so that nothing is stored if the workbook cannot be written.
        with written_whole(output) if output else nullcontext() as file:
            comparison = comparing.compare(path, path.name, reading, None, first=first)
            if file:
                write_document(comparison_document(comparison), "xlsx", file)
        totals = (f"{total.title} · {comparing.in_words(total)}" for total in comparing.totals_of(comparison))
        self.stdout.write("\n".join([comparing.period_of(comparison), *totals, *comparison.remarks]))


def _read(path: Path) -> SimpleUploadedFile:
    try:
        with path.open("rb") as file:
            return SimpleUploadedFile("logo", file.read(MOST_BYTES + 1))
    except OSError as error:
        cause = _("the file cannot be read: %(reason)s") % {"reason": error.strerror}
        raise Refused(f"{path}: {cause}") from error
