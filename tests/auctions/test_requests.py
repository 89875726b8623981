import io
from decimal import Decimal

import pytest
from django.core.files.base import ContentFile
from PIL import Image

from auctions import filing, floor, review
from auctions.attachments import LARGEST_BYTES, read_attachment
from auctions.models import Bulletin, Instruction, Sale
from auctions.schedule import follow_calendar
from clearing.closures import cancel_day
from clearing.rescheduling import set_day
from documents.problems import BadInput, Refused
from market.calendar import load_calendar
from market.models import Broker, Security
from matching.models import Trade
from tests.auctions.story import BLOCK, FRIDAY, JUDICIAL, a_pdf, announced, file, go_to, mails, sell, status
from tests.story import BOND, SHARE, day, run


def sale_date(sale):
    return Sale.objects.get(pk=sale.pk).date_in(load_calendar())


def listed(text, table):
    return [line["sale"] for line in Bulletin.objects.get(date=text).content[table]]


@pytest.mark.parametrize(
    ("terms", "field", "words"),
    [
        (
            {"sale_date": day("2026-02-06")},
            "sale_date",
            "(OM 1.1). The first lawful date is Friday 13 February 2026",
        ),
        ({"sale_date": day("2026-02-12")}, "sale_date", "Sales are held on Friday"),
        ({"sale_date": day("9999-12-31")}, "sale_date", "more than a year"),
        ({"buyer": None}, "valid_until", "until when"),
        ({"buyer": None, "valid_until": day("2026-02-12")}, "sale_date", "No lawful date is left"),
        ({"holds_securities": False}, "holds_securities", "OM 1.3"),
        ({"isin": "TN8000000012"}, "isin", "check digit"),
        ({"isin": SHARE, "kind": "debt"}, "kind", "Share"),
        ({"nominal": None}, "nominal", "Needed"),
        ({"minimum_price": Decimal(0)}, "minimum_price", "above zero"),
        ({"quantity": 10**12}, "quantity", "too large"),
        (JUDICIAL | {"bailiff": ""}, "bailiff", "needs it"),
        ({"bailiff": "Anyone"}, "bailiff", "no use"),
        (BLOCK | {"buyer": None}, "buyer", "needs it"),
    ],
)
def test_a_refusal_names_its_field_and_its_rule(monday, terms, field, words):
    with pytest.raises(BadInput) as refusal:
        file(**terms)
    assert [(each.column, words in each.cause) for each in refusal.value.problems] == [(field, True)]
    assert not Sale.objects.exists()


def test_a_request_sent_twice_is_filed_once(monday):
    assert file(key="k") == file(key="k") != file("B03", key="k")
    with pytest.raises(Refused, match="other terms"):
        file(key="k", quantity=5)


def test_a_security_with_no_isin_is_entered_once_and_only_when_announced(monday):
    first, same, other = file(), file(issuer="CONSERVERIES  du golfe"), file(issuer="Tissages")
    assert Security.objects.count() == 3
    identifiers = [review.announce(sale, None).security.isin for sale in (first, same, other)]
    assert identifiers == ["LOCAL-000001", "LOCAL-000001", "LOCAL-000002"]
    assert announced(isin="TN8000000045").security.has_isin
    assert announced(isin=BOND, issuer="", kind="", nominal=None).issuer == "Bond 6.5%"


def test_a_late_announcement_is_refused_and_a_postponed_sale_is_announced_again(monday):
    sale = file()
    go_to("2026-02-11")
    with pytest.raises(Refused, match=r"OM 1\.4.*Friday 20 February"):
        review.announce(sale, None)
    with pytest.raises(Refused, match="must come after"):
        review.postpone(sale, FRIDAY, "No statements", None)
    review.postpone(sale, day("2026-02-20"), "No statements", None)
    assert "No statements" in mails("B01")[-1]
    assert mails("B02") == []
    go_to("2026-02-12")
    review.announce(sale, None)
    go_to("2026-02-13")
    assert (listed("2026-02-11", "sales_with_buyer"), listed("2026-02-12", "sales_with_buyer")) == (
        [],
        ["V-000001"],
    )
    assert floor.programme(FRIDAY) == []


def test_a_request_can_be_withdrawn_until_the_bidding_opens(monday):
    early, late = announced(), announced()
    go_to(FRIDAY)
    filing.withdraw(early, "Private reason", None)
    assert "Private reason" not in "".join(mails("B02"))
    floor.open_bidding(late, None)
    for act in (filing.withdraw, review.refuse):
        with pytest.raises(Refused, match="too late"):
            act(late, "No", None)
    with pytest.raises(Refused, match="not announced"):
        floor.open_bidding(early, None)


