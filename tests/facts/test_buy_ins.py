"""B01 does not deliver 1,000 shares at 12.500 to B02 on 4 February. The buy-in is on Tuesday 10.

The last price, 12.870, gives 15.450 and a difference of 2,950. As 128.700, it gives 154.440 and 141,940.
"""

from decimal import Decimal as D

import pytest
from django.apps import apps

from bonnefin.approvals.decisions import approve
from bonnefin.approvals.facts import BUY_IN, FILL, OFFER, PRICE
from bonnefin.verification import facts
from clearing.letters import text_of
from clearing.models import BuyIn, Case, Notice, Offer, Repayment
from documents.problems import Refused
from fgm.models import Position
from market.models import Price
from tests.facts.story import (
    books_agree,
    changes_on,
    correct,
    mail_to,
    moved_on,
    propose,
    standing,
    statements_agree,
)
from tests.remembering import remembered
from tests.securities.story import FIFTHS, LOAN, failing, loan
from tests.story import SHARE, balance, close, load, report, run
from tests.tampering import lift_guards
from tests.treasury.conservation import cash_before_unsent_orders
from tests.treasury.money_story import bank_pays_everything, funded, orders, pay, repayments
from treasury.writing_off import write_off

pytestmark = pytest.mark.usefixtures("people")


@remembered
def announced(last="128.700"):
    funded()
    failing(SHARE, price="12.500")
    load("prices", f"2026-02-09,{SHARE},{last}")
    close("2026-02-09")


def offers(*terms, isin=SHARE):
    load("offers", *(f"2026-02-10,09:0{n}:00,{isin},{each}" for n, each in enumerate(terms)))


@remembered
def held(last, *terms):
    announced(last)
    offers(*terms)
    close("2026-02-10")


def reprice(price):
    return correct("correct_price", PRICE, Price.objects.get(), {"price": price})


def offer_of(code):
    return Offer.objects.get(broker__code=code)


def test_a_buy_in_still_to_be_held_is_announced_again():
    announced()
    offers("B03,1000,154.440")
    first = Notice.objects.get(buy_in__isnull=False, broker__code="B04")
    as_sent = text_of(first, "en")
    reprice("12.870")

    assert report("buy_ins", "price last_price") == ["15.450 12.870"]
    again = Notice.objects.filter(terms__isnull=False)
    assert again.count() == 5
    assert "corrects the announcement" in text_of(again[0], "en")
    assert "15.450" in text_of(again[0], "en")
    assert text_of(Notice.objects.get(pk=first.pk), "en") == as_sent
    assert "announced again, at 15.450" in text_of(Notice.objects.latest("number"), "en").replace(
        "TND\xa0", ""
    )
    assert len(mail_to("B03")) == 1

    load("offers", f"2026-02-10,10:00:00,{SHARE},B04,1000,15.450")
    close("2026-02-10")
    assert report("offers", "broker filled rejection") == ["B03 0 wrong_price", "B04 1000"]
    assert standing("buy_in_difference") == ["buy_in_difference 2950.000"]
    books_agree()


def test_after_the_buy_in_the_difference_is_charged_again_and_the_proceeds_are_owed_back():
    held("128.700", "B03,1000,154.440")
    assert standing("buy_in_difference") == ["buy_in_difference 141940.000"]
    cash, that_day, instructed = cash_before_unsent_orders(), moved_on("2026-02-10"), changes_on("2026-02-10")
    reprice("12.870")

    assert standing("buy_in_difference") == ["buy_in_difference 2950.000"]
    assert repayments() == ["B03 138990.000 2026-02-13"]
    assert Repayment.objects.get().causes == f"{SHARE} 2026-02-10"
    assert cash_before_unsent_orders() == cash
    assert (moved_on("2026-02-10"), changes_on("2026-02-10")) == (that_day, instructed)
    assert moved_on("2026-02-11") == changes_on("2026-02-11") == []
    assert len(mail_to("B03")) == 1

    pay("2026-02-12", "B03", "charges", 138_990)
    close("2026-02-16")
    # The exchange is left with its penalty, and neither gains nor loses on the buy-in.
    assert balance("exchange_income") == D(-100)
    books_agree()
    statements_agree()


def test_a_difference_that_the_fund_had_paid_goes_back_to_it():
    held("128.700", "B03,1000,154.440")
    close("2026-02-13")
    bank_pays_everything()
    reprice("12.870")
    # The penalty, the difference, and 12,500 × 14.98% × 6/360 of damages.
    assert balance("charges_to_fund", "B01") == D("100") + D("2950") + D("31.208")
    close("2026-02-20")
    books_agree()


def test_a_correction_of_a_correction_lets_the_broker_off_and_pays_nothing_twice():
    held("128.700", "B03,1000,154.440")
    reprice("12.870")
    reprice("13.000")  # 15.600
    assert repayments() == ["B03 138840.000 2026-02-13"]
    reprice("128.700")
    assert repayments() == ["B03 0.000 2026-02-13"]
    assert not [order for order in orders() if "B03" in order]
    assert standing("buy_in_difference") == ["buy_in_difference 141940.000"]


