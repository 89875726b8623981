import random
import re
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal

import pytest

from documents.problems import Problems
from documents.reading import read_rows
from rulebook.money import Currency
from rulebook.references import Kind, find, reference
from tests.messages.samples import published, validate
from tests.treasury.bank_files import WRITERS, camt, mt940, tunisian_iban
from treasury.statements import (
    COLUMNS,
    Line,
    check_currency,
    check_total,
    is_statement_message,
    read_messages,
    read_table,
)

ACCOUNT, OTHER = tunisian_iban(1), tunisian_iban(2)
DAY = date(2026, 2, 4)
LINES = [
    Line(DAY, Decimal("1250.505"), "Pénalité février", "B1", "E1", OTHER, "Sud & Nord"),
    Line(DAY, Decimal("-300.000"), "Indemnity", "B2", "P" * 20, OTHER, "Nord"),
    Line(DAY, Decimal("300.000"), "Account closed", "B3", "P7", OTHER, "Nord", is_return=True),
    Line(DAY, Decimal("-0.001"), is_return=True),
]


def load(path):
    problems = Problems(path.name)
    if is_statement_message(path):
        return read_messages(path, problems), problems
    return read_table(read_rows(path, COLUMNS, problems), problems), problems


@pytest.fixture
def attempt(tmp_path):
    """The statements in a file with this content, and its faults, the totals' among them."""

    def attempt(content):
        path = tmp_path / "statement"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        statements, problems = load(path)
        for statement in statements:
            check_total(statement, problems)
        return statements, [str(problem) for problem in problems.kept]

    return attempt


@pytest.fixture
def read(attempt):
    def read(content):
        statements, faults = attempt(content)
        assert faults == []
        (statement,) = statements
        return statement

    return read


def amounts(statement):
    return [line.amount for line in statement.lines]


def figures(text):
    return [Decimal(word) for word in text.split()]


