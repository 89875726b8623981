"""The reports of quotation groups and market makers."""

from bonnefin.report_tables.report import Report, Rows
from matching.models import GroupChange, GroupReviewLine, MarketMakerContract, MarketMakerPause
from matching.regrouping.reviews import added_up
from rulebook.money import plain

QUARTERS = 4


def _changes() -> Rows:
    changes = GroupChange.objects.filter(undoes=None).order_by("first_day", "security__isin", "id")
    shown = ("first_day", "security__isin", "previous", "group", "ground", "date", "undoing__date", "reason")
    yield from changes.values_list(*shown)


def _reviews() -> Rows:
    for line in GroupReviewLine.objects.select_related("review", "security").order_by(
        "review", "security__isin"
    ):
        review, counts = line.review, added_up(line.counts)
        yield (
            *(review.date, review.kind, review.first_day, review.last_day, review.least_trades),
            *(line.security.isin, line.group, sum(counts)),
            *(counts if len(counts) == QUARTERS else [None] * QUARTERS),
            *(line.finding, line.new_group, review.in_force_from if line.new_group else None, line.set_aside),
        )


def _contracts() -> Rows:
    contracts = MarketMakerContract.objects.select_related("security", "broker")
    for each in contracts.order_by("first_day", "security__isin", "broker__code"):
        yield (
            *(each.security.isin, each.broker.code, each.kind, each.first_day, each.last_day),
            *(each.least_quantity, each.least_amount, each.spread_percent and plain(each.spread_percent)),
            *(each.spread_price, plain(each.presence_percent), each.notice),
        )


def _pauses() -> Rows:
    of_the_contract = ("contract__security__isin", "contract__broker__code", "contract__kind")
    pauses = MarketMakerPause.objects.order_by("first_day", "id")
    yield from pauses.values_list(*of_the_contract, "first_day", "last_day", "ground", "notice")


GROUPS: dict[str, Report] = {
    "group_changes": Report("first_day,isin,previous,group,ground,recorded_on,undone_on,reason", _changes),
    "group_reviews": Report(
        "date,kind,first_day,last_day,least_trades,isin,group,trades,quarter_1,quarter_2,quarter_3,quarter_4,"
        "finding,new_group,in_force_from,set_aside",
        _reviews,
    ),
    "market_makers": Report(
        "isin,broker,kind,first_day,last_day,least_quantity,least_amount,spread_percent,spread_price,"
        "presence_percent,notice",
        _contracts,
    ),
    "market_maker_suspensions": Report("isin,broker,kind,first_day,last_day,ground,notice", _pauses),
}
