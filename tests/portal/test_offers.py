from datetime import datetime
from decimal import Decimal
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import pytest

from clearing.models import BuyIn, Offer
from clearing.rescheduling import set_day
from clearing.withdrawing import withdraw_row
from documents.problems import Refused
from market.models import Security
from portal.large_offers import question_about
from portal.offers import make_offer
from portal.pages import buy_ins
from portal.problems import Conflict
from tests.portal.helpers import broker, client_of
from tests.remembering import remembered
from tests.story import BOND, SHARE, close, day, load


@remembered
def _announce():
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500")
    load("settlements", "2026-02-04,T1,securities_fail")
    load("prices", f"2026-02-09,{SHARE},12.870")
    close("2026-02-09")


@pytest.fixture
def buy_in(market):
    """Announced on 9 February for the 10th: 1,000 shares at 15.450."""
    _announce()
    return BuyIn.objects.get()


def at(text):
    return datetime.fromisoformat(text).replace(tzinfo=ZoneInfo("Africa/Tunis"))


def filled():
    return dict(Offer.objects.values_list("broker__code", "filled"))


def test_the_time_of_receipt_sets_the_rank_across_midnight(buy_in):
    make_offer(broker("B02"), buy_in, 400, None, received_at=at("2026-02-11 07:00"))
    make_offer(broker("B03"), buy_in, 400, None, received_at=at("2026-02-10 09:01"))
    load("offers", f"2026-02-10,09:00:00,{SHARE},B04,400,15.450")
    make_offer(broker("B05"), buy_in, 400, None, received_at=at("2026-02-09 21:00"))
    close("2026-02-10")
    assert filled() == {"B05": 400, "B04": 400, "B03": 200, "B02": 0}


def test_an_offer_follows_its_buy_in_to_another_day(buy_in):
    set_day(day("2026-02-10"), False)
    make_offer(broker("B03"), buy_in, 400, None)
    set_day(day("2026-02-10"), True)
    close("2026-02-10")
    assert filled() == {"B03": 400}


def test_a_double_click_makes_one_offer(buy_in):
    client, path = client_of("B03"), f"/portal/buy-ins/{buy_in.pk}/"
    sent = {"quantity": "1 000", "key": client.get(path).context["form"]["key"].value(), "price": "99"}
    assert [client.post(path, sent).status_code for _ in range(2)] == [302, 302]
    assert list(Offer.objects.values_list("quantity", "price")) == [(1000, Decimal("15.450"))]

    changed = client.post(path, sent | {"quantity": "5"})
    assert "other terms" in changed.text
    client.post(path, {"quantity": "5", "key": changed.context["form"]["key"].value()})
    assert Offer.objects.count() == 2


def test_a_key_belongs_to_its_broker_and_stays_spent(buy_in):
    offer, _new = make_offer(broker("B03"), buy_in, 5, None, key="k")
    assert make_offer(broker("B04"), buy_in, 5, None, key="k")[1]
    withdraw_row(offer, "Asked by phone.", None)
    with pytest.raises(Conflict, match="withdrawn"):
        make_offer(broker("B03"), buy_in, 5, None, key="k")


@pytest.mark.parametrize(
    ("code", "quantity", "options", "cause"),
    [
        ("B01", 5, {}, "defaulter"),
        ("B03", 5, {"price": Decimal("15.46")}, "announced price, 15.450"),
        ("B03", 0, {}, "quantity"),
        ("B03", 10**30, {}, "quantity"),
        ("B03", 5, {"key": "\0"}, "printable"),
    ],
)
def test_offers_that_cannot_be_taken_are_refused(buy_in, code, quantity, options, cause):
    with pytest.raises(Refused, match=cause):
        make_offer(broker(code), buy_in, quantity, None, **options)
    assert not Offer.objects.exists()


def test_a_page_left_open_past_the_buy_in_makes_no_offer(buy_in):
    close("2026-02-10")
    answer = client_of("B03").post(f"/portal/buy-ins/{buy_in.pk}/", {"quantity": "5", "key": "k"})
    assert "takes no more offers" in answer.text
    assert not Offer.objects.exists()


@pytest.fixture
def asked(buy_in, monkeypatch):
    """Sends B03's form at a time of 10 February. Its first offer, of a billion at 09:00, is questioned."""

    def send(time, code="B03", **fields):
        monkeypatch.setattr(buy_ins, "timezone", SimpleNamespace(now=lambda: at(f"2026-02-10 {time}")))
        return client_of(code).post(f"/portal/buy-ins/{buy_in.pk}/", sent | fields)

    sent = {"quantity": "1000000000", "key": "k"}
    question = send("09:00")
    assert "15,450,000,000.000" in question.text and not Offer.objects.exists()
    sent["ticket"] = question.context["ticket"]
    return send


def test_a_confirmed_offer_keeps_its_place_and_is_stored_once(asked, buy_in):
    make_offer(broker("B04"), buy_in, 400, None, received_at=at("2026-02-10 09:00:30"))
    assert [asked(time).status_code for time in ("09:02", "09:02", "09:30")] == [302] * 3
    close("2026-02-10")
    assert (filled(), Offer.objects.count()) == ({"B03": 1000, "B04": 0}, 2)


@pytest.mark.parametrize(("time", "fields"), [("09:02:01", {}), ("09:01", {"quantity": "2000"})])
def test_a_question_keeps_no_place_for_long_nor_for_other_terms(asked, time, fields):
    asked(time, **fields)
    assert Offer.objects.get().received_at == at(f"2026-02-10 {time}")


@pytest.mark.parametrize(
    "change", [{"quantity": "2001"}, {"key": "other"}, {"code": "B04"}, {"ticket": "é:x"}]
)
def test_a_confirmation_confirms_only_the_offer_that_was_shown(asked, change):
    assert "has not been taken yet" in asked("09:01", **change).text
    assert not Offer.objects.exists()


def test_a_bond_is_valued_on_its_nominal(market):
    bond = BuyIn(
        security=Security.objects.get(isin=BOND), held_on=day("2026-02-10"), sought=10, price=Decimal(104)
    )
    assert question_about(bond, 100).value == 104_000
