"""The shares that a review looks at: their former ISINs, since when they are quoted, and their trades."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date

from django.db.models import Count, Min, OuterRef, Q, QuerySet, Subquery
from django.utils.translation import gettext as _

from documents.problems import Refused
from market.audit import Actor, audit
from market.books import books_locked
from market.brought_forward import opening_day
from market.events import load_timeline
from market.models import ClosedDay, Price, Security
from matching.groups import groups_on
from matching.models import FirstQuotation, Trade
from matching.regrouping.changes import FURTHEST_DAYS, business_day
from rulebook.calendar import ONE_DAY
from rulebook.groups import GroupRules, Span
from rulebook.terms import SecurityKind, Venue


@dataclass(frozen=True)
class Share:
    security: Security
    group: str
    isins: tuple[str, ...]  # its own, then those that it had before
    stated: date | None  # its first quotation, as staff gave it
    first_trade: date | None
    first_trace: date | None  # its first trade or price

    @property
    def quoted_since(self) -> date | None:
        return self.stated or self.first_trace

    def first_quotation(self, held_from: date) -> date | None:
        """None for a share that was already there when the books began, or that has never traded."""
        if self.stated:
            return self.stated
        return self.first_trade if self.first_trace and self.first_trace > held_from else None


def held_from() -> date:
    """The first day of which the books hold every trade. An opening workbook brings only unsettled ones."""
    if opened := opening_day():
        return opened + ONE_DAY
    return ClosedDay.objects.aggregate(first=Min("date", default=date.max))["first"]


def shares_under(rules: GroupRules, day: date) -> list[Share]:
    """Those in either group on that day, by code. One whose ISIN has changed is there under the new one."""
    groups, timeline = groups_on(day), load_timeline()
    central = Trade.objects.standing().filter(security=OuterRef("pk"), venue=Venue.CENTRAL)
    prices = Price.objects.filter(security=OuterRef("pk"))
    equities = Security.objects.filter(kind=SecurityKind.EQUITY).annotate(
        traded=Subquery(central.order_by("trade_date").values("trade_date")[:1]),
        priced=Subquery(prices.order_by("date").values("date")[:1]),
    )
    by_id = {security.pk: security for security in equities}
    stated = dict(FirstQuotation.objects.order_by("id").values_list("security", "day"))
    shares = []
    for pk, security in by_id.items():
        if rules.reviews(groups[pk]) and timeline.units(pk, date.min, day).security == pk:
            ids = dict.fromkeys([pk, *(event.security for event in timeline.forerunners(pk, day))])
            lines = [by_id[each] for each in ids if each in by_id]
            traded = min(filter(None, (line.traded for line in lines)), default=None)
            trace = min(filter(None, (traded, *(line.priced for line in lines))), default=None)
            said = next(filter(None, map(stated.get, ids)), None)
            shares.append(
                Share(security, groups[pk], tuple(line.isin for line in lines), said, traded, trace)
            )
    return sorted(shares, key=lambda share: (share.security.code, share.security.isin))


def count_trades(
    trades: QuerySet[Trade], isins: Collection[str], spans: Sequence[Span]
) -> dict[str, list[int]]:
    """For each ISIN, how many of these trades were made on the central market in each span."""
    ids = dict(Security.objects.filter(isin__in=isins).values_list("id", "isin"))
    counted = trades.filter(
        venue=Venue.CENTRAL, security__in=list(ids), trade_date__range=(spans[0][0], spans[-1][1])
    )
    each_span = (Count("id", filter=Q(trade_date__range=span)) for span in spans)
    rows = counted.values_list("security").annotate(**{f"span_{n}": c for n, c in enumerate(each_span)})
    return {isin: [0] * len(spans) for isin in isins} | {ids[pk]: list(counts) for pk, *counts in rows}


def stated_first_quotation(security: Security) -> date | None:
    latest = FirstQuotation.objects.filter(security=security).order_by("id").last()
    return latest.day if latest else None


def set_first_quotation(security: Security, day: date | None, actor: Actor) -> list[str]:
    """None takes back what was stated. Returns what to tell the user."""
    with books_locked():
        if day and (day - business_day()).days > FURTHEST_DAYS:
            raise Refused(_("%(day)s is too far from the business date: check the year.") % {"day": day})
        earlier = Trade.objects.standing().filter(security=security, venue=Venue.CENTRAL)
        first = earlier.aggregate(first=Min("trade_date"))["first"]
        before = {"day": stated_first_quotation(security)}
        FirstQuotation.objects.create(security=security, day=day)
        audit(actor, "set_first_quotation", security, before=before, after={"day": day})
    # Not refused, since it may have come from the parallel market.
    return [_("It already traded on %(day)s.") % {"day": first}] if day and first and first < day else []
