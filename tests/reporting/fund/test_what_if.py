from decimal import Decimal as D

import pytest
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext

from documents.problems import Refused
from fgm.models import Assessment, Position
from fgm.policy import change_policy
from reporting.fund.back_test import Coverage, back_test
from reporting.fund.what_if import Burden, what_if
from tests.fund.story import broker
from tests.opening.conftest import stored_files  # noqa: F401
from tests.opening.story import open_at_s2
from tests.reporting.fund.story import example, random_weeks
from tests.story import close, day, load

pytestmark = pytest.mark.usefixtures("market")


def stored():
    rows = Assessment.objects.order_by("date", "broker__code")
    return list(rows.values_list("date", "broker__code", "risk", "contribution_required"))


def replayed(trial):
    return [(r.date, r.broker.code, r.provision, r.contribution) for r in trial.tried.requirements]


def test_a_larger_move_asks_more_and_covers_more():
    example()
    trial = what_if({"adverse_move": D(10)})
    # Over three closes. The third requires a contribution of 10,000 / 3 × (1.06² − 1) = 412.
    assert trial.actual.by_broker()[broker("B02")] == Burden(
        588, D("137.333"), 1164, 412, Coverage(1, 1, 0, 0)
    )
    assert trial.tried.by_broker()[broker("B02")] == Burden(
        D("966.667"), D("137.333"), 1900, 412, Coverage(2, 0, 0, 0)
    )
    assert list(trial.tried.by_night().values()) == [1900 + 2100, 1000 + 1000, 412 + 412]


def test_it_only_reads():
    example()
    with CaptureQueriesContext(connection) as queries:
        what_if({"adverse_move": D(10)})
    assert {query["sql"].split()[0] for query in queries} <= {"SELECT", "WITH"}


@pytest.mark.parametrize("seed", [1, 2])
def test_the_policy_in_force_gives_what_was_stored_even_after_a_change_and_a_new_broker(seed):
    random_weeks(seed)
    assert Position.objects.exclude(remainder=None) and Position.objects.exclude(exact_nominal=None)
    change_policy("adverse_move", day("2026-02-16"), D("7.125"), "Review", None)
    change_policy("contribution_months", day("2026-02-17"), D(1), "Review", None)
    load("brokers", "B06,Broker 6,b06@broker.example")
    close("2026-02-17")
    trial = what_if({})
    assert replayed(trial) == stored()
    assert trial.tried.back_test == trial.actual.back_test == back_test()
    assert replayed(what_if({}, day("2026-02-17"))) == stored()[-6:]


def test_another_policy_gives_what_real_closes_under_it_give():
    policy = {"adverse_move": "1.337", "contribution_move": "12.5", "contribution_months": "1"}
    with transaction.atomic():
        random_weeks(1, **policy)
        real, outcomes = stored(), [(each.required, each.outcome) for each in back_test().days]
        transaction.set_rollback(True)
    random_weeks(1)
    trial = what_if({name: D(value) for name, value in policy.items()})
    assert replayed(trial) == real != stored()
    assert [(each.required, each.outcome) for each in trial.tried.back_test.days] == outcomes
    assert trial.tried.back_test.coverage.breaches > trial.actual.back_test.coverage.breaches


def test_turnover_from_before_the_books_counts():
    open_at_s2()
    close("2026-02-09")
    assert replayed(what_if({})) == stored()
    # 500,000 over six days, × (1.1² − 1).
    assert replayed(what_if({"contribution_move": D(10)}, day("2026-02-09")))[0][3] == 17_500


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("call_threshold", 5, "cannot be tried"),
        ("adverse_move", 51, "between 0 and 50"),
        ("contribution_months", "1.5", "whole number"),
    ],
)
def test_a_figure_that_cannot_be_replayed_or_set_is_refused(name, value, cause):
    with pytest.raises(Refused, match=cause):
        what_if({name: D(value)})


def test_nights_are_the_same_however_many_are_read_at_once(monkeypatch):
    random_weeks(1)
    whole = what_if({})
    monkeypatch.setattr("reporting.fund.nights.NIGHTS_AT_ONCE", 5)  # some batches then have no position
    assert what_if({}) == whole
