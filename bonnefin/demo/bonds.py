"""The demo's bonds, and two fails that cross an event: one a coupon and an instalment, the other a split."""

from collections.abc import Iterator
from datetime import date, time
from decimal import Decimal

from bonnefin.demo.cast import Listing
from bonnefin.demo.stage import Stage
from market.calendar import load_calendar
from market.exchange import EXCHANGE
from market.rules import load_rules
from rulebook.bond_terms import add_months
from rulebook.bonds import RATES_AVERAGED

BUYER, SELLER = "B02", "B01"
BOND_TRADE, BONDS_TRADED, BONDS_LATE = "T960001", 800, 200
SHARE_TRADE, SHARES_TRADED, SPLIT_SHARE, NEW_FOR_ONE = "T960002", 300, 31, 5
# The least ages of their settlement dates. In Tunis the share's buy-in falls on the open day.
BOND_DUE, SHARE_DUE = 12, 4


def give_terms(stage: Stage) -> None:
    """Before the securities are loaded. The amortising bond pays on the day after its trade fails."""
    amortising, treasury, floating, half_yearly, tabled = _bonds(stage)
    first = stage.days[0]
    _issue(amortising, load_calendar().shift(_dates(stage, BOND_DUE)[1], 1), 4, 4, instalments=8)
    _issue(treasury, add_months(first, -5), 3, 7, day_count="365", roll="following")
    _issue(floating, add_months(first, -2), 0, 5, instalments=5)
    _issue(half_yearly, add_months(first, -3), 1, 4, coupons_a_year=2)
    _issue(tabled, add_months(first, -8), 1, 3)
    treasury.record |= {"code": "TRESOR", "name": f"Bon du Trésor {_title(treasury)}"}
    if EXCHANGE.uses_rates:
        name = str(floating.record["name"]).replace(f"{floating.record['coupon_rate']}%", "TMM+1.5%")
        floating.record |= {"name": name, "coupon_rate": None, "margin": Decimal("1.5")}


def live_the_day(stage: Stage, day: date) -> None:
    """Before the session, so that a split share opens at its new price."""
    if day == stage.days[0]:
        stage.load("coupons", _issuers_table(_bonds(stage)[-1]))
        if EXCHANGE.uses_rates:
            stage.load("rates", _earlier_rates(day))
    _fail_across_a_coupon(stage, day)
    _fail_across_a_split(stage, day)


def _bonds(stage: Stage) -> list[Listing]:
    return [listing for listing in stage.listings if listing.is_debt]


def _issue(bond: Listing, anniversary: date, years_run: int, years_left: int, **terms: object) -> None:
    issuer = str(bond.record["name"]).rsplit(" ", 2)[0]
    bond.record |= {"outstanding": None, "coupon_date": None, **terms}
    bond.record["maturity"] = add_months(anniversary, 12 * years_left)
    bond.record["issue_date"] = add_months(_maturity(bond), -12 * (years_run + years_left))
    bond.record["name"] = f"{issuer} {_title(bond)}"


def _maturity(bond: Listing) -> date:
    return date.fromisoformat(str(bond.record["maturity"]))


def _title(bond: Listing) -> str:
    return f"{bond.record['coupon_rate']}% {_maturity(bond).year}"


def _issuers_table(bond: Listing) -> Iterator[dict[str, object]]:
    """Instalments that grow, which no terms can give."""
    for years_left, tenths in ((3, 1), (2, 2), (1, 3), (0, 4)):
        repayment = Decimal(str(bond.record["nominal"])) * tenths / 10
        yield {
            "isin": bond.isin,
            "date": add_months(_maturity(bond), -12 * years_left),
            "repayment": repayment,
        }


def _earlier_rates(first: date) -> Iterator[dict[str, object]]:
    for months in range(RATES_AVERAGED, 0, -1):
        rate = Decimal("7.49") + Decimal("0.04") * months
        yield {"published": add_months(first.replace(day=1), -months), "rate": rate}


def _dates(stage: Stage, age: int) -> tuple[date, date]:
    """The last session whose trades are due at least that many trading days ago, and that due date."""
    calendar, cycle = load_calendar(), load_rules().on(stage.days[0]).cycle
    traded = calendar.sessions.on_or_before(stage.days[-1 - age - cycle])
    return traded, calendar.shift(traded, cycle)


def _plant(stage: Stage, day: date, trade_id: str, listing: Listing, quantity: int) -> None:
    trade = {"trade_id": trade_id, "trade_date": day, "time": time(11, 45), "isin": listing.isin}
    stage.load(
        "trades", [trade | {"buyer": BUYER, "seller": SELLER, "quantity": quantity, "price": listing.price}]
    )


def _report(stage: Stage, day: date, trade_id: str, status: str, quantity: int | None = None) -> None:
    stage.load("settlements", [{"date": day, "trade_id": trade_id, "status": status, "quantity": quantity}])


def _fail_across_a_coupon(stage: Stage, day: date) -> None:
    """In Tunis some come on the coupon's date, too late for it. The other stories deal with the rest."""
    traded, due = _dates(stage, BOND_DUE)
    if day == traded:
        _plant(stage, day, BOND_TRADE, _bonds(stage)[0], BONDS_TRADED)
    elif day == due:
        _report(stage, day, BOND_TRADE, "securities_fail")
    elif stage.age(day) == stage.age(due) - 1 and not EXCHANGE.weeks:
        _report(stage, day, BOND_TRADE, "settled", BONDS_LATE)


def _fail_across_a_split(stage: Stage, day: date) -> None:
    listing, (traded, due) = stage.listings[SPLIT_SHARE], _dates(stage, SHARE_DUE)
    ex_date, record_date = stage.days[-3:-1]
    if day == traded:
        _plant(stage, day, SHARE_TRADE, listing, SHARES_TRADED)
        split = {
            "kind": "split",
            "ex_date": ex_date,
            "record_date": record_date,
            "new": NEW_FOR_ONE,
            "old": 1,
        }
        stage.load("corporate_actions", [{"isin": listing.isin, **split}])
    elif day == due:
        _report(stage, day, SHARE_TRADE, "securities_fail")
    elif day >= ex_date:
        # An order book may close on the adjusted reference price, which need not be on a tick.
        price = listing.price / NEW_FOR_ONE if day == ex_date else listing.price
        listing.price = listing.tick * round(price / listing.tick)
