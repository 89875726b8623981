"""Two slips for show: a close in millimes that was corrected, and a dividend that waits for someone."""

from datetime import date, timedelta

from bonnefin.demo.stage import Stage
from market.calendar import load_calendar
from market.models import Price
from portal.loading import KINDS, load_records
from rulebook.terms import SecurityKind

SLIP = 1000


def slip(stage: Stage, day: date) -> None:
    if stage.age(day) not in (3, 0):
        return
    closes = Price.objects.filter(date=day, security__kind=SecurityKind.EQUITY).select_related("security")
    close, operator = closes.latest("security__isin"), stage.users["operator"]
    isin = close.security.isin
    if stage.age(day):
        for price in (close.price * SLIP, close.price):
            row = {"date": day, "isin": isin, "price": price}
            load_records(KINDS["prices"], [row], operator, name="cours.xlsx", replace=True)
        return
    # Weeks ahead, so that it does not hold up the open day.
    ex_date = load_calendar().on_or_after(day + timedelta(weeks=3))
    dividend = {"isin": isin, "kind": "dividend", "ex_date": ex_date, "record_date": ex_date + timedelta(1)}
    dividend["value"] = round(close.price / 25, 2) * SLIP
    load_records(KINDS["corporate_actions"], [dividend], operator, name="dividendes.xlsx")
