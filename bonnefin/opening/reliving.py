"""Taking the listed cases through their past nights with the close's own stages, and telling nobody.

That gives each the steps, parts and charges that the rules do, so that it goes on, and is corrected, like any
other. The workbook must then agree with where the case has got to.
"""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import Min
from django.utils.translation import gettext as _

from bonnefin.opening import debts
from bonnefin.opening.listed_cases import ListedCase, report_of
from bonnefin.opening.sheets import DEBTS
from bonnefin.opening.workbook import Row, Workbook
from clearing.charging import reverse_charges
from clearing.docket import Docket
from clearing.dossier import Dossier
from clearing.ledger import posting
from clearing.models import Book, BuyIn, Case, Debt, Fail, Movement, Replacement, SettlementReport, Step
from clearing.payments import pay_call
from clearing.stages.buy_ins import bought_part, rounds_held
from clearing.stages.claims import raise_claims
from clearing.stages.deadlines import apply_deadlines, charge_ended_parts, record_resolutions
from clearing.stages.opening import open_as_numbered, take_up_live_cases
from fgm.custody import keep_custody
from fgm.models import Holding, Liquidation
from fgm.substitution import pay_sellers
from market import bulk, labels
from market.exchange import CURRENCY, EXCHANGE
from rulebook.calendar import Calendar
from rulebook.charges import Assessment, EndedPart
from rulebook.terms import Ending, StepName
from rulebook.version import Trigger


