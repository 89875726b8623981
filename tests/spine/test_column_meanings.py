"""What headings and words mean in each kind of input. A column that bears on a row is never passed over."""

from datetime import date
from decimal import Decimal

import pytest
from django.utils import translation

from clearing.models import Payment, SettlementReport
from clearing.outcomes import STATUSES
from documents.columns import Kind, ReadOptions
from documents.layout import Layout
from documents.problems import BadInput, Problems
from documents.reading import read_rows
from documents.reading.choices import converter_for
from documents.reading.conventions import Convention
from documents.reading.header import Headings
from documents.reading.preview import preview
from matching.models import Trade
from portal.loading import KINDS, MODELS, load_file
from tests import story
from tests.story import BOND, SHARE
from treasury.lines import report as bank_lines

CLEAN = {
    "trades": (
        "trade_id;trade_date;isin;buyer;seller;quantity;price",
        f"T1;2026-02-02;{SHARE};B02;B01;1000;12,5",
    ),
    "settlements": ("date;trade_id;status", "2026-02-04;T1;securities_fail"),
    "offers": ("date;time;isin;broker;quantity;price", f"2026-02-10;09:02;{SHARE};B03;500;15,45"),
    "replacements": ("date;trade_id;quantity;price", "2026-02-11;T1;1000;13"),
    "payments": ("date;reference;broker;purpose;amount", "2026-02-02;V1;B01;contribution;5000"),
    "prices": ("date;isin;price", f"2026-02-02;{SHARE};12,5"),
    "rates": ("published;rate", "2026-02-02;7,49"),
    "coupons": ("isin;date;rate", f"{BOND};2026-03-10;6,5"),
    "corporate_actions": (
        "isin;kind;ex_date;record_date;value",
        f"{SHARE};dividend;2026-02-04;2026-02-05;0,45",
    ),
    "bank_statements": ("account;date;amount;text", "1;2026-02-02;50;Virement"),
    "securities": ("isin;code;name;kind", "TN0001100254;OB;Bond;debt"),
    "brokers": ("code;name", "B09;Nine"),
    "calendar": ("date;open", "2026-03-20;no"),
    "bank_accounts": ("holder;iban", "B01;TN5910006035183598478831"),
}
WITH_A_STATUS = [kind for kind in CLEAN if kind != "bank_accounts"]


@pytest.fixture
def file(tmp_path):
    """The kind's clean row, once for each of `cells`, which stand under further `headings`."""

    def write(kind, headings, *cells):
        header, row = CLEAN[kind]
        (path := tmp_path / "file.csv").write_text(
            f"{header};{headings}\n" + "".join(f"{row};{c}\n" for c in cells)
        )
        return path

    return write


def read_path(kind, path, **options):
    problems, columns = Problems("file"), KINDS[kind].columns
    rows = read_rows(path, columns, problems, ReadOptions(**options))
    return [dict(zip((c.name for c in columns), row[1:], strict=True)) for row in rows], problems


@pytest.fixture
def read(file):
    return lambda kind, *more, **options: read_path(kind, file(kind, *more), **options)


@pytest.fixture
def read_text(tmp_path):
    def read(kind, text):
        (path := tmp_path / "text.csv").write_text(text)
        return read_path(kind, path)

    return read


def only(result):
    (row,), problems = result
    problems.raise_if_any()
    return row


def refused(result):
    return [problem.value for problem in result[1].kept]


@pytest.mark.parametrize("kind", WITH_A_STATUS)
@pytest.mark.parametrize(
    ("heading", "word"), [("Statut", "Annulée"), ("Line status", "REJECTED"), ("الحالة", "ملغاة")]
)
def test_a_cancelled_line_is_skipped_and_counted(read, kind, heading, word):
    rows, problems = read(kind, heading, word, word)
    assert (rows, problems.kept) == ([], [])
    assert problems.unread.sentences() == [f"Lines skipped for what they are marked: {word} × 2."]


@pytest.mark.parametrize("kind", WITH_A_STATUS)
def test_a_status_is_known_or_refused(read, kind):
    assert only(read(kind, "Etat", "Validée")) == only(read(kind, "Etat", "")) == only(read(kind, "Note", ""))
    assert refused(read(kind, "Etat", "Z9")) == ["Z9"]


