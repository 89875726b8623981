"""A notice to the market, in the active language. What staff typed stays as they typed it."""

from datetime import datetime, time

from django.utils.translation import gettext as _

from documents import formats
from market.models import MarketNotice
from market.surveillance import SURVEILLANCE_RULES

Kind = MarketNotice.Kind


def heading(notice: MarketNotice) -> str:
    if notice.kind == Kind.GENERAL:
        return notice.title
    return f"{notice.get_kind_display()} — {notice.facts.get('name') or notice.replaces}"


def paragraphs(notice: MarketNotice) -> list[str]:
    return [*_worded(notice), *filter(None, map(str.strip, notice.text.splitlines()))]


def terms_of(notice: MarketNotice) -> tuple[datetime, datetime | None]:
    """The start and the end that a notice about a suspension announced."""
    end = notice.facts["end"]
    return datetime.fromisoformat(notice.facts["start"]), datetime.fromisoformat(end) if end else None


def _worded(notice: MarketNotice) -> list[str]:
    if notice.kind in (Kind.GENERAL, Kind.WITHDRAWAL):
        replaced = {"notice": formats.ltr(notice.replaces)}
        if notice.kind == Kind.WITHDRAWAL:
            return [_("Notice %(notice)s is withdrawn.") % replaced]
        return [_("This notice replaces notice %(notice)s.") % replaced] if notice.replaces else []
    facts, (start, end) = notice.facts, terms_of(notice)
    security = f"{formats.isolate(facts['name'])} ({formats.ltr(facts['isin'])})"
    words = {"security": security, "start": moment(start), "end": end and moment(end)}
    if notice.kind == Kind.ANNULMENT:
        return [_("The suspension of %(security)s from %(start)s was announced by mistake.") % words]
    if notice.kind == Kind.RESUMPTION:
        return [_("Trading in %(security)s resumes on %(end)s.") % words]
    return [
        _("Trading in %(security)s is suspended from %(start)s.") % words,
        _("It resumes on %(end)s.") % words if end else _("A further notice will say when it resumes."),
        *([_ban_on_orders()] if facts["bars_orders"] else []),
    ]


def _ban_on_orders() -> str:
    if SURVEILLANCE_RULES.always_bars_orders:  # BRVM 2511 leaves a broker free to cancel
        return _("Meanwhile no order may be entered.")
    return _("Meanwhile no order may be entered, changed or cancelled.")


def moment(instant: datetime) -> str:
    """Midnight is the day's opening, and is written as a date alone."""
    if instant.time() == time.min:
        return formats.day(instant)
    return formats.ltr(formats.moment(instant).removesuffix(":00"))
