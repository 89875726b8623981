from datetime import date

from bonnefin.demo.build import build_demo
from tests.remembering import remembered

FRIDAY = date(2026, 3, 6)


def small_demo(today=FRIDAY):
    """Fills the database with the demo, at 20 trades a day. Returns its days, of which the last is open."""
    return _built(today)


@remembered
def _built(today):
    return build_demo(today, trades_a_day=20).days