def test_an_offer_with_no_buyer_returns_each_friday_until_its_validity_ends(monday):
    sale = announced(buyer=None, valid_until=day("2026-02-24"))
    go_to(FRIDAY)
    floor.declare_unsold(floor.open_bidding(sale, None), None)
    with pytest.raises(Refused, match="not announced"):
        floor.open_bidding(sale, None)
    go_to("2026-02-20")
    assert [each for each, _lot in floor.programme(day("2026-02-20"))] == [sale]
    go_to("2026-02-24")
    assert (status(sale), sale_date(sale)) == ("announced", None)
    go_to("2026-02-26")
    assert status(sale) == "expired"
    assert [listed(f"2026-02-{n}", "sales_without_buyer") for n in (24, 25)] == [["V-000001"], []]


def test_a_sale_that_was_not_called_is_postponed_by_the_close(monday):
    sale = announced()
    go_to("2026-02-16")
    assert (status(sale), sale_date(sale)) == ("postponed", day("2026-02-20"))
    assert listed("2026-02-13", "changes") == ["V-000001"]


def test_rights_in_their_last_two_days_are_sold_at_once(monday):
    rights = {
        "procedure": "subscription_rights",
        "kind": "right",
        "nominal": None,
        "regulator_reference": "Visa 9",
    }
    with pytest.raises(BadInput, match="last two trading days"):
        file(**rights, rights_end=day("2026-02-04"), sale_date=day("2026-02-02"))
    sold, forgotten = (
        announced(**rights, rights_end=day("2026-02-03"), sale_date=day(f"2026-02-0{n}")) for n in (2, 3)
    )
    assert sell(sold).trade_date == day("2026-02-02")
    go_to("2026-02-04")
    assert status(forgotten) == "expired"


def test_a_holiday_loaded_from_a_file_moves_the_sale_and_tells_the_parties_once(monday, tmp_path):
    Broker.objects.update(language="en")
    sale = announced(valid_until=FRIDAY)
    calendar = tmp_path / "calendar.csv"
    calendar.write_text("date,open\n2026-02-13,no\n")
    run("load", "calendar", calendar, "--dry-run")
    assert not sale.events.filter(kind="moved").exists()
    run("load", "calendar", calendar)

    def told():
        return [
            sum("Monday 16 February 2026" in mail for mail in mails(code)) for code in ("B01", "B02", "B03")
        ]

    assert told() == [1, 1, 0]
    go_to("2026-02-16")
    assert told() == [1, 1, 0]
    assert listed("2026-02-02", "changes") == ["V-000001"]
    assert sell(sale).settlement_date == day("2026-02-18")


def test_the_date_follows_the_calendar_both_ways_with_nobody_calling(monday):
    sale = announced()
    set_day(FRIDAY, False)
    assert sale_date(sale) == day("2026-02-16")
    go_to("2026-02-03")
    set_day(FRIDAY, True)
    go_to("2026-02-04")
    assert [str(event.sale_date) for event in sale.events.filter(kind="moved")] == [
        "2026-02-16",
        "2026-02-13",
    ]


def test_a_holiday_before_settlement_brings_new_instructions(monday):
    sale = announced()
    go_to(FRIDAY)
    sell(sale)
    set_day(day("2026-02-16"), False)
    follow_calendar()
    follow_calendar()
    assert [(each.settlement_date.day, each.in_force) for each in Instruction.objects.all()] == [
        *[(17, False)] * 2,
        *[(18, True)] * 2,
    ]


def test_a_market_closed_after_the_award_holds_the_sale_again(monday):
    sale = announced()
    go_to(FRIDAY)
    sell(sale, "B03")
    cancel_day(FRIDAY, "Mourning", "Closed by decree", None)
    follow_calendar()
    assert len(mails("B03", "sale-event")) == 1
    assert not any(each.in_force for each in Instruction.objects.all())
    sell(sale, "B04")
    assert [str(t.trade_date) for t in Trade.objects.standing().filter(venue="off_market")] == ["2026-02-16"]
    go_to("2026-02-17")
    assert [each["reason"] for each in Bulletin.objects.last().content["announcements"]] == [
        "Closed by decree"
    ]


def picture(format):
    output = io.BytesIO()
    Image.effect_noise((64, 64), 60).save(output, format)
    return output.getvalue()


def test_a_document_is_judged_and_named_by_its_content():
    names = [
        read_attachment("other", ContentFile(content, "C:\\scans\\statuts\r\n.exe")).name
        for content in (a_pdf(), picture("PNG"), picture("JPEG"))
    ]
    assert names == ["statuts.pdf", "statuts.png", "statuts.jpg"]
    for content in (
        b"",
        b"<html></html>",
        picture("GIF"),
        a_pdf()[:-40],
        picture("PNG")[:-200],
        picture("JPEG")[:-200],
    ):
        with pytest.raises(Refused, match="not a whole PDF"):
            read_attachment("other", ContentFile(content, "statuts.pdf"))
    with pytest.raises(Refused, match="larger than 10 MB"):
        read_attachment("other", ContentFile(a_pdf().ljust(LARGEST_BYTES + 1), "statuts.pdf"))
