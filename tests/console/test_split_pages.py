"""What staff, brokers and the regulator see of a fail that crosses a split or a coupon."""

import io
from datetime import timedelta
from decimal import Decimal

import pytest
from django.urls import reverse
from lxml import etree

from clearing import daily_list
from clearing.inputs import KINDS
from clearing.iso20022.exports import export
from clearing.letters import letter_of
from clearing.models import BuyIn, Case, Charge, Notice
from fgm.models import Holding
from market.intake import load_records
from market.models import Security
from matching.book.rules import Line
from matching.replaying.facts import facts_of
from portal.models import Contest
from tests.api.callers import Caller
from tests.console.test_bond_pages import LOAN, loan, part, url, words
from tests.portal.helpers import broker, client_of, statement
from tests.story import OTHER_SHARE, SHARE, close, day, load


def split(new, old, ex_date="2026-02-06"):
    row = {"isin": SHARE, "kind": "split", "ex_date": ex_date, "record_date": ex_date}
    load_records(KINDS["corporate_actions"], [row | {"new": new, "old": old, "new_isin": OTHER_SHARE}])


@pytest.fixture
def failing(market):
    """1,005 shares at 10 are missing on 4 February."""
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1005,10")
    load("settlements", "2026-02-04,T1,securities_fail")


def test_what_is_missing_is_shown_in_new_units_from_the_ex_date(failing, operator):
    split(1, 10)
    close("2026-02-04")
    case, seller, program = Case.objects.get(), client_of("B01"), Caller("B02")
    now = f"Now 100 of {OTHER_SHARE} (1 for 10) · old units left over: 5"
    assert OTHER_SHARE not in operator.get(url("clearing_case_change", case.pk)).text
    assert program.rows("fails/")[0]["converted"] is None
    close("2026-02-05")
    assert f"1,005 1,005 Failing {now}" in part(operator.get(url("clearing_case_change", case.pk)), "trades")
    for address in (reverse("portal:fails"), reverse("portal:case", args=[case.number])):
        assert f"{SHARE} {now}" in words(seller.get(address).text)
    (row,) = program.rows("fails/")
    assert (row["isin"], row["missing"]) == (SHARE, 1005)
    assert row["converted"] == {"isin": OTHER_SHARE, "new": 1, "old": 10, "missing": 100, "remainder": 5}


def test_the_buy_in_is_in_new_units_and_the_depositorys_report_in_the_trades(failing, operator):
    split(10, 1)
    close("2026-02-09")
    assert f"{OTHER_SHARE} Tuesday 10 February 2026 10,050 1.200" in words(
        client_of("B03").get(reverse("portal:buy_ins")).text
    )
    export("semt.018", broker("B01"), None, None, report := io.BytesIO())
    pending = etree.fromstring(report.getvalue())
    assert [pending.findtext(f".//{{*}}{name}") for name in ("ISIN", "Unit")] == [SHARE, "1005"]
    load("offers", f"2026-02-10,09:00:00,{OTHER_SHARE},B03,4000,1.200")
    served = f"B02 4,000 In the trade's units: 400 of {SHARE}"
    assert served in words(operator.get(url("buy_in_desk")).text)
    close("2026-02-10")
    assert served in words(operator.get(url("clearing_buyin_change", BuyIn.objects.get().pk)).text)


def test_the_regulators_list_gives_both_units_and_stays_as_it_was_sent(failing):
    def sections(text):
        return {each.key: list(each.rows) for each in daily_list.daily_list(day(text)).sections}

    close("2026-02-06")
    split(10, 1)
    close("2026-02-09")
    assert "splits" not in sections("2026-02-06")
    listed = sections("2026-02-09")
    assert listed["splits"] == [("S-000001", "T1", 10, 1, OTHER_SHARE, 10_050, 0)]
    assert listed["fails"][0][-2:] == (1005, 10_050)


