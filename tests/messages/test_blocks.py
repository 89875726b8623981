from datetime import date
from decimal import Decimal

import pytest

from clearing.inputs import KINDS
from documents.problems import Refused
from market.intake import load_records
from market.models import AccessClosure, Security
from matching.blocks import declarations as blocks
from tests.messages.samples import ISIN
from tests.messages.test_cancellations import DAY, at, broker
from tests.story import close, load, report

OLD_DAY = date(2022, 2, 1)
NEW = "TN8000000045"


@pytest.fixture(autouse=True)
def priced(exchange):
    load("prices", f"2022-01-31,{ISIN},10")


def declare(clock="14:20", day=DAY, **changes):
    terms = {
        "declarer": broker("B1"),
        "buyer": broker("B1"),
        "seller": broker("B2"),
        "security": Security.objects.get(isin=ISIN),
        "quantity": 100_000,
        "price": Decimal("10.5"),
        "order_id": "O1",
        "order_origin": "client",
    }
    return blocks.declare_block(**terms | changes, now=at(clock, day), actor=None)


def confirm(declaration, clock="14:35", code="B2"):
    blocks.confirm_block(declaration, broker(code), "O2", "client", at(clock, declaration.trade_date), None)
    return declaration


def test_a_block_becomes_a_trade_once_and_only_when_its_counterparty_confirms():
    declaration = declare()
    with pytest.raises(Refused, match="already declared"):
        declare()
    with pytest.raises(Refused, match="Only the counterparty"):
        confirm(declaration, code="B1")
    assert report("trades", "trade_id") == []
    confirm(declaration)
    with pytest.raises(Refused, match="Confirmed"):
        confirm(declaration)
    assert report("trades", "trade_id venue settlement_date amount") == [
        "BLK-000001 block 2026-02-04 1050000.000"
    ]


def test_an_expired_refused_or_withdrawn_block_cannot_be_confirmed():
    expired, refused, withdrawn = (declare(order_id=name) for name in "ABC")
    blocks.refuse_block(refused, broker("B2"), at("14:21"), None)
    blocks.withdraw_block(withdrawn, broker("B1"), at("14:21"), None)
    for declaration, status in [(expired, "Expired"), (refused, "Refused"), (withdrawn, "Withdrawn")]:
        with pytest.raises(Refused, match=status):
            confirm(declaration, "14:35:01")


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"price": Decimal("11.001")}, "9.000 and 11.000"),
        ({"quantity": 1000}, "minimum is 1,000,000.000"),
        ({"clock": "14:14:59"}, "from 14:15 to 14:45"),
        ({"order_origin": ""}, "9.3.4"),
        ({"day": date(2026, 2, 7)}, "No session"),
        ({"price": Decimal("10.0001")}, "3 decimals"),
    ],
)
def test_a_breach_is_explained(changes, cause):
    with pytest.raises(Refused, match=cause):
        declare(**changes)


def test_the_margin_runs_from_the_days_last_trade_unless_authorised():
    load("trades", f"T1,{DAY},{ISIN},B1,B2,1,12,,14:05:00")
    with pytest.raises(Refused, match=r"10\.800 and 13\.200"):
        declare()
    assert declare(authorisation="CMF 12", seller=broker("B1")).status == "confirmed"


def test_a_broker_without_access_cannot_trade_a_block():
    AccessClosure.objects.create(broker=broker("B2"), closed_on=OLD_DAY, bars_floor=False, case_number=1)
    with pytest.raises(Refused, match="access of B2"):
        declare()


def test_since_2023_either_party_cancels_until_the_session_closes():
    declaration = confirm(declare())
    for moment in (at("14:45:01"), at("14:30", date(2026, 2, 3))):
        with pytest.raises(Refused, match="until its session closes"):
            blocks.cancel_block(declaration, broker("B2"), "client withdrew", moment, None)
    blocks.cancel_block(declaration, broker("B2"), "client withdrew", at("14:45"), None)
    assert report("trades", "status") == ["cancelled"]


@pytest.mark.parametrize(("answer", "status"), [(True, "cancelled"), (False, "pending"), (None, "cancelled")])
def test_before_2023_the_other_party_is_asked_and_silence_cancels(answer, status):
    declaration, now = confirm(declare(day=OLD_DAY)), at("14:40", OLD_DAY)
    blocks.cancel_block(declaration, broker("B1"), "client withdrew", now, None)
    assert report("trades", "status") == ["pending"]
    if answer is not None:
        blocks.answer_block_cancellation(declaration, broker("B2"), answer, now, None)
    close(str(OLD_DAY))
    assert report("trades", "status") == [status]


def listed(price, **terms):
    """A new security, last priced on Friday 30 January."""
    load_records(KINDS["securities"], [{"isin": NEW, "code": "NEW", "name": "New", **terms}])
    load("prices", f"2026-01-30,{NEW},{price}")
    return Security.objects.get(isin=NEW)


@pytest.mark.parametrize("line", ["subscription_right", ""])
def test_subscription_rights_go_at_or_above_the_last_price(line):
    right = listed("2", kind="right", group="32", line=line)
    assert declare(security=right, price=Decimal(9)).amount == 900_000
    with pytest.raises(Refused, match=r"at least its last price, 2\.000"):
        declare(security=right, price=Decimal("1.999"))


def test_attribution_rights_keep_to_the_margin_of_their_group():
    right = listed("2", kind="right", group="32", line="attribution_right")
    assert declare(security=right, price=Decimal("1.8")).amount == 180_000
    with pytest.raises(Refused, match=r"limits are 1\.800 and 2\.200"):
        declare(security=right, price=Decimal("2.201"))


def test_a_block_of_bonds_is_sized_on_the_nominal_outstanding_that_day():
    """100 is repaid by fifths each 15 June from 2024, so 60 is left in February 2026."""
    terms = {"nominal": 100, "coupon_rate": 7, "issue_date": "2023-06-15", "maturity": "2028-06-15"}
    bond = listed("100", kind="debt", group="21", instalments=5, **terms)
    with pytest.raises(Refused, match=r"worth 999,960\.000"):
        declare(security=bond, quantity=16_666, price=Decimal(100))
    assert declare(security=bond, quantity=16_667, price=Decimal(100)).amount == 1_000_020


@pytest.mark.parametrize(
    ("action", "last", "limits"),
    [
        ({"kind": "dividend", "value": 2}, 8, "7.200 and 8.800"),
        ({"kind": "split", "new": 2, "old": 1}, 5, "4.500 and 5.500"),
    ],
)
def test_the_margin_runs_from_the_last_price_adjusted_for_what_was_detached_since(action, last, limits):
    load_records(KINDS["corporate_actions"], [{"isin": ISIN, "ex_date": DAY, "record_date": DAY, **action}])
    with pytest.raises(Refused, match=limits):
        declare(quantity=200_000, price=Decimal(10))
    assert declare(quantity=200_000, price=Decimal(last)).last_price == last