@pytest.mark.parametrize(
    ("heading", "cancelled", "standing"),
    [
        ("Annulée", "Oui", "Non"),
        ("Date d'annulation", "03/02/2026", ""),
        ("Annulée le", "03/02/2026", ""),
        ("Valide", "non", "oui"),
    ],
)
def test_a_cancellation_that_is_ticked_or_dated(read, heading, cancelled, standing):
    assert read("trades", heading, cancelled)[1].unread.skipped == {heading: 1}
    assert only(read("trades", heading, standing))["trade_id"] == "T1"


def test_a_file_that_both_gives_a_trade_and_cancels_it(read):
    (problem,) = read("trades", "Statut", "Exécutée", "Annulée")[1].kept
    assert (problem.line, problem.value) == (3, "Annulée") and "line 2" in problem.cause


@pytest.mark.parametrize(
    "kind", [kind for kind in CLEAN if kind not in ("bank_statements", "brokers", "calendar")]
)
def test_only_the_markets_currency(read, kind):
    assert only(read(kind, "Devise", "DT")) == only(read(kind, "Currency", "tnd"))
    assert refused(read(kind, "Code devise", "EUR", "XYZ")) == ["EUR", "XYZ"]


@pytest.mark.parametrize(
    ("kind", "headings", "cells", "named"),
    [
        ("payments", "Sens", "Débit", "Débit"),
        ("payments", "D/C", "D", "D"),
        ("payments", "الاتجاه", "مدين", "مدين"),
        ("payments", "Débit", "5000", "5000"),
        ("payments", "Type", "Débit", "Débit"),
        ("payments", "Dev.", "EUR", "EUR"),
        ("payments", "Unité", "millimes", "millimes"),
        ("payments", "Type", "Retrait", "Retrait"),
        ("trades", "Flag", "CXL", "CXL"),
        ("settlements", "Montant non réglé", "3750", "3750"),
        ("payments", "Sens flux", "D", "D"),
        ("payments", "Devise du virement", "XAF", "XAF"),
        ("trades", "Statut BVMT", "Suspendue", "Suspendue"),
        ("trades", "Quantité annulée", "300", "300"),
        ("offers", "Sens", "Achat", "Achat"),
        ("replacements", "Side", "Sell", "Sell"),
        ("replacements", "Frais;Commission", "100;50", "50"),
        ("trades", "Observation", "Annulée", "Annulée"),
        ("trades", "Statut;Etat", "Validée;Rejetée", "Rejetée"),
        ("trades", "Quantité exécutée", "400", "400"),
        ("trades", "Marché;Type", "Marché principal;Bloc", "Bloc"),
        ("trades", "Marché", "Hors-cote", "Hors-cote"),
        ("prices", "Nature", "Indicatif", "Indicatif"),
        ("settlements", "Quantité livrée", "700", "700"),
        ("settlements", "Quantité;Quantité livrée", "1000;700", "700"),
        ("settlements", "Quantité non livrée", "0", "0"),
        ("settlements", "Quantité;Quantité non livrée", "200;300", "300"),
        ("settlements", "Quantité;Quantité en souffrance", "1000;300", "300"),
        ("settlements", "Qté non livrée;Qté livrée;Qté négociée", "300;600;1000", "300"),
        ("bank_statements", "Type", "Débit", "Débit"),
        ("bank_statements", "Dev.", "EUR", "EUR"),
        ("bank_accounts", "Statut", "Clôturé", "Clôturé"),
    ],
)
def test_refused_by_its_value(read, kind, headings, cells, named):
    assert refused(read(kind, headings, cells)) == [named]


