"""A notice to the market, in the active language. What staff typed stays as they typed it."""

from datetime import datetime, time

from django.utils.translation import gettext as _

from market.models import MarketNotice

Kind = MarketNotice.Kind


def heading(notice: MarketNotice) -> str:
    if notice.kind == Kind.GENERAL:
        return notice.title
    return f"{notice.get_kind_display()} — {notice.facts.get('name') or notice.replaces}"


def paragraphs(notice: MarketNotice) -> list[str]:
    return [*_worded(notice), *filter(None, map(str.strip, notice.text.splitlines()))]


def _worded(notice: MarketNotice) -> list[str]:
    if notice.kind == Kind.WITHDRAWAL:
        return [_("Notice %(notice)s is withdrawn.") % {"notice": notice.replaces}]
    if notice.kind == Kind.GENERAL:
        replacing = _("This notice replaces notice %(notice)s.") % {"notice": notice.replaces}
        return [replacing] if notice.replaces else []
    facts = notice.facts
    start, end = (facts[name] and datetime.fromisoformat(facts[name]) for name in ("start", "end"))
    words = {"security": f"{facts['name']} ({facts['isin']})", "start": moment(start)}
    if notice.kind == Kind.ANNULMENT:
        return [_("The suspension of %(security)s from %(start)s was announced by mistake.") % words]
    if notice.kind == Kind.RESUMPTION:
        return [_("Trading in %(security)s resumes on %(end)s.") % (words | {"end": moment(end)})]
    return [
        _("Trading in %(security)s is suspended from %(start)s.") % words,
        _("It resumes on %(end)s.") % {"end": moment(end)} if end else _("It resumes on further notice."),
        *([_("Meanwhile no order may be entered, changed or cancelled.")] if facts["bars_orders"] else []),
    ]


def moment(instant: datetime) -> str:
    """Midnight is the whole day, and is written as a date alone."""
    if instant.time() == time.min:
        return instant.date().isoformat()
    return instant.isoformat(" ", "seconds" if instant.second else "minutes")
