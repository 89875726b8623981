"""The form that docs/seals.md gives, written out by hand. It must come the same from both databases."""

import hashlib
from datetime import UTC, datetime, time
from decimal import Decimal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from bonnefin.models import Seal
from bonnefin.seals import reading
from bonnefin.seals.forms import AUDIT, FORMS, LATEST_FORM
from bonnefin.seals.reading import read_lines
from bonnefin.seals.runs import gaps, holds, runs_of
from bonnefin.seals.sealing import digest_of
from bonnefin.seals.text import line_of
from clearing.models import Offer
from market.models import AuditEntry, Broker, Security
from matching.models import Trade

SECTIONS = {section.name: section for section in FORMS[LATEST_FORM]}


def sha256(text):
    return hashlib.sha256(text.encode()).hexdigest()


def text_of(section, pk):
    return "".join(text for *_about, text in read_lines({section: f"id = {pk}"}))


def test_a_section_is_the_hash_of_its_lines(books):
    t1, t2 = Trade.objects.filter(trade_date="2026-02-02").order_by("trade_id")
    b01, b02, _b03, b04, b05 = Broker.objects.order_by("code").values_list("id", flat=True)
    lines = {
        t1.pk: f'{t1.pk},2026-02-02,"T1",,{t1.security_id},{b02},{b01},1000,12500,"central"\n',
        t2.pk: f'{t2.pk},2026-02-02,"T2",09:30:00,{t1.security_id},{b04},{b05},10,12000,"central"\n',
    }
    part = Seal.objects.get(date="2026-02-02").parts["trades"]
    assert part["sha256"] == sha256("".join(lines[pk] for pk in sorted(lines)))
    due = text_of(SECTIONS["trades_due"], t1.pk)
    assert due == f"{t1.pk},2026-02-04,,,0,12500000,0,,\n"


def test_a_section_of_many_blocks_is_the_hash_of_its_lines_in_order(market, monkeypatch):
    monkeypatch.setattr(reading, "BLOCK", 2)
    brokers = Broker.objects.order_by("id")
    brokers.filter(pk=brokers[0].pk).update(name="Stored last on PostgreSQL")
    expected = "".join(f'{broker.pk},"{broker.code}"\n' for broker in brokers)
    found = reading.digests(read_lines({SECTIONS["brokers"]: "id > 0"}))
    assert found == {"brokers": {"rows": 5, "sha256": sha256(expected)}}


def test_instants_texts_and_json_have_one_form(db):
    entry = AuditEntry.objects.create(
        at=datetime.fromisoformat("2026-02-03T00:30:00.120+01:00"),
        action="add",
        subject='Société "A", 100%\nشركة\\',
        before={"bb": [1e22, -0.0, 2.50, None], "c": True, "a": {"é": 'x"', "Z": ""}},
    )
    assert text_of(AUDIT, entry.pk) == (
        f'{entry.pk},2026-02-02 23:30:00.12,,"add","","","Société ""A"", 100%\nشركة\\","",'
        '"{""a"":{""Z"":"""",""\\u00e9"":""x\\""""},""bb"":[10000000000000000000000,0,2.5,null],""c"":true}","{}"\n'
    )


def test_a_digest_is_the_hash_of_all_that_the_seal_says():
    parts = {"trades": {"sha256": "ab", "rows": 2, "last_id": 3}}
    seal = Seal(
        date="2026-02-03", form=1, sealed_at=datetime(2026, 2, 3, 19, tzinfo=UTC), parts=parts, previous="cd"
    )
    assert digest_of(seal) == sha256(
        '{"at_upgrade":false,"date":"2026-02-03","form":1,"market":"tunis",'
        '"parts":{"trades":{"last_id":3,"rows":2,"sha256":"ab"}},"previous":"cd",'
        '"sealed_at":"2026-02-03 19:00:00"}'
    )


@settings(max_examples=30, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.times() | st.sampled_from([time(10), time(9, 0, 10, 500_000)]),
    st.none() | st.datetimes(datetime(2000, 1, 1), datetime(2100, 1, 1), timezones=st.just(UTC)),
    st.text(st.characters(codec="utf-8", min_codepoint=1), max_size=10),
    st.decimals(Decimal("0.001"), 10**9, places=3),
)
def test_python_and_the_database_write_the_same_line(market, at, received_at, text, price):
    offer = Offer.objects.create(
        date="2026-02-02",
        time=at,
        received_at=received_at,
        security=Security.objects.first(),
        broker=Broker.objects.first(),
        quantity=1,
        price=price,
        rejection=text,
    )
    section = SECTIONS["offers"]
    assert text_of(section, offer.pk) == line_of(section, Offer.objects.values().get(pk=offer.pk))
    offer.delete()


@given(st.sets(st.integers(0, 30)), st.integers(0, 30), st.integers(0, 30))
def test_runs_and_their_gaps_share_out_a_range(ids, first, last):
    runs = runs_of(sorted(ids))
    assert {number for number in range(-1, 32) if holds(runs, number)} == ids
    assert list(gaps(first, last, runs)) == runs_of(sorted(set(range(first, last + 1)) - ids))


@pytest.mark.parametrize("section", FORMS[LATEST_FORM], ids=SECTIONS)
def test_the_manual_gives_each_section_as_it_is_sealed(section):
    """So a change to a released form, or to a column under it, cannot pass unseen."""
    columns = " ".join(field.column for field in section.fields[1:])
    final = f"`{section.final_on}`" if section.final_on else "–"
    row = f"| `{section.name}`{' †' * section.amendable} | `{section.table}` | {final} | {columns} |"
    assert row in (Path(__file__).parents[2] / "docs/seals.md").read_text().splitlines()
    holds_json = [field.get_internal_type() == "JSONField" for field in section.fields]
    assert holds_json == sorted(holds_json) and not (section.amendable and any(holds_json))