def test_an_overpayment_that_was_written_off_is_not_paid_a_second_time():
    held("128.700", "B03,1000,154.440")
    reprice("12.870")
    close("2026-02-13")
    write_off(Repayment.objects.get(broker__code="B03"), "Insolvent", None)
    with pytest.raises(Refused, match="paid twice"):
        reprice("128.700")


def test_too_low_a_price_is_made_up_by_an_order_that_a_later_correction_shrinks():
    held("12.000", "B03,1000,14.400")
    reprice("12.870")
    assert "EXCHANGE B03 1050.000 proposed" in orders()
    correct("correct_buy_in_price", BUY_IN, BuyIn.objects.get(), {"price": "15.000"})
    assert "EXCHANGE B03 600.000 proposed" in orders()
    assert repayments() == []
    assert standing("buy_in_difference") == ["buy_in_difference 2500.000"]


def test_a_price_entered_in_error_gives_way_to_the_last_trade_and_a_missed_one_counts():
    held("128.700", "B03,1000,154.440")
    correct("withdraw_price", PRICE, Price.objects.get())
    assert report("buy_ins", "price") == ["15.000"]
    correct("correct_price", PRICE, None, {"date": "2026-02-06", "isin": SHARE, "price": "12.870"})
    assert report("buy_ins", "price") == ["15.450"]


def test_a_price_that_a_later_one_superseded_changes_no_buy_in():
    load("prices", f"2026-02-05,{SHARE},99")
    held("12.870", "B03,1000,15.450")
    correct("correct_price", PRICE, Price.objects.get(price=99), {"price": "12.600"})
    assert report("buy_ins", "price") == ["15.450"]
    assert not Case.objects.filter(steps__name="corrected")


def test_the_fund_values_its_risk_at_the_right_price_from_the_next_close():
    announced()
    load("trades", f"T2,2026-02-10,{SHARE},B04,B05,10,12.900")
    reprice("12.870")
    assert set(Position.objects.filter(date="2026-02-09").values_list("price", flat=True)) == {D("128.700")}
    close("2026-02-10")
    assert max(Position.objects.filter(date="2026-02-10").values_list("price", flat=True)) < 13


def test_a_load_that_replaces_the_price_names_the_buy_in_that_it_leaves_behind(tmp_path):
    held("128.700", "B03,1000,154.440")
    (tmp_path / "prices.csv").write_text(f"date,isin,price\n2026-02-09,{SHARE},12.870\n")
    said = run("load", "prices", tmp_path / "prices.csv", "--replace")
    assert f"The buy-in of {SHARE} on 2026-02-10 still rests on the earlier price" in said
    reprice("12.870")
    assert standing("buy_in_difference") == ["buy_in_difference 2950.000"]
    with pytest.raises(Refused, match="nothing to correct"):
        reprice("12.870")


def test_a_bond_keeps_its_interest_and_nominal_when_its_price_is_corrected():
    funded()
    loan(**FIFTHS)
    failing(LOAN)
    load("prices", f"2026-02-09,{LOAN},110")
    offers("B03,1000,114.400", isin=LOAN)
    close("2026-02-10")
    reprice("100")
    # 10.4% of the 60 then outstanding, on 1,000 bonds.
    assert repayments() == ["B03 6240.000 2026-02-13"]
    # 4% of the trade's 80, and 0.048 − 5.808 − 104% × 20 of interest and instalment.
    assert standing("buy_in_difference", "buy_in_costs") == [
        "buy_in_costs -26560.000",
        "buy_in_difference 3200.000",
    ]


def test_an_offer_that_was_smaller_lets_the_next_one_in():
    held("12.870", "B03,1000,15.450", "B04,600,15.450")
    correct("correct_offer", OFFER, offer_of("B03"), {"quantity": 100})
    assert report("offers", "broker quantity filled") == ["B03 100 100", "B04 600 600"]
    assert standing("buy_in_difference", "indemnity") == ["buy_in_difference 2065.000", "indemnity 2250.000"]
    assert report("steps", "step")[-2:] == ["rescinded", "corrected"]
    assert sorted(changes_on("2026-02-11")) == [
        "cancel DELI B03 1000 0 0.000",
        "cancel DELI EXCHANGE 1000 0 0.000",
        "instruct DELI B03 0 100 1545.000",
        "instruct DELI B04 0 600 9270.000",
        "instruct DELI EXCHANGE 0 700 8750.000",
    ]
    close("2026-02-16")
    books_agree()
    statements_agree()


def test_an_offer_that_was_at_the_right_price_takes_back_the_rescission():
    held("12.870", "B03,1000,15.540")
    correct("correct_offer", OFFER, offer_of("B03"), {"price": "15.450"})
    assert standing() == ["buy_in_difference 2950.000", "damages 31.208", "penalty 100.000"]
    assert report("trades", "status") == ["bought_in"]
    assert Case.objects.get().stage == "resolved"