@pytest.mark.parametrize(
    ("kind", "headings", "cells", "column", "value"),
    [
        ("settlements", "Quantité non livrée", "300", "quantity", 300),
        ("settlements", "Qté manquante", "300", "quantity", 300),
        ("settlements", "Nombre de titres non livrés", "300", "quantity", 300),
        ("settlements", "الكمية غير المسلّمة", "300", "quantity", 300),
        ("settlements", "Undelivered quantity", "300", "quantity", 300),
        ("settlements", "Quantité (non livrée) / الكمية", "300", "quantity", 300),
        ("settlements", "Quantité;Quantité livrée;Quantité non livrée", "1000;700;300", "quantity", 300),
        ("settlements", "Quantité négociée;Quantité livrée", "1000;700", "quantity", 300),
        ("settlements", "Quantité livrée", "0", "quantity", None),
        ("trades", "Type de marché", "Bloc", "venue", "block"),
        ("trades", "Type de transaction", "Transactions de blocs", "venue", "block"),
        ("trades", "نوع السوق", "خارج السوق المركزية", "venue", "off_market"),
        ("trades", "Marché", "Vente aux enchères / بيع بالمزاد", "venue", "off_market"),
        ("trades", "Bloc", "Oui", "venue", "block"),
        ("trades", "Quantité exécutée;Sens", "1 000;Achat", "quantity", 1000),
        ("payments", "Sens", "Crédit", "amount", 5000),
        ("offers", "Sens", "Vente", "quantity", 500),
        ("replacements", "Frais de rachat (DT)", "150,5", "costs", Decimal("150.5")),
        ("securities", "Cotation", "%", "quote", "percent"),
        ("securities", "Mode de cotation", "En pourcentage", "quote", "percent"),
        ("securities", "Mode de cotation", "Fixing", "quote", None),
        ("bank_statements", "Sens de l'opération", "Débit", "direction", "debit"),
    ],
)
def test_understood(read, kind, headings, cells, column, value):
    assert only(read(kind, headings, cells))[column] == value


def test_each_row_of_a_report_takes_the_quantity_that_is_its_own(read_text):
    header = "Date;Transaction;Statut;Quantité;\n;;;livrée;non livrée\n"
    rows, _problems = read_text(
        "settlements", header + "04/02/2026;T1;Défaut titres;700;300\n06/02/2026;T1;Livré;200;100\n"
    )
    assert [(row["status"], row["quantity"]) for row in rows] == [("securities_fail", 300), ("settled", 200)]
    assert refused(read_text("settlements", header + "06/02/2026;T1;Dénoué;;100\n")) == ["100"]
    unpaid = "date;trade_id;status;Montant impayé\n04/02/2026;T1;cash_fail;3750\n"
    assert refused(read_text("settlements", unpaid)) == ["3750"]


def test_a_currency_in_a_title(read_text):
    assert refused(read_text("trades", "Devise : EUR\n{}\n{}\n".format(*CLEAN["trades"]))) == ["Devise : EUR"]
    assert only(read_text("trades", "Capitaux en MDT\n{}\n{}\n".format(*CLEAN["trades"])))["quantity"] == 1000


@pytest.mark.parametrize(
    "title", ["Transactions de blocs du 2 février 2026", "Liste des transactions annulées", "صفقات الكتل"]
)
def test_a_title_that_bears_on_every_trade(read_text, title):
    header, row = CLEAN["trades"]
    assert refused(read_text("trades", f"{title}\n{header}\n{row}\n")) == [title]
    assert only(read_text("trades", f"{title}\n{header};venue;status\n{row};block;ok\n"))["venue"] == "block"


@pytest.mark.parametrize("title", ["Marché central", "Annulées : 0", "Transactions hors blocs", "2026"])
def test_an_ordinary_title(read_text, title):
    assert only(read_text("trades", "\n".join((title, *CLEAN["trades"], ""))))["trade_id"] == "T1"


def test_our_report_of_bank_lines_is_still_a_statement(read_text):
    lines = "".join(
        f"2026-02-02,1,50.000,Virement,{word},R,L,FUND,,\n" for word in ("matched", "unmatched", "set_aside")
    )
    rows, problems = read_text("bank_statements", f"{bank_lines.COLUMNS}\n{lines}")
    assert (len(rows), problems.kept) == (3, [])


def test_a_payment_still_awaited_and_the_price_of_a_block_are_skipped(read):
    assert read("payments", "Statut", "En attente")[1].unread.skipped == {"En attente": 1}
    assert read("prices", "Marché", "Bloc")[1].unread.skipped == {"Bloc": 1}


@pytest.mark.parametrize(
    ("kind", "heading", "cells", "column"),
    [
        ("settlements", "QNL", ["300"], "quantity"),
        ("settlements", "Reste", ["", "1 200", "-"], "quantity"),
        ("settlements", "Quantité en souffrance", ["300 titres"], "quantity"),
        ("trades", "Compartiment", ["", "Bloc"], "venue"),
        ("trades", "Code du marché visé", ["B"], "venue"),
        ("replacements", "Débours", ["150,5"], "costs"),
        ("replacements", "Montant", ["150"], "costs"),
        ("securities", "Base", ["Pourcentage"], "quote"),
    ],
)
def test_an_unread_column_that_could_be_the_one_lacking(read, kind, heading, cells, column):
    rows, problems = read(kind, heading, *cells)
    assert len(rows) == len(cells) and problems.unread.suspects == {column: heading}
    assert read(kind, heading, *cells, layout=Layout({heading: ""}))[1].unread.suspects == {}


