import csv
import io

import openpyxl
import pytest
from django.urls import reverse
from django.utils import translation

from bonnefin.console.templates_to_fill import heading_of
from clearing.models import Offer, Payment, SettlementReport
from documents.problems import BadInput
from market.models import AccessClosure, Broker
from portal.loading import KINDS, load_file
from tests.browser import browser, page, sign_in  # noqa: F401
from tests.console.conftest import PASSWORD, signed_in, staff
from tests.shared_stories import example_closed, open_market
from tests.story import SHARE, day, load


def enter(desk, kind, *lines, language="en", **more):
    names = [column.name for column in KINDS[kind].columns]
    rows = [(line.split("|") + [""] * len(names))[: len(names)] for line in lines]
    given = dict(zip(names, map(list, zip(*rows, strict=True)), strict=True))
    return desk.post(reverse("admin:many_rows", args=[kind]), given | more, HTTP_ACCEPT_LANGUAGE=language)


def record(desk, kind, *lines, **options):
    checked = enter(desk, kind, *lines, **options).context["checked"]
    return enter(desk, kind, *lines, checked=checked, **options)


def faults(answer):
    return [list(row.faults) for row in answer.context["rows"] if any(row.typed.values())]


@pytest.fixture
def desk(operator):
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500")
    return operator


def test_rows_are_shown_with_their_total_and_then_recorded_together(desk):
    lines = ["|V1|b01|charges|1 250,500", "||||", "03/02/2026|V2|B02|Provision|3000"]
    checked = enter(desk, "payments", *lines, language="fr")
    assert "250,500" in checked.context["total"] and not Payment.objects.exists()
    assert record(desk, "payments", *lines, language="fr").status_code == 302
    assert [f"{p.date} {p.broker.code} {p.purpose} {p.amount}" for p in Payment.objects.order_by("id")] == [
        "2026-02-02 B01 charges 1250.500",
        "2026-02-03 B02 provision 3000.000",
    ]


def test_a_row_changed_since_it_was_checked_is_shown_again(desk):
    checked = enter(desk, "payments", "|V1|B01|charges|100").context["checked"]
    assert enter(desk, "payments", "|V1|B01|charges|1000", checked=checked).status_code == 200
    assert not Payment.objects.exists()


@pytest.mark.parametrize(("language", "amount"), [("fr", "25.000"), ("ar", "25.000"), ("en", "25,000")])
def test_the_other_languages_decimal_mark_is_refused(desk, language, amount):
    assert faults(enter(desk, "payments", f"|V1|B01|charges|{amount}", language=language)) == [["amount"]]


def test_each_fault_stands_by_its_row_and_nothing_is_stored(desk):
    answer = enter(desk, "payments", "|V1|B01|charges|100", "||||", "|V2|B77|charges|100")
    assert faults(answer) == [[], ["broker"]] and "checked" not in answer.context
    assert faults(enter(desk, "settlements", "|T1||1,000", language="fr")) == [["quantity"]]


def test_a_row_with_no_status_is_a_delivery(operator):
    example_closed("2026-02-06")
    record(operator, "settlements", "|T1||300")
    report = SettlementReport.objects.latest("id")
    assert (report.date, report.status, report.quantity) == (day("2026-02-09"), "settled", 300)


def test_offers_of_a_closed_broker_or_out_of_proportion_are_pointed_out_first(operator):
    example_closed("2026-02-09")
    AccessClosure.objects.create(
        broker=Broker.objects.get(code="B04"), closed_on=day("2026-02-09"), case_number=0, bars_floor=False
    )
    lines = [f"|09:05|{SHARE}|B04|100|15.450", f"|09:06|{SHARE}|B05|1000000000|15.450"]
    closed, large = enter(operator, "offers", *lines).context["tally"].remarks
    assert "B04 is closed" in closed and "B05" in large and "seeks only 800" in large
    record(operator, "offers", *lines)
    assert Offer.objects.count() == 3


