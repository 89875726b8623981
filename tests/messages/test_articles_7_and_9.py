from dataclasses import replace
from datetime import datetime, time, timedelta
from decimal import Decimal

import pytest

from rulebook.blocks import BLOCK_RULES, Block, breaches
from rulebook.cancellations import CANCELLATION_RULES, obstacles

BLOCK = Block("11", "equity", Decimal(100), Decimal(1_000_000), Decimal(100), time(14, 30))


def judge(version, **changes):
    return breaches(BLOCK_RULES["tunis", version], replace(BLOCK, **changes))


@pytest.mark.parametrize(
    ("version", "group", "kind", "amount", "margin"),
    [
        ("2007", "11", "equity", "100000", "1"),
        ("2017", "G12", "equity", "499999.999", "1"),
        ("2017", "11", "equity", "500000", "5"),
        ("2017", "", "equity", "1000000", "10"),
        ("2017", "21", "debt", "5000000", "0.5"),
        ("2023", "11", "equity", "9999999.999", "10"),
        ("2023", "11", "equity", "10000000", "20"),
        ("2023", "12", "equity", "100000", "10"),
        ("2023", "99", "equity", "1000000", "20"),
        ("2023", "21", "debt", "50000000", "10"),
    ],
)
def test_the_margin_includes_its_limits(version, group, kind, amount, margin):
    for sign in (1, -1):
        limit = 100 + sign * Decimal(margin)
        block = {"group": group, "kind": kind, "amount": Decimal(amount)}
        assert judge(version, price=limit, **block) == []
        assert judge(version, price=limit + sign * Decimal("0.001"), **block) == ["price_outside_margin"]


@pytest.mark.parametrize(
    ("version", "changes", "expected"),
    [
        ("2023", {"amount": Decimal("999999.999")}, ["too_small"]),
        ("2017", {"amount": Decimal("99999.999")}, ["too_small"]),
        ("2023", {"group": ""}, ["not_eligible"]),
        ("2023", {"time": time(14, 45)}, []),
        ("2023", {"time": time(14, 45, 1)}, ["outside_hours"]),
        ("2023", {"short_day": True}, ["outside_hours"]),
        ("2023", {"short_day": True, "time": time(12, 15)}, []),
        ("2023", {"group": "52"}, ["outside_hours"]),
        ("2017", {"time": time(13)}, ["outside_hours"]),
        ("2023", {"group": "32", "kind": "right", "price": Decimal(900)}, []),
        ("2017", {"kind": "right", "price": Decimal("99.999")}, ["price_outside_margin"]),
        ("2023", {"authorised": True, "price": Decimal(200), "amount": Decimal(5)}, []),
        ("2017", {"authorised": True, "price": Decimal(200), "amount": Decimal(5)}, ["too_small"]),
    ],
)
def test_size_hours_rights_and_authorisations(version, changes, expected):
    assert judge(version, **changes) == expected


@pytest.mark.parametrize("version", ["2007", "2017", "2023"])
@pytest.mark.parametrize(
    ("group", "in_fixing", "seconds", "reason", "expected"),
    [
        ("11", False, 300, "wrong price", []),
        ("11", False, 301, "wrong price", ["too_late"]),
        ("11", False, -1, " ", ["no_reason", "before_the_trade"]),
        ("11", True, 10, "wrong price", ["fixing_trade"]),
        ("12", True, 10, "wrong price", []),
    ],
)
def test_a_brokers_request(version, group, in_fixing, seconds, reason, expected):
    traded = datetime(2026, 2, 2, 10)
    found = obstacles(
        CANCELLATION_RULES["tunis", version],
        group=group,
        traded_at=traded,
        in_fixing=in_fixing,
        received_at=traded + timedelta(seconds=seconds),
        reason=reason,
    )
    assert found == expected


def test_fixing_windows_follow_the_annexes():
    assert CANCELLATION_RULES["tunis", "2023"].fixing_windows("11", short_day=True) == [
        (time(9), time(9, 0, 31)),
        (time(12, 5), time(12, 5, 31)),
    ]
    assert CANCELLATION_RULES["tunis", "2007"].fixing_windows("21", False) == [(time(10), time(10, 0, 1))]


@pytest.mark.parametrize(("version", "margin"), [("2007", 10), ("2017", 10), ("2023", 20)])
def test_only_subscription_rights_have_no_ceiling_and_no_room_below(version, margin):
    def allowed(line):
        right = {"group": "32", "kind": "right", "line": line, "amount": Decimal(1_000_000)}
        prices = (99 - margin, 100 - margin, 99, 100, 100 + margin, 101 + margin)
        return [price - 100 for price in prices if not judge(version, **right, price=Decimal(price))]

    assert allowed("subscription_right") == allowed("") == [0, margin, margin + 1]
    assert allowed("attribution_right") == [-margin, -1, 0, margin]