@pytest.mark.parametrize(
    ("kind", "heading", "cells"),
    [
        ("trades", "Poste de saisie", ["4"]),
        ("trades", "Phase", ["Continu", "Fixing"]),
        ("trades", "Teneur de marché", ["Non"]),
        ("trades", "Statut client", ["Résident"]),
        ("settlements", "N°", ["1"]),
        ("settlements", "Compte à rebours", ["1", "2", "3"]),
        ("settlements", "Pos", ["1", "2", "3"]),
        ("settlements", "Commentaire", ["Relancé le 5", "RAS"]),
        ("settlements", "Montant", ["3750"]),
        ("settlements", "Net", ["3750.000"]),
        ("settlements", "Teneur", ["007"]),
        ("settlements", "Quantité non livrée;Lot", ["300;5"]),
        ("replacements", "Montant", ["13150"]),
        ("replacements", "Débours", [""]),
        ("securities", "Secteur", ["Banques"]),
    ],
)
def test_ordinary_extras_raise_no_doubt(read, kind, heading, cells):
    rows, problems = read(kind, heading, *cells)
    assert len(rows) == len(cells) and problems.unread.suspects == {}


@pytest.mark.parametrize(
    ("kind", "comment"),
    [
        ("trades", "annulée par la Bourse"),
        ("trades", "La transaction T1 a été annulée le 03/02/2026, à la demande des deux intermédiaires"),
        ("trades", "Trade cancelled by the exchange"),
        ("trades", "ملغاة من طرف البورصة"),
        ("payments", "Chèque impayé"),
        ("payments", "Virement rejeté - compte clos"),
    ],
)
def test_a_comment_that_says_its_row_is_cancelled(read, kind, comment):
    (problem,) = read(kind, "Commentaire", "RAS", comment)[1].kept
    assert (problem.line, problem.column) == (3, "Commentaire")


@pytest.mark.parametrize(
    "comment",
    ["non annulée", "Annulation demandée", "Annule et remplace T0", "Remplace T0 (annulée)", "Euro 2026"],
)
def test_a_comment_that_only_speaks_of_a_cancellation(read, comment):
    assert only(read("trades", "Commentaire", comment))["trade_id"] == "T1"


@pytest.mark.parametrize("cell", ["300 titres", "-300"])
def test_a_quantity_with_a_word_or_a_sign_could_be_the_one_lacking(read, cell):
    assert read("settlements", "Écart", cell)[1].unread.suspects == {"quantity": "Écart"}


def test_the_exchanges_own_identifier_is_no_other_venue(read):
    assert only(read("trades", "Market", "XTUN"))["venue"] == "central"
    assert refused(read("trades", "Market;Type", "XTUN;Bloc")) == ["Bloc"]
    assert read("trades", "MIC", "XTUN")[1].unread.suspects == {}


def test_a_rare_word_is_found_however_far_down(read):
    assert read("trades", "Note", *["RAS"] * 3000, "Bloc")[1].unread.suspects == {"venue": "Note"}
    assert refused(read("trades", "Note", *["RAS"] * 3000, "Annulée")) == ["Annulée"]


def test_a_layout_teaches_a_status_or_leaves_its_column_out(read):
    taught = Layout({"CD": "status"}, {"status": {"9": "cancelled"}})
    assert read("trades", "CD", "9", layout=taught)[1].unread.skipped == {"9": 1}
    assert only(read("payments", "Sens", "Débit", layout=Layout({"Sens": ""})))["amount"] == 5000


def test_the_preview_says_why_a_row_is_left_out(file):
    found = preview(
        file("payments", "Statut;Sens", "Rejeté;C", "Reçu;D", "Reçu;C", "Z9;C"), KINDS["payments"].columns
    )
    assert [bool(row.note) for row in found.rows] == [True, True, False, False]
    assert found.unknown_words == {"status": ["Z9"]}


