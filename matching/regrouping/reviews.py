"""Working out a review from the trades of closed days, and recording one that is approved (8.2)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from django.db.models import Max, QuerySet
from django.utils.translation import gettext as _

from documents.problems import Refused
from market.audit import Actor, audit
from market.books import books_locked, closed_through
from market.calendar import load_calendar
from market.exchange import EXCHANGE
from market.models import Security
from market.presence import any_row
from matching.hours import version_on
from matching.market_making.contracts import binding_on
from matching.models import GroupReview, GroupReviewLine, MarketMakerContract, Trade
from matching.regrouping.changes import business_day, change_group
from matching.regrouping.shares import Share, count_trades, held_from, shares_under
from rulebook.calendar import ONE_DAY, Calendar
from rulebook.groups import Finding, GroupRules, Span
from rulebook.terms import SecurityKind

Kind = GroupReview.Kind
HAS_REVIEWS = any(version.groups for version in EXCHANGE.versions)
# By then a yearly review has counted the share.
LISTING_SHOWN = timedelta(days=366)


@dataclass(frozen=True)
class Line:
    security: Security
    group: str
    counts: Mapping[str, Sequence[int]]  # by ISIN, former ones too
    finding: Finding
    new_group: str

    @property
    def by_span(self) -> list[int]:
        return added_up(self.counts)

    @property
    def total(self) -> int:
        return sum(self.by_span)


@dataclass(frozen=True)
class Review:
    """What the books give today. Nothing of it is stored until it is approved."""

    kind: str
    version: str
    spans: Sequence[Span]
    least_trades: int
    in_force_from: date
    lines: Sequence[Line]
    first_quoted: date | None = None  # of a new listing

    @property
    def first_day(self) -> date:
        return self.spans[0][0]

    @property
    def last_day(self) -> date:
        return self.spans[-1][1]

    @property
    def moves(self) -> list[Line]:
        return [line for line in self.lines if line.new_group]

    def is_over(self) -> bool:
        """Whether every day of its period is closed."""
        return business_day() > self.last_day


def added_up(counts: Mapping[str, Sequence[int]]) -> list[int]:
    return [sum(span) for span in zip(*counts.values(), strict=True)]


def rules_on(day: date) -> tuple[str, GroupRules]:
    """With the name of their version."""
    version = version_on(day)
    if version is None or version.groups is None:
        raise Refused(_("The rules in force on %(day)s have no review of groups.") % {"day": day})
    return version.name, version.groups


def rules_of(year: int) -> tuple[str, GroupRules]:
    """A year is reviewed by the rules of its December."""
    return rules_on(date(year, 12, 31))


def last_year_counted(today: date) -> int:
    """The latest year whose period has ended: on 1 December 2026, 2026."""
    _version, rules = rules_on(today)
    return today.year if today > rules.quarters(today.year)[-1][1] else today.year - 1


def yearly_review(year: int, least_trades: int | None = None, in_force_from: date | None = None) -> Review:
    """For the groups of the next year. `least_trades` is the notice's figure, where a notice sets it."""
    version, rules = rules_of(year)
    calendar, quarters, least = load_calendar(), rules.quarters(year), int(rules.least_trades.value)
    if least_trades not in (None, least) and not (rules.set_by_notice and (least_trades or 0) > least):
        cause = _("Article 8.2 does not allow that figure: it gives %(count)d trades.")
        raise Refused(cause % {"count": least})
    least = least_trades or least
    in_force_from = in_force_from or _soonest(calendar, date(year + 1, 1, 1))
    shares = shares_under(rules, in_force_from)
    counts = count_trades(_closed_trades(), [isin for share in shares for isin in share.isins], quarters)
    first_session = calendar.sessions.on_or_after(quarters[0][0])
    is_whole = held_from() <= first_session and business_day() > quarters[-1][1]
    makers = binding_on(in_force_from).filter(kind=MarketMakerContract.Kind.MARKET_MAKER)
    supported = set(makers.values_list("security", flat=True))

    def excuse(share: Share) -> Finding | None:
        if not is_whole:
            return Finding.PART_OF_PERIOD
        if (share.quoted_since or date.max) > first_session:
            return Finding.LISTED_SINCE
        return Finding.MARKET_MAKER if share.security.pk in supported else None

    lines = []
    for share in shares:
        its_own = {isin: counts[isin] for isin in share.isins}
        finding = rules.finding(share.group, rules.year_is_enough(added_up(its_own), least), excuse(share))
        lines.append(
            Line(share.security, share.group, its_own, finding, rules.new_group(share.group, finding))
        )
    return Review(Kind.YEARLY, version, quarters, least, in_force_from, lines)


