"""Sales for tests. The books open on Monday 2 February 2026, so the first lawful sale is on Friday 13."""

import io
from datetime import timedelta
from decimal import Decimal

from django.contrib.auth.models import Group, User
from pypdf import PdfReader, PdfWriter

from auctions import filing, floor, review
from auctions.models import Sale
from bonnefin.close import close_next_day
from clearing.completeness import declare_reports_complete
from market.models import Broker, BrokerUser, Mail
from matching.schedule import open_day
from tests.story import SHARE, day, load

PASSWORD = "a long enough phrase"
FRIDAY, SETTLEMENT = day("2026-02-13"), day("2026-02-17")
CLIENT = "Heirs of account 7731"
JUDICIAL = {"procedure": "judicial", "court_reference": "Ruling 90/2026", "bailiff": "Office of the Ramparts"}
BLOCK = {"procedure": "control_block", "regulator_reference": "Decision 91"}


def start(first="2026-02-02"):
    load("trades", f"T0,{first},{SHARE},B05,B04,10,12.000")
    declare_reports_complete(day(first) + timedelta(days=300), off_market=False)


def go_to(text):
    """Closes the days before this one, with no word on off-market outcomes."""
    while close_next_day(day(str(text)) - timedelta(days=1)):
        pass
    assert open_day() == day(str(text))


def broker(code):
    return Broker.objects.get(code=code)


def file(seller="B01", buyer="B02", documents=(), key="", **terms):
    usual = {
        "issuer": "Conserveries du Golfe",
        "kind": "equity",
        "nominal": Decimal(10),
        "sellers": CLIENT,
        "quantity": 1000,
        "minimum_price": Decimal("12.000"),
        "sale_date": FRIDAY,
        "holds_securities": True,
        "buyer": buyer and broker(buyer),
    }
    return filing.file_request(broker(seller), filing.Request(**usual | terms), documents, None, key)


def announced(*arguments, **terms):
    return review.announce(file(*arguments, **terms), None)


def sell(sale, buyer="B02", price="12.500"):
    lot = floor.open_bidding(sale, None, bailiff_present=True)
    return floor.award(floor.record_bid(lot, broker(buyer), Decimal(price), None), None).trade


def status(sale):
    return Sale.objects.get(pk=sale.pk).status


def mails(code, about=""):
    sent = Mail.objects.filter(to=broker(code).email, key__startswith=about).order_by("id")
    return [mail.body for mail in sent]


def staff(role):
    user = User.objects.create_user(role, password=PASSWORD, is_staff=True)
    user.groups.add(Group.objects.get(name=role))
    return user


def desk(code):
    user = User.objects.create_user(code.lower(), password=PASSWORD)
    BrokerUser.objects.create(user=user, broker=broker(code))
    return user


def a_pdf():
    writer, output = PdfWriter(), io.BytesIO()
    writer.add_blank_page(100, 100)
    writer.write(output)
    return output.getvalue()


def text_of(response):
    assert response.status_code == 200
    return " ".join(
        " ".join(page.extract_text() for page in PdfReader(io.BytesIO(response.getvalue())).pages).split()
    )
