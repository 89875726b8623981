"""The demo's groups: a new listing that earns continuous trading, and two market makers."""

from datetime import date, time
from decimal import Decimal

from bonnefin.approvals.decisions import approve, submit
from bonnefin.approvals.groups import REVIEW_GROUPS, review_arguments
from bonnefin.demo.cast import sample_isin
from bonnefin.demo.stage import Stage
from market.models import Broker, Security
from matching.market_making.contracts import save_row
from matching.models import MarketMakerContract, MarketMakerPause
from matching.regrouping.reviews import listing_review

NEWCOMER, PRICE = sample_isin(90), Decimal("8.400")
# In trading days before the open day. Its observation starts ten days after it is listed.
LISTED_AGE, OBSERVED_AGE, REVIEWED_AGE = 26, 16, 1
TRADES_A_DAY = 34  # 510 in the fifteen days before the review


def live_the_day(stage: Stage, day: date) -> None:
    age = stage.age(day)
    if day == stage.days[0]:
        _sign_contracts(stage, day)
    if age == LISTED_AGE:
        share = {
            "isin": NEWCOMER,
            "code": "SOLTO",
            "name": "Solaire de Tozeur",
            "kind": "equity",
            "nominal": 1,
        }
        stage.load("securities", [share | {"group": "12"}])
    if age <= LISTED_AGE:
        _trade(stage, day, TRADES_A_DAY if REVIEWED_AGE < age <= OBSERVED_AGE else 1)
    if age == REVIEWED_AGE:
        review, reason = listing_review(NEWCOMER), "Le seuil de 500 transactions est atteint."
        arguments, operator = review_arguments(review, {}), stage.users["operator"]
        proposal = submit(REVIEW_GROUPS, arguments, review.lines[0].security, reason, operator)
        approve(proposal, stage.users["supervisor"])


def _trade(stage: Stage, day: date, count: int) -> None:
    """Small lots at the opening fixing."""
    brokers = stage.brokers_with_access()
    same = {"trade_date": day, "time": time(9), "isin": NEWCOMER, "price": PRICE}
    trades = (
        {"trade_id": f"N{day:%m%d}{n:02d}", "buyer": brokers[n % 5], "seller": brokers[5], "quantity": 5 + n}
        for n in range(count)
    )
    stage.load("trades", (trade | same for trade in trades))
    stage.load("prices", [{"date": day, "isin": NEWCOMER, "price": PRICE}])


def _sign_contracts(stage: Stage, day: date) -> None:
    for place, broker, kind in ((27, "B03", "market_maker"), (29, "B06", "liquidity")):
        contract = MarketMakerContract(
            security=Security.objects.get(isin=stage.listings[place].isin),
            broker=Broker.objects.get(code=broker),
            kind=kind,
            first_day=day,
            least_quantity=100,
            spread_percent=2,
            presence_percent=90,
        )
        save_row(contract, stage.users["operator"])
    first, last = stage.days[5:7]
    relief = MarketMakerPause(contract=contract, ground="relief", first_day=first, last_day=last)
    save_row(relief, stage.users["operator"])
