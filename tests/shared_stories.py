"""Stories that many tests start from. Each is lived once in a run, and then copied."""

from datetime import date

from bonnefin.demo.build import build_demo
from tests import story
from tests.remembering import remembered

open_market = remembered(story.open_market)


@remembered
def example_closed(through):
    """The worked example, closed through that day."""
    story.worked_example()
    story.close(through)


def small_demo(today=date(2026, 3, 6)):
    """The demo at 20 trades a day. Returns its days, of which the last is open."""
    return _demo(today)


@remembered
def _demo(today):
    return build_demo(today, trades_a_day=20).days
