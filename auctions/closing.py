"""What the close of a day does off the central market, on either side of its stages."""

from datetime import date

from auctions.bulletin.compiling import publish
from auctions.certificates import certify_awards_settled
from auctions.minutes import end_session_left_open
from auctions.models import ClearingSession, Sale
from auctions.schedule import carry_over, expire_offers, follow_calendar
from market.calendar import load_calendar
from market.presence import any_row


def end_business(day: date) -> None:
    """Before the stages, which count the outcomes that a session left open has yet to minute."""
    follow_calendar()
    if any_row(ClearingSession, status=ClearingSession.Status.OPEN):
        end_session_left_open(day)


def publish_day(day: date) -> None:
    calendar, has_sales = load_calendar(), any_row(Sale)
    if has_sales:
        certify_awards_settled(day)
        carry_over(day, calendar)
    publish(day, calendar)
    if has_sales:
        expire_offers(day, calendar)