class PastNight(Docket):
    """A night that the old system worked. It issues no notice, and takes prices and debts as given."""

    def __init__(
        self, day: date, book: Workbook, cases: dict[int, ListedCase], owed: dict[int, list[Row]]
    ) -> None:
        super().__init__(day)
        self.book, self.cases, self.owed = book, cases, owed
        self.stated: list[debts.Stated] = []

    def announce(self, buy_in: BuyIn) -> None:
        """The brokers have been told."""

    def record_step(self, *args: Any, **options: Any) -> Step:
        step = super().record_step(*args, **options)
        self._notices.clear()
        return step

    def charge(self, dossier: Dossier, fail: Fail | None, assessment: Assessment, reason: str = "") -> None:
        super().charge(dossier, fail, assessment, reason)
        charge = self._charges[-1]
        charge.case = dossier.case
        if row := debts.row_for(charge, fail, self.owed[dossier.case.number]):
            debts.as_stated(self.book, charge, row)
        self.stated.append((charge, row))

    def work(self) -> None:
        take_up_live_cases(self)
        opened = [self._open(case) for case in self.cases.values() if case.opened_on == self.day]
        self._count_deliveries()
        record_resolutions(self)
        raise_claims(self, opened)
        apply_deadlines(self)
        self._price_buy_ins()
        charge_ended_parts(self)
        self._enter_staff_charges()
        if self.day == self.book.day:
            self._take_steps_given()
        self.save()
        waived = [charge for charge, row in self.stated if row and not row.amount]
        if waived:
            reverse_charges(self.day, waived, "", by_hand=True)
        debts.pay_down(
            self.book, self.day, [each for each in self.stated if each[0] not in waived], self.registry
        )
        self._advance()

    def _dossier(self, number: int) -> Dossier | None:
        return next(iter(self.take_up(Case.objects.filter(number=number))), None)

    def _open(self, case: ListedCase) -> Dossier:
        reports = [report_of(row) for row in case.rows]
        for report in reports:
            report.counted_on = self.day
        bulk.insert(reports)
        return open_as_numbered(self, reports, case.number)

    def _count_deliveries(self) -> None:
        rows = [
            (case, row) for case in self.cases.values() for row in case.deliveries if row.date == self.day
        ]
        for case, row in sorted(rows, key=lambda each: list(Ending).index(each[1].ending)):
            dossier = self._dossier(case.number)
            assert dossier
            fail = next(fail for fail in dossier.fails if fail.trade_id == row.trade.pk)
            if row.quantity > fail.missing:
                self.book.fault(row, "quantity", _("more than is missing: %(missing)d"), missing=fail.missing)
            elif row.ending == Ending.BOUGHT_IN:
                self._buy_in(row, dossier, fail)
            elif row.ending == Ending.REPLACED:
                self._replace(row, dossier, fail)
            else:
                self.end_part(fail, Ending.SETTLED, row.quantity)
                SettlementReport.objects.create(status=SettlementReport.Status.SETTLED, **self._arrival(row))

    def _arrival(self, row: Row) -> dict[str, Any]:
        return {"date": self.day, "counted_on": self.day, "trade": row.trade, "quantity": row.quantity}

    def _replace(self, row: Row, dossier: Dossier, fail: Fail) -> None:
        if (
            self.calendar.sessions.days_after(dossier.started_on, self.day)
            not in dossier.ladder.replacement_days
        ):
            self.book.fault(row, "date", _("the buyer could buy no replacement that day"))
            return
        units, costs = self.registry.units_on(fail, self.day), row.costs or CURRENCY.zero
        self.end(fail, EndedPart(self.day, Ending.REPLACED, row.quantity, row.price, costs, units.ratio))
        bought = self._arrival(row) | {"quantity": units.whole_lots(row.quantity)}
        Replacement.objects.create(price=row.price, costs=costs, **bought)

    def _buy_in(self, row: Row, dossier: Dossier, fail: Fail) -> None:
        rounds = (held for of_security in rounds_held(self, self.day).values() for held in of_security)
        held = next((held for held in rounds if any(each is dossier for each in held.dossiers)), None)
        if held is None:
            self.book.fault(row, "date", _("the rules give this case no buy-in that day"))
        elif row.price != held.buy_in.price and (held.buy_in.filled or not EXCHANGE.buy_in_at_market):
            self.book.fault(row, "price", _("that buy-in was at %(price)s"), price=held.buy_in.price)
        else:
            buy_in, units = held.buy_in, held.units_of(fail)
            buy_in.price, buy_in.filled = row.price, buy_in.filled + units.whole_lots(row.quantity)
            buy_in.save(update_fields=["price", "filled"])
            security = self.registry.securities[buy_in.security_id]
            self.end(fail, bought_part(self.registry, security, units, self.day, row.quantity, row.price))

    def _price_buy_ins(self) -> None:
        """The price that was announced binds, whatever the prices now held would give."""
        steps: dict[BuyIn, list[Step]] = defaultdict(list)
        for step in self._steps:
            if step.buy_in:
                steps[step.buy_in].append(step)
        for buy_in, own in steps.items():
            given = [each for step in own for each in self._prices_given(step, buy_in)]
            if EXCHANGE.buy_in_at_market and buy_in.held_on <= self.book.day:
                continue
            if given and given[0][2] != buy_in.price:
                self.book.remark("other_price", f"{buy_in}: {buy_in.price} → {given[0][2]}")
                buy_in.price = given[0][2]
                buy_in.save(update_fields=["price"])
            for row, column, price in given:
                if price != buy_in.price:
                    self.book.fault(row, column, _("that buy-in was at %(price)s"), price=buy_in.price)
            for step in own:
                step.facts["buy_in_price"] = buy_in.price

    def _prices_given(self, step: Step, buy_in: BuyIn) -> list[tuple[Row, str, Decimal]]:
        case = self.cases[step.case.number]
        row, to_come = case.row_with("buy_in_price"), buy_in.held_on > self.book.day
        if to_come and row.buy_in_price is None and not EXCHANGE.buy_in_at_market:
            cause = _("give the price announced for the buy-in of %(day)s")
            self.book.fault(row, "buy_in_price", cause, day=buy_in.held_on)
        if to_come:
            return [(row, "buy_in_price", row.buy_in_price)] if row.buy_in_price else []
        bought = (
            row for row in case.deliveries if (row.ending, row.date) == (Ending.BOUGHT_IN, buy_in.held_on)
        )
        return [(row, "price", row.price) for row in bought][:1]

    def _enter_staff_charges(self) -> None:
        for number, rows in self.owed.items():
            if (tonight := [row for row in rows if row.date <= self.day]) and (
                dossier := self._dossier(number)
            ):
                for row in tonight:
                    rows.remove(row)
                    if charge := debts.entered_by_staff(self.book, row, dossier):
                        charge.date = self.day
                        self._charges.append(charge)
                        self.stated.append((charge, row))

    def _take_steps_given(self) -> None:
        """Some steps answer a payment or another case, which the workbook may no longer show."""
        for dossier in self.take_up(Case.objects.filter(fails__isnull=False).distinct()):
            given = self.cases[dossier.case.number].given("step")
            age = self.calendar.sessions.days_after(dossier.started_on, self.day)
            for rung in dossier.ladder.rungs:
                in_reach = rung.day <= age and (not rung.after or (rung.after, 0) in dossier.taken)
                answers = rung.step == given and rung.trigger != Trigger.STILL_MISSING
                if answers and in_reach and (given, 0) not in dossier.taken:
                    self.record_step(dossier, rung.step, rung.article, dossier.fails)

    def _advance(self) -> None:
        """The fund pays tonight's sellers, and has back at once what it has had back since."""
        with posting(self.day) as ledger:
            bulk.insert(list(pay_sellers(ledger)))
            for dossier in self.in_order():
                if (call := dossier.call) and call.date == self.day:
                    rows = self.cases[dossier.case.number].rows
                    repaid = min(
                        sum((row.repaid or CURRENCY.zero for row in rows), CURRENCY.zero), call.amount
                    )
                    books = (Book.FUND_RESERVE, Book.FUND_CALL_CREDIT)
                    ledger.move(Movement.OPENING, *books, dossier.case.defaulter_id, repaid)
                    pay_call(ledger, call, repaid)
                    call.save()
        if EXCHANGE.has_fund:
            keep_custody(self.day)


