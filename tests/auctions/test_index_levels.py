"""Index levels: loading them, doubting them, and what the bulletin does with late and wrong ones."""

from decimal import Decimal
from fractions import Fraction
from random import Random

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from auctions.bulletin.index_files import INDICES, withdraw_level
from auctions.bulletin.indices import awaited_indices, change, index_tables
from auctions.models import Bulletin, IndexLevel
from bonnefin.verification import faults
from clearing.deciding_doubts import confirm_doubts, withdraw_doubts
from documents.problems import BadInput, Refused
from market.calendar import load_calendar
from market.models import Doubt
from portal.loading import load_file
from tests.auctions.story import go_to
from tests.auctions.test_bulletin import table
from tests.console.conftest import signed_in
from tests.doubts.story import doubted, judged
from tests.story import day


def levels(*lines, **options):
    return judged("indices", *lines, names="date,code,level,name", **options)


def held():
    return [f"{row} {row.points} {row.name}".strip() for row in IndexLevel.objects.order_by("date", "id")]


def corrections(on):
    return table(on, "index_corrections", "date code printed level")


@pytest.mark.parametrize(
    "text",
    [
        "date,code,level,name\n2026-02-13,tunindex,3000.87,Général",
        "Séance;Code ICB;Libellé;Indice du jour;Variation\n13/02/2026;TUNINDEX;Général;3 000,87;-0,78%",
        "Date;Indice;Nom de l'indice;Clôture\n13/02/2026;TUNINDEX;Général;3000,87",
        "التاريخ;رمز المؤشر;اسم المؤشر;مستوى المؤشر\n13/02/2026;TUNINDEX;Général;3000,87",
    ],
)
def test_headings_in_three_languages(monday, tmp_path, text):
    (path := tmp_path / "levels.csv").write_text(text, encoding="utf-8")
    assert load_file(INDICES, path).doubts == []
    assert held() == ["TUNINDEX 2026-02-13 3000.87 Général"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("2026-02-03,A,0", "level"),
        ("2026-02-03,A,1000000000", "too large"),
        ("2106-02-03,A,1000", "check the year"),
        ("2026-02-02,A,1001", "contradicts line 1"),
    ],
)
def test_a_bad_line_stores_nothing(monday, line, cause):
    with pytest.raises(BadInput, match=cause):
        levels("2026-02-02,A,1000", line)
    assert held() == []


def test_an_index_is_named_once_and_a_slip_in_its_code_or_date_is_pointed_out(monday):
    levels("2026-01-30,MAIN,1000,Main")
    assert levels("2026-01-30,MAIN,1000", "2026-02-02,MAIN,1001").counts["held"] == 1
    assert held()[1] == "MAIN 2026-02-02 1001.00 Main"
    assert levels("2026-02-01,MIAN,1002").remarks == [
        "New indices: MIAN.",
        "Levels dated on a day with no session, such as 2026-02-01, count in no change.",
    ]


def test_a_change_runs_from_the_session_before_and_from_the_last_of_the_year_or_is_blank(monday):
    levels("2025-12-31,A,800", "2026-01-30,A,1000", "2026-02-02,A,1010")
    levels("2025-12-30,B,800", "2026-01-29,B,1000", "2026-02-02,B,1010", "2026-02-03,B,1010")
    assert awaited_indices(day("2026-02-03")) == ["A"]
    go_to("2026-02-03")
    assert table("2026-02-02", "indices", "code day_change year_change") == [
        ("A", "1.00", "26.25"),
        ("B", None, None),
    ]


def test_a_year_that_ended_on_a_sunday_counts_from_its_friday(market):
    levels("2023-12-29,A,800", "2024-01-02,A,810")
    (line,) = index_tables(day("2024-01-02"), load_calendar(), None)["indices"]
    assert (line["day_change"], line["year_change"]) == (Decimal("1.25"), Decimal("1.25"))


def test_a_change_is_never_more_than_half_a_hundredth_out():
    random = Random(2008)
    for _ in range(500):
        now, before = (Decimal(random.randint(1, 10**6)).scaleb(-2) for _ in "ab")
        error = Fraction(before) * (100 + Fraction(change(now, before))) - 100 * Fraction(now)
        assert abs(error) <= Fraction(before) / 200