def listing_reviews(in_force_from: date | None = None) -> Iterator[Review]:
    """One for each recent listing that trades by fixing. It may move as soon as it has enough trades."""
    today, calendar, since = business_day(), load_calendar(), held_from()
    version, rules = rules_on(today)
    in_force_from = in_force_from or _soonest(calendar, today)
    least = int(rules.listing_trades.value)
    for share in shares_under(rules, in_force_from):
        first_quoted = share.first_quotation(since)
        if not first_quoted or rules.is_continuous(share.group):
            continue
        # Asked first without the calendar, which may not know the year of an old listing.
        if today - first_quoted > 2 * LISTING_SHOWN:
            continue
        first, last = span = rules.observation(first_quoted, calendar)
        if today - last <= LISTING_SHOWN:
            counts = count_trades(_closed_trades(), share.isins, [span])
            is_whole = since <= first and today > last
            excuse = None if is_whole else Finding.PART_OF_PERIOD
            finding = rules.finding(share.group, sum(added_up(counts)) >= least, excuse)
            line = Line(share.security, share.group, counts, finding, rules.new_group(share.group, finding))
            yield Review(Kind.NEW_LISTING, version, [span], least, in_force_from, [line], first_quoted)


def listing_review(isin: str, in_force_from: date | None = None) -> Review:
    for review in listing_reviews(in_force_from):
        if review.lines[0].security.isin == isin:
            return review
    raise Refused(_("%(isin)s is not a recent listing that trades by fixing.") % {"isin": isin})


def _closed_trades() -> QuerySet[Trade]:
    return Trade.objects.standing().filter(trade_date__lte=closed_through())


def _soonest(calendar: Calendar, day: date) -> date:
    """The open day's session may have begun, and its bulletin announces the change."""
    return calendar.sessions.on_or_after(max(day, business_day() + ONE_DAY))


def approved_like(review: Review) -> QuerySet[GroupReview]:
    """The stored reviews of the same period, and for a new listing of the same share."""
    stored = GroupReview.objects.filter(kind=review.kind, first_day=review.first_day).order_by("id")
    return stored if review.kind == Kind.YEARLY else stored.filter(lines__security=review.lines[0].security)


def year_due() -> int | None:
    """The year that has ended with no review, if the books hold some of it and have shares to review."""
    if not _has_begun():
        return None
    today = business_day()
    year, (_version, rules) = last_year_counted(today), rules_on(today)
    last_day = rules.quarters(year)[-1][1]
    if held_from() > last_day or GroupReview.objects.filter(kind=Kind.YEARLY, last_day=last_day).exists():
        return None
    groups = Security.objects.filter(kind=SecurityKind.EQUITY).values_list("group", flat=True).distinct()
    return year if any(map(rules.reviews, groups)) else None


def listings_due() -> list[Review]:
    """The new listings that have enough trades, and on which nobody has decided."""
    return [r for r in listing_reviews() if r.moves and not approved_like(r).exists()] if _has_begun() else []


def _has_begun() -> bool:
    version = version_on(closed_through())
    return bool(version and version.groups)


def years_to_show() -> list[int]:
    """The last that ended, if the books hold some of it, and the running one. First, the one to look at."""
    today = business_day()
    ended = last_year_counted(today)
    if held_from() > rules_on(today)[1].quarters(ended)[-1][1]:
        return [ended + 1]
    return [ended, ended + 1] if year_due() else [ended + 1, ended]


def sessions_without_trades(review: Review) -> int:
    """Closed sessions of its period with no trade at all, whose files may never have been loaded."""
    first, last = max(review.first_day, held_from()), min(review.last_day, closed_through())
    sessions = load_calendar().sessions.open_days(first, last)
    return sum(not any_row(Trade, trade_date=day) for day in sessions)


def why_not_recordable(review: Review) -> str:
    if not review.lines:
        return _("No share is in a group that is reviewed.")
    if review.kind == Kind.NEW_LISTING:
        return "" if review.moves else _("It has too few trades to move.")
    if not review.is_over():
        return _("The count is provisional until %(day)s is closed.") % {"day": review.last_day}
    if review.last_day.year < last_year_counted(business_day()):
        return _("A later year has ended since: review that one.")
    return ""


def record_review(review: Review, set_aside: Mapping[str, str], reason: str, actor: Actor) -> GroupReview:
    """Stores every line and dates each move, but for those `set_aside`, whose reasons are by ISIN."""
    with books_locked():
        today = business_day()
        if cause := why_not_recordable(review):
            raise Refused(cause)
        if review.in_force_from < today:
            raise Refused(_("A review cannot take effect on a closed day."))
        if review.kind == Kind.YEARLY and review.in_force_from.year <= review.last_day.year:
            raise Refused(_("A yearly review takes effect in the following year."))
        moving = {line.security.isin for line in review.moves}
        if any(isin not in moving or not why.strip() for isin, why in set_aside.items()):
            raise Refused(_("Only a move can be set aside, and only with a reason."))
        facts = {
            name: getattr(review, name)
            for name in ("kind", "first_day", "last_day", "in_force_from", "version", "least_trades")
        }
        last_trade = Trade.objects.aggregate(last=Max("id", default=0))["last"]
        stored = GroupReview.objects.create(date=today, reason=reason, last_trade=last_trade, **facts)
        GroupReviewLine.objects.bulk_create(
            GroupReviewLine(review=stored, set_aside=set_aside.get(line.security.isin, ""), **vars(line))
            for line in review.lines
        )
        audit(actor, "review_groups", stored, after=facts, reason=reason)
        for line in review.moves:
            if line.security.isin not in set_aside:
                change_group(line.security, line.new_group, review.in_force_from, reason, actor, stored)
    return stored
