"""A market goes through a parallel run in Chromium, in French."""

# ruff: noqa: F811
from market.identity import current_identity
from market.models import ParallelRun
from tests.browser import browser, page, sign_in  # noqa: F401
from tests.console.conftest import PASSWORD, staff
from tests.console.test_journey import press
from tests.start.story import OLD_CHARGES, image, two_rescissions
from tests.story import open_market


def enter_as(page, user):
    page.context.clear_cookies()
    sign_in(page, user.username, PASSWORD)
    with page.expect_navigation():
        page.get_by_role("button", name="Français").click()


def attach(page, field, name, content):
    page.set_input_files(f"[name={field}]", {"name": name, "mimeType": "text/plain", "buffer": content})


def test_from_the_checklist_to_a_live_market(page):
    open_market()
    operator, supervisor = staff("operator"), staff("supervisor")
    enter_as(page, supervisor)
    press(page, "Identité de la Bourse")
    page.fill("[name=address]", "1, place de la Corbeille\nTunis")
    page.fill("[name=signatory_1_title_fr]", "La Direction du post-marché")
    page.fill("[name=regulator_email]", "cmf@regulator.example")
    attach(page, "logo", "logo.png", image())
    press(page, "Enregistrer")
    assert current_identity().address == ("1, place de la Corbeille", "Tunis")
    assert "Terminé" in page.inner_text("#step-identity")
    press(page, "Marche en parallèle")
    press(page, "Lancer la marche en parallèle")
    with page.expect_navigation():
        page.get_by_role("button", name="Lancer la marche en parallèle").click()

    two_rescissions()
    enter_as(page, operator)
    with page.expect_navigation():
        page.click("#parallel-run a")
    press(page, "Marche en parallèle")
    press(page, "Comparer avec l’ancien système")
    attach(page, "file", "ancien.csv", OLD_CHARGES.replace("7500.000", "7400.000").encode())
    press(page, "Comparer")
    assert "100,000" in page.inner_text("#lines")
    press(page, "Terminer la marche en parallèle")
    page.fill("[name=reason]", "L’écart est une erreur de l’ancien système.")
    press(page, "Proposer")
    proposal = page.url

    enter_as(page, supervisor)
    page.goto(proposal)
    press(page, "Approuver")
    assert ParallelRun.objects.get().ended_at and not page.locator("#parallel-run").count()
