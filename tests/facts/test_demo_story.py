from types import SimpleNamespace

from bonnefin.demo.corrected_facts import correct_a_price
from tests.facts.story import books_agree, standing
from tests.shared_stories import example_closed
from tests.story import day


def test_the_demo_corrects_the_price_behind_its_last_buy_in(people):
    example_closed("2026-02-10")
    correct_a_price(SimpleNamespace(age=lambda _day: 0, users=vars(people)), day("2026-02-11"))
    # 12.870 becomes 12.484, which gives 14.990: 500 × 2.490.
    assert standing("buy_in_difference") == ["buy_in_difference 1245.000"]
    books_agree()
