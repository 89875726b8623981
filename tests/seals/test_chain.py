"""What a close seals, and what `verify` then catches."""

import re
from datetime import timedelta
from decimal import Decimal

import pytest
from django.core.management import CommandError
from django.db import IntegrityError, connection, transaction
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from bonnefin.close import rehearsal
from bonnefin.models import Seal
from bonnefin.seals import sealing
from bonnefin.seals.sealing import seal_day, seal_old_days
from bonnefin.verification import faults
from bonnefin.verification.seals import faults as seal_faults
from clearing.corrections import correct_rate, record_late_fail, record_late_trade
from clearing.models import Payment, Transfer
from clearing.rescheduling import set_day
from clearing.withdrawing import withdraw_row
from market.audit import audit
from market.models import AuditEntry, CorporateAction, Price
from matching.cancelling import cancel_trade
from matching.models import Trade
from tests.seals.conftest import tamper
from tests.story import BOND, SHARE, close, day, load, run

pytestmark = pytest.mark.usefixtures("books")


def sealed(section):
    """The number of rows by day of February."""
    counts = {seal.date.day: seal.parts.get(section, {}).get("rows") for seal in Seal.objects.all()}
    return {number: count for number, count in counts.items() if count}


def test_each_row_is_sealed_once_by_the_close_that_makes_it_final():
    assert [seal.date.day for seal in Seal.objects.order_by("date")] == [2, 3, 4, 5, 6, 9, 10, 11]
    assert sealed("trades") == {2: 2, 11: 1}
    assert sealed("trades_due") == {4: 2}
    assert sealed("reports") == {4: 1, 6: 1}
    assert sealed("payments") == {5: 1}
    assert sealed("offers") == sealed("buy_ins") == {10: 1}
    assert sum(sealed("transfers").values()) == Transfer.objects.count()
    assert sum(sealed("audit").values()) == AuditEntry.objects.count()
    assert list(faults()) == []


def test_a_seal_cannot_be_changed_and_a_rehearsal_makes_none():
    with pytest.raises(IntegrityError, match="append-only"), transaction.atomic():
        Seal.objects.update(digest="")
    with rehearsal():
        assert Seal.objects.count() == 8


def test_sealing_takes_four_queries():
    with CaptureQueriesContext(connection) as queries:
        seal_day(day("2026-02-12"))
    assert len(queries) == 4


def test_lawful_changes_raise_no_alarm():
    load("trades", f"B1,2026-02-12,{BOND},B04,B05,10,100", f"T9,2026-02-20,{SHARE},B04,B05,10,12")
    load("payments", "2026-02-19,P2,B01,charges,5")
    close("2026-02-12")
    set_day(day("2026-02-13"), False)
    load("securities", f"{BOND},OB65,Bond,debt,percent,1000,7.3,2000-03-10", replace=True)
    cancel_trade(Trade.objects.get(trade_id="T3"), "Error", None)
    withdraw_row(Payment.objects.get(reference="P2"), "Twice", None)
    late = {"trade_id": "L1", "trade_date": "2026-02-03", "isin": SHARE, "buyer": "B01", "seller": "B02"}
    record_late_trade(late | {"quantity": "5", "price": "12"}, "Missed", None)
    record_late_fail(Trade.objects.get(trade_id="T2"), "securities_fail", None, "Missed", None)
    load("prices", f"2026-02-03,{SHARE},12.6")
    load("prices", f"2026-02-09,{SHARE},12.9", replace=True)
    correct_rate(day("2007-01-02"), Decimal(8), "Mistyped", None)
    assert list(seal_faults()) == []
    close("2026-02-17")
    load("prices", f"2026-02-09,{SHARE},12.95", replace=True)
    assert list(seal_faults()) == []
    assert sealed("trades") == {2: 2, 11: 1, 12: 1, 16: 1}
    assert sealed("trades_due") == {4: 2, 16: 2, 17: 1}


