"""For the bulletin: invented indices that follow the demo's share prices, and a dividend to come."""

from datetime import date
from decimal import Decimal

from auctions.models import IndexLevel
from bonnefin.demo.stage import Stage
from market.calendar import load_calendar
from market.models import CorporateAction, Price

# Each index's code, name, and how the names of its shares begin.
INDICES = (
    ("GENERAL", "Indice général", ""),
    ("BANQUES", "Indice des banques", "Banque"),
    ("ASSURANCES", "Indice des assurances", "Assurances"),
)
BASE, RISEN_BY_THE_FIRST_DAY = Decimal(1000), Decimal("1.04")
CENT, LARGEST_MOVE = Decimal("0.01"), Decimal("0.15")
PAYER = 27  # among the listings: a share that no other story uses


def live_the_day(stage: Stage, day: date) -> None:
    sessions = load_calendar().sessions
    if not sessions.is_open(day):
        return
    records = []
    for code, name, shares in INDICES:
        if not (last := IndexLevel.objects.filter(code=code).order_by("date").last()):
            year_end = sessions.on_or_before(date(day.year - 1, 12, 31))
            records.append({"date": year_end, "code": code, "level": BASE, "name": name})
        level = last.level * _move(shares, last.date, day) if last else BASE * RISEN_BY_THE_FIRST_DAY
        records.append({"date": day, "code": code, "level": level.quantize(CENT), "name": name})
    stage.load("indices", records)
    if not CorporateAction.objects.filter(security__isin=(share := stage.listings[PAYER]).isin).exists():
        ex_date = sessions.shift(stage.days[-1], 10)
        dividend = {"kind": "dividend", "ex_date": ex_date, "value": 35 * share.tick}
        record_date = load_calendar().shift(ex_date, 1)
        stage.load("corporate_actions", [{"isin": share.isin, "record_date": record_date, **dividend}])


def _move(shares: str, since: date, day: date) -> Decimal:
    """The mean of those shares' moves, leaving out any that a split made."""
    prices = Price.objects.filter(security__kind="equity", security__name__startswith=shares)
    before, now = (dict(prices.filter(date=each).values_list("security", "price")) for each in (since, day))
    every = (now[share] / before[share] for share in now if share in before)
    moves = [move for move in every if abs(move - 1) < LARGEST_MOVE]
    return sum(moves, Decimal(0)) / len(moves) if moves else Decimal(1)
