"""A case in memory, with all that the rules ask about it."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from fractions import Fraction
from functools import cache, cached_property

from django.db.models import QuerySet

from clearing.joining import restarts
from clearing.models import Case, Fail, FundCall, MissedPayout, Part, Step
from market import bulk
from market.bonds import Bonds
from market.calendar import load_calendar
from market.events import load_timeline
from market.exchange import CURRENCY
from market.models import Broker, CorporateAction, Security
from market.rules import Rates, load_rules
from rulebook.bonds import Payout
from rulebook.calendar import Calendar
from rulebook.charges import EndedPart, Entitlement, Tariff
from rulebook.entitlements import NEAR_DAYS, entitlements_from
from rulebook.events import Timeline, Units
from rulebook.ladder import Situation, Taken, rungs_ahead
from rulebook.terms import ChargeKind, Ending, StepName
from rulebook.version import Ladder, Rung, Trigger


@dataclass(frozen=True)
class Run:
    """One way up a case's ladder. There is a second if a late fail joins the case after it has ended."""

    start: date
    taken: set[Taken]


@dataclass
class Dossier:
    case: Case
    tariff: Tariff
    fails: list[Fail] = field(default_factory=list)
    taken: set[Taken] = field(default_factory=set)
    call: FundCall | None = None
    payouts: list[Payout] = field(default_factory=list)  # those that closes have recorded
    # `taken` is of the latest run. The earlier ones have nothing missing, but may yet end in liquidation.
    earlier: list[Run] = field(default_factory=list)
    restarted_on: date | None = None

    @property
    def started_on(self) -> date:
        """The day from which the deadlines of what is missing count."""
        return self.restarted_on or self.case.opened_on

    @property
    def notified(self) -> bool:
        """Whether the latest run has taken the first step of its ladder."""
        return (self.ladder.rungs[0].step, 0) in self.taken

    def note(self, taken: Taken) -> None:
        """Marks a step as taken."""
        self.taken.add(taken)
        if taken[0] in self.once_a_case:
            for run in self.earlier:
                run.taken.add(taken)

    def start_again(self, day: date) -> None:
        """Begins a new run, so that a fail which joins now has every notice and deadline."""
        self.earlier.append(Run(self.started_on, self.taken))
        self.taken = {each for each in self.taken if each[0] in self.once_a_case}
        self.restarted_on = day

    @property
    def once_a_case(self) -> set[str]:
        """The steps that no run takes again, since they answer something other than what is missing."""
        return {rung.step for rung in self.ladder.rungs if rung.trigger != Trigger.STILL_MISSING}

    @property
    def ladder(self) -> Ladder:
        """The steps and charges that the case's version gives its venue and side."""
        return self.tariff.ladder

    @property
    def missing(self) -> list[Fail]:
        """The fails of which something is still missing."""
        return [fail for fail in self.fails if fail.missing]

    @property
    def withdrawn(self) -> bool:
        """Whether the whole case was found to be an error."""
        return (StepName.WITHDRAWN, 0) in self.taken

    def situation(
        self, age: int, triggers: Collection[Trigger] = (), *, session_held: bool = True
    ) -> Situation:
        """What its ladder needs to know of the case, `age` sessions after it opened."""
        found = set(triggers)
        if self.missing:
            found.add(Trigger.STILL_MISSING)
        if self.call and self.call.unpaid:
            found.add(Trigger.CALL_UNPAID)
        return Situation(age, self.taken, () if self.withdrawn else found, session_held)

    def situations(
        self, sessions: Calendar, day: date, triggers: Collection[Trigger] = (), *, session_held: bool = True
    ) -> list[tuple[date, Situation]]:
        """The start of each run, and where it stands at the close of `day`. The latest comes last."""
        latest = self.situation(
            sessions.days_after(self.started_on, day), triggers, session_held=session_held
        )
        others = set(latest.triggers) - {Trigger.STILL_MISSING}
        earlier = [
            (run.start, Situation(sessions.days_after(run.start, day), run.taken, others, session_held))
            for run in self.earlier
        ]
        return [*earlier, (self.started_on, latest)]

    def ahead(self, calendar: Calendar, closed: date) -> list[tuple[date, Rung]]:
        """The steps to come after the close of `closed` if the defaulter does nothing, with their dates."""
        sessions = calendar.sessions
        ahead: dict[Taken, tuple[date, Rung]] = {}
        for start, situation in self.situations(sessions, closed):
            for rung in rungs_ahead(self.ladder, situation):
                soonest = (sessions if rung.day else calendar).shift(closed, 1)
                day = max(sessions.shift(start, rung.day), soonest)
                ahead.setdefault((rung.step, rung.buy_in_round), (day, rung))
        return sorted(ahead.values(), key=lambda each: each[0])

    def plan_next_step(self, calendar: Calendar, closed: date) -> list[tuple[date, Rung]]:
        """Sets the case's next step and deadline, without saving, and returns all the steps to come."""
        ahead = self.ahead(calendar, closed)
        self.case.next_deadline, self.case.next_step = (
            (ahead[0][0], ahead[0][1].step) if ahead else (None, "")
        )
        return ahead


def fill_order(fail: Fail) -> tuple[object, ...]:
    """The key by which fills go to trades: settlement date, trade date, time, then id as text."""
    trade = fail.trade
    time = trade.time.isoformat() if trade.time else ""
    return trade.settlement_date, trade.trade_date, time, trade.trade_id, trade.security.isin


