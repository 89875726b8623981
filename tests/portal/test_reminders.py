"""In the worked example the penalty is due on Friday 6 February, and the buy-in is on Tuesday 10."""

from datetime import datetime, time

import pytest
from django.utils import timezone

from bonnefin.tasks import announce_statements
from clearing.dossier import Registry
from clearing.rescheduling import set_day
from market.books import last_closed_day
from market.models import AuditEntry, Broker, Mail
from matching.schedule import open_day
from portal import reminders
from portal.statements.announcing import pass_over_history, tell_brokers
from portal.team.members import set_administrator
from tests.portal.helpers import client_of, user_of
from tests.security.people import brokers_user
from tests.shared_stories import example_closed
from tests.story import SHARE, close, day, load
from tests.treasury.money_story import never_delivered
from tests.treasury.paying import open_accounts
from tests.treasury.simulated_mistakes import Mistakes

pytestmark = pytest.mark.usefixtures("market")
PAGE = "/portal/team/reminders/"


def evening(when=None):
    return timezone.make_aware(datetime.combine(when or last_closed_day(), time(20, 30)))


def mail():
    return Mail.objects.filter(key__startswith="reminder:").order_by("pk")


def reminded(now=None):
    before = mail().count()
    reminders.remind_brokers(now or evening())
    return list(mail())[before:]


def in_english():
    Broker.objects.update(language="en")


def test_one_mail_holds_all_that_the_next_close_will_do(settings):
    settings.SITE_URL = "https://exchange.example"
    example_closed("2026-02-09")
    open_accounts("EXCHANGE")
    in_english()
    [message] = [each for each in reminded() if each.to == "b01@broker.example"]
    assert message.subject == "Reminder to B01: deadline on Tuesday 10 February 2026"
    for words in ("Deliver 800 Palmeraie", "bought in", "rescinded", "The fund pays 2.081", "Account: TN"):
        assert words in message.body
    assert "Reference to quote: RF" in message.body and f"https://exchange.example{PAGE}" in message.body
    assert reminded() == []


def test_it_comes_on_the_eve_alone_and_in_the_brokers_language():
    never_delivered("2026-02-04", penalty_paid=False)
    subjects = []
    for number in (4, 5, 6, 9, 10, 11, 12):
        close(f"2026-02-{number:02d}")
        subjects += [f"{each.to[:3]} {each.subject.split()[-3]}" for each in reminded()]
    assert subjects == ["b01 6", "b01 10", "b01 12"]
    assert "vendredi 6 février" in mail()[0].subject


def test_what_was_paid_or_delivered_is_left_out():
    never_delivered("2026-02-05", penalty_paid=False)
    load("payments", "2026-02-06,P1,B01,charges,100")
    assert reminded() == []
    close("2026-02-09")
    load("settlements", "2026-02-10,T1,settled")
    assert reminded() == []


def test_before_a_holiday_it_names_the_next_trading_day_and_a_late_holiday_sends_no_second():
    load("calendar", "2026-02-06,no,A feast")
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500")
    load("settlements", "2026-02-04,T1,securities_fail")
    close("2026-02-05")
    assert any("lundi 9 février" in each.subject for each in reminded())
    set_day(day("2026-02-09"), False, "Sighted last night")
    assert reminded() == []


def test_closes_that_catch_up_remind_only_while_there_is_time_to_act():
    never_delivered("2026-02-09")
    assert reminded(evening(day("2026-02-20"))) == reminded(evening(day("2026-02-10"))) == []
    assert len(reminded(evening(day("2026-02-10")).replace(hour=8))) == 1


def test_history_reminds_nobody():
    never_delivered("2026-02-09")
    pass_over_history()
    assert reminded() == []


@pytest.mark.parametrize("job", [announce_statements, tell_brokers])
def test_it_goes_with_workers_and_without(job, monkeypatch):
    never_delivered("2026-02-09")
    now = evening()
    monkeypatch.setattr(timezone, "now", lambda: now)
    job()
    assert mail().get().status == Mail.Status.QUEUED


def test_a_quiet_night_draws_no_list(monkeypatch, django_assert_num_queries):
    never_delivered("2026-02-10")
    drawn, now = [], evening()
    monkeypatch.setattr(reminders, "to_do", lambda *arguments, **options: drawn.append(arguments))
    assert reminded() == drawn == []
    with django_assert_num_queries(2):
        reminders.remind_brokers(now)


def test_a_list_that_fails_is_tried_again(monkeypatch):
    never_delivered("2026-02-09")
    with monkeypatch.context() as patch:
        patch.setattr(reminders, "to_do", None)
        assert reminded() == []
    assert len(reminded()) == 1


def test_any_user_turns_it_off_until_there_is_an_administrator():
    never_delivered("2026-02-09")
    client = client_of("B01")
    for _twice in range(2):
        client.post(PAGE, {"turn": "off"})
    assert "Turn reminders on" in client.get(PAGE).text and reminded() == []
    chief = brokers_user("chief")
    set_administrator(chief.broker_user, True, None)
    assert client.post(PAGE, {"turn": "on"}).status_code == 403
    client_of(chief).post(PAGE, {"turn": "on"})
    entries = AuditEntry.objects.filter(action__startswith="turn_reminders").order_by("id")
    assert [(each.action, each.user) for each in entries] == [
        ("turn_reminders_off", user_of("B01")),
        ("turn_reminders_on", chief),
    ]
    close("2026-02-11")
    assert len(reminded()) == 1


@pytest.mark.slow
def test_in_random_weeks_exactly_those_with_something_due_are_reminded():
    def after_close():
        registry = Registry()
        due = {b.email for b in Broker.objects.all() if reminders.due_on(open_day(), b, registry)}
        assert sorted(each.to for each in reminded()) == sorted(due)

    open_accounts("EXCHANGE", "FUND")
    Mistakes(0).run(12, after_close)
    assert mail().count() >= 10
