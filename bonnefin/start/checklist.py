"""The steps from an empty database to a live market. None is a gate: loading trades is enough to begin."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta

from django.db.models import Model
from django.utils import timezone
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from bonnefin.opening.state import State, opening_state
from bonnefin.start import comparing
from bonnefin.start.parallel import what_has_left
from bonnefin.users import four_eyes_are_possible
from documents import formats
from market.applicable import model_applies
from market.books import closed_through
from market.brought_forward import brought_through
from market.calendar import unconfirmed_holidays
from market.exchange import EXCHANGE
from market.identity import current_identity
from market.models import Broker, ParallelRun, Rate, Security
from matching.schedule import open_day
from rulebook.terms import Recipient
from treasury.models import BankAccount, House, accounts_in_force

HOLIDAYS_AHEAD = timedelta(days=120)


@dataclass(frozen=True)
class Step:
    """`route` is the console's page for it, and `command` does the same from a shell, where one can."""

    key: str
    title: str
    is_done: bool
    state: str
    route: str
    permission: str
    command: str = ""
    is_optional: bool = False

    @property
    def status(self) -> str:
        return _("Done") if self.is_done else _("Optional") if self.is_optional else _("To do")


def is_live() -> bool:
    """Once the parallel run has ended; and without one, from the first close."""
    run = ParallelRun.objects.first()
    return bool(run.ended_at) if run else closed_through() > brought_through()


def steps() -> list[Step]:
    return list(_steps())


def _steps() -> Iterator[Step]:
    yield _users()
    yield _identity()
    yield _calendar()
    yield _loaded("brokers", Broker)
    yield _loaded("securities", Security)
    if EXCHANGE.uses_rates:
        yield _loaded("rates", Rate)
    if model_applies("treasury.bankaccount"):
        yield _bank_accounts()
    yield _opening()
    yield _parallel_run()
    yield _trades()
    yield _live()


def _users() -> Step:
    done = four_eyes_are_possible()
    state = _("One person can propose, and another approve.")
    state = state if done else _("Four eyes need two users, of whom one is a supervisor.")
    command = "add_user NAME --role supervisor"
    return Step("users", _("Users"), done, state, "admin:auth_user_add", "auth.add_user", command)


def _identity() -> Step:
    identity = current_identity()
    regulator = identity.body(Recipient.REGULATOR)
    wanted = (
        (identity.address, _("The postal address is missing.")),
        (identity.signatory, _("There is no signatory.")),
        (regulator.email, _("%(body)s has no mail address.") % {"body": regulator.name}),
    )
    missing = [text for value, text in wanted if not value]
    title, state = _("Identity of the exchange"), " ".join(missing) or identity.name
    return Step(
        "identity", title, not missing, state, "admin:identity", "market.view_identityentry", "start identity"
    )


def _calendar() -> Step:
    first = open_day() or timezone.localdate()
    count = len(unconfirmed_holidays(first, first + HOLIDAYS_AHEAD))
    state = _("Lunar holidays to confirm in the next four months: %(count)d.") % {"count": count}
    return Step(
        "calendar",
        _("Calendar"),
        not count,
        state,
        "admin:calendar",
        "market.view_calendarday",
        "load calendar FILE",
    )


def _upload(kind: str, title: object, is_done: bool, state: str) -> Step:
    return Step(
        kind, capfirst(str(title)), is_done, state, "admin:upload", "bonnefin.add_upload", f"load {kind} FILE"
    )


def _loaded(kind: str, model: type[Model]) -> Step:
    count = model._default_manager.count()
    return _upload(
        kind, model._meta.verbose_name_plural, count > 0, _("Loaded: %(count)d.") % {"count": count}
    )


def _bank_accounts() -> Step:
    houses = [House.EXCHANGE, *([House.FUND] if EXCHANGE.has_fund else [])]
    brokers = Broker.objects.filter(left_on=None).order_by("code").values_list("code", flat=True)
    held = accounts_in_force()
    missing = [holder for holder in (*houses, *brokers) if holder not in held]
    state = _("Loaded: %(count)d.") % {"count": len(held)}
    if missing:
        state = _("No bank account is recorded for: %(holder)s.") % {
            "holder": formats.ltr(", ".join(missing))
        }
    return _upload("bank_accounts", BankAccount._meta.verbose_name_plural, not missing, state)


def _opening() -> Step:
    opening = opening_state()
    return Step(
        "opening",
        _("Opening workbook"),
        opening.state == State.APPROVED,
        " · ".join([str(opening.state.label), *([formats.day(opening.day)] if opening.day else [])]),
        "admin:opening",
        "market.view_proposal",
        "opening propose FILE --user NAME" if opening.state == State.TO_DO else "",
        is_optional=opening.state != State.PROPOSED,
    )


def _parallel_run() -> Step:
    run, command = ParallelRun.objects.first(), ""
    if run:
        state = _("Started on %(moment)s.") % {"moment": formats.moment(run.started_at)}
        if comparison := comparing.latest_comparison():
            count = comparing.disagreements(comparison)
            state += " " + _("Charges on which the two systems disagree: %(count)d.") % {"count": count}
    elif left := what_has_left():
        state = " ".join([_("It can no longer be started."), *left])
    else:
        state, command = (
            _("To work beside the old system, start it before the first close."),
            "start parallel",
        )
    where = "admin:parallel_run", "market.view_parallelrun"
    return Step("parallel", _("Parallel run"), bool(run), state, *where, command, is_optional=True)


def _trades() -> Step:
    if day := open_day():
        return _upload("trades", _("trades"), True, _("The open day is %(day)s.") % {"day": formats.day(day)})
    return _upload("trades", _("trades"), False, _("The first business date is that of the first trade."))


def _live() -> Step:
    done, run = is_live(), ParallelRun.objects.first()
    if done:
        state = _("Mail leaves, and payment orders can be sent.")
    elif run:
        state = _("One person proposes to end the parallel run, and another approves.")
    else:
        state = _("Without a parallel run, the market is live from its first close.")
    if run:
        return Step("live", _("Live"), done, state, "admin:parallel_run", "market.view_parallelrun")
    return Step("live", _("Live"), done, state, "admin:preview", "bonnefin.view_closerun", "close_day")
