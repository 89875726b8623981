"""Saved layouts, on every way in. The depository's fixed-width report is invented."""

from random import Random

import pytest
from django.core.management import CommandError

from bonnefin.demo.layouts import LAYOUT, save_depository_layout
from bonnefin.demo.stage import Stage
from bonnefin.models import Upload
from clearing.inputs import SETTLEMENTS
from clearing.models import SettlementReport
from documents.columns import ReadOptions
from documents.layout import Layout
from documents.problems import Refused
from market.models import AuditEntry
from portal.layouts import delete_layout, save_layout
from portal.models import SavedLayout
from tests.console.conftest import signed_in, staff
from tests.console.test_pages import send, url
from tests.story import SHARE, day, load, run

FIXED = "20260204T1          DT0000000300\n20260204T2          DE0000000500\n"
HEADED = "JRN;OPX;CDX;NBX;GUI\n2026-02-04;T1;X1;300;a\n2026-02-04;T2;X2;500;b\n"
BY_HEADINGS = Layout(
    headings={"JRN": "date", "OPX": "trade_id", "CDX": "status", "NBX": "quantity", "GUI": ""},
    words={"status": {"X1": "securities_fail", "X2": "cash_fail"}},
)
FAILS = [("T1", "securities_fail", 300), ("T2", "cash_fail", 500)]
FORM = {f"heading_{at}": name or "-" for at, name in enumerate(BY_HEADINGS.headings.values())}


@pytest.fixture(autouse=True)
def trades(market):
    load("trades", *(f"T{n},2026-02-02,{SHARE},B02,B0{n + 2},1000,12.500" for n in (1, 2)))


@pytest.fixture
def file(tmp_path):
    def file(text, name="settlements.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return file


@pytest.fixture
def save(tmp_path_factory):
    def save(name, layout, text, **options):
        sample = tmp_path_factory.mktemp("sample") / "sample"
        sample.write_text(text)
        return save_layout(name, SETTLEMENTS, sample, ReadOptions(layout=layout), None, **options)

    return save


def fails():
    return list(SettlementReport.objects.order_by("id").values_list("trade__trade_id", "status", "quantity"))


def press(client, page, data=None):
    return client.post(url(f"bonnefin_upload_{page}", Upload.objects.last().pk), data, follow=True)


def by_command(door, path, *flags):
    arguments = {
        "load": ("settlements", path),
        "watch": (path.parent, "--once", "--quiet-for", "0"),
        "replay": (path.parent, "--through", "2026-02-04"),
    }
    return run(door, *arguments[door], *flags)


@pytest.mark.parametrize("door", ["page", "load", "watch", "replay"])
@pytest.mark.parametrize(
    ("layout", "text"), [(LAYOUT, FIXED), (BY_HEADINGS, HEADED)], ids=["fixed", "headed"]
)
def test_a_saved_layout_is_recognised_and_named(door, layout, text, save, file):
    save("TC", layout, text.replace("300", "999"))
    if door == "page":
        send(operator := signed_in("operator"), "settlements", text.encode())
        said = press(operator, "load").text
    else:
        said = by_command(door, file(text, "TC0204.txt" if door == "watch" else "settlements.csv"))
    assert (fails(), "Read with the layout “TC”." in said) == (FAILS, True)
    assert AuditEntry.objects.get(action="use_layout").after["headings"] == layout.headings


@pytest.mark.parametrize("door", ["load", "watch", "replay"])
def test_a_file_with_neither_headings_nor_widths_needs_its_layout_named(door, save, file):
    text = "2026-02-04;T1;DT;300\n2026-02-04;T2;DE;500\n"
    save("TC", Layout(LAYOUT.headings, LAYOUT.words, headless=True), text)
    with pytest.raises(CommandError):
        by_command(door, file(text))
    file("code,name\nB09,Nine\n", "brokers.csv")
    by_command(door, file(text), "--layout", "tc")
    assert fails() == FAILS


def test_headings_are_recognised_in_any_order_case_and_separator(save, file):
    save("TC", BY_HEADINGS, HEADED)
    random, rows = Random(14), [line.split(";") for line in HEADED.splitlines()]
    for _round in range(10):
        order, separator = random.sample(range(5), 5), random.choice(";,\t")
        header, *body = (separator.join(row[at] for at in order) for row in rows)
        by_command("load", file("\n".join([random.choice([str.lower, str.title])(header), *body])))
        assert fails() == FAILS  # Another reading would contradict the first.


def test_text_beyond_the_widths_is_not_dropped(save, file):
    save("TC", LAYOUT, FIXED)
    with pytest.raises(CommandError, match="line 1"):
        by_command("load", file(FIXED.replace("300", "3000")), "--layout", "TC")


def test_the_demos_layout_reads_the_manuals_report(file):
    stage = Stage(Random(), [day("2026-02-04")], 0, [], [], {"operator": staff("operator")})
    save_depository_layout(stage, stage.days[0])
    by_command("load", file(FIXED))
    assert fails() == FAILS


def test_an_ordinary_file_is_read_as_before(save, file):
    save("TC", LAYOUT, FIXED)
    save("Other", BY_HEADINGS, HEADED)
    said = by_command("load", file("date,trade_id,status,quantity\n2026-02-04,T1,securities_fail,300\n"))
    assert (fails(), "layout" in said) == (FAILS[:1], False)


def test_a_new_code_is_an_error_that_names_the_layout(save, file):
    save("TC", LAYOUT, FIXED)
    with pytest.raises(CommandError, match=r"(?s)line 2, column status, value “ZZ”.*layout “TC”"):
        by_command("load", file(FIXED.replace("DE", "ZZ")))


def test_no_layout_is_guessed(save, file):
    rival = save("TC", BY_HEADINGS, HEADED)
    with pytest.raises(Refused, match="“TC” already fits"):
        save("Again", BY_HEADINGS, HEADED)
    with pytest.raises(Refused, match="Another layout has this name"):
        save("tc", BY_HEADINGS, HEADED)
    with pytest.raises(CommandError, match="Those saved are: TC"):
        by_command("load", file(HEADED), "--layout", "Nobody")
    with pytest.raises(CommandError, match="is for settlements, not for trades"):
        run("load", "trades", file(HEADED), "--layout", "TC")
    rival.pk, rival.name = None, "Twin"
    rival.save()
    with pytest.raises(CommandError, match="Choose one: TC, Twin"):
        by_command("load", file(HEADED))
    assert "Choose one" in send(operator := signed_in("operator"), "settlements", HEADED.encode()).text
    assert "has no error" in press(operator, "check", {"layout": rival.pk}).text


@pytest.mark.parametrize("meanwhile", ["changed", "deleted"])
def test_an_upload_is_loaded_with_the_layout_as_it_was_checked(operator, save, meanwhile):
    saved = save("TC", BY_HEADINGS, HEADED)
    send(operator, "settlements", HEADED.encode())
    if meanwhile == "deleted":
        delete_layout(saved, "Unused", None)
    else:
        swapped = {"status": {"X2": "securities_fail", "X1": "cash_fail"}}
        save("TC", Layout(BY_HEADINGS.headings, swapped), HEADED, overwrite=True)
    press(operator, "load")
    assert fails() == FAILS


def test_a_layout_saved_after_the_check_is_not_used(operator, save):
    text = "date,trade_id,status\n2026-02-04,T1,cash_fail\n"
    send(operator, "settlements", text.encode())
    save("Odd", Layout(words={"status": {"cash_fail": "securities_fail"}}), text)
    press(operator, "load")
    assert fails() == [("T1", "cash_fail", 1000)]


def test_a_file_is_mapped_by_hand_without_saving(operator):
    send(operator, "settlements", HEADED.encode())
    press(operator, "layout", FORM)
    press(operator, "layout", FORM | {"word_0": "securities_fail", "word_1": "cash_fail"})
    assert "has no error" in press(operator, "check", {"layout": "kept", "dates": "day-first"}).text
    assert "given by hand" in press(operator, "load").text
    assert (fails(), SavedLayout.objects.count()) == (FAILS, 0)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ({"widths": "8 x"}, "number of characters, such as"),
        ({"widths": "0"}, "number of characters, such as"),
        (FORM | {"heading_1": "date"}, "already read as this one"),
        (FORM | {"save": ""}, "Give the layout a name"),
        ({"heading_0": "date", "name": "TC", "save": ""}, "No column is read as: trade_id, status"),
        (FORM | {"terms": "stale"}, "checked another way"),
    ],
)
def test_a_faulty_layout_is_refused(operator, data, cause):
    send(operator, "settlements", HEADED.encode())
    assert cause in press(operator, "layout", data).text
    assert (SavedLayout.objects.count(), Upload.objects.get().options) == (0, {"layout": None})


