"""Open cases, the preview, the buy-in desk and the regulator's name."""

from django.urls import reverse

from auctions.models import SaleEvent
from clearing.models import Case
from fgm.models import Refund
from market.models import AccessClosure, Broker, Mail
from tests.auctions.story import announced, go_to, start, status
from tests.fund.story import cash_fail, pay
from tests.shared_stories import example_closed
from tests.story import SHARE, close, day, load

CASES = "/admin/clearing/case/"


def counted(desk):
    """On Today, among open cases, and among ended ones."""
    lists = (desk.get(CASES, {"state": state}).context["cl"].result_count for state in ("open", "ended"))
    return desk.get("/admin/").context["open_cases"], *lists


def test_a_cash_case_is_open_until_the_fund_is_repaid(operator):
    cash_fail()
    close("2026-02-06")
    case = Case.objects.get()
    assert (case.ended_on, case.next_deadline) == (day("2026-02-06"), day("2026-02-10"))
    assert counted(operator) == (1, 1, 0)
    assert "badge warn" in operator.get(f"{CASES}{case.pk}/change/").context["state"]
    pay("2026-02-09", "B02", "fund_call", 12_500)
    close("2026-02-09")
    assert counted(operator) == (0, 0, 1)


def test_the_preview_names_who_gets_each_refund(operator):
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500")
    pay("2026-02-02", "B04", "provision", 50_000)
    pay("2026-02-02", "B05", "provision", 70_000)
    page = operator.get(reverse("admin:preview"))
    # Neither has traded, so neither needs a provision.
    assert [(row.broker.code, row.amount) for row in page.context["refunds"]] == [
        ("B04", 50_000),
        ("B05", 70_000),
    ]
    assert "Broker 5" in page.text and not Refund.objects.exists()


def test_the_preview_names_the_lots_that_expire_and_leaves_them_be(operator):
    start()
    ending, lasting = (announced(buyer=None, valid_until=day(last)) for last in ("2026-02-20", "2026-02-27"))
    go_to("2026-02-20")
    written = SaleEvent.objects.count(), Mail.objects.count()
    page = operator.get(reverse("admin:preview"))
    assert [event.sale for event in page.context["expiring"]] == [ending]
    assert [(event.sale, event.sale_date) for event in page.context["carried_over"]] == [
        (lasting, day("2026-02-27"))
    ]
    assert ending.reference in page.text and status(ending) == "announced"
    assert (SaleEvent.objects.count(), Mail.objects.count()) == written
    go_to("2026-02-23")
    assert (status(ending), status(lasting)) == ("expired", "announced")


def test_the_desk_marks_a_closed_broker_and_an_offer_out_of_proportion(operator):
    example_closed("2026-02-09")
    AccessClosure.objects.create(
        broker=Broker.objects.get(code="B04"), closed_on=day("2026-02-09"), case_number=0, bars_floor=False
    )
    load(
        "offers",
        f"2026-02-10,09:05:00,{SHARE},B04,100,15.450",
        f"2026-02-10,09:06:00,{SHARE},B05,8000,15.450",
    )
    rows = [row for row in operator.get(reverse("admin:buy_in_desk")).text.split("<tr>") if "/offer/" in row][
        -3:
    ]
    marks = [("Access closed" in row, "seeks only 800" in row) for row in rows]
    assert marks == [(False, False), (True, False), (False, True)]


def test_the_regulator_is_the_cmf(operator):
    example_closed("2026-02-06")
    for language, role in (("en", "Regulator"), ("fr", "Régulateur")):
        text = operator.get("/admin/clearing/notice/", HTTP_ACCEPT_LANGUAGE=language).text
        assert ">CMF<" in text and role not in text
