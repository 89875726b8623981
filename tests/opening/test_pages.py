"""The opening workbook's pages, and the rest of the product on books that began from one."""

# ruff: noqa: F811
from datetime import date

from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from bonnefin.reports import REPORTS
from bonnefin.verification import faults
from clearing.models import Case, Charge, Notice
from market.models import ClosedDay, ParallelRun, Proposal
from tests.browser import browser, page, sign_in  # noqa: F401
from tests.console.conftest import staff
from tests.console.test_journey import press
from tests.controls.conftest import client_of as staff_client
from tests.opening.story import AT_S2, content, open_at_s2, person
from tests.portal.helpers import client_of, drawn
from tests.start.test_journey import attach, enter_as
from tests.story import SHARE, close, load, open_market, report, run

OLD_DEBT = "7,B01,indemnity,2025-03-04,,B05,900,400,,X9,securities,off_market"


def test_an_auditor_reads_but_sends_nothing_and_a_forged_form_proposes_nothing(market):
    auditor, operator, address = (
        staff_client(person("auditor")),
        staff_client(person("operator")),
        reverse("admin:opening"),
    )
    assert b'name="file"' not in auditor.get(address).content
    assert auditor.get(reverse("admin:blank_opening")).content.startswith(b"PK")
    assert auditor.post(address, {"file": SimpleUploadedFile("a.xlsx", content(**AT_S2))}).status_code == 403
    assert b"Upload it again" in operator.post(address, {"checked": "../x", "reason": "Go"}).content
    assert not Proposal.objects.exists()


def test_pages_statements_and_reports_show_what_was_brought_forward(market):
    proposal = open_at_s2(debts=[*AT_S2["debts"], OLD_DEBT])
    console, portal = staff_client(person("supervisor")), client_of("B01")
    rows = [*Case.objects.all(), *Charge.objects.all(), ClosedDay.objects.get(), proposal]
    for address in (
        *(
            reverse(f"admin:{name}")
            for name in ("index", "opening", "preview", "market_auditentry_changelist")
        ),
        *(
            reverse(f"admin:{row._meta.app_label}_{row._meta.model_name}_change", args=[row.pk])
            for row in rows
        ),
    ):
        assert console.get(address).status_code == 200, address
    for address in (
        *(reverse(f"portal:{name}") for name in ("overview", "charges", "fund", "fails")),
        *(reverse("portal:case", args=[number]) for number in (7, 40)),
        *(reverse("portal:charge", args=[charge.number]) for charge in Charge.objects.all()),
    ):
        assert portal.get(address).status_code == 200, address

    close("2026-02-09")
    for kind, closing in (("penalties", b"502.081"), ("fund", b"50000.000")):
        assert closing in drawn(kind, "B01", "2026-02-01", "2026-02-09")
    for name in REPORTS:
        run("report", name)
    assert "Brought forward 50000.000 B01" in report("journal", "label credit party")
    assert list(faults()) == []


def test_a_market_goes_live_in_french_from_a_case_at_s_plus_2(page):
    def close_day():
        page.goto("/admin/tonight/")
        with page.expect_navigation():
            page.locator("#content").get_by_role("button", name="Clôturer").first.click()
        page.get_by_text("clôturés jusqu").first.wait_for()

    open_market()
    operator, supervisor = staff("operator"), staff("supervisor")
    enter_as(page, supervisor)
    press(page, "Marche en parallèle")
    press(page, "Lancer la marche en parallèle")
    with page.expect_navigation():
        page.get_by_role("button", name="Lancer la marche en parallèle").click()

    enter_as(page, operator)
    press(page, "Classeur de reprise")
    with page.expect_download() as blank:
        page.get_by_text("Classeur vierge").click()
    attach(page, "file", "reprise.xlsx", blank.value.path().read_bytes())
    press(page, "Vérifier le fichier")
    assert "Feuille « Dépôts », ligne 2" in page.inner_text("#faults").replace("\xa0", " ")
    attach(page, "file", "reprise.xlsx", content(**AT_S2))
    press(page, "Vérifier le fichier")
    page.fill("[name=reason]", "Conforme à la balance du 6 février.")
    press(page, "Proposer")
    proposal = page.url

    enter_as(page, supervisor)
    page.goto(proposal)
    assert "Rachat annoncé" in page.inner_text("#opening-cases")
    press(page, "Approuver")

    load("prices", f"2026-02-09,{SHARE},12.870")
    close_day()
    enter_as(page, operator)
    page.goto(reverse("admin:parallel_run"))
    press(page, "Terminer la marche en parallèle")
    page.fill("[name=reason]", "Les deux systèmes concordent.")
    press(page, "Proposer")
    proposal = page.url
    enter_as(page, supervisor)
    page.goto(proposal)
    press(page, "Approuver")
    assert ParallelRun.objects.get().last_day == date(2026, 2, 9)
    page.goto(reverse("admin:clearing_case_change", args=[Case.objects.get().pk]))
    assert "15,450" in page.inner_text("#content")
    assert report("steps", "date step") == ["2026-02-04 formal_notice", "2026-02-09 buy_in_announced"]
    assert report("charges", "date kind") == ["2026-02-04 penalty", "2026-02-06 damages"]
    assert not Notice.objects.filter(step__name="formal_notice").exists()
