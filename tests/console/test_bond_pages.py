"""A bond on the console: its terms, its table, its coupons rows, and the arithmetic of a trade.

The business date is Monday 2 February 2026 until a test closes a day.
"""

import html
import re
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError
from django.urls import reverse

from bonnefin.models import Upload
from clearing.inputs import KINDS
from market.intake import load_records
from market.models import AuditEntry, CorporateAction, Coupon, Price, Security
from matching import priced_otherwise
from matching.models import Trade
from tests.console.conftest import signed_in
from tests.story import BOND, OTHER_SHARE, SHARE, close, load, open_market, run

LOAN = "TN9900000028"
# 7.3% on 100 is 0.02 a day. A quarter is repaid each 15 January from 2025.
TERMS = {"isin": LOAN, "code": "LOAN", "name": "Loan", "kind": "debt", "nominal": "100", "coupon_rate": "7.3"}
TERMS |= {"issue_date": "2024-01-15", "maturity": "2028-01-15", "instalments": "4"}


def url(name, *args):
    return reverse(f"admin:{name}", args=args)


def words(markup):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", markup)).split())


def part(answer, name):
    return words(re.search(f'id="{name}">(.*?)</section>', answer.text, re.S)[1])


def page_of(client, isin, page="change", **query):
    return client.get(url(f"market_security_{page}", Security.objects.get(isin=isin).pk), query)


def edit(client, row, **changes):
    address = url(f"market_{row._meta.model_name}_edit", row.pk)
    form = client.get(address).context["form"]
    held = {name: value for name in form.fields if (value := form.initial[name]) is not None}
    return client.post(address, held | changes, follow=True)


def loan(**changes):
    load_records(KINDS["securities"], [{k: v for k, v in (TERMS | changes).items() if v}], replace=True)
    return Security.objects.get(isin=LOAN)


def coupons(*lines):
    names = ("date", "rate", "repayment")
    load_records(
        KINDS["coupons"], [dict(zip(names, line.split(","), strict=True), isin=LOAN) for line in lines]
    )


def trade(name="T1", day="2026-02-02"):
    load("trades", f"{name},{day},{LOAN},B02,B01,1000,101")
    return Trade.objects.get(trade_id=name)


def test_a_bonds_page_shows_its_table_and_the_interest_of_the_business_date(operator):
    loan()
    trade()
    answer = page_of(operator, LOAN)
    assert (
        "2024-01-15 2025-01-15 100.000 7.3% 7.300 25.000 2025-01-15 2026-01-15 75.000 7.3% 5.475 25.000 "
        "2026-01-15 2027-01-15 Current 50.000 7.3% 3.650 25.000 "
        "2027-01-15 2028-01-15 25.000 7.3% 1.825 25.000"
    ) in part(answer, "periods")
    assert "0.180 2026-02-02 · 50 × 7.3% × 18/365" in part(answer, "accrued")
    assert "Yearly instalments 4" in words(answer.text)


def test_a_share_shows_no_term_of_a_bond_on_its_page_or_its_form(operator):
    for page in ("change", "edit"):
        text = words(page_of(operator, SHARE, page).text)
        assert not [name for name in ("Coupons a year", "Day count", "Table of periods") if name in text]
    edit(operator, Security.objects.get(isin=SHARE), name="Palm")
    assert Security.objects.get(isin=SHARE).name == "Palm"


def test_a_bond_has_a_page_before_the_first_trade(operator):
    loan()
    assert "2027-01-15 2028-01-15" in part(page_of(operator, LOAN), "periods")


def test_a_table_with_no_end_is_shown_around_the_business_date(operator):
    load("trades", f"T1,2026-02-02,{BOND},B02,B01,1,100")
    table = part(page_of(operator, BOND), "periods")
    assert "2025-03-10 2026-03-10 Current 1,000.000 6.5% 65.000" in table
    assert "Only the periods around the business date" in table
    assert table.count("65.000") == 4


def test_a_floating_bond_says_which_rates_it_lacks_and_then_estimates(operator):
    loan(coupon_rate="", margin="1")
    load("trades", f"T0,2026-02-02,{SHARE},B02,B01,1,10")
    answer = page_of(operator, LOAN)
    assert "needs the last 12 money-market rates (TMM). Only 1 are held" in answer.text
    assert part(answer, "periods").count("Floating") == 4
    load("rates", *(f"2025-{month:02d}-03,7" for month in range(1, 13)))
    assert (
        "75.000 8% 6.000 25.000 2026-01-15 2027-01-15 Current 50.000 ≈ 8% ≈ 4.000 25.000 "
        "2027-01-15 2028-01-15 25.000 Floating – 25.000"
    ) in part(page_of(operator, LOAN), "periods")


