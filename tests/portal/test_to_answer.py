"""Blocks and requests to cancel, on the to-do list of the broker that must answer."""

from market.models import Broker
from matching.blocks.answers import Answer, give_answer
from matching.cancellation_requests import answer_request
from portal.to_do import Kind, to_do
from tests.messages.conftest import exchange  # noqa: F401
from tests.messages.test_blocks import OLD_DAY, confirm, declare, priced  # noqa: F401
from tests.messages.test_cancellations import DAY, ask, at, broker, trade


def to_answer(clock, day=DAY):
    """By the code of each broker that has something to answer."""
    lists = {each.code: to_do(each, at(clock, day)).items for each in Broker.objects.all()}
    return {code: item for code, items in lists.items() for item in items if item.kind == Kind.ANSWER}


def test_a_block_waits_for_its_counterparty_until_it_expires():
    block = declare("14:20")
    assert {code: item.expires_at for code, item in to_answer("14:21").items()} == {"B2": block.expires_at}
    assert to_answer("23:00") == {}
    confirm(block, "14:22")
    assert to_answer("14:23") == {}


def test_before_2023_cancelling_a_block_waits_for_the_other_party():
    block = confirm(declare("14:20", OLD_DAY), "14:21")
    give_answer(block, broker("B2"), Answer.CANCEL, at("14:22", OLD_DAY), None, reason="Wrong client")
    assert list(to_answer("14:23", OLD_DAY)) == ["B1"]


def test_a_request_to_cancel_waits_for_its_counterparty():
    request = ask(trade())
    assert {code: item.reference for code, item in to_answer("10:06").items()} == {"B2": "T1"}
    answer_request(request, broker("B2"), True, at("10:07"), None)
    assert to_answer("10:08") == {}
