"""What the product needs of SQLite, Celery, Compose and the readers of URLs."""

import re
import sqlite3
from urllib.parse import quote

import pytest
from hypothesis import given
from hypothesis import strategies as st
from kombu.utils.url import parse_url

from bonnefin import tasks
from bonnefin.celery import app
from bonnefin.mail import nudging
from bonnefin.service_urls import broker_url, database_settings, mail_settings, with_password_escaped
from portal import tallies
from tests.production.services import COMPOSE, interpolated
from tests.program import bonnefin

PASSWORDS = st.text("abc019#/?@:[]+&=;! é", min_size=1, max_size=12)


def passwords_read_from(written):
    mail = mail_settings(f"smtp+tls://user:{written}@mail.example:587")
    database = database_settings(f"postgres://user:{written}@db.example:5433/books")
    broker = parse_url(broker_url(f"redis://:{written}@queue.example:6380/0"))
    assert (mail["EMAIL_HOST_USER"], mail["EMAIL_HOST"], mail["EMAIL_PORT"]) == ("user", "mail.example", 587)
    assert (database["HOST"], database["PORT"], database["NAME"]) == ("db.example", 5433, "books")
    assert (broker["hostname"], broker["port"]) == ("queue.example", 6380)
    return {mail["EMAIL_HOST_PASSWORD"], database["PASSWORD"], broker["password"]}


@pytest.mark.parametrize("password", ["se#cret", "se/cret", "123/abc", "a?b", "a@b/c", "a+b", "[x]"])
def test_a_password_may_be_written_as_it_is(password):
    assert passwords_read_from(password) == {password}


@given(PASSWORDS)
def test_an_escaped_password_is_read_back(password):
    assert passwords_read_from(quote(password, safe="")) == {password}


@pytest.mark.parametrize(
    "url",
    [
        "smtp://mail.example:25",
        "postgres://user@db.example/books",
        "postgres://db.example:5432/books?user=desk@exchange",
        "postgres://user:word@db.example/books?application_name=a@b",
        "postgres://user:word@%2Frun%2Fpostgresql/books",
        "sqlite:////data/a:b@c/books.sqlite3",
    ],
)
def test_an_address_that_was_right_is_left_alone(url):
    assert with_password_escaped(url) == url


def test_brokers_to_fail_over_to_are_kept_apart():
    assert broker_url("amqp://u:a#b@one;amqp://u:c@two") == "amqp://u:a%23b@one;amqp://u:c@two"


@pytest.mark.parametrize(
    ("read", "url"),
    [
        (mail_settings, "smtp://user:secret"),
        (mail_settings, "smtp://user:secret@host:port"),
        (mail_settings, "imap://user:secret@host"),
        (database_settings, "postgres://user:secret/books"),
        (database_settings, "postgress://user:secret@host/books"),
        (broker_url, "redis://:secret"),
    ],
)
def test_an_unreadable_address_is_refused_without_its_password(read, url):
    with pytest.raises(SystemExit, match="_URL") as refusal:
        read(url)
    assert "secret" not in str(refusal.value)


def test_the_program_starts_with_such_a_password(tmp_path):
    code = "from django.conf import settings; print(settings.EMAIL_HOST_PASSWORD)"
    done = bonnefin(tmp_path, "shell", "-v0", "-c", code, EMAIL_URL="smtp://user:se#cr/et@127.0.0.1:25")
    assert (done.stdout, done.stderr) == ("se#cr/et\n", "")


def test_requests_are_counted_on_a_sqlite_with_no_returning(settings, tmp_path, monkeypatch):
    class Before335(sqlite3.Connection):
        def execute(self, statement, *values):
            if re.search(r"\bRETURNING\b", statement, re.IGNORECASE):
                raise sqlite3.OperationalError('near "RETURNING": syntax error')
            return super().execute(statement, *values)

    connect = sqlite3.connect
    monkeypatch.setattr(sqlite3, "connect", lambda path, **how: connect(path, **how, factory=Before335))
    settings.HOME = tmp_path
    assert [tallies.count("key", 2, 600).exceeded for _ in range(3)] == [False, False, True]


def test_celerys_own_queues_are_of_a_kind_that_rabbitmq_4_3_takes():
    """It refuses a queue that is neither durable nor exclusive."""
    mailbox = app.control.mailbox
    with app.connection_for_read("memory://") as link:
        queues = [mailbox.get_queue("worker"), mailbox.get_reply_queue(), app.events.Receiver(link).queue]
    assert all(queue.durable or queue.exclusive for queue in [*queues, *app.amqp.queues.values()])


def test_with_workers_the_nudge_queues_the_task_that_collects_mail(
    db, settings, django_capture_on_commit_callbacks
):
    settings.CELERY_TASK_ALWAYS_EAGER = False
    with django_capture_on_commit_callbacks(execute=True):
        nudging.nudge()
    with app.connection_for_read() as link:
        message = link.default_channel.basic_get(app.conf.task_default_queue, no_ack=True)
    assert message.headers["task"] == tasks.collect_mail.name


def test_compose_gives_way_to_the_users_broker():
    value, given = (
        COMPOSE["services"]["worker"]["environment"]["CELERY_BROKER_URL"],
        {"REDIS_PASSWORD": "word"},
    )
    assert interpolated(value, given) == "redis://:word@redis:6379/0"
    assert interpolated(value, given | {"CELERY_BROKER_URL": "amqp://queue"}) == "amqp://queue"