def test_an_issuers_table_that_stops_short_says_so(operator):
    loan()
    coupons("2025-01-15,,25")
    load("trades", f"T0,2026-02-02,{SHARE},B02,B01,1,10")
    text = words(page_of(operator, LOAN).text)
    assert "have no period for 2026-02-02" in text
    assert "They leave 75.000 TND unpaid" in text


def test_a_bond_is_added_by_hand_and_a_contradiction_is_shown_beside_its_field(operator):
    answer = operator.post(url("market_security_add"), TERMS | {"maturity": "2023-01-15"})
    assert list(answer.context["form"].errors) == ["maturity"]
    operator.post(url("market_security_add"), TERMS)
    assert Security.objects.filter(isin=LOAN, quote="percent", instalments=4, day_count="actual").exists()


def test_correcting_the_terms_prices_open_trades_again_and_lists_the_settled_ones(operator):
    bond = loan()
    trade("T1")  # 50,500 and 20 days at 0.01
    trade("T2", "2026-02-04")
    close("2026-02-04")
    assert "give each of them the amount that it has" in part(page_of(operator, LOAN), "priced-otherwise")
    answer = edit(operator, bond, coupon_rate="14.6")
    assert f"Open trades in {LOAN} priced again: 1." in answer.text
    listed = part(answer, "priced-otherwise")
    assert "T1 2026-02-02 B02 B01 1,000 50,700.000 50,900.000 200.000" in listed
    assert "T2" not in listed
    assert "Open trades priced again" in operator.get(url("market_auditentry_changelist")).text


def test_settled_trades_are_compared_some_days_at_a_time(operator, monkeypatch):
    monkeypatch.setattr(priced_otherwise, "DAYS_AT_A_TIME", 1)
    loan()
    trade("T1")
    trade("T2", "2026-02-03")
    close("2026-02-05")
    loan(coupon_rate="14.6")
    latest = page_of(operator, LOAN)
    assert "?before=2026-02-03" in latest.text
    assert re.findall(r"T\d", part(latest, "priced-otherwise")) == ["T2"]
    earlier = page_of(operator, LOAN, before="2026-02-03")
    assert re.findall(r"T\d", part(earlier, "priced-otherwise")) == ["T1"]
    assert "?before=" not in earlier.text.partition('id="priced-otherwise"')[2]
    assert "YYYY-MM-DD" in page_of(operator, LOAN, before="soon").text


def test_a_settled_trade_that_the_terms_cannot_price_is_listed_with_the_cause(operator):
    loan()
    trade()
    close("2026-02-04")
    loan(maturity="2026-01-15", instalments="2")
    assert "has been repaid in full by 2026-02-02" in part(page_of(operator, LOAN), "priced-otherwise")


def test_a_rate_is_changed_from_fixed_to_floating_and_back(operator):
    bond = loan()
    assert "Fill in one of these" in edit(operator, bond, coupon_rate="").text
    edit(operator, bond, coupon_rate="", margin="1")
    assert Security.objects.filter(isin=LOAN, coupon_rate=None, margin=1).exists()
    edit(operator, bond, coupon_rate="6", margin="")
    assert Security.objects.filter(isin=LOAN, coupon_rate=6, margin=None).exists()


def test_terms_that_leave_an_open_trade_nothing_are_refused_plainly_on_every_path(operator, tmp_path):
    bond, amount, cause = loan(), trade().amount, "has been repaid in full by 2026-02-02"
    assert cause in edit(operator, bond, maturity="2026-01-15", instalments="2").text
    row = {"isin": LOAN, "date": "2026-01-15", "repayment": "100"}
    assert cause in operator.post(url("market_coupon_add"), row).text
    (path := tmp_path / "coupons.csv").write_text(f"isin,date,repayment\n{LOAN},2026-01-15,100\n")
    file = SimpleUploadedFile(path.name, path.read_bytes())
    assert cause in operator.post(url("upload"), {"kind": "coupons", "file": file}, follow=True).text
    with pytest.raises(CommandError, match=cause):
        run("load", "coupons", path)
    assert (Trade.objects.get().amount, Coupon.objects.count()) == (amount, 0)


