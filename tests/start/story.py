"""What the tests of going live share."""

from io import BytesIO

from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse
from PIL import Image

from bonnefin.approvals import decisions
from bonnefin.approvals.going_live import terms_of_ending
from bonnefin.start.parallel import END_PARALLEL_RUN
from tests.story import SHARE, close, load

# 100 for the case, and 60% of each rescinded trade.
OLD_CHARGES = """date,kind,payer,payee,trade_id,amount
2026-02-04,penalty,B01,EXCHANGE,,100.000
2026-02-10,indemnity,B01,B02,T1,7500.000
2026-02-10,indemnity,B01,B03,T2,3000.000
"""


def url(name, *args):
    return reverse(f"admin:{name}", args=args)


def two_rescissions():
    """B01 delivers nothing and pays what it owes, so 7,500 and 3,000 are to be passed on."""
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500", f"T2,2026-02-02,{SHARE},B03,B01,400,12.500")
    load("settlements", "2026-02-04,T1,securities_fail", "2026-02-04,T2,securities_fail")
    load("payments", "2026-02-05,PENALTY,B01,charges,100", "2026-02-11,INDEMNITIES,B01,charges,10500")
    close("2026-02-11")


def ending(people):
    return decisions.submit(END_PARALLEL_RUN, terms_of_ending(), "Exchange", "They agree.", people.operator)


def go_live(people):
    return decisions.approve(ending(people), people.supervisor)


def image(format="PNG", size=(80, 40), **options):
    Image.new("RGB", size, "navy").save(output := BytesIO(), format, **options)
    return output.getvalue()


def upload(content, name="old.csv"):
    return SimpleUploadedFile(name, content if isinstance(content, bytes) else content.encode())