def test_the_funds_holding_names_the_trades_own_units(operator):
    load("trades", f"T1,2026-02-02,{SHARE},B01,B02,100,10")
    load("settlements", "2026-02-04,T1,cash_fail")
    split(10, 1, "2026-02-10")
    close("2026-02-10")
    shown = words(operator.get(url("fgm_holding_change", Holding.objects.get().pk)).text)
    assert "Held 1,000 Added by splits 900" in shown
    assert f"100 · {SHARE}" in shown
    assert f"Paid for as 100 of {SHARE}" in words(client_of("B01").get(reverse("portal:fund")).text)
    (row,) = Caller("B01").rows("fund/holdings/")
    assert (row["trade_isin"], row["paid_for"], row["isin"], row["held"]) == (SHARE, 100, OTHER_SHARE, 1000)
    assert statement("fund", "B01").lines("securities", "isin quantity") == [
        f"{SHARE} 100",
        f"{OTHER_SHARE} 900",
    ]


@pytest.fixture
def credit(market):
    """Bought in four days after its coupon: 1,000 × (4 days − 363 days) × 0.02."""
    loan(issue_date="2024-02-06", maturity="2028-02-06", instalments="1")
    load("trades", f"T1,2026-02-02,{LOAN},B02,B01,1500,100")
    load("settlements", "2026-02-04,T1,securities_fail")
    load("offers", f"2026-02-10,09:00:00,{LOAN},B03,1000,104")
    close("2026-02-10")
    return Charge.objects.get(kind="buy_in_costs", amount=-7180)


def test_a_credit_offers_no_waiver_correction_or_contest(credit, operator):
    shown = operator.get(url("clearing_charge_change", credit.pk)).text
    assert "Credited to the payer" in shown
    assert "Propose" not in shown
    case = operator.get(url("clearing_case_change", credit.case_id))
    assert "Credited to the payer -7,180.000" in part(case, "charges")
    seller, address = client_of("B01"), reverse("portal:charge", args=[credit.number])
    shown = seller.get(address).text
    assert "Contest this charge" not in shown
    assert "Due on" not in shown
    assert "is a credit to you" in seller.post(address, {"reason": "Too little."}).text
    assert not Contest.objects.exists()
    assert "-7,180.000 – Credited to the payer" in words(seller.get(reverse("portal:charges")).text)


def test_a_credit_in_the_letter_the_statement_and_the_penalty_report(credit):
    notice = Notice.objects.get(step__name="rescinded", recipient="defaulter")
    assert "are a credit to the defaulter" in repr(letter_of(notice).body)
    assert f"{credit.reference} -7180.000" in statement("penalties", "B01").lines(
        "charges", "reference amount"
    )
    export("semt.044", broker("B01"), credit.date, credit.date, report := io.BytesIO())
    details = etree.fromstring(report.getvalue()).iterfind(".//{*}PnltyDtls")
    (own,) = (each for each in details if each.findtext(".//{*}MktInfrstrctrId") == credit.reference)
    assert [each.text for each in own.find("{*}CmptdAmt")] == ["7180.000", "CRDT"]


def listing(isin, text, **stated):
    given = {isin: {"group": "11", **stated}}
    return facts_of(day(text), [isin], given, season=None, seed=0, delay=timedelta()).listings[isin]


def test_the_order_books_facts_follow_a_split_under_a_new_isin(market):
    load("prices", f"2026-02-05,{SHARE},100")
    load("corporate_actions", f"{SHARE},dividend,2026-02-06,2026-02-06,2")
    split(10, 1)
    found = listing(OTHER_SHARE, "2026-02-06")
    assert (found.reference, found.detached, found.corporate_action) == (Decimal("9.8"), Decimal("0.2"), True)
    assert not listing(OTHER_SHARE, "2026-02-09").corporate_action


def test_the_order_book_takes_a_bonds_nominal_of_the_day_and_a_rights_line(market):
    loan()
    nominals = [listing(LOAN, text, reference_price=100).nominal for text in ("2026-01-13", "2026-01-15")]
    assert nominals == [75, 50]
    Security.objects.filter(isin=SHARE).update(kind="right", line="attribution_right")
    assert listing(SHARE, "2026-02-02", reference_price=1).line is Line.ATTRIBUTION_RIGHT
    stated = listing(SHARE, "2026-02-02", reference_price=1, line="subscription_right")
    assert stated.line is Line.SUBSCRIPTION_RIGHT