def relive(book: Workbook, listed: list[ListedCase], calendar: Calendar) -> None:
    """Stores the listed cases and their debts as they stood at the close of the opening day."""
    cases, owed = {case.number: case for case in listed}, defaultdict(list)
    for row in book.rows[DEBTS]:
        if row.case in cases:
            owed[row.case].append(row)
    for day in _eventful_nights(book, listed, calendar):
        PastNight(day, book, cases, owed).work()
    holdings = {holding.fail_id: holding.held for holding in Holding.objects.all()}
    for case in Case.objects.prefetch_related("fails__trade").order_by("number"):
        _compare(book, cases[case.number], case, holdings)
    _open_liquidations()


def _eventful_nights(book: Workbook, listed: list[ListedCase], calendar: Calendar) -> Iterator[date]:
    """Each is found once the one before has been worked. A case with no deadline may be years old."""
    numbers = {case.number for case in listed}
    known = {book.day, *(case.opened_on for case in listed)}
    known |= {row.date for case in listed for row in case.deliveries}
    known |= {row.date for row in book.rows[DEBTS] if row.case in numbers}
    day = date.min
    while day < book.day:
        deadline = Case.objects.filter(next_deadline__gt=day).aggregate(day=Min("next_deadline"))["day"]
        due = Debt.objects.filter(due_on__gt=day, unpaid__gt=0).aggregate(day=Min("due_on"))["day"]
        day = calendar.on_or_after(min(each for each in (*known, deadline, due) if each and each > day))
        yield day


def _compare(book: Workbook, listed: ListedCase, case: Case, holdings: dict[int, int]) -> None:
    # Of two steps taken in one night, either names where the case stands.
    last_night = case.steps.filter(date=case.steps.latest("id").date).values_list("name", flat=True)
    if listed.given("step") not in last_night:
        cause = _("by %(day)s the rules give “%(step)s”, for a case due on %(due)s with these deliveries")
        book.fault(
            listed.rows[0], "step", cause, day=book.day, step=labels.STEPS[case.stage], due=case.due_date
        )
    if listed.given("buy_in_price") and not case.steps.filter(buy_in__isnull=False).exists():
        book.fault(listed.row_with("buy_in_price"), "buy_in_price", _("no buy-in has been announced yet"))
    fails, advances = {fail.trade_id: fail for fail in case.fails.all()}, CURRENCY.zero
    for row in listed.rows:
        fail = fails[row.trade.pk]
        advanced = sum((each.amount for each in case.substitutions.filter(fail=fail)), CURRENCY.zero)
        advances += advanced
        if (row.advanced or 0) != advanced:
            book.fault(row, "advanced", _("the rules give %(expected)s"), expected=advanced)
        if row.held not in (None, holdings.get(fail.pk, 0)):
            book.fault(row, "held", _("the rules give %(expected)s"), expected=holdings.get(fail.pk, 0))
    if sum(row.repaid or 0 for row in listed.rows) > advances:
        book.fault(listed.row_with("repaid"), "repaid", _("more than the fund advanced"))


def _open_liquidations() -> None:
    opened: dict[int, Liquidation] = {}
    for step in Step.objects.filter(name=StepName.LIQUIDATION).select_related("case").order_by("id"):
        broker_id = step.case.defaulter_id
        opened.setdefault(broker_id, Liquidation(broker_id=broker_id, case=step.case, opened_on=step.date))
    bulk.give_numbers(list(opened.values()))
    bulk.insert(list(opened.values()))