def test_an_unbelievable_level_holds_up_the_close_until_it_is_decided(monday):
    levels("2025-06-30,A,500", "2026-01-30,A,1000", "2026-02-02,A,10100", "2026-02-03,A,1199")
    assert doubted() == ["price 10100.00"]
    with pytest.raises(Refused, match=r"10100\.00 is far from that of 2026-01-30, 1000\.00"):
        go_to("2026-02-03")
    levels("2026-02-02,A,1010", replace=True)
    levels("2026-02-04,A,119.90", "2026-02-05,A,2000", "2025-01-02,A,50")
    early, wrong, right = Doubt.objects.open().order_by("date")
    withdraw_doubts([early, wrong], "A slip", None)
    confirm_doubts([right], "Rebased", None)
    go_to("2026-02-06")
    assert [table(f"2026-02-0{n}", "indices", "level") for n in (2, 4, 5)] == [
        [("1010.00",)],
        [],
        [("2000.00",)],
    ]


def test_a_late_wrong_or_withdrawn_level_is_printed_once_in_the_next_issue(monday):
    levels("2026-02-02,A,1000", "2026-02-02,B,500")
    go_to("2026-02-04")
    before = [each.content for each in Bulletin.objects.order_by("date")]
    with pytest.raises(BadInput, match="--replace"):
        levels("2026-02-02,A,1100")
    tally = levels("2026-02-02,A,1100", "2026-02-03,A,1111", "2026-02-04,A,1122.11", replace=True)
    assert "The next one prints the correction" in tally.remarks[0]
    withdraw_level(IndexLevel.objects.get(code="B"), "Not ours", None)
    go_to("2026-02-06")

    assert corrections("2026-02-04") == [
        ("2026-02-02", "A", "1000.00", "1100.00"),
        ("2026-02-02", "B", "500.00", None),
        ("2026-02-03", "A", None, "1111.00"),
    ]
    assert table("2026-02-04", "indices", "day_change") == [("1.00",)]
    assert corrections("2026-02-05") == []
    assert [each.content for each in Bulletin.objects.order_by("date")[:2]] == before
    assert list(faults()) == []


def test_only_the_last_five_issues_are_corrected_and_the_load_says_so(monday):
    go_to("2026-02-10")
    assert levels("2026-02-02,A,1000", "2026-02-03,A,1001").remarks == [
        "The bulletin of 2026-02-03 is out and does not change. The next one prints the correction.",
        "No bulletin will print a correction for 2026-02-02 or before. Publish a notice if need be.",
    ]
    go_to("2026-02-11")
    assert corrections("2026-02-10") == [("2026-02-03", "A", None, "1001.00")]
    last, calendar = Bulletin.objects.latest("date"), load_calendar()
    with CaptureQueriesContext(connection) as queries:
        index_tables(day("2026-02-11"), calendar, last)
    assert len(queries) == 2


def test_staff_type_correct_and_withdraw_a_level(monday):
    operator, auditor = signed_in("operator"), signed_in("auditor")
    add, typed = reverse("admin:auctions_indexlevel_add"), {"date": "2026-02-02", "code": "a", "name": "Main"}
    assert auditor.post(add, typed | {"level": "1000"}).status_code == 403
    levels("2026-01-30,A,1000")
    assert "far from" in operator.post(add, typed | {"level": "10125"}, follow=True).text
    operator.post(
        reverse("admin:market_doubt_correct", args=[Doubt.objects.get().pk]), typed | {"level": "1012.5"}
    )
    assert (held()[1], doubted()) == ("A 2026-02-02 1012.50 Main", [])
    assert "1,012.50" in auditor.get(reverse("admin:auctions_indexlevel_changelist")).text
    withdraw = reverse("admin:auctions_indexlevel_withdraw", args=[IndexLevel.objects.latest("date").pk])
    operator.post(withdraw, {"reason": "Another day's"})
    assert held() == ["A 2026-01-30 1000.00"]
