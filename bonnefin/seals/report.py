"""`bonnefin report seals`."""

from collections.abc import Iterator, Sequence

from bonnefin.models import Seal
from bonnefin.seals.text import moment_text

COLUMNS = "date,seal,previous,form,sealed_at,at_upgrade,rows"


def rows() -> Iterator[Sequence[object]]:
    for seal in Seal.objects.order_by("date").iterator():
        made = moment_text(seal.sealed_at), "yes" if seal.at_upgrade else "no"
        yield seal.date, seal.code, seal.previous, seal.form, *made, seal.rows