@pytest.mark.parametrize("content", [b"\x00\x01\xff" * 50, b"PK\x03\x04", b"<i>;b\x00\n<i>;\x00\n", b"\n"])
def test_any_file_can_be_tried_and_its_text_stays_text(operator, content):
    send(operator, "settlements", content)
    for data in ({}, {"widths": "2 2", "headless": "on"}, {"name": "<i>", "save": ""}):
        page = press(operator, "layout", data)
        assert (page.status_code, "<i>" in page.text) == (200, False)


def test_saving_changing_and_deleting_are_audited_and_not_for_an_auditor(operator):
    send(operator, "settlements", HEADED.encode())
    press(operator, "layout", FORM | {"name": "TC", "save": ""})
    press(operator, "layout", FORM | {"word_0": "settled", "name": "TC", "save": ""})
    pk, auditor = SavedLayout.objects.get().pk, signed_in("auditor")
    assert "X1" in auditor.get(url("portal_savedlayout_change", pk)).text
    assert auditor.post(url("portal_savedlayout_remove", pk), {"reason": "No"}).status_code == 403
    assert press(auditor, "layout", FORM).status_code == 403
    operator.post(url("portal_savedlayout_remove", pk), {"reason": "Unused"})
    entries = AuditEntry.objects.filter(object_type="portal.savedlayout").order_by("id")
    words = {"status": {"X1": "settled"}}
    assert [(e.action, e.before.get("words"), e.after.get("words")) for e in entries] == [
        ("save_layout", None, {}),
        ("save_layout", {}, words),
        ("delete_layout", words, None),
    ]
    assert not SavedLayout.objects.exists()


def test_a_day_with_no_fail_is_an_empty_file(save, file):
    save("TC", LAYOUT, FIXED)
    said = by_command("load", file(""), "--layout", "TC", "--through", "2026-02-04")
    assert "complete through 2026-02-04" in said
