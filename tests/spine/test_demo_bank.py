from datetime import date

import pytest

from bonnefin.console.treasury.reminders import bank_reminders
from clearing.models import Payment, Repayment
from market.models import Broker
from tests.shared_stories import small_demo
from treasury.lines.suggestions import suggestions
from treasury.models import BankLine, Batch, House, Match, PaymentOrder
from treasury.reconciliation import reconcile


@pytest.mark.parametrize("today", [date(2026, 3, 6), date(2026, 6, 7)])
def test_the_demo_shows_a_reconciled_month(db, today):
    days = small_demo(today)

    for house in House.values:
        found = reconcile(house, days[-1])
        assert (found.difference, found.gaps, found.first_day) == (0, [], days[0])
        assert found.terms["opening"].total == 0
        assert all(found.terms[key].items for key in ("orders", "unmatched", "depository"))
    assert not BankLine.objects.filter(balance__lt=0).exists()
    assert Match.objects.filter(kind="set_aside").count() == 1
    waiting = list(Match.objects.waiting())
    assert 3 <= len(waiting) <= 4
    assert sum(map(bool, suggestions(waiting).values())) >= 2
    assert Match.objects.filter(kind="payment").count() > 50

    sent = Batch.objects.exclude(sent_at=None)
    assert {batch.account.house for batch in sent} == set(House.values)
    assert all(batch.approved_by not in (None, batch.prepared_by) for batch in sent)
    assert Batch.objects.filter(approved_by=None, dropped_at=None).count() == 1
    assert PaymentOrder.objects.filter(status="returned").count() == 1
    assert not PaymentOrder.objects.filter(status="sent").exists()
    unbanked = Broker.objects.get(bank_accounts=None)
    assert unbanked.payment_orders.filter(status="proposed").exists()
    assert Payment.objects.exclude(reversed_on=None).count() == 1
    assert Repayment.objects.filter(unpaid__gt=0).exists()
    assert bank_reminders(days[-1])[0] == []
