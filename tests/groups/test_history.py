"""A security's group over time. The open day is Wednesday 4 February 2026."""

import pytest
from django.db import transaction
from hypothesis import given, settings
from hypothesis import strategies as st

from bonnefin.verification.groups import faults
from documents.problems import BadInput, Refused
from market.models import Security
from matching.groups import changes_announced_on, groups_on
from matching.models import GroupChange
from matching.regrouping.changes import change_group
from tests.groups.stories import ISINS, agreed, group, listed, share, traded
from tests.remembering import remembered
from tests.story import close, day, load, report


@remembered
def _two_days():
    listed("UP", "12")
    listed("NEW", None)
    traded("UP", "2026-02-02", 1)
    close("2026-02-03")


@pytest.fixture
def books(people):
    _two_days()
    return people


def move(people, to, first_day):
    agreed(people, "change_group", {"isin": ISINS["UP"], "group": to, "first_day": first_day})
    return GroupChange.objects.latest("id")


def test_a_file_changes_a_group_from_the_open_day(books):
    tally = listed("UP", "11", replace=True)
    assert (group("UP", "2026-02-03"), group("UP", "2026-02-04"), share("UP").group) == ("12", "11", "11")
    assert groups_on(day("2026-02-03"))[share("UP").pk] == "12"
    assert "from 2026-02-04" in tally.remarks[0]
    assert report("group_changes", "first_day previous group ground") == ["2026-02-04 12 11 reference"]


def test_a_slip_put_right_the_same_day_leaves_every_day_as_it_was(books):
    listed("UP", "21", replace=True)
    listed("UP", "12", replace=True)
    assert {group("UP", on) for on in ("2026-02-03", "2026-02-04", "2026-02-05")} == {"12"}


def test_a_first_group_holds_for_the_past_too(books):
    listed("NEW", "11", replace=True)
    assert group("NEW", "2026-02-02") == "11"


def test_a_change_to_come_takes_effect_with_the_close_before_it(books):
    move(books, "11", "2026-02-06")
    close("2026-02-04")
    assert share("UP").group == "12"
    close("2026-02-05")
    assert (share("UP").group, group("UP", "2026-02-05")) == ("11", "12")
    assert list(faults()) == []


def test_a_holiday_on_the_open_day_brings_the_change_in(books):
    move(books, "11", "2026-02-05")
    load("calendar", "2026-02-04,no,Deuil")
    assert share("UP").group == "11"


@pytest.mark.parametrize("replace", [False, True])
def test_an_old_file_still_loads_and_does_not_undo_a_decision(books, replace):
    move(books, "11", "2026-02-04")
    tally = listed("UP", "12", replace=replace)
    assert (tally.held, share("UP").group) == (1, "11")
    assert "stays in group 11, not 12" in tally.remarks[0]


def test_a_file_for_next_week_does_not_bring_a_change_forward(books):
    move(books, "11", "2026-02-09")
    assert "stays in group 12, not 11" in listed("UP", "11", replace=True).remarks[0]
    assert group("UP", "2026-02-06") == "12"


def test_a_third_group_is_a_correction_like_any_other(books):
    move(books, "11", "2026-02-09")
    with pytest.raises(BadInput, match="contradicts"):
        listed("UP", "99")
    assert "still moves to group 11" in listed("UP", "99", replace=True).remarks[1]


def test_a_change_is_undone_only_until_it_is_in_force(books):
    first = move(books, "11", "2026-02-05")
    assert list(changes_announced_on(day("2026-02-04"))) == [first]
    agreed(books, "undo_group_change", {"changes": [first.pk]})
    assert group("UP", "2026-02-05") == "12"
    assert not changes_announced_on(day("2026-02-04"))
    with pytest.raises(Refused, match="already undone"):
        agreed(books, "undo_group_change", {"changes": [first.pk]})

    second = move(books, "11", "2026-02-05")
    close("2026-02-04")
    with pytest.raises(Refused, match="in force since 2026-02-05"):
        agreed(books, "undo_group_change", {"changes": [second.pk]})
    move(books, "12", "2026-02-05")
    assert (share("UP").group, group("UP", "2026-02-05")) == ("12", "12")


@pytest.mark.parametrize(
    ("to", "first_day", "cause"),
    [
        ("G12", "2026-02-05", "already in group"),
        ("17", "2026-02-05", "no group “17”"),
        ("11", "2062-02-05", "check the year"),
        ("11", "0026-02-05", "check the year"),
    ],
)
def test_a_change_that_makes_no_sense_is_refused(books, to, first_day, cause):
    with pytest.raises(Refused, match=cause):
        move(books, to, first_day)


def test_verify_finds_a_group_that_left_its_history(books):
    move(books, "11", "2026-02-04")
    Security.objects.filter(code="UP").update(group="12")
    assert ["group is 12, but the facts give 11" in line for line in faults()] == [True]


def test_any_changes_in_any_order_agree_with_a_table_of_days(books):
    @settings(max_examples=15)
    @given(st.lists(st.tuples(st.integers(2, 9), st.sampled_from(["11", "12", "99"])), max_size=5))
    def check(changes):
        with transaction.atomic():
            starts = {1: "12"}
            for number, to in changes:
                if starts[max(n for n in starts if n <= number)] != to:
                    change_group(share("UP"), to, day(f"2026-02-0{number}"), "", None)
                    starts[number] = to
            expected = [starts[max(n for n in starts if n <= number)] for number in range(1, 10)]
            assert [group("UP", f"2026-02-0{number}") for number in range(1, 10)] == expected
            assert share("UP").group == expected[3]
            transaction.set_rollback(True)

    check()
