import json
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management.base import BaseCommand, CommandError, CommandParser

from bonnefin.translations.catalogues import Catalogues
from bonnefin.translations.compiling import compile_catalogues


class Command(BaseCommand):
    help = (
        "For developers: brings the French and Arabic catalogues in line with the source, and prints the "
        'messages still to translate as JSON, {"English": [French, Arabic]}.'
    )
    requires_system_checks = []

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("paths", nargs="*", type=Path, help="list only the messages of these sources")
        mode = parser.add_mutually_exclusive_group()
        mode.add_argument("--apply", type=Path, metavar="FILE", help="take that JSON back, filled in")
        mode.add_argument("--check", action="store_true", help="change nothing; fail on any gap or mismatch")

    def handle(self, *, paths: list[Path], apply: Path | None, check: bool, **options: Any) -> None:
        root = settings.PACKAGE_DIR.parent.resolve()
        if not (root / "manage.py").exists():
            raise CommandError("This command works on a checkout of the source.")
        for path in paths:
            if not path.exists():
                raise CommandError(f"{path}: no such file or folder.")
        catalogues = Catalogues(root)
        if check:
            faults = list(catalogues.faults())
        else:
            faults = catalogues.apply(_read(apply)) if apply else []
            catalogues.save()
            compile_catalogues(root)
            missing = catalogues.untranslated([path.resolve() for path in paths])
            lines = [json.dumps({name: pair}, ensure_ascii=False)[1:-1] for name, pair in missing.items()]
            self.stdout.write("{\n" + ",\n".join(lines) + "\n}")
        if faults:
            raise CommandError("\n".join([f"{len(faults)} fault(s):", *faults]))


def _read(path: Path) -> dict[str, object]:
    try:
        given = json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise CommandError(f"{path}: {error}") from error
    if not isinstance(given, dict):
        raise CommandError(f"{path}: expected a JSON object.")
    return given
