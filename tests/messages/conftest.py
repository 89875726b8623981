from itertools import count

import pytest

from clearing.inputs import KINDS
from market.intake import load_file
from market.models import Security
from tests.messages.samples import ISIN
from tests.story import load


@pytest.fixture
def exchange(market):
    """The small market, with brokers B1 to B3 and a continuously traded share."""
    load("brokers", *(f"B{n},Broker {n},b{n}@broker.example" for n in (1, 2, 3)))
    load("securities", f"{ISIN},SYM,Source,equity")
    Security.objects.filter(isin=ISIN).update(group="11")


@pytest.fixture
def send(exchange, tmp_path):
    """Loads these messages as one file, whose name says nothing of its format."""
    numbers = count(1)

    def send(kind, *messages, **options):
        path = tmp_path / f"file{next(numbers)}.dat"
        path.write_bytes(b"\n".join(m if isinstance(m, bytes) else m.encode() for m in messages))
        return load_file(KINDS[kind], path, **options)

    return send