@pytest.mark.parametrize(
    ("statement", "named"),
    [
        (
            "UPDATE matching_trade SET time = '09:30:01' WHERE trade_id = 'T2'",
            "02-02.*matching_trade has changed",
        ),
        ("UPDATE matching_trade SET time = NULL WHERE trade_id = 'T2'", "02-02.*matching_trade has changed"),
        (
            "UPDATE matching_trade SET cancelled_on = trade_date WHERE trade_id = 'T2'",
            "02-04.*matching_trade has",
        ),
        ("DELETE FROM matching_trade WHERE trade_id = 'T3'", "02-11.*matching_trade: 1 were sealed, and 0"),
        ("UPDATE clearing_payment SET reference = 'P2'", "02-05.*clearing_payment has changed"),
        (
            "UPDATE clearing_step SET facts = '{\"a\": 1}' WHERE name = 'rescinded'",
            "02-10.*clearing_step has",
        ),
        ("UPDATE market_broker SET code = 'B09' WHERE code = 'B02'", "02-02.*market_broker has changed"),
        ("UPDATE market_auditentry SET reason = 'x'", "02-02.*market_auditentry has changed"),
        ("DELETE FROM market_price", "02-09.*market_price: 1 were sealed, and 0"),
        ("DELETE FROM bonnefin_seal WHERE date = '2026-02-05'", "02-05.*has no seal.*02-06.*does not follow"),
        ("DELETE FROM bonnefin_seal WHERE date = '2026-02-11'", "02-11.*has no seal"),
        ("UPDATE bonnefin_seal SET parts = '[]' WHERE date = '2026-02-05'", "02-05.*not that of its content"),
        ("UPDATE bonnefin_seal SET form = 99 WHERE date = '2026-02-05'", "02-05.*not that of its content"),
        ("UPDATE bonnefin_seal SET at_upgrade = TRUE WHERE date = '2026-02-05'", "02-05.*not that of its"),
    ],
)
def test_a_changed_or_deleted_row_is_named_by_its_day_and_table(statement, named):
    tamper(statement)
    assert re.search(named, " ".join(seal_faults()))


@pytest.mark.parametrize(
    ("model", "changes", "sealed_on"),
    [
        (Trade, {"trade_id": "X"}, "2026-02-11"),
        (Payment, {"reference": "X"}, "2026-02-05"),
        (Transfer, {"date": day("2026-02-07")}, "2026-02-09"),
    ],
)
def test_a_row_slipped_into_a_closed_day_is_still_named_after_the_next_close(model, changes, sealed_on):
    values = model.objects.values().latest("id") | changes | {"id": None}
    row = model.objects.create(**values)
    fault = f"Row {row.pk} of {model._meta.db_table} was added after {sealed_on} had been sealed."
    assert fault in seal_faults()
    seal_day(day("2026-02-12"))
    assert fault in seal_faults()


@pytest.mark.skipif(connection.vendor != "sqlite", reason="PostgreSQL stores no NUL")
def test_text_hidden_behind_a_nul_is_a_change():
    Payment.objects.update(reference="P1\0x")
    assert re.search("02-05.*clearing_payment has changed", *seal_faults())


def test_a_row_below_the_first_id_is_named():
    Payment.objects.create(**Payment.objects.values().get() | {"id": -1, "reference": "X"})
    assert "Row -1 of clearing_payment is in no seal." in seal_faults()


@pytest.mark.parametrize("stored", ["12.870", "13"])
def test_a_corrected_price_must_be_what_its_audit_entry_says(stored):
    load("prices", f"2026-02-09,{SHARE},12.9", replace=True)
    Price.objects.update(price=Decimal(stored))
    (fault,) = seal_faults()
    assert re.search("02-09.*market_price has changed", fault)


def test_a_sealed_row_may_be_withdrawn_with_its_audit_entry_and_cannot_come_back():
    price, values = Price.objects.get(), Price.objects.values().get()
    audit(None, "withdraw_row", price, before=values)
    price.delete()
    assert list(seal_faults()) == []
    Price.objects.create(**values)
    assert "market_price has changed" in next(seal_faults())


def test_an_audit_entry_excuses_no_change_to_a_trade():
    audit(None, "replace", Trade.objects.get(trade_id="T3"), before={"quantity": 10}, after={"quantity": 20})
    tamper("UPDATE matching_trade SET quantity = 20 WHERE trade_id = 'T3'")
    assert "matching_trade has changed" in next(seal_faults())


def entries_with_a_gap():
    """The ids of two entries not yet committed, between two that are."""
    _first, slow, slower, _last = (audit(None, "sign_in", "someone").pk for _each in range(4))
    tamper(f"DELETE FROM market_auditentry WHERE id IN ({slow}, {slower})")
    return slow, slower