@pytest.mark.parametrize("form", WRITERS)
def test_any_statement_is_read_back_with_its_references(read, form):
    chance = random.Random(940)
    for _ in range(25):
        start = date(2027, 12, 20) + timedelta(days=chance.randrange(80))
        lines = [
            Line(
                start + timedelta(days=n // 2),
                Decimal(chance.randint(-(10**9), 10**9)).scaleb(-3),
                "x" * chance.randrange(150) + reference(Kind.CHARGE, n) + " merci",
                f"B{n}",
                is_return=chance.random() < 0.3,
            )
            for n in range(chance.randint(1, 9))
        ]
        opening = Decimal(chance.randint(-(10**9), 10**9)).scaleb(-3)
        statement = read(WRITERS[form](ACCOUNT, opening, lines))
        assert (statement.account, statement.currency, statement.opening) == (ACCOUNT, "TND", opening)
        assert statement.closing == opening + sum(line.amount for line in lines)
        assert (statement.first_day, statement.last_day) == (start, lines[-1].date)
        assert [(line.date, line.amount, line.reference, find(line.text)) for line in statement.lines] == [
            (line.date, line.amount, line.reference, [(Kind.CHARGE, n)]) for n, line in enumerate(lines)
        ]


@pytest.mark.parametrize("form", WRITERS)
def test_a_day_with_no_movement_is_a_statement(read, form):
    statement = read(WRITERS[form](ACCOUNT, "5.000", [], day=DAY))
    assert (statement.first_day, statement.last_day, statement.closing, statement.lines) == (DAY, DAY, 5, ())


@pytest.mark.parametrize("form", WRITERS)
def test_a_millime_out_is_a_fault(attempt, form):
    (fault,) = attempt(WRITERS[form](ACCOUNT, "100.000", LINES, closing="1350.505"))[1]
    assert "make 1350.504, but its closing balance is 1350.505" in fault


@pytest.mark.parametrize("write", [camt, mt940])
def test_a_message_names_the_counterparty_and_marks_returns(read, write):
    lines = read(write(ACCOUNT, 0, LINES)).lines
    assert [replace(line, line=0, text="") for line in lines] == [replace(line, text="") for line in LINES]
    assert lines[0].text.endswith("Pénalité février")


@pytest.mark.parametrize("write", [camt, mt940])
def test_damage_is_told_or_changes_no_figure(attempt, write):
    content, chance = write(ACCOUNT, "100.000", LINES), random.Random(53)
    for _ in range(300):
        at = chance.randrange(len(content))
        rest = chance.choice([b"", content[at + 1 :], bytes([chance.randrange(256)]) + content[at + 1 :]])
        statements, faults = attempt(content[:at] + rest)
        assert faults or [amounts(s) for s in statements] == [[line.amount for line in LINES]]


@pytest.mark.parametrize(
    ("currency", "amount", "cause"),
    [("EUR", "1", "kept in TND"), ("TND", "1.0005", "too many decimals"), ("TND", "1E+12", "too large")],
)
def test_what_the_books_cannot_hold_is_a_fault(read, currency, amount, cause):
    problems = Problems("file")
    check_currency(read(camt(ACCOUNT, 0, LINES)), Currency("TND", 3), problems)
    assert not problems
    statement = read(camt(ACCOUNT, 0, [Line(DAY, Decimal(amount))], currency=currency))
    check_currency(statement, Currency("TND", 3), problems)
    assert cause in problems.kept[-1].cause


class TestCamt:
    XML = camt(ACCOUNT, "100.000", LINES[:1]).decode()

    def test_the_helper_follows_the_schema(self):
        validate(camt(ACCOUNT, -5, LINES, pending=LINES[:1]), "camt.053.001.08")
        validate(camt(ACCOUNT[4:], 0, [], day=DAY), "camt.053.001.08")

    def test_entries_not_booked_are_only_counted(self, read):
        statement = read(camt(ACCOUNT, 0, LINES[:1], pending=LINES[1:3]))
        assert (amounts(statement), statement.not_booked) == (figures("1250.505"), 2)

    def test_an_envelope_and_utf_16_are_read(self, read):
        header = '<AppHdr xmlns="urn:iso:std:iso:20022:tech:xsd:head.001.001.02"/>'
        content = f"<Envelope>{header}{self.XML.partition('?>')[2]}</Envelope>".encode("utf-16")
        assert read(content).lines == read(self.XML).lines

    def test_a_moment_is_dated_on_the_exchanges_clock(self, read):
        xml = self.XML.replace("<BookgDt><Dt>2026-02-04</Dt>", "<BookgDt><DtTm>2026-02-03T23:30:00Z</DtTm>")
        assert read(xml).lines[0].date == DAY

    @pytest.mark.parametrize(
        ("second", "expected"),
        [
            ("49.495", [("1300", "one", "E1"), ("-49.495", "two", "E2")]),
            ("49.000", [("1250.505", "one two E1 E2", "")]),
        ],
    )
    def test_a_batch_is_split_if_it_adds_up(self, read, second, expected):
        details = (
            "<TxDtls><Refs><EndToEndId>E1</EndToEndId></Refs>"
            '<AmtDtls><TxAmt><Amt Ccy="TND">1300</Amt></TxAmt></AmtDtls>'
            "<RmtInf><Ustrd>one</Ustrd></RmtInf></TxDtls>"
            f'<TxDtls><Refs><EndToEndId>E2</EndToEndId></Refs><Amt Ccy="TND">{second}</Amt>'
            "<CdtDbtInd>DBIT</CdtDbtInd><RmtInf><Ustrd>two</Ustrd></RmtInf></TxDtls>"
        )
        lines = read(re.sub("<TxDtls>.*</TxDtls>", details, self.XML)).lines
        assert [(str(line.amount), line.text, line.end_to_end) for line in lines] == expected

    def test_a_later_page_opens_at_its_interim_balance(self, read):
        paging = "<StmtPgntn><PgNb>2</PgNb><LastPgInd>true</LastPgInd></StmtPgntn><Acct>"
        statement = read(self.XML.replace("OPBD", "ITBD").replace("<Acct>", paging))
        assert (statement.number, statement.opening) == ("1/2", 100)

    @pytest.mark.parametrize(
        ("right", "wrong", "told"),
        [
            ("1250.505", "1250,505", "line 7, column Amt, value “1250,505”: not a number"),
            ("BOOK", "DONE", "line 7, column Sts, value “DONE”"),
            ('TND">1250', 'EUR">1250', "line 7, column Ccy, value “EUR”: the statement is in TND"),
            ("<BookgDt><Dt>2026-02-04", "<BookgDt><Dt>2026-02-30", "line 7, column BookgDt"),
            ("</Stmt>", "", "line 8: this is not well-formed"),
            ("</Stmt>", "</Stmt><Ntry/>", "line 8, column Ntry: this entry is outside"),
            ("BkToCstmrStmt", "BkToCstmrAcctRpt", "the file holds no camt.053"),
            ("<Document", '<!DOCTYPE Document [<!ENTITY a "b">]><Document', "an ISO 20022 message may not"),
        ],
    )
    def test_a_fault_is_told_once_with_its_line(self, attempt, right, wrong, told):
        (fault,) = attempt(self.XML.replace(right, wrong))[1]
        assert fault.startswith(told)


def page(*rows, opening="60F:C260203TND100,", closing="62F:C260204TND110,"):
    return "\n".join([":20:X", f":25:{ACCOUNT}", ":28C:1/1", f":{opening}", *rows, f":{closing}", ""])


class TestMt940:
    TEN = ":61:260204C10,NTRFNONREF"

    def test_a_reversal_runs_the_other_way_and_a_type_code_may_be_missing(self, read):
        statement = read(page(":61:260204RC5,", ":61:260204RD12,NTRFX", ":61:260204CD3,NRTIX"))
        assert [(line.amount, line.is_return, line.line) for line in statement.lines] == [
            (-5, True, 5),
            (12, True, 6),
            (3, True, 7),
        ]

    @pytest.mark.parametrize(
        ("dates", "booked"),
        [
            ("2801021231", date(2027, 12, 31)),
            ("2712310102", date(2028, 1, 2)),
            ("2712310229", date(2028, 2, 29)),
            ("2702010105", date(2028, 1, 5)),
            ("280230", date(2028, 2, 29)),
            ("280305", date(2028, 3, 1)),
        ],
    )
    def test_the_booking_date_is_found(self, read, dates, booked):
        text = page(f":61:{dates}C10,NTRFX", opening="60F:C271230TND0,", closing="62F:C280301TND10,")
        assert read(text).lines[0].date == booked

    def test_pages_in_swift_blocks_make_one_statement(self, read, attempt):
        first = page(self.TEN, ":86:one", closing="62M:C260204TND110,")
        second = page(self.TEN, opening="60M:C260204TND110,", closing="62F:C260204TND120,") + ":86:advert\n"
        text = "".join(f"{{1:F01BANK}}{{2:O940}}{{4:{p}-}}{{5:{{CHK:1}}}}" for p in (first, second))
        statement = read(text)
        assert (statement.opening, statement.closing) == (100, 120)
        assert [line.text for line in statement.lines] == ["one", ""]
        apart = attempt(text.replace("60M:C260204TND110", "60M:C260204TND115"))[0]
        assert [statement.opening for statement in apart] == [100, 115]

    def test_numbered_subfields_are_joined(self, read):
        narrative = ":86:166?00VIREMENT?20EREF+E1?21SVWZ+pena?2\n2lty?30BANK?31123?32Sud ?33Bourse"
        (line,) = read(page(self.TEN, narrative)).lines
        assert line == Line(DAY, 10, "VIREMENT EREF+E1 SVWZ+penalty", "", "E1", "123", "Sud Bourse", line=5)

    def test_spaces_after_a_full_row_do_not_split_a_word(self, read):
        assert read(page(self.TEN, f":86:{'a' * 65}  ", "b")).lines[0].text == "a" * 65 + "b"

    def test_a_long_narrative_is_kept_whole(self, read):
        rows = ["word " * 12] * 20
        assert read(page(self.TEN, ":86:", *rows, ":12:30 end")).lines[0].text == "word " * 240 + ":12:30 end"

    @pytest.mark.parametrize(
        ("text", "encoding"),
        [("Société", "cp1252"), ("تحويل بنكي", "cp1256"), ("Société", "utf-16"), ("Société", "utf-8-sig")],
    )
    def test_code_pages(self, read, text, encoding):
        assert read(page(self.TEN, f":86:{text}").encode(encoding)).lines[0].text == text

    def test_a_code_page_in_doubt_loses_only_its_accents(self, read):
        assert read(page(self.TEN, ":86:Société").encode("cp850")).lines[0].text == "Soci\ufffdt\ufffd"

    @pytest.mark.parametrize(
        ("text", "told"),
        [
            (page(":61:260204C10.500NTRFX"), "line 5, column :61:"),
            (page(":61:260204C1,0,0NTRFX"), "line 5, column :61:"),
            (page(":61:261304C10,NTRFX"), "line 5, column :61:"),
            (page(":61:2602041304C10,NTRFX"), "line 5, column :61:"),
            (page(TEN, opening="60F:C260203TND100.500"), "line 4, column :60F:"),
            (page(TEN, closing="62F:C260204EUR110,"), "line 6, column :62F:"),
            (page(TEN, closing="86:cut"), "line 1: the statement has no :62F: field"),
            (page(TEN) + TEN, "line 7: the statement has no :25: field"),
        ],
    )
    def test_a_fault_is_told_once_with_its_line(self, attempt, text, told):
        (fault,) = attempt(text)[1]
        assert fault.startswith(told)


def french(*rows):
    body = [f"{ACCOUNT};{day}/02/2026;{rest}" for day, rest in (row.split(";", 1) for row in rows)]
    return "\n".join(["N° de compte;Date opération;Libellé;Débit;Crédit;Solde", *body])


class TestTable:
    @pytest.mark.parametrize(
        "rows",
        [
            ["04;a;;1 000,500;1 100,500", "04;b;50,000;;1 050,500"],
            ["04;b;50,000;;1 050,500", "04;a;;1 000,500;1 100,500"],
            ["05;b;-50,000;0,000;1 050,500", "04;a;0,000;1 000,500;1 100,500"],
            ["04;a;;1 000,500;", "04;b;50,000;;1 050,500"],
            [
                "03;Solde au 03/02/2026;;100,000;",
                "04;a;;1 000,500;",
                "04;b;50;;",
                "04;Solde final;;1050,500;",
            ],
            ["05;Solde;;;1050,500", "05;b;50,000;;", "04;a;;1 000,500;", "03;Solde;;;100,000"],
            ["03;Ancien solde;;;100,000", "05;b;50,000;;1050,500", "04;a;;1 000,500;1100,500"],
            ["04;a;;1 000,500;1100,500", "04;b;50,000;;1050,500", "04;Total des mouvements;50;1000,500;"],
        ],
    )
    def test_one_statement_however_it_is_laid_out(self, read, rows):
        statement = read(french(*rows))
        assert [statement.opening, *amounts(statement), statement.closing] == figures("100 1000.5 -50 1050.5")
        assert [line.text for line in statement.lines] == ["a", "b"]

    def test_arabic_headings_and_two_accounts(self, attempt):
        text = f"الحساب,التاريخ,المبلغ,البيان\n{ACCOUNT},2026-02-04,-1.5,تحويل\n{OTHER},2026-02-04,2.25,"
        statements, faults = attempt(text)
        assert faults == []
        assert [(s.account, s.opening, s.closing, *amounts(s)) for s in statements] == [
            (ACCOUNT, None, None, Decimal("-1.5")),
            (OTHER, None, None, Decimal("2.25")),
        ]

    def test_a_direction_signs_the_amount(self, read):
        statement = read("compte;date;montant;sens;devise\n1;04/02/2026;5,5;D;DT\n1;04/02/2026;2;C;TND.")
        assert (amounts(statement), statement.currency) == (figures("-5.5 2"), "TND")

    @pytest.mark.parametrize("text", ["Solde", "Solde facture 12", "solde 2025", "Solde final", "TOTAL"])
    def test_a_payers_words_do_not_hide_a_payment(self, read, text):
        assert amounts(read(french("04;a;;1,5;", f"04;{text};;7,5;", "04;b;;2,5;"))) == figures("1.5 7.5 2.5")

    @pytest.mark.parametrize(
        ("rows", "told"),
        [
            (
                ["04;a;;1,5;11,5", "05;b;;1,5;14,5"],
                "line 3, column balance, value “14.500”: the balance before",
            ),
            (["04;a;;;11,5"], "line 2, column amount: an amount is required"),
            (["04;a;1,5;2,5;"], "line 2, column amount: a row has a debit or a credit"),
            (["04;a;;1,5;11,5", "05;b;;x;13,5", "06;c;;1;14,5"], "line 3, column credit"),
            (["04;a;;1,5;", "04;Solde final;;7,5;"], "line 3, column text, value “Solde final”: this may be"),
        ],
    )
    def test_a_fault_is_told_once_with_its_line(self, attempt, rows, told):
        (fault,) = attempt(french(*rows))[1]
        assert fault.startswith(told)


# For each statement: its opening balance, its lines and its closing balance, as they stand in the file.
BANKS = {
    "abnamro.sta": [
        "3236.28 -9 -11.59 -11.63 -11.8 -13.45 -15.49 -107 -141.48 876.84",
        "2876.84 -9.49 -15 1849.75",
    ],
    "cmxl.sta": [
        "84349.74 -6800 -620.3 18500 -14220 -1507 4200 -19900 -400 3656.74 23040 -5862.14 84437.04",
        "2187.95 -800 3000 4387.95",
        "40000 20000 -10000 40 50040",
    ],
    "generic.sta": ["100 -10 90", "90 -10 80"],
    "ing.sta": ["0 -25.03 -3.03 -1.11 -20 -1.10 3.68 1 3.47"],
    "mbank.sta": ["0.40 0.01 0.01 0.01 0.43"],
    "postfinance.sta": ["0 79.7 149.5 -79.9 10.1 159.6"],
    "rabobank-iban.sta": ["1000 -25 -10 965", "965 -25 -10 930"],
    "rabobank.sta": [
        "473.17 -1213.28 395.82",
        "1000.89 1000.89",
        "1295.82 -44.95 -236.56 1250.87",
        "4196.12 -88.10 -6.20 4101.82",
    ],
    "sns.sta": ["1234.56 -20 -5 1209.56", "1209.56 1209.56"],
    "triodos.sta": ["4975.09 -15.70 -700 4370.79"],
    "camt053.v2.all-balance-types.xml": ["1.01 8.85 4.04"],
    "camt053.v2.multi.statement.xml": ["18.15 8.85 27", "27 -7 20"],
}


@pytest.mark.parametrize("name", BANKS)
def test_the_figures_in_real_banks_files(name):
    statements, problems = load(published(f"bank/{name}"))
    assert not problems
    assert [[s.opening, *amounts(s), s.closing] for s in statements] == [figures(s) for s in BANKS[name]]


@pytest.mark.parametrize("version", ["v2.minimal", "v4", "v8"])
def test_published_statements_that_open_in_euros_and_close_in_kronor(version):
    (statement,), problems = load(published(f"bank/camt053.{version}.xml"))
    assert [(problem.value, problem.cause) for problem in problems.kept] == [
        ("SEK", "the statement is in EUR")
    ]
    (line,) = statement.lines
    assert (statement.account, statement.opening) == ("NL26VAYB8060476890", Decimal("18.15"))
    assert (line.date, line.amount, line.text) == (date(2014, 12, 31), Decimal("8.85"), "4654654654654654")
    assert (line.counterparty_name, line.counterparty_account) == ("NAME NAME", "NL56AGDH9619008421")


@pytest.mark.parametrize(
    ("name", "at", "attribute", "value"),
    [
        ("abnamro.sta", (0, 1), "date", date(2011, 5, 23)),
        ("cmxl.sta", (1, 1), "counterparty_account", "0847564700"),
        ("cmxl.sta", (2, 1), "end_to_end", "REF 25611247"),
        ("mbank.sta", (0, 0), "reference", "MB170119012058"),
        ("rabobank-iban.sta", (0, 0), "counterparty_name", "CONTRA ACCOUNT HOLDER"),
        ("rabobank.sta", (2, 0), "line", 23),
        ("triodos.sta", (0, 1), "text", "HUUR KANTOOR - FEB 2010"),
        ("camt053.v8.xml", (0, 0), "end_to_end", "MUELL/FINP/RA12345"),
    ],
)
def test_the_details_in_real_banks_files(name, at, attribute, value):
    statements, _problems = load(published(f"bank/{name}"))
    assert getattr(statements[at[0]].lines[at[1]], attribute) == value
