"""A new version or market is data: these run the two of made_up.py, and no other file knows of them."""

import os
import subprocess
import sys
from dataclasses import replace
from datetime import date, datetime, time
from decimal import Decimal
from pathlib import Path

import pytest

from clearing.letters import text_of
from clearing.models import Notice
from documents.problems import BadInput
from market.exchange import EXCHANGE
from market.models import Broker, Security
from matching.blocks.declarations import confirm_block, declare_block
from matching.cancellation_requests import answer_request, grant_request, request_cancellation
from matching.hours import ZONE
from matching.models import Trade
from rulebook.auctions import AuctionRules
from tests.auctions import story as sales
from tests.markets.made_up import TUNIS_2026
from tests.story import SHARE, close, load, report, run


def at(clock):
    return datetime.combine(date(2026, 2, 2), time.fromisoformat(clock), ZONE)


def parties():
    return Broker.objects.get(code="B01"), Broker.objects.get(code="B02")


def block(quantity, price, *, declared, confirmed):
    buyer, seller = parties()
    declaration = declare_block(
        declarer=buyer,
        buyer=buyer,
        seller=seller,
        security=Security.objects.get(isin=SHARE),
        quantity=quantity,
        price=Decimal(price),
        order_id="O1",
        order_origin="client",
        now=at(declared),
        actor=None,
    )
    confirm_block(declaration, seller, "O2", "client", at(confirmed), None)
    return Trade.objects.get(venue="block")


def cancellation(name, *, asked):
    """Of a trade made at 10:00."""
    buyer, seller = parties()
    load("trades", f"{name},2026-02-02,{SHARE},B01,B02,100,10,central,10:00:00")
    request = request_cancellation(Trade.objects.get(trade_id=name), buyer, "A slip", at(asked), None)
    answer_request(request, seller, True, at(asked), None)
    return grant_request(request, "Agreed", None)


def letter_to(recipient, step):
    return text_of(Notice.objects.get(recipient=recipient, step__name=step), "en")


@pytest.fixture
def add_version(market, monkeypatch):
    return lambda version: monkeypatch.setitem(vars(EXCHANGE), "versions", (*EXCHANGE.versions, version))


def test_a_new_version_governs_trades_and_fails_from_its_day(add_version):
    add_version(TUNIS_2026)
    load("trades", f"OLD,2026-01-30,{SHARE},B02,B03,10,12.5", f"NEW,2026-02-02,{SHARE},B02,B01,1000,12.5")
    load("settlements", "2026-02-03,OLD,securities_fail", "2026-02-03,NEW,securities_fail")
    close("2026-02-09")
    assert [step for step in report("steps", "defaulter date step") if step.startswith("B01")] == [
        "B01 2026-02-03 formal_notice",
        "B01 2026-02-06 buy_in_announced",
        "B01 2026-02-09 rescinded",
    ]
    assert sorted(report("charges", "payer kind amount")) == [
        "B01 indemnity 7500.000",
        "B01 penalty 250.000",
        "B03 indemnity 75.000",
        "B03 penalty 100.000",
    ]
    notice = Notice.objects.get(recipient="defaulter", step__name="formal_notice", broker__code="B01")
    assert "250.000" in text_of(notice, "en")
    assert "agree" in run("verify")
    assert "Settlement cycle: 1 trading day  [art. 9 ter · In the text]" in run("rules")


def test_a_new_version_keeps_blocks_and_cancellations(add_version):
    add_version(TUNIS_2026)
    Security.objects.filter(isin=SHARE).update(group="11")
    load("prices", f"2026-01-30,{SHARE},10")
    assert block(100_000, "10.5", declared="14:20", confirmed="14:35").settlement_date == date(2026, 2, 3)
    assert cancellation("T1", asked="10:05").article == "7.2"


def test_a_new_version_sets_the_time_limits_of_auctions(add_version):
    add_version(replace(TUNIS_2026, auctions=AuctionRules(filing_days=10, filing_article="OM 1 bis")))
    sales.start()
    with pytest.raises(BadInput, match=r"at least 10 trading days before the sale \(OM 1 bis\).*20 February"):
        sales.file()


def test_a_new_market():
    """The market is fixed when Django starts, so it takes a process."""
    environment = {name: value for name, value in os.environ.items() if name != "DATABASE_URL"}
    options = ["-q", "-p", "no:cacheprovider", "-p", "tests.markets.made_up", "tests/markets/in_atlantis.py"]
    done = subprocess.run(
        [sys.executable, "-m", "pytest", *options],
        cwd=Path(__file__).parents[2],
        env=environment | {"BONNEFIN_MARKET": "atlantis"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
