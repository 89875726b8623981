from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise
from random import Random

import pytest

from clearing.corrections import correct_charge, waive_charge
from clearing.ledger import balance_on
from clearing.models import Account, Fill
from clearing.models.ledger import CHARGE_BOOKS
from clearing.obligations import CashPosition, net_cash, obligations_on
from clearing.restating import standing_charges
from market.models import Broker
from tests.portal.helpers import charge, statement
from tests.shared_stories import example_closed, small_demo
from tests.story import close, load, worked_example


def balances(found):
    summary = found.rows("summary")
    return Decimal(summary[0]["balance"]), Decimal(summary[-1]["balance"])


def test_each_charge_is_explained(market):
    example_closed("2026-02-10")
    defaulter, buyer = statement("penalties", "B01"), statement("penalties", "B02")
    columns = "kind case payee article base rate days amount"
    assert sorted(defaulter.lines("charges", columns)) == [
        "buy_in_difference S-000001 EXCHANGE 11.1.5 1475.000",
        "damages S-000001 B02 11.1.5 2500.000 14.9800 2 2.081",
        "damages S-000001 B02 11.1.5 6250.000 14.9800 6 15.604",
        "indemnity S-000001 B02 11.1.4 3750.000 60.0000 2250.000",
        "penalty S-000001 EXCHANGE 11.1.5 100.000",
    ]
    assert sorted(buyer.lines("charges", "kind")) == ["damages", "damages", "indemnity"]
    assert balances(defaulter) == (0, Decimal("3842.685"))
    # The fund has paid the first damages, due on the 10th.
    assert balances(buyer) == (0, Decimal("-2265.604"))


def test_the_running_balance_crosses_substitutions_payments_and_reversals(market):
    worked_example()
    load("payments", "2026-02-09,VIR-1,B01,charges,60")
    close("2026-02-09")
    waive_charge(charge("penalty"), "Goodwill.", None)
    assert statement("penalties", "B01", "2026-02-05").lines("entries", "entry reference amount balance") == [
        "opening_balance 100.000",
        "charge_owed C-0000002 2.081 102.081",
        "substitution C-0000001 100.000 102.081",
        "payment VIR-1 60.000 42.081",
        "applied C-0000001 60.000 42.081",
        "charge_owed_reversed C-0000003 100.000 -57.919",
        "substitution_reversed C-0000003 100.000 -57.919",
        "applied_reversed C-0000003 60.000 -57.919",
        "applied C-0000002 2.081 -57.919",
        "closing_balance -57.919",
    ]
    assert statement("penalties", "B02").lines("entries", "entry reference balance") == [
        "opening_balance 0.000",
        "charge_due C-0000002 -2.081",
        "passed_on C-0000002 0.000",
        "closing_balance 0.000",
    ]


@pytest.mark.parametrize("kind", ["settlement", "penalties"])
def test_the_widest_period_on_empty_books(market, kind):
    assert statement(kind, "B01", date.min, date.max).lines("statement", "status") == ["provisional"]


def test_every_broker_of_the_demo_reconciles(db):
    days, random = small_demo(), Random(4)
    for each in random.sample(list(standing_charges().order_by("number")), 12):
        if random.random() < 0.5:
            waive_charge(each, "Goodwill.", None)
        else:
            correct_charge(each, each.amount + 1, "Miscounted.", None)
    close("2026-03-06")
    netted = {day: net_cash(obligations_on(day)) for day in days}
    seen, cash, sold = set(), Decimal(0), Decimal(0)

    for broker in Broker.objects.order_by("code"):
        cuts = [days[0], *sorted(random.sample(days[1:], 2)), days[-1] + timedelta(1)]
        carried = Decimal(0)
        for first, following in pairwise(cuts):
            last = following - timedelta(1)
            found = statement("penalties", broker.code, first, last)
            opening, closing = balances(found)
            assert opening == carried
            assert closing == balance_on(last, CHARGE_BOOKS, broker.pk)
            assert closing == Decimal(found.rows("entries")[-1]["balance"])
            assert closing - opening == found.total("entries", "change") == found.total("summary", "change")
            charged = [row for row in found.rows("entries") if row["entry"].startswith("charge_")]
            assert sum(Decimal(row["change"]) for row in charged) == (
                found.total("charges", "amount", payer=broker.code)
                - found.total("charges", "amount", payee=broker.code)
            )
            assert all(broker.code in (row["payer"], row["payee"]) for row in found.rows("charges"))
            seen |= set(found.lines("entries", "entry"))
            carried = closing
        assert carried == sum(a.balance for a in Account.objects.filter(broker=broker, book__in=CHARGE_BOOKS))

        found = statement("settlement", broker.code, days[0], days[-1])
        for day in days:
            on = {"settlement_date": str(day)}
            assert found.total("cash", "net_cash", **on) == netted[day].get(broker.pk, CashPosition()).net
            assert found.total("cash", "total_cash", **on) == (
                found.total("trades", "cash", **on)
                + found.total("buy_in_sales", "amount", **on)
                + found.total("fails", "cash", date=str(day))
            )
        traded = found.total("trades", "cash") + found.total("buy_in_sales", "amount")
        assert found.total("securities", "net_amount") == traded
        outside = sum(found.total("fails", "cash", event=event) for event in ("paid_by_fund", "bought_in"))
        sold += found.total("cash", "buy_in_sales")
        cash += found.total("cash", "total_cash") - outside

    assert {"payment", "substitution", "fund_payout", "charge_owed_reversed", "charge_due_reversed"} <= seen
    # Apart from the fund and the buy-ins, what one broker pays another receives.
    assert cash == sold == sum(fill.amount for fill in Fill.objects.all()) > 0
