"""No stored amount or counted fact can change without `verify` saying so.

A new model or amount fails these tests until it is sealed, checked or excused here.
"""

from collections import defaultdict
from contextlib import suppress
from datetime import date, time
from fractions import Fraction

from django.apps import apps
from django.db import IntegrityError, models, transaction
from django.utils import timezone

from bonnefin.seals.forms import FORMS, LATEST_FORM
from bonnefin.seals.sealing import seal_day
from bonnefin.verification import CHECKS, cases, facts, ledger, seals
from fgm import checks as fund
from market.fields import FractionField, ScaledField
from tests.shared_stories import small_demo
from tests.tampering import lift_guards
from treasury import checks as orders
from treasury.lines import checks as bank

PACKAGES = {"auctions", "bonnefin", "clearing", "fgm", "market", "matching", "portal", "treasury"}
SECTIONS = FORMS[LATEST_FORM]

# Amounts that go on changing, and the checks that work each out again from sealed rows.
CHECKED = {
    "clearing.Account": ("balance", ledger.balances),
    "clearing.Debt": ("unpaid owed_to_fund", ledger.charges),
    "clearing.Fail": ("right_price right_amount missing", facts.mistyped_trades, cases.each_case),
    "clearing.FundCall": ("amount paid", ledger.balances),
    "clearing.Repayment": ("unpaid written_off", orders.faults),
    "fgm.Call": ("paid lapsed borne", fund.faults),
    "fgm.Holding": ("paid_for sold released held ratio converted", fund.faults),
    "treasury.Match": ("amount", bank.faults),
    "treasury.PaymentOrder": ("amount", orders.faults),
}
EXCUSED = {
    "holds no amount, and no close counts it": """
        bonnefin.CloseRun bonnefin.MailAnswer bonnefin.OutboxMark bonnefin.Upload
        market.Books market.BrokerUser
        market.Mail market.Doubt portal.Acknowledgement portal.Contest portal.OfferReceipt portal.RecordedName
        portal.SavedLayout portal.StatementMailing treasury.ChartAccount clearing.CaseNote matching.ShortHours
        portal.BrokerAdministrator portal.ReminderMark portal.RemindersOff market.HeadTrader
    """,
    "a step towards rows that are sealed: a trade, a report, a cancellation or minutes": """
        auctions.ClearingSession auctions.Instruction auctions.Lot auctions.MinutedReport auctions.SaleEvent
        clearing.Confirmation clearing.StatusRecord matching.CancellationRequest matching.UnpairedExecution
    """,
    "it follows from a sealed step, and is then ended by staff": "market.AccessClosure",
    "it gives the days of the steps, which are sealed": "market.SessionWeek",
    "verify holds them against approvals and the ledger": "treasury.Batch treasury.OrderMark",
    "tests/start changes them, and the sealed audit log gives them away": """
        market.IdentityEntry market.Logo market.ParallelRun
    """,
    "a report on sealed charges, whose totals are in the audit log": "market.Comparison",
    "test_chain.py changes it": "bonnefin.Seal",
}


def amounts_of(model):
    kinds = (ScaledField, FractionField, models.BigIntegerField)
    return [
        field for field in model._meta.concrete_fields if isinstance(field, kinds) and not field.primary_key
    ]


def test_every_model_and_amount_is_sealed_checked_or_excused():
    covered = defaultdict(set)
    for section in SECTIONS:
        covered[section.label] |= {field.name for field in section.fields}
    for label, (names, *checks) in CHECKED.items():
        assert set(checks) <= set(CHECKS)
        covered[label] |= set(names.split())
    excused = set(" ".join(EXCUSED.values()).split())
    own = {m._meta.label: m for m in apps.get_models() if m._meta.app_label in PACKAGES and not m._meta.proxy}
    assert own.keys() - excused == covered.keys()
    for label, names in covered.items():
        assert {field.name for field in amounts_of(own[label])} <= names, label


def other_values(field, value):
    """The smallest changes that a column can take."""
    if isinstance(field, models.BooleanField):
        return [not value]
    if isinstance(field, models.JSONField):
        return [{"was": value}]
    if isinstance(field, models.CharField | models.TextField):
        return [value[:-1] + ("y" if value.endswith("x") else "x")]
    if isinstance(field, models.DateField):
        return [value.replace(year=value.year + 4) if value else date(2030, 1, 2)]
    step = field.to_python(f"1e-{field.places}") if isinstance(field, ScaledField) else 1
    return [(value or 0) + step, (value or 0) - step]


def is_noticed(row, field, *checks):
    """What the checks, or else the database, say of a change that is then rolled back."""
    for value in other_values(field, getattr(row, field.attname)):
        with suppress(IntegrityError), transaction.atomic():  # A constraint may allow only one of them.
            type(row)._base_manager.filter(pk=row.pk).update(**{field.attname: value})
            found = next((fault for check in checks for fault in check()), None)
            transaction.set_rollback(True)
            return found
    return f"{row._meta.db_table} takes no other value"


def plant(model, day):
    """A row for a table that the demo leaves empty."""
    samples = (
        (models.DateTimeField, timezone.now()),
        (models.DateField, day),
        (models.TimeField, time(9)),
        (models.BooleanField, True),
        (FractionField, Fraction(1, 3)),
        (ScaledField | models.IntegerField, 1),
        (object, "x"),
    )
    values = {}
    for field in model._meta.concrete_fields:
        if field.is_relation:
            related = field.related_model
            values[field.name] = None if field.null else related._base_manager.first() or plant(related, day)
        elif not (field.primary_key or field.has_default()):
            values[field.name] = next(value for kind, value in samples if isinstance(field, kind))
    return model._base_manager.create(**values)


def test_a_change_to_any_sealed_table_or_amount_is_named(db, monkeypatch):
    open_day = small_demo()[-1]
    for section in SECTIONS:
        if not section.model._base_manager.exists():
            plant(section.model, open_day)
    seal_day(open_day)
    assert list(seals.faults()) == []
    lift_guards()
    missed = []
    for section in SECTIONS:
        monkeypatch.setitem(FORMS, LATEST_FORM, (section,))  # Only as much of the check as is needed.
        final = {f"{section.final_on}__lte": open_day} if section.final_on else {}
        row = section.model._base_manager.filter(**final).earliest("id")
        amounts = [field for field in section.fields if field in amounts_of(section.model)]
        for field in amounts or [next(f for f in reversed(section.fields) if not f.is_relation)]:
            if section.table not in (is_noticed(row, field, seals.faults) or ""):
                missed.append(f"{section.name}.{field.name}")
    assert missed == []


def kinds_of_rows(model):
    """The newest row of each kind and status."""
    names = [field.name for field in model._meta.concrete_fields if field.name in ("kind", "status")]
    rows = model._base_manager.order_by("id")
    return {tuple(getattr(row, name) for name in names): row for row in rows}.values()


def test_a_change_to_any_running_amount_is_noticed(db, monkeypatch):
    small_demo()
    # These two take most of the time, and read no running amount.
    monkeypatch.setattr(fund, "_risk", lambda: ())
    monkeypatch.setattr(bank, "_reconciliations", lambda: ())
    missed = []
    for label, (names, *checks) in CHECKED.items():
        model = apps.get_model(label)
        assert not any(next(check(), None) for check in checks) and model.objects.exists()
        for row in kinds_of_rows(model):
            for name in names.split():
                if not is_noticed(row, model._meta.get_field(name), *checks):
                    missed.append(f"{label} {row} {name}")
    assert missed == []