def test_an_audit_entry_that_commits_out_of_order_goes_in_a_later_seal():
    slow, slower = entries_with_a_gap()
    close("2026-02-12")
    AuditEntry.objects.create(id=slow, action="sign_in", subject="slow")
    assert list(seal_faults()) == []
    seal_day(day("2026-02-13"))
    AuditEntry.objects.create(id=slower, action="sign_in", subject="slower")
    seal_day(day("2026-02-16"))
    assert [sealed("audit")[number] for number in (13, 16)] == [1, 1]
    assert list(seal_faults()) == []
    tamper(f"UPDATE market_auditentry SET subject = 'x' WHERE id = {slow}")
    assert re.search("02-13.*market_auditentry", *seal_faults())


def test_an_id_that_was_rolled_back_is_given_up_and_cannot_be_used_later(monkeypatch):
    unused, _other = entries_with_a_gap()
    seal_day(day("2026-02-12"))
    tomorrow = timezone.now() + timedelta(days=1)
    monkeypatch.setattr(sealing.timezone, "now", lambda: tomorrow)
    assert seal_day(day("2026-02-13")).parts["audit"]["awaited"] == []
    AuditEntry.objects.create(id=unused, action="approve", subject="forged")
    assert list(seal_faults()) == [
        f"Row {unused} of market_auditentry was added after 2026-02-12 had been sealed."
    ]


def test_verify_takes_a_seal_as_a_mail_program_leaves_it():
    seal = Seal.objects.get(date="2026-02-05")
    pasted = f"\u2066{seal.code[:40].upper()}\n> {seal.code[40:]}\u2069 "
    assert "holds each seal" in run("verify", "--seal", pasted, "--seal", seal.digest)
    with pytest.raises(CommandError, match="is not a seal"):
        run("verify", "--seal", seal.code[:-1])


def test_only_a_seal_kept_elsewhere_catches_a_chain_made_again():
    kept = Seal.objects.latest("date").code
    tamper("UPDATE clearing_payment SET reference = 'P2'", "DELETE FROM bonnefin_seal")
    seal_old_days()
    assert "agree" in run("verify")
    with pytest.raises(CommandError, match="seal of 2026-02-11 is not the one given"):
        run("verify", "--seal", kept)


def test_a_seal_kept_elsewhere_catches_books_put_back_to_an_earlier_day():
    with transaction.atomic():
        close("2026-02-12")
        kept = Seal.objects.latest("date").code
        transaction.set_rollback(True)
    with pytest.raises(CommandError, match="cut short"):
        run("verify", "--seal", kept)


def test_old_days_are_sealed_day_by_day_and_marked():
    by_close = {name: sealed(name) for name in ("trades", "trades_due", "reports", "charges", "transfers")}
    load("prices", f"2026-02-09,{SHARE},12.9", replace=True)
    tamper("DELETE FROM bonnefin_seal")
    close("2026-02-12")  # The upgrade was interrupted before it could seal.
    assert list(Seal.objects.order_by("date").values_list("at_upgrade", flat=True)) == [*[True] * 8, False]
    for name, counts in by_close.items():
        assert {number: count for number, count in sealed(name).items() if number < 12} == counts
    assert list(faults()) == []


def test_an_upgrade_does_not_mend_a_chain_cut_short():
    tamper("DELETE FROM bonnefin_seal WHERE date > '2026-02-09'")
    assert seal_old_days() is None
    close("2026-02-12")
    assert [re.findall("02-..|no seal", fault) for fault in seal_faults()] == [
        ["02-10", "no seal"],
        ["02-11", "no seal"],
    ]


def test_a_missed_corporate_action_may_be_counted_from_a_closed_day():
    missed = CorporateAction.objects.create(
        security=Price.objects.get().security,
        kind="split",
        ex_date="2026-02-05",
        record_date="2026-02-05",
        new=2,
        old=1,
    )
    CorporateAction.objects.update(counted_on="2026-02-04")
    assert "added after 2026-02-04" in next(seal_faults())
    audit(None, "record_missed_action", missed)
    seal_day(day("2026-02-12"))
    assert list(seal_faults()) == []
    CorporateAction.objects.update(new=3)
    assert re.search("02-12.*market_corporateaction has changed", *seal_faults())