def test_coupons_are_uploaded_corrected_and_withdrawn(operator):
    bond = loan()
    trade()
    content = (
        f"isin,date,rate,repayment\n{LOAN},2026-01-15,,20\n{LOAN},2026-01-25,,\n{LOAN},2027-01-15,3.65,80\n"
    )
    operator.post(url("upload"), {"kind": "coupons", "file": SimpleUploadedFile("c.csv", content.encode())})
    operator.post(url("bonnefin_upload_load", Upload.objects.get().pk))
    assert Trade.objects.get().amount == 80_800 + 80  # ten days at 3.65% on 80
    _first, wrong, last = Coupon.objects.order_by("date")
    edit(operator, last, rate="")
    assert Trade.objects.get().amount == 80_800 + 160
    address = url("market_coupon_withdraw", wrong.pk)
    assert operator.post(address, {"reason": ""}).context["form"].errors
    assert "priced again: 1." in operator.post(address, {"reason": "Not in the notice."}, follow=True).text
    assert Trade.objects.get().amount == 80_800 + 320
    entry = AuditEntry.objects.get(action="withdraw_row")
    assert (entry.reason, entry.before["date"]) == ("Not in the notice.", "2026-01-25")
    listing = url("market_coupon_changelist")
    assert f"{listing}?security={bond.pk}" in page_of(operator, LOAN).text
    assert "2027-01-15" in operator.get(listing, {"security": bond.pk}).text
    assert listing not in operator.get(url("index")).text


def test_a_row_that_an_open_trade_needs_stays(operator):
    loan()
    coupons("2026-01-15,,20", "2027-01-15,,80")
    trade()
    address = url("market_coupon_withdraw", Coupon.objects.latest("date").pk)
    assert "have no period for 2026-02-04" in operator.post(address, {"reason": "Wrong."}).text
    assert Coupon.objects.count() == 2
    assert not AuditEntry.objects.filter(action="withdraw_row").exists()


@pytest.mark.django_db
def test_an_auditor_reads_coupons_and_changes_none():
    open_market()
    loan()
    coupons("2027-01-15,,100")
    auditor, pk = signed_in("auditor"), Coupon.objects.get().pk
    assert auditor.get(url("market_coupon_change", pk)).status_code == 200
    for address in (
        url("market_coupon_add"),
        url("market_coupon_edit", pk),
        url("market_coupon_withdraw", pk),
    ):
        assert auditor.post(address, {"reason": "No."}).status_code == 403


def arithmetic(client, row):
    return part(client.get(url("matching_trade_change", row.pk)), "arithmetic")


def test_a_trades_page_shows_a_coupon_that_falls_before_settlement(operator):
    loan()
    shown = arithmetic(operator, trade(day="2026-01-14"))
    assert "1,000 × 101% × 75 75,750.000" in shown
    assert "from 2025-01-15 to 2026-01-15 75 × 7.3% × 365/365" in shown
    assert "from 2026-01-15 to 2026-01-16 50 × 7.3% × 1/365" in shown
    assert "1,000 × 5.485 5,485.000 Amount 81,235.000 Only the amount is rounded" in shown


def test_the_arithmetic_of_a_share_and_of_a_bond_priced_from_rounded_figures(operator):
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,40,12.500", f"T2,2026-02-02,{BOND},B02,B01,10,100")
    share, bond = Trade.objects.order_by("trade_id")
    assert "40 × 12.5 500.000 Amount 500.000" in arithmetic(operator, share)
    # 65 × 331/365 is 58.945205…
    assert "10 × 58.945205… 589.452055… Amount 10,589.452" in arithmetic(operator, bond)
    Trade.objects.filter(pk=bond.pk).update(valuation=None, amount=Decimal("10589.450"))
    assert "10 × 58.945 589.450 Amount 10,589.450 This trade was priced from" in arithmetic(operator, bond)


def test_a_price_is_entered_and_corrected_with_its_kind(operator):
    operator.post(
        url("market_price_add"), {"date": "2026-02-02", "isin": SHARE, "price": "9", "kind": "indicative"}
    )
    assert "Indicative" in operator.get(url("market_price_changelist")).text
    assert "Kind Traded" in words(edit(operator, Price.objects.get(), kind="traded").text)


def test_a_split_is_entered_by_hand(operator):
    row = {"isin": SHARE, "kind": "split", "ex_date": "2026-02-05", "record_date": "2026-02-06"}
    assert set(operator.post(url("market_corporateaction_add"), row).context["form"].errors) == {"new", "old"}
    operator.post(url("market_corporateaction_add"), row | {"new": "10", "old": "1", "new_isin": OTHER_SHARE})
    shown = words(operator.get(url("market_corporateaction_change", CorporateAction.objects.get().pk)).text)
    assert f"New units 10 For old units 1 New ISIN {OTHER_SHARE}" in shown
