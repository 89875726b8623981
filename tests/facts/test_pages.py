"""From a row's page to the approver's, as an operator and a supervisor go."""

import pytest
from django.urls import reverse

from bonnefin.approvals.decisions import approve
from clearing.models import BuyIn, Fill, Offer
from market.models import CorporateAction, Price, Proposal
from matching.models import Trade
from tests.controls.conftest import client_of
from tests.facts.story import books_agree
from tests.remembering import remembered
from tests.story import SHARE, close, load, worked_example

DIVIDEND = {"isin": SHARE, "kind": "dividend", "ex_date": "2026-02-04", "record_date": "2026-02-05"}
BLOCK = {"trade_date": "2026-02-02", "isin": SHARE, "buyer": "B04", "seller": "B05", "quantity": "90"}


@remembered
def counted():
    load("trades", f"K1,2026-02-02,{SHARE},B04,B05,90,12,block")
    load("corporate_actions", f"{SHARE},dividend,2026-02-04,2026-02-05,0.6")
    worked_example()
    close("2026-02-10")


def page_of(row):
    return reverse(f"admin:{row._meta.app_label}_{row._meta.model_name}_change", args=[row.pk])


def proposed_and_approved(people, url, fields):
    """The approver's page, once the proposal has been shown there and carried out."""
    operator = client_of(people.operator)
    assert operator.get(url).status_code == 200
    assert client_of(people.auditor).get(url).status_code == 403
    answer = operator.post(url, fields | {"reason": "Mistyped"})
    assert answer.status_code == 302, answer.context["form"].errors
    shown = client_of(people.supervisor).get(answer["Location"], headers={"accept-language": "en"}).text
    approve(Proposal.objects.get(), people.supervisor)
    assert operator.get(answer["Location"]).status_code == 200
    books_agree()
    return shown


@pytest.mark.parametrize(
    ("model", "action", "fields", "effect"),
    [
        (Price, "correct_price", {"price": "13"}, "1,550.000"),
        (Price, "withdraw_price", {}, "1,250.000"),
        (CorporateAction, "correct_corporate_action", DIVIDEND | {"value": "0.5"}, "250.000"),
        (CorporateAction, "withdraw_corporate_action", {}, "300.000"),
        (BuyIn, "correct_buy_in_price", {"price": "15"}, "1,250.000"),
        (Offer, "correct_offer", {"broker": "B04", "quantity": "800", "price": "15.45"}, "2,360.000"),
        (Offer, "withdraw_offer", {}, "6,000.000"),
        (Fill, "correct_fill", {"filled": "400"}, "1,180.000"),
        (Trade, "correct_trade", BLOCK | {"price": "12.1"}, "K1-C1"),
        (Trade, "withdraw_trade", {}, "K1-R1"),
    ],
)
def test_each_row_leads_to_its_correction_and_the_approver_sees_the_effect(
    people, model, action, fields, effect
):
    counted()
    row = model.objects.earliest("id")
    url = reverse(f"admin:{action}", args=[row.offer_id if model is Fill else row.pk])
    assert url in client_of(people.operator).get(page_of(row)).text
    assert effect in proposed_and_approved(people, url, fields)
    for each in (*BuyIn.objects.all(), *Offer.objects.all(), *Trade.objects.all(), *Fill.objects.all()):
        assert client_of(people.auditor).get(page_of(each)).status_code == 200


@pytest.mark.parametrize(
    ("name", "fields", "effect"),
    [
        ("propose_price", {"date": "2026-02-09", "isin": SHARE, "price": "13"}, "1,550.000"),
        ("propose_missed_action", DIVIDEND | {"kind": "right", "value": "0.1"}, "350.000"),
    ],
)
def test_a_fact_with_no_row_at_hand(people, name, fields, effect):
    counted()
    assert effect in proposed_and_approved(people, reverse(f"admin:{name}"), fields)


def test_one_person_cannot_edit_the_price_of_a_closed_day(people):
    counted()
    price, operator = Price.objects.get(), client_of(people.operator)
    edit = reverse("admin:market_price_edit", args=[price.pk])
    assert edit not in operator.get(page_of(price)).text
    answer = operator.post(edit, {"price": "1"})
    assert answer["Location"] == reverse("admin:correct_price", args=[price.pk])
    assert Price.objects.get().price == price.price


def test_a_buy_in_left_on_an_earlier_price_says_so(people):
    counted()
    operator, url = client_of(people.operator), page_of(BuyIn.objects.get())
    assert not operator.get(url).context["left_behind"]
    load("prices", f"2026-02-09,{SHARE},13", replace=True)
    assert operator.get(url).context["left_behind"]