def test_an_offer_of_another_broker_leaves_the_closed_day_as_it_was_and_can_go_back():
    held("12.870", "B03,1000,15.450")
    that_day = moved_on("2026-02-10")
    correct("correct_offer", OFFER, offer_of("B03"), {"broker": "B04"})
    assert report("offers", "broker filled rejection") == ["B03 0 in_error", "B04 1000"]
    assert moved_on("2026-02-10") == that_day
    assert moved_on("2026-02-11") == [
        "depository B03 EXCHANGE 15450.000",
        "depository EXCHANGE B04 15450.000",
    ]
    close("2026-02-11")
    correct("correct_offer", OFFER, offer_of("B04"), {"broker": "B03"})
    assert report("offers", "broker filled rejection") == ["B03 1000", "B04 0 in_error"]
    correct("correct_offer", OFFER, offer_of("B03"), {"broker": "B01"})
    assert offer_of("B01").rejection == "defaulter"


def test_an_offer_entered_in_error_after_its_price_was_corrected_leaves_nothing_owed():
    held("128.700", "B03,1000,154.440")
    reprice("12.870")
    correct("withdraw_offer", OFFER, offer_of("B03"))
    assert repayments() == ["B03 0.000 2026-02-13"]
    assert standing() == ["indemnity 7500.000", "penalty 100.000"]
    assert balance("exchange_income") == D(-100)


def test_a_sale_that_was_not_delivered_serves_nobody_else():
    held("12.870", "B03,1000,15.450", "B04,600,15.450")
    correct("correct_fill", FILL, offer_of("B03"), {"filled": 700})
    assert report("offers", "broker filled rejection") == ["B03 700", "B04 0 not_needed"]
    assert standing("buy_in_difference", "indemnity") == ["buy_in_difference 2065.000", "indemnity 2250.000"]
    reprice("13.000")
    assert offer_of("B03").filled == 700
    correct("correct_fill", FILL, offer_of("B03"), {"filled": 1000})
    assert standing("buy_in_difference", "indemnity") == ["buy_in_difference 3100.000"]


def test_under_the_rules_of_2007_an_undone_first_round_reopens_the_case():
    load("trades", f"T1,2010-03-01,{SHARE},B02,B01,1000,12.500")
    load("settlements", "2010-03-04,T1,securities_fail")
    load("offers", f"2010-03-17,09:00:00,{SHARE},B03,1000,15.000")
    close("2010-03-17")
    correct("withdraw_offer", OFFER, offer_of("B03"))
    assert report("trades", "status") == ["failing"]
    assert changes_on("2010-03-18")[0] == "restore DELI B01 0 1000 12500.000"
    close("2010-03-22")
    assert standing("indemnity") == ["indemnity 7500.000"]
    books_agree()


@pytest.mark.parametrize(
    ("action", "fact", "row", "terms", "cause"),
    [
        ("correct_buy_in_price", BUY_IN, BuyIn, {"price": "12.000"}, "at least the highest trade price"),
        ("correct_buy_in_price", BUY_IN, BuyIn, {"price": "99999999999"}, "too large"),
        ("correct_price", PRICE, Price, {"price": "0"}, "above zero"),
        ("correct_price", PRICE, Price, {"price": "12.8701"}, "at most 3 decimals"),
        ("correct_offer", OFFER, Offer, {"quantity": 0}, "above zero"),
        ("correct_offer", OFFER, Offer, {}, "nothing to correct"),
        ("correct_fill", FILL, Offer, {"filled": 1201}, "more than was offered"),
        ("correct_fill", FILL, Offer, {"filled": 1100}, "did not need so much"),
    ],
)
def test_what_cannot_be_is_refused(action, fact, row, terms, cause):
    held("12.870", "B03,1200,15.450")
    with pytest.raises(Refused, match=cause):
        propose(action, fact, row.objects.get(), terms)
    books_agree()


def test_a_proposal_lapses_once_its_row_has_changed(people):
    held("128.700", "B03,1000,154.440")
    stale = propose("correct_price", PRICE, Price.objects.get(), {"price": "13"})
    reprice("12.870")
    with pytest.raises(Refused, match="changed since this was proposed"):
        approve(stale, people.supervisor)


def test_a_holiday_declared_after_a_correction_loses_no_movement():
    held("12.870", "B03,1000,15.450")
    correct("withdraw_offer", OFFER, offer_of("B03"))
    load("calendar", "2026-02-11,no")
    close("2026-02-16")
    books_agree()


@pytest.mark.parametrize(
    ("model", "change"), [("fill", "amount"), ("saleadjustment", "amount"), ("buyinterms", "price")]
)
def test_verify_finds_a_changed_figure(model, change):
    held("128.700", "B03,1000,154.440")
    reprice("12.870")
    lift_guards()
    apps.get_model("clearing", model).objects.update(**{change: D(7)})
    assert list(facts.buy_ins())