def test_only_those_who_may_enter_one_row_may_enter_many(desk):
    assert enter(signed_in("auditor"), "payments", "|V1|B01|charges|100").status_code == 403
    assert enter(signed_in("fund administrator"), "offers", "|").status_code == 403
    assert desk.get(reverse("admin:many_rows", args=["trades"])).status_code == 404


def test_twenty_payments_pasted_from_a_spreadsheet(page):  # noqa: F811
    open_market()
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500")
    staff("operator")
    sign_in(page, "operator", PASSWORD, "/admin/clearing/payment/")
    page.get_by_role("link", name="Enter many payments").click()
    paste = """(cell, text) => {
        const clipboardData = new DataTransfer();
        clipboardData.setData("text/plain", text);
        cell.dispatchEvent(new ClipboardEvent("paste", {clipboardData, bubbles: true, cancelable: true}));
    }"""
    page.wait_for_load_state()
    first = page.locator("[name=reference]").first
    first.evaluate(paste, "V1\tB01\tcharges\t100\tone cell too many")
    assert page.locator("#does-not-fit").is_visible() and not first.input_value()
    first.evaluate(paste, "".join(f"V{n}\tB0{n % 5 + 1}\tcharges\t{n}.500\r\n" for n in range(1, 21)))
    page.get_by_role("button", name="Check the rows").click()
    assert "220.000" in page.inner_text(".callout.ok")
    page.get_by_role("button", name="Record the rows").click()
    page.wait_for_url("**/clearing/payment/")
    assert Payment.objects.count() == 20


def template(desk, kind, format, language):
    return desk.get(reverse("admin:blank_file", args=[kind, format]), HTTP_ACCEPT_LANGUAGE=language).content


@pytest.mark.parametrize("language", ["fr", "ar"])
def test_every_template_is_in_the_users_language_and_loads_nothing(operator, tmp_path, language):
    for kind in KINDS.values():
        with translation.override(language):
            untranslated = [c.name for c in kind.columns if heading_of(kind.name, c) == c.name]
        assert untranslated == [], kind.name
        for format in ("xlsx", "csv"):
            (path := tmp_path / f"{kind.name}.{format}").write_bytes(
                template(operator, kind.name, format, language)
            )
            tally = load_file(kind, path, dry_run=True)
            assert (tally.added, tally.skipped, tally.unread.columns) == (0, 1, []), path.name


def test_french_templates_use_french_words(operator):
    def lines(kind):
        return template(operator, kind, "csv", "fr").decode("utf-8-sig").splitlines()

    assert lines("settlements")[0].startswith("Date,Transaction,Statut,Quantité,")
    assert lines("bank_statements")[0].startswith("Compte,Date,Montant,")
    assert lines("calendar")[1].startswith("2026-01-01,Non,")


def test_a_workbook_lists_the_allowed_values_and_keeps_ids_as_text(operator):
    sheet = openpyxl.load_workbook(io.BytesIO(template(operator, "settlements", "xlsx", "fr"))).active
    (rule,) = sheet.data_validations.dataValidation
    assert (str(rule.sqref), rule.formula1.count(",")) == ("C2:C5000", 2)
    assert sheet["C2"].value in rule.formula1 and "titres" in sheet["C2"].value
    assert sheet.column_dimensions["B"].number_format == "@"


def test_a_row_typed_over_the_example_is_refused_until_its_mark_goes(operator, tmp_path):
    headings, example = csv.reader(
        template(operator, "payments", "csv", "en").decode("utf-8-sig").splitlines()
    )
    assert headings[:5] == ["date", "reference", "broker", "purpose", "amount"]
    path, example[4] = tmp_path / "payments.csv", "150.500"
    path.write_text(f"{','.join(headings)}\n{','.join(example)}\n")
    with pytest.raises(BadInput, match="typed over the template's example"):
        load_file(KINDS["payments"], path)
    path.write_text(f"{','.join(headings)}\n{','.join(example[:-1])},\n")
    assert load_file(KINDS["payments"], path).added == 1
