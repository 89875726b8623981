"""The penalties statement."""

from collections.abc import Iterator
from dataclasses import replace

from django.db.models import Q, Sum
from django.utils.translation import gettext_lazy as _

from clearing.models import Book, Case, Charge, Payment
from clearing.models.charges import EXCHANGE_CODE
from clearing.models.ledger import CHARGE_BOOKS
from documents import formats
from documents.writing import Document, Field, Section, Style
from market import labels
from market.exchange import EXCHANGE
from portal import scope
from portal.models import Contest
from portal.statements import subject as fields
from portal.statements.account import BrokerAccount
from portal.statements.money import money_sections
from portal.statements.subject import Subject, count, money, without
from treasury.models import PaymentOrder

FUND_CALL_BOOKS = (Book.FUND_CALL, Book.FUND_CALL_CREDIT)

UNUSED_WORKINGS = () if EXCHANGE.uses_rates else ("base", "rate", "days")

REFERENCE = Field("reference", _("Reference"))
REASON = Field("reason", _("Reason"))
CHARGE_FIELDS = (
    fields.DATE,
    REFERENCE,
    Field("kind", _("Kind")),
    fields.CASE,
    fields.TRADE_ID,
    Field("payer", _("Payer")),
    Field("payee", _("Payee")),
    Field("article", _("Article")),
    money("base", _("Base")),
    Field("rate", _("Rate (percent)"), Style.DECIMAL, 4),
    count("days", _("Days")),
    Field("formula", _("Formula")),
    fields.AMOUNT,
    Field("reverses", _("Reverses")),
    REASON,
)
CONTEST_FIELDS = (
    fields.DATE,
    REFERENCE,
    Field("charge", _("Charge")),
    fields.AMOUNT,
    REASON,
    Field("outcome", _("Outcome")),
    Field("answered_on", _("Answered on"), Style.DATE),
    Field("answer", _("Answer")),
    Field("new_charge", _("New charge")),
)


def penalties_statement(subject: Subject) -> Document:
    charges, calls = BrokerAccount(subject, CHARGE_BOOKS), BrokerAccount(subject, FUND_CALL_BOOKS)
    facts = [
        (_("Opening balance"), charges.opening),
        (_("Closing balance"), charges.closing),
        (_("Signs"), _("A balance is positive when you owe it, and negative when it is due to you.")),
    ]
    has_calls = calls.opening or calls.transfers.exists()
    if subject.totals_only:
        totals = [charges.summary_section(), _totals_by_kind(subject)]
        if has_calls:
            totals.append(
                replace(calls.summary_section(), key="fund_calls", title=_("Fund calls (separate)"))
            )
        return Document(_("Penalties statement"), facts, totals)
    sections = [
        charges.summary_section(),
        charges.entries_section("entries", _("Entries")),
        without(Section("charges", _("Charges"), CHARGE_FIELDS, _charges(subject)), UNUSED_WORKINGS),
        Section("contests", _("Contests"), CONTEST_FIELDS, _contests(subject)),
    ]
    if has_calls:
        sections.append(calls.entries_section("fund_calls", _("Fund calls (separate)")))
    if EXCHANGE.has_charges:
        purposes = (Payment.Purpose.CHARGES, Payment.Purpose.FUND_CALL)
        sections += money_sections(subject, purposes, ~Q(reason=PaymentOrder.Reason.DEPOSIT))
    return Document(_("Penalties statement"), facts, sections)


def _totals_by_kind(subject: Subject) -> Section:
    """Net of reversals, which are charges of the opposite amount."""
    kinds, broker = subject.words(labels.CHARGE_KINDS), subject.broker
    charges = scope.charges_of(broker).filter(date__range=subject.period.days)
    sums = charges.values_list("kind").annotate(
        owed=Sum("amount", filter=Q(payer=broker)), due=Sum("amount", filter=Q(payee=broker))
    )
    columns = (Field("kind", _("Kind")), money("owed", _("You owe")), money("due", _("Due to you")))
    rows = [(kinds[kind], owed, due) for kind, owed, due in sums.order_by("kind")]
    return Section("kinds", _("Charges"), columns, rows)


def _charges(subject: Subject) -> Iterator[tuple[object, ...]]:
    kinds, codes = subject.words(labels.CHARGE_KINDS), subject.broker_codes
    exchange = subject.words({EXCHANGE_CODE: _("The exchange")})[EXCHANGE_CODE]
    charges = scope.charges_of(subject.broker).filter(date__range=subject.period.days).order_by("number")
    who = ("date", "number", "kind", "case__number", "fail__trade__trade_id", "payer", "payee")
    why = ("article", "base", "rate", "days", "formula", "amount", "reverses__number", "reason")
    for row in charges.values_list(*who, *why).iterator():
        day, number, kind, case, trade, payer, payee, *figures, formula, amount, reverses, reason = row
        yield (
            day,
            Charge(number=number).reference,
            kinds[kind],
            Case(number=case).reference,
            trade,
            codes[payer],
            codes[payee] if payee else exchange,
            *figures,
            formula if subject.coded else formats.formula(formula),
            amount,
            Charge(number=reverses).reference if reverses else None,
            reason or None,
        )


def _contests(subject: Subject) -> Iterator[tuple[object, ...]]:
    """Those that were open at some time in the period, as they stood at its end."""
    first, last = subject.period.days
    outcomes = subject.words(dict(Contest.Status.choices))
    contests = scope.contests_of(subject.broker).filter(
        Q(answered_on=None) | Q(answered_on__gte=first), date__lte=last
    )
    for contest in contests.select_related("charge", "new_charge").order_by("number").iterator():
        made = (
            contest.date,
            contest.reference,
            contest.charge.reference,
            contest.charge.amount,
            contest.reason,
        )
        if contest.answered_on and contest.answered_on <= last:
            new_charge = contest.new_charge and contest.new_charge.reference
            yield *made, outcomes[contest.status], contest.answered_on, contest.answer, new_charge
        else:
            yield *made, outcomes[Contest.Status.OPEN], None, None, None
