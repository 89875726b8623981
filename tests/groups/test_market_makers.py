"""Article 3.2.1 on Monday 2 February 2026. B03 owes 100 shares a side within 2%, from 08:45 to 14:05."""

from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from bonnefin.verification import seals
from bonnefin.verification.groups import faults
from documents.problems import BadInput
from market.models import AuditEntry, Broker
from matching.market_making.contracts import save_row, withdraw_row
from matching.models import MarketMakerContract, MarketMakerPause
from tests.controls.conftest import client_of
from tests.groups.stories import ISINS, listed, share, traded
from tests.markets.replays import HEADER, match, table
from tests.story import close, day, load, report

MADE = ISINS["MADE"]
SECONDS = "seconds_due seconds_absent seconds_too_small seconds_too_wide"


def row(at, action, order="", broker="", side="", quantity="", price="", origin="", on="2026-02-02"):
    return f"{on},{at},{action},{order},{MADE},{broker},{side},{quantity},{price},,{origin}"


def quotes(at, bid="9.90", offer="10.10", origin="market_maker", **options):
    return [
        row(at, "new", "b", "B03", "buy", 100, bid, origin, **options),
        row(at, "new", "s", "B03", "sell", 100, offer, origin, **options),
    ]


# The example of the manual.
A_DAY = (
    *quotes("08:50:00"),
    row("10:00:00", "new", "1", "B01", "buy", 40, "10.10"),
    row("10:10:00", "change", "s", "B03", quantity=100, price="10.20"),
    row("10:27:00", "change", "s", "B03", price="10.10"),
)


def sign(broker="B03", **terms):
    terms = {"first_day": day("2026-01-01"), "least_quantity": 100, "spread_percent": 2} | terms
    contract = MarketMakerContract(security=share("MADE"), broker=Broker.objects.get(code=broker), **terms)
    save_row(contract, None)
    return contract


@pytest.fixture
def made(people):
    listed("MADE", "11")
    load("prices", f"2019-01-02,{MADE},10")
    return people


def replayed(tmp_path, *rows, columns=f"verdict {SECONDS}", **options):
    match(tmp_path / "out", *rows, **options)
    return table(tmp_path / "out" / "market_makers.csv", columns)


def test_each_lapse_is_timed(made, tmp_path):
    # Late by 5 minutes, short of 40 shares for 10, and 3% wide for 17: 32 minutes of 320.
    sign(presence_percent=95)
    assert replayed(tmp_path, *A_DAY) == ["broken 19200 300 600 1020"]
    assert table(tmp_path / "out" / "market_makers.csv", "presence size spread kept_percent") == [
        "kept kept broken 90.00"
    ]
    assert table(tmp_path / "out" / "market_maker_lapses.csv", "from until duties") == [
        "08:45:00 08:50:00 presence",
        "10:00:00 10:10:00 size",
        "10:10:00 10:27:00 spread",
    ]


def test_exactly_the_time_agreed_is_enough(made, tmp_path):
    sign(presence_percent=90)
    assert f"B03 in {MADE}: Kept (90.00%)" in match(tmp_path / "out", *A_DAY)


def test_only_orders_of_the_contracts_origin_count(made, tmp_path):
    sign()
    sign(kind="liquidity")
    found = replayed(tmp_path, *quotes("08:40:00", origin="liquidity"), columns="kind verdict seconds_absent")
    assert sorted(found) == ["liquidity kept 0", "market_maker broken 19200"]


def test_the_hidden_part_of_an_order_does_not_count(made, tmp_path):
    sign(least_quantity=500)
    rows = [line.replace(",100,", ",1000,") + ",,100" for line in quotes("08:40:00")]
    assert replayed(tmp_path, *rows, header=f"{HEADER},disclosed_quantity") == ["broken 19200 0 19200 0"]


def test_nothing_is_owed_during_a_suspension_or_a_halt(made, tmp_path):
    sign()
    rows = [*quotes("08:40:00"), row("10:00:00", "suspend"), row("10:30:00", "resume")]
    index = [
        f"2026-02-02,{at},{action}{',' * 10}{level}"
        for at, action, level in (("08:00:00", "index_close", 1000), ("12:00:00", "index", 960))
    ]
    # 320 minutes, less 30 of suspension and the 60 of a fall of over 3%.
    assert replayed(tmp_path, *rows, *index, header=f"{HEADER},level") == ["kept 13800 0 0 0"]


def test_in_2019_the_duty_starts_15_minutes_before_the_opening(made, tmp_path):
    sign(first_day=day("2019-01-01"))
    found = replayed(
        tmp_path, *quotes("08:45:01", on="2019-02-04"), columns="verdict seconds_absent kept_percent"
    )
    assert found == ["broken 1 99.99"]


