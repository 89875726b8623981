"""An operator works Tuesday 10 February 2026 from morning to night, in French, in Chromium.

It is the day of the buy-in in the manual's worked example: B01 still owes B02 800 shares.
"""

# ruff: noqa: F811
from tests.browser import browser, page, sign_in  # noqa: F401
from tests.console.conftest import PASSWORD, staff
from tests.console.test_journey import menu, press
from tests.story import OTHER_SHARE, SHARE, close, load, open_market, report


def the_night_before():
    open_market()
    load(
        "trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500", f"T2,2026-02-06,{OTHER_SHARE},B04,B05,100,20"
    )
    load("settlements", "2026-02-04,T1,securities_fail", "2026-02-06,T1,settled,200")
    load("prices", f"2026-02-09,{SHARE},12.870")
    close("2026-02-09")


def upload(page, *lines, kind=None):
    if kind:
        menu(page, "Déposer un fichier")
        page.select_option("[name=kind]", kind)
    file = {"name": "jour.csv", "mimeType": "text/csv", "buffer": "\n".join(lines).encode()}
    page.set_input_files("[name=file]", file)
    press(page, "Vérifier le fichier")
    press(page, "Charger le fichier")


def test_a_whole_day(page):
    the_night_before()
    sign_in(page, staff("operator").username, PASSWORD)
    with page.expect_navigation():
        page.click(".languages [value=fr]")
    assert page.inner_text("h1") == "Mardi 10 février 2026"
    assert "S-000001" in page.inner_text("#content")

    # The price of T4 has lost its comma.
    trades = (f"T3;10/02/2026;{SHARE};B03;B04;10;12,9", f"T4;10/02/2026;{SHARE};B03;B04;10;12950")
    upload(page, "trade_id;trade_date;isin;buyer;seller;quantity;price", *trades, kind="trades")
    upload(page, "date;isin;cours", f"10/02/2026;{SHARE};12,95", kind="prices")
    menu(page, "Doutes")
    page.locator("#result_list tbody a").click()
    press(page, "Corriger")
    page.fill("[name=price]", "12,950")
    press(page, "Enregistrer")

    menu(page, "Aujourd’hui")
    assert "La clôture est bloquée" in page.inner_text(".page-head")
    press(page, "Déposer le compte rendu")
    upload(page, "date;trade_id;status", "10/02/2026;T2;securities_fail")

    page.locator(".menu").get_by_text("Espèces", exact=True).click()
    menu(page, "Paiements")
    press(page, "Saisir plusieurs paiements")
    payments = [
        ("V1", "B01", "charges", "100,000"),
        ("V2", "B01", "charges", "2,081"),
        ("V3", "B03", "provision", "500"),
    ]
    for row, cells in enumerate(payments):
        for name, text in zip(("reference", "broker", "purpose", "amount"), cells, strict=True):
            page.locator(f"[name={name}]").nth(row).fill(text)
    press(page, "Vérifier les lignes")
    assert "602,081" in page.inner_text(".callout.ok")
    press(page, "Enregistrer les lignes")

    menu(page, "Guichet des rachats")
    press(page, "Saisir une offre")
    page.fill("[name=time]", "09:02:01")
    page.select_option("[name=broker]", "B03")
    page.fill("[name=quantity]", "500")
    press(page, "Enregistrer")
    assert "Retenue en totalité" in page.inner_text(".desk")

    # B01 telephones to ask whether its money has come.
    menu(page, "Intermédiaires")
    press(page, "B01")
    assert "S-000001" in page.inner_text("#cases") and "Ce soir" in page.inner_text("#cases")
    assert "102,081" in page.inner_text("#debts tfoot")
    assert page.inner_text("#payments").count("En attente de la clôture") == 2

    menu(page, "Aperçu de la clôture")
    assert "Mise en demeure" in page.inner_text("#steps")
    assert "2\u00a0250,000" in page.inner_text("#charges").replace("\u202f", "\u00a0")
    with page.expect_navigation():
        page.locator(".page-head .btn.primary").click()
    page.locator(".callout.ok", has_text="10/02/2026").wait_for()
    menu(page, "Aujourd’hui")
    assert page.inner_text("h1") == "Mercredi 11 février 2026"

    assert report("trades", "trade_id amount")[-2:] == ["T3 129.000", "T4 129.500"]
    assert {"buy_in_difference 1475.000", "damages 15.604", "indemnity 2250.000"} <= set(
        report("charges", "kind amount")
    )
    assert report("cases", "defaulter stage") == ["B01 rescinded", "B05 formal_notice"]
