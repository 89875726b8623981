"""A week of fails for the pages of settlement efficiency, and reading those pages as a person would."""

import io
from urllib.parse import parse_qsl, urlsplit

from lxml import html
from openpyxl import load_workbook

from tests.remembering import remembered
from tests.story import OTHER_SHARE, SHARE, close, load


@remembered
def a_week():
    """Of 100,000 due in six trades, 12,000 fail in three. The books are closed through Monday 9 February.

    | due | trade | value | fails |
    | Wed 4 | T1, B01 sells to B02 | 10,000 | securities, until the 6th |
    | Wed 4 | T2, B03 sells to B02 | 30,000 | |
    | Thu 5 | T3, B01 sells to B04 | 2,000 | a quarter of the securities, still missing |
    | Thu 5 | T4, a block, B03 buys from B04 | 1,500 | cash, until the 6th |
    | Thu 5 | T5, B02 sells to B01 | 46,500 | |
    | Fri 6 | T6, B02 sells to B04 | 10,000 | |
    """
    load(
        "trades",
        f"T1,2026-02-02,{SHARE},B02,B01,1000,10",
        f"T2,2026-02-02,{SHARE},B02,B03,3000,10",
        f"T3,2026-02-03,{OTHER_SHARE},B04,B01,100,20",
        f"T4,2026-02-03,{SHARE},B03,B04,150,10,block",
        f"T5,2026-02-03,{SHARE},B01,B02,4650,10",
        f"T6,2026-02-04,{SHARE},B04,B02,1000,10",
    )
    load(
        "settlements",
        "2026-02-04,T1,securities_fail",
        "2026-02-05,T3,securities_fail,25",
        "2026-02-05,T4,cash_fail",
        "2026-02-06,T1,settled",
        "2026-02-06,T4,settled",
    )
    close("2026-02-09")


def opened(client, address):
    answer = client.get(address)
    assert answer.status_code == 200
    return html.fromstring(answer.text)


def texts(page, path):
    return [" ".join(" ".join(each.itertext()).split()) for each in page.xpath(path)]


def asked(address):
    return dict(parse_qsl(urlsplit(address).query))


def sheets(answer):
    return {sheet.title: list(sheet.values) for sheet in load_workbook(io.BytesIO(answer.getvalue()))}