def test_a_suspended_contract_and_a_security_not_in_the_file_are_not_judged(made, tmp_path):
    contract = sign()
    save_row(MarketMakerPause(contract=contract, ground="relief", first_day=day("2026-02-02")), None)
    sign("B04", last_day=day("2026-02-02"))
    sign("B05", last_day=day("2026-02-01"))
    found = replayed(tmp_path, columns="broker verdict", options=("--date", "2026-02-02"))
    assert found == ["B03 suspended", "B04 not_in_file"]


def test_with_no_contract_there_is_no_file(made, tmp_path):
    match(tmp_path / "out", *A_DAY)
    assert not list((tmp_path / "out").glob("market_maker*"))


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"broker": "B03", "kind": "liquidity", "first_day": day("2026-06-30")}, "End it first"),
        ({"kind": "liquidity"}, "only one liquidity provider"),
        ({"kind": "liquidity", "first_day": day("2020-01-02"), "last_day": day("2021-01-04")}, "no such"),
        ({"last_day": day("2025-12-31")}, "ends before it starts"),
        ({"least_quantity": None}, "Give a least quantity"),
        ({"spread_percent": None}, "Give the widest spread"),
        ({"presence_percent": 101}, "at most 100"),
        ({"least_quantity": 0}, "above zero"),
    ],
)
def test_a_contract_outside_the_article_is_refused(made, terms, cause):
    sign(kind="liquidity", last_day=day("2026-06-30"))
    with pytest.raises(BadInput, match=cause):
        sign(**{"broker": "B04"} | terms)


def test_verify_finds_contracts_that_overlap(made):
    sign()
    sign("B04")
    assert list(faults()) == []
    MarketMakerContract.objects.update(broker=Broker.objects.get(code="B03"))
    assert "End it first" in next(faults())


def test_staff_enter_correct_suspend_and_withdraw_a_contract(made):
    operator, name = client_of(made.operator), "admin:matching_marketmakercontract_"
    typed = {
        "security": share("MADE").pk,
        "broker": Broker.objects.get(code="B03").pk,
        "kind": "market_maker",
    }
    typed |= {"first_day": "2026-01-01", "least_quantity": "1 000", "presence_percent": "100"}
    assert "Give the widest spread" in operator.post(reverse(f"{name}add"), typed).text
    operator.post(reverse(f"{name}add"), typed | {"spread_percent": "20"})
    pk = MarketMakerContract.objects.get().pk
    operator.post(reverse(f"{name}edit", args=[pk]), typed | {"spread_percent": "2"})
    entry = AuditEntry.objects.latest("id")
    assert [float(each["spread_percent"]) for each in (entry.before, entry.after)] == [20, 2]
    assert report("market_makers", "broker least_quantity spread_percent") == ["B03 1000 2"]

    pause, url = {"contract": pk, "ground": "breach"}, reverse("admin:matching_marketmakerpause_add")
    assert "not in force on that day" in operator.post(url, pause | {"first_day": "2025-03-02"}).text
    operator.post(url, pause | {"first_day": "2026-03-02"})
    assert report("market_maker_suspensions", "first_day ground") == ["2026-03-02 breach"]
    assert (
        client_of(made.auditor).post(reverse(f"{name}withdraw", args=[pk]), {"reason": "x"}).status_code
        == 403
    )
    operator.post(reverse(f"{name}withdraw", args=[pk]), {"reason": "Erreur"})
    assert report("market_makers", "broker") == report("market_maker_suspensions", "broker") == []


def test_the_page_replays_a_file_and_names_it_in_a_fault(made):
    def sent(*rows):
        file = SimpleUploadedFile("<i>ordres.csv", "\n".join([HEADER, *rows]).encode())
        return client_of(made.auditor).post(reverse("admin:check_market_makers"), {"orders": file}).text

    sign()
    page = sent(*A_DAY)
    assert all(text in page for text in ("Not kept", "90.00%", "0:17:00", "10:27:00"))
    page = sent(
        row("08:50:00", "new", "b", "B03", "buy", "100", "9.90"),
        row("09:50:00", "new", "c", "B03", "buy", "cent"),
    )
    assert "&lt;i&gt;ordres.csv" in page
    assert "line 3, column quantity" in page, page[page.find("<pre") :][:400]


def test_a_sealed_contract_may_still_be_corrected_and_withdrawn(made):
    contract = sign(least_amount=Decimal("1000.5"))
    save_row(MarketMakerPause(contract=contract, ground="relief", first_day=day("2026-02-02")), None)
    traded("MADE", "2026-02-02", 1)
    close("2026-02-02")
    contract.broker, contract.last_day = Broker.objects.get(code="B04"), day("2026-06-30")
    contract.least_amount, contract.spread_percent = None, Decimal("1.5")
    save_row(contract, None)
    assert list(seals.faults()) == []
    withdraw_row(contract, "Erreur", None)
    assert list(seals.faults()) == []
