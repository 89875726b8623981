"""Random corrections, closes and payments. The books stay sound, and end as if nothing had been mistyped."""

from contextlib import suppress
from decimal import Decimal as D
from random import Random

import pytest
from django.db import transaction
from django.db.models import Sum

from bonnefin.approvals.facts import ACTION, BUY_IN, FILL, OFFER, PRICE, TRADE
from clearing.interventions import business_date
from clearing.models import BuyIn, Offer
from clearing.restating import standing_charges
from documents.problems import Refused
from market.models import CorporateAction, Price
from matching.models import Trade
from tests.facts.story import books_agree, correct, moved_on, statements_agree
from tests.securities.story import split
from tests.story import SHARE, close, load
from tests.treasury.money_story import bank_pays_everything, funded, pay

pytestmark = pytest.mark.usefixtures("people")
BROKERS = [f"B0{n}" for n in range(1, 6)]
SEEDS = range(2)


def some_price(random):
    return D(random.randint(9_000, 40_000)) / 1000


def some_facts(random):
    offers = [(random.choice(BROKERS), random.randint(1, 700)) for _ in range(3)]
    return {"last": some_price(random), "dividend": D(random.randint(1, 999_999)) / 10**6, "offers": offers}


def live(last, dividend, offers):
    """Two defaulters share one buy-in, on 10 February."""
    funded()
    load(
        "trades",
        f"T1,2026-02-02,{SHARE},B02,B01,701,12.503",
        f"T2,2026-02-02,{SHARE},B03,B01,333,12.417",
        f"T3,2026-02-02,{SHARE},B03,B05,97,12.650",
        f"K1,2026-02-02,{SHARE},B04,B03,900,12.111,off_market",
    )
    fails = (f"2026-02-04,{name},securities_fail" for name in ("T1", "T2", "T3", "K1"))
    load("settlements", *fails, "2026-02-06,T1,settled,150", "2026-02-06,K1,settled,250")
    load("corporate_actions", f"{SHARE},dividend,2026-02-04,2026-02-05,{dividend}")
    load("prices", f"2026-02-09,{SHARE},{last}")
    close("2026-02-09")
    price = BuyIn.objects.get().price
    load("offers", *(f"2026-02-10,09:0{n}:00,{SHARE},{who},{q},{price}" for n, (who, q) in enumerate(offers)))
    close("2026-02-10")


def outcome():
    central = standing_charges().filter(case__venue="central")
    charges = central.values_list("kind", "fail__trade__trade_id", "value_date", "amount")
    proceeds = dict.fromkeys(BROKERS, 0)
    for offer in Offer.objects.all():
        for rows in (offer.fills, offer.adjustments):
            proceeds[offer.broker.code] += rows.aggregate(total=Sum("amount"))["total"] or 0
    return sorted(charges, key=str), proceeds


def time_passes(random):
    if random.random() < 0.3:
        day, amount = str(business_date()), random.randint(1, 9000)
        pay(day, random.choice(BROKERS), "charges", amount)
        close(day)
        bank_pays_everything()


def standing_offers():
    return list(Offer.objects.exclude(rejection=Offer.IN_ERROR).order_by("time"))


@pytest.mark.parametrize("seed", SEEDS)
def test_corrected_books_are_those_that_the_right_facts_would_have_given(seed):
    random = Random(seed)
    right = some_facts(random)
    with transaction.atomic():
        live(**right)
        expected = outcome()
        transaction.set_rollback(True)

    live(**some_facts(random))
    corrections = [
        ("correct_price", PRICE, Price.objects.get(), {"price": right["last"]}),
        ("correct_corporate_action", ACTION, CorporateAction.objects.get(), {"value": right["dividend"]}),
        *(
            ("correct_offer", OFFER, offer, {"broker": broker, "quantity": quantity})
            for offer, (broker, quantity) in zip(standing_offers(), right["offers"], strict=True)
        ),
    ]
    for action, fact, row, terms in random.sample(corrections, len(corrections)):
        correct(action, fact, row, terms)
        time_passes(random)
    assert outcome() == expected


def some_correction(random):
    offer = random.choice(standing_offers() or [Offer.objects.first()])
    action = random.choice(list(CorporateAction.objects.order_by("id")))
    trade = Trade.objects.standing().filter(venue="off_market", rebooking=None, reversing=None).get()
    terms = (
        {"new": random.randint(1, 7), "old": random.randint(1, 3)}
        if action.new
        else {"value": some_price(random)}
    )
    return random.choice(
        [
            ("correct_price", PRICE, Price.objects.get(), {"price": some_price(random)}, {}),
            ("correct_buy_in_price", BUY_IN, BuyIn.objects.get(), {"price": some_price(random)}, {}),
            ("correct_corporate_action", ACTION, action, terms, {}),
            ("correct_offer", OFFER, offer, {"quantity": random.randint(1, 900)}, {}),
            ("correct_offer", OFFER, offer, {"broker": random.choice(BROKERS)}, {}),
            ("withdraw_offer", OFFER, offer, None, {}),
            ("correct_fill", FILL, offer, {"filled": random.randint(0, offer.quantity)}, {}),
            ("correct_trade", TRADE, trade, {"price": some_price(random)}, {"fail": "stands"}),
            ("correct_trade", TRADE, trade, {"quantity": random.randint(1, 900)}, {}),
        ]
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_no_run_of_corrections_unsettles_the_books_or_a_closed_day(seed):
    random = Random(seed)
    if seed % 2:
        split("2026-02-06", 3, 2)
    live(**some_facts(random))
    that_day, made = moved_on("2026-02-10"), 0
    while made < 7:
        *arguments, more = some_correction(random)
        with suppress(Refused):
            correct(*arguments, **more)
            made += 1
            time_passes(random)
    close(str(business_date()))
    books_agree()
    statements_agree()
    assert moved_on("2026-02-10") == that_day