class Registry:
    """Reads cases into dossiers, in the same few queries however many there are."""

    def __init__(self) -> None:
        self.calendar = load_calendar()
        self.rules = load_rules()
        self.rates = Rates()
        self.brokers = Broker.objects.in_bulk()
        self.securities = Security.objects.in_bulk()
        self.bonds = Bonds(self.calendar)
        self.tariff = cache(self._tariff)
        self.counted_by = cache(self._counted_by)

    @cached_property
    def actions(self) -> list[CorporateAction]:
        """Every corporate action held, counted or not."""
        return list(CorporateAction.objects.order_by("id"))

    @cached_property
    def timeline(self) -> Timeline:
        """Of every corporate action held, counted or not."""
        return load_timeline(self.actions)

    def _counted_by(self, day: date) -> Timeline:
        return load_timeline(each for each in self.actions if each.counted_on and each.counted_on <= day)

    def units_on(self, fail: Fail, day: date) -> Units:
        """What one unit of the trade is on that day."""
        return self.timeline.units(fail.trade.security_id, fail.trade.trade_date, day)

    def units_sought(self, fail: Fail, announced_on: date) -> Units:
        """The units of a buy-in announced that night. A split loaded afterwards does not change them."""
        return self.counted_by(announced_on).units(fail.trade.security_id, fail.trade.trade_date)

    def entitlements(self, dossier: Dossier, fail: Fail) -> list[Entitlement]:
        """What closes have counted that this trade's buyer may have missed."""
        return missed_by(fail, self.counted_by(date.max), dossier.payouts)

    def payouts_to_come(self, dossier: Dossier, after: date, through: date) -> list[Payout]:
        """The bond's coupons and instalments between two days, if the case claims them with no row."""
        case = dossier.case
        claims = (
            case.reading == Case.Reading.CURRENT and ChargeKind.CORPORATE_ACTION in dossier.ladder.articles
        )
        # A date this near to one already reached is the same coupon, moved by a correction or a holiday.
        after = max([after, *(payout.date + timedelta(NEAR_DAYS) for payout in dossier.payouts)])
        return self.bonds.payouts(case.security, after, through) if claims and case.security else []

    def _tariff(self, rules_date: date, venue: str, side: str) -> Tariff:
        version = self.rules.on(rules_date)
        return Tariff(version, version.ladder(venue, side), CURRENCY, self.rates)

    def dossier(self, case: Case) -> Dossier:
        """The case with its tariff, and nothing else read yet."""
        case.defaulter = self.brokers[case.defaulter_id]
        case.security = self.securities[case.security_id] if case.security_id else None
        return Dossier(case, self.tariff(case.rules_date, case.venue, case.side))

    def read(self, cases: QuerySet[Case]) -> dict[int, Dossier]:
        """By case id, each with its fails, steps, fund call and payouts."""
        dossiers = {case.pk: self.dossier(case) for case in cases.order_by("number")}
        if not dossiers:
            return {}
        for fail in Fail.objects.filter(case__in=cases).select_related("trade__valuation"):
            fail.case = dossiers[fail.case_id].case
            fail.counterparty = self.brokers[fail.counterparty_id]
            fail.trade.security = self.securities[fail.trade.security_id]
            dossiers[fail.case_id].fails.append(fail)
        self._read_steps(cases, dossiers)
        for call in FundCall.objects.filter(case__in=cases):
            dossiers[call.case_id].call = call
        for row in MissedPayout.objects.filter(case__in=cases).order_by("date"):
            dossiers[row.case_id].payouts.append(Payout(row.date, row.coupon, row.repayment))
        for dossier in dossiers.values():
            dossier.fails.sort(key=fill_order)
        return dossiers

    def _read_steps(self, cases: QuerySet[Case], dossiers: dict[int, Dossier]) -> None:
        steps = sorted(Step.objects.filter(case__in=cases).values_list("pk", "case", "name", "buy_in_round"))
        corrected = {case_id for _pk, case_id, name, _round in steps if name == StepName.CORRECTED}
        starts: dict[int, date] = {}
        for batch in bulk.batches(corrected):
            starts |= restarts(batch, self.calendar)
        for pk, case_id, name, round_number in steps:
            if pk in starts:
                dossiers[case_id].start_again(starts[pk])
            dossiers[case_id].note((name, round_number))


def missed_by(fail: Fail, timeline: Timeline, payouts: Sequence[Payout]) -> list[Entitlement]:
    """The events since the trade and these payouts, each valued for one unit of the trade."""
    events = timeline.follow(fail.trade.security_id, fail.trade.trade_date)
    return entitlements_from([(event, units.ratio) for event, units in events], payouts)


def standing_parts(parts: Iterable[Part]) -> dict[int, list[EndedPart]]:
    """The parts of each fail, by its id, net of what corrections took back."""
    quantities: Counter[tuple[int, EndedPart]] = Counter()
    for part in parts:
        terms = (part.price, part.costs, part.ratio or Fraction(1), part.accrued, part.nominal)
        kind = EndedPart(part.date, Ending(part.ending), 0, *terms)
        quantities[part.fail_id, kind] += part.quantity
    standing: dict[int, list[EndedPart]] = defaultdict(list)
    for (fail_id, kind), quantity in quantities.items():
        if quantity:
            standing[fail_id].append(replace(kind, quantity=quantity))
    return standing


def gravest(endings: Iterable[str]) -> str:
    """The worst of these endings, or an empty string if there is none."""
    order: list[str] = list(Ending)
    return max(filter(None, endings), key=order.index, default="")
