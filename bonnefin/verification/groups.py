"""Rechecking the groups against their history, each review against the trades, and the contracts."""

from collections.abc import Iterator

from django.db.models import Q
from django.utils.translation import gettext as _

from market.findings import compare, fault
from matching.market_making.contracts import faults_of
from matching.models import GroupReview, MarketMakerContract, Trade
from matching.regrouping.changes import out_of_step
from matching.regrouping.reviews import added_up, rules_of, rules_on
from matching.regrouping.shares import count_trades
from rulebook.groups import EXCUSES, Finding


def faults() -> Iterator[str]:
    for security, group in out_of_step():
        yield from compare(security, "group", group)
    for review in GroupReview.objects.order_by("id"):
        yield from _review_faults(review)
    for contract in MarketMakerContract.objects.select_related("broker", "security").order_by("id"):
        for name, cause in faults_of(contract):
            yield fault(contract, f"{name}: {cause}")


def _review_faults(review: GroupReview) -> Iterator[str]:
    is_yearly, year = review.kind == GroupReview.Kind.YEARLY, review.last_day.year
    _version, rules = rules_of(year) if is_yearly else rules_on(review.date)
    spans = rules.quarters(year) if is_yearly else [(review.first_day, review.last_day)]
    lines = list(review.lines.select_related("security").order_by("id"))
    isins = {isin for line in lines for isin in line.counts}
    then = Trade.objects.filter(id__lte=review.last_trade, trade_date__lt=review.date)
    # A trade cancelled on the day of the review may have gone before it or after.
    fewest, most = (
        count_trades(then.filter(Q(cancelled_on=None) | later), isins, spans)
        for later in (Q(cancelled_on__gt=review.date), Q(cancelled_on__gte=review.date))
    )
    made = {change.security_id: (change.group, change.first_day) for change in review.changes.all()}
    for line in lines:
        for isin, counts in line.counts.items():
            if not all(a <= n <= b for a, n, b in zip(fewest[isin], counts, most[isin], strict=False)):
                yield from compare(line, "counts", {each: fewest[each] for each in line.counts})
        counts = added_up(line.counts)
        enough = (
            rules.year_is_enough(counts, review.least_trades)
            if is_yearly
            else sum(counts) >= review.least_trades
        )
        finding = rules.finding(
            line.group, enough, Finding(line.finding) if line.finding in EXCUSES else None
        )
        yield from compare(line, "finding", finding)
        yield from compare(line, "new_group", rules.new_group(line.group, finding))
        due = (line.new_group, review.in_force_from) if line.new_group and not line.set_aside else None
        if made.get(line.security_id) != due:
            yield fault(line, _("the change of group does not agree with it"))
