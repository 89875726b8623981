"""`bonnefin rules`, and the page of figures. Expected values are read from the texts."""

import re
from datetime import date
from decimal import Decimal

import pytest
from django.core.management import CommandError
from django.db import connection
from django.urls import reverse
from django.utils import translation

from bonnefin.rule_sheet.sheet import as_text, sections
from clearing.letters.parties import letterhead, name_of_body
from clearing.parameters import change_parameter
from fgm.policy import change_policy
from market.models import Books
from rulebook.exchanges import EXCHANGES
from rulebook.figures import NO_ARTICLE, Source, Unit
from tests.auctions.story import staff
from tests.program import bonnefin
from tests.story import SHARE, load, run

VERSIONS = {
    f"{code} {version.name}": (exchange, version)
    for code, exchange in EXCHANGES.items()
    for version in exchange.versions
}


def printed(name, language="en"):
    with translation.override(language):
        return "".join(map(as_text, sections(*VERSIONS[name]))).replace("\u00a0", " ")


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("tunis 2007", "Premium of the second buy-in (shares and rights): 44%  [art. 11.1.4 · In the text]"),
        ("tunis 2007", "S+5: Summons  [art. 11.1.2 · In the text]"),
        ("tunis 2007", "S+3 to S+5: Access closed  [art. OM 3.4.2.2 · Choice]"),
        ("tunis 2007", "Opening and closing fixings: 10:00, 14:05  [art. 7.3 · In the text]"),
        ("tunis 2017", "Fixed penalty: 100.000 TND  [art. 11.1.6, 11.2.4, OM 3.3.3.3 · In the text]"),
        ("tunis 2017", "Price margin from 500,000.000 TND: 5%  [art. 9.3.3 · In the text]"),
        ("tunis 2017", "Hours of declaration: from 14:10  [art. 9.4.1 · Choice]"),
        ("tunis 2023", "Settlement cycle: 2 trading days  [art. 9 bis, OM 3.1 · Choice]"),
        ("tunis 2023", "S+4: Rescinded  [art. 11.1.4 · In the text]"),
        ("tunis 2023", "S+3: Access closed  [art. OM 3.4.2.2 · In the text]"),
        ("tunis 2023", "Time to confirm a declaration: 15 minutes  [art. 9.3.3 · In the text]"),
        ("tunis 2023", "Longest delay of a fixing: 30 seconds  [art. 3.5 · In the text]"),
        ("tunis 2023", "Sale announced beforehand: 3 trading days  [art. OM 1.4 · In the text]"),
        ("tunis 2023", "Smallest surplus of provision refunded: 25,000.000 TND  [art. 11 · Choice]"),
        ("brvm 1998 (T+3)", "From the ex-date to the record date: 4 working days  [art. 2713 · In the text]"),
        ("algiers 2018", "Normal block (shares and rights): 5,000,000.00 DZD  [art. 30 bis 3 · In the text]"),
        ("algiers 2018", "Settlement cycle: 3 working days  [no article · Choice]"),
    ],
)
def test_a_rule_is_printed_with_its_unit_article_and_source(name, line):
    assert f"\n  {line}\n" in printed(name)


@pytest.mark.parametrize("name", VERSIONS)
def test_every_figure_has_a_unit_and_either_an_article_or_a_reason(name):
    for figure in VERSIONS[name][1].figures.cited.values():
        assert figure.unit is not Unit.NUMBER
        assert figure.article != NO_ARTICLE if figure.source is Source.TEXT else figure.note


@pytest.mark.parametrize("name", VERSIONS)
def test_no_english_is_left_in_french_or_arabic(name):
    exchange = VERSIONS[name][0]
    latin = set(re.findall(r"[A-Za-z]{3,}", printed(name, "ar").replace(exchange.name, "")))
    assert latin <= {"bis", exchange.currency.code}
    assert not re.search(r"\b(the|and|of|days?)\b", printed(name, "fr"))


def test_the_names_of_a_market_reach_the_catalogues():
    with translation.override("ar"):
        assert (letterhead()[0], name_of_body("regulator")) == ("بورصة تونس", "هيئة السوق المالية")
    assert (name_of_body("depository"), name_of_body("association")) == (
        "Tunisie Clearing",
        "Brokers' association",
    )


def test_it_prints_the_version_of_the_open_day_with_what_staff_changed_in_it(market):
    load("trades", f"T1,2020-01-06,{SHARE},B01,B02,1,10")
    for value in (120, 150):
        change_parameter("penalty", date(2020, 1, 8), Decimal(value), "Notice 4", None)
    change_policy("adverse_move", date(2020, 1, 9), Decimal("7.5"), "Notice 5", None)
    penalty = "Changed by staff to 150.000\u00a0TND, for trades dated from 2020-01-08."
    policy = "Changed by staff to 7.5%, from the close of 2020-01-09."

    def changes(*arguments):
        return re.findall("Changed by staff.*", run("rules", *arguments))

    assert run("rules").startswith("Bourse de Tunis: rules of 2017")
    assert (changes("2007"), changes(), changes("2023")) == ([], [penalty, policy], [policy])
    assert "Mise en demeure" in run("rules", "--language", "fr")


def test_an_unknown_version_or_another_markets_books_get_a_plain_message(market):
    with pytest.raises(CommandError, match=r"no version “1999”\. They have “2007”, “2017”, “2023”"):
        run("rules", "1999")
    Books.objects.update(market="brvm")
    with pytest.raises(CommandError, match="holds the books of “brvm”"):
        run("rules")


def test_it_says_so_when_the_database_cannot_be_read(db):
    with connection.cursor() as cursor:
        cursor.execute("ALTER TABLE fgm_policychange RENAME TO mislaid")
    printed = run("rules", "2023")
    assert "Fixed penalty" in printed
    assert "any change by staff is missing here" in printed


def test_it_works_before_migrate_and_creates_no_database(tmp_path):
    done = bonnefin(tmp_path, "rules", "2007", "--language", "fr")
    assert (done.returncode, done.stderr) == (0, "")
    assert "Assignation" in done.stdout
    assert not list(tmp_path.glob("*.sqlite*"))


def test_the_page_shows_unit_article_and_source(market, client):
    client.force_login(staff("auditor"))
    page = client.get(reverse("admin:figures")).text
    rows = [" ".join(re.sub("<.*?>", " ", row).split()) for row in page.split("<tr>")]
    assert any(row.endswith("20% 20% percent 11.1.3 In the text") for row in rows)
    assert any(row.startswith("Time to pay a charge 2 2 trading days") and "Choice" in row for row in rows)
