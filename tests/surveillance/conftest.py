"""The small market on Monday 2 February 2026, and its staff."""

from datetime import datetime

import pytest

from market.models import Broker, Security
from matching.surveillance import protecting, suspending
from tests.controls.conftest import people  # noqa: F401
from tests.story import OTHER_SHARE, SHARE, load


@pytest.fixture
def monday(people, settings):  # noqa: F811
    settings.OFFICIAL_ADDRESSES = {"regulator": "cmf@regulator.example"}
    settings.OFFICIAL_LANGUAGE = "en"
    Broker.objects.update(language="en")
    load("trades", f"T0,2026-02-02,{OTHER_SHARE},B04,B05,10,5")
    return people


def at(text):
    """ "3 10:30" is half past ten on 3 February, and "3" is that day's opening."""
    if text is None:
        return None
    day, _, clock = text.partition(" ")
    return datetime.fromisoformat(f"2026-02-{int(day):02} {clock or '00:00'}")


def terms(start, end=None, ground="Pending a statement.", **more):
    return suspending.Terms(at(start), at(end), ground, **more)


def suspend(start, end=None, *, isin=SHARE, initiative="issuer", **more):
    security = Security.objects.get(isin=isin)
    return suspending.suspend(security, terms(start, end, **more), initiative, "For staff alone.", None)


def protect(code, start):
    return protecting.close_protectively(Broker.objects.get(code=code), at(start), "Runaway orders.", None)


def trade(name, when, *, isin=SHARE, buyer="B02", seller="B01"):
    """A row of a trades file. A day alone gives a trade with no time."""
    clock = at(when).time() if " " in when else ""
    return f"{name},{at(when).date()},{isin},{buyer},{seller},100,12.5,central,{clock}"