@pytest.mark.parametrize(
    ("kind", "word", "choice"),
    [
        ("securities", "Emprunt obligataire", "debt"),
        ("securities", "Bons du Trésor assimilables", "debt"),
        ("securities", "Titres de capital", "equity"),
        ("securities", "Droits d’attribution", "right"),
        ("securities", "سندات الدين", "debt"),
        ("corporate_actions", "Détachement de droits", "right"),
        ("corporate_actions", "Regroupement de la valeur nominale", "split"),
    ],
)
def test_the_words_of_the_rulebooks(read_text, kind, word, choice):
    header, row = CLEAN[kind]
    text = f"{header}\n{row.replace('debt', word).replace('dividend', word)}\n"
    assert only(read_text(kind, text))["kind"] == choice


@pytest.mark.parametrize("kind", KINDS)
def test_each_listed_word_has_one_meaning(kind):
    headings = Headings(KINDS[kind].columns)
    for number, column in enumerate(headings.columns):
        assert all(number in headings.sense(alias).fits for alias in column.aliases)
        converter = converter_for(column, Convention(), Layout())
        listed = [(word, choice) for choice, words in column.choices.items() for word in words]
        assert [(word, converter[word]) for word, _choice in listed] == listed


@pytest.mark.parametrize("language", ["en", "fr", "ar"])
def test_the_words_of_our_own_pages_are_read_back(read, language):
    with translation.override(language):
        for name in ("trades", "settlements", "payments", "securities", "prices", "corporate_actions"):
            for column in KINDS[name].columns:
                if column.kind is Kind.CHOICE and column.name not in ("day_count", "roll"):
                    converter = converter_for(column, Convention(), Layout())
                    shown = dict(MODELS[name]._meta.get_field(column.name).choices)
                    assert {key: converter[str(label)] for key, label in shown.items()} == {
                        k: k for k in shown
                    }
        for status, label in STATUSES.items():
            rows, problems = read("trades", "status", status, label)
            assert (len(rows), problems.kept) == (0 if status == "cancelled" else 2, [])


@pytest.mark.django_db
class TestLoads:
    @pytest.fixture(autouse=True)
    def market(self):
        story.open_market()

    def test_only_the_undelivered_part_fails(self, file):
        load_file(KINDS["trades"], file("trades", "Note", ""))
        load_file(KINDS["settlements"], file("settlements", "Quantité non livrée", "300"))
        story.close("2026-02-10")
        assert "indemnity 2250.000" in story.report("charges", "kind amount")

    def test_the_load_says_what_it_left_out(self, file):
        tally = load_file(KINDS["trades"], file("trades", "Statut;Poste de saisie", "Annulée;4"))
        assert not Trade.objects.exists()
        assert tally.remarks == [
            "Columns not read: Poste de saisie.",
            "Lines skipped for what they are marked: Annulée × 1.",
        ]

    @pytest.mark.parametrize("kind", [kind for kind in WITH_A_STATUS if kind != "bank_statements"])
    def test_a_table_cannot_cancel_what_is_held(self, file, kind):
        if kind in ("settlements", "replacements"):
            load_file(KINDS["trades"], file("trades", "venue", "off_market"))
            load_file(KINDS["settlements"], file("settlements", "Note", ""))
        load_file(KINDS[kind], file(kind, "Etat", "Validé"))
        with pytest.raises(BadInput, match=r"Annulé.*held as standing"):
            load_file(KINDS[kind], file(kind, "Etat", "Annulé"))

    def test_our_own_reports_load_back(self, tmp_path):
        story.worked_example()
        story.load("trades", f"T2,2026-02-02,{SHARE},B02,B01,5,12.500")
        Trade.objects.filter(trade_id="T2").update(cancelled_on=date(2026, 2, 2))
        story.close("2026-02-10")
        for kind in ("trades", "offers"):
            (path := tmp_path / kind).write_text(story.run("report", kind))
            tally = load_file(KINDS[kind], path)
            assert (tally.added, tally.held, tally.doubts) == (0, 1, [])
        assert SettlementReport.objects.count() == 2

    def test_codes_that_lost_their_zeros_are_not_new(self):
        story.load("brokers", "007,Seven")
        story.load("payments", "2026-02-02,000123,B01,contribution,5000")
        with pytest.raises(BadInput, match="007"):
            story.load("brokers", "7,Seven")
        with pytest.raises(BadInput, match="000123"):
            story.load("payments", "2026-02-02,123,B01,contribution,5000")
        story.load("payments", "2026-02-02,123,B01,contribution,40")
        assert Payment.objects.count() == 2
