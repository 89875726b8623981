"""A broker's standing with the Guarantee Fund. Staff see the same page in the console."""

from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from django.http import Http404, HttpRequest, HttpResponse
from django.utils.translation import gettext as _

from clearing.models import Debt, Repayment
from documents import formats
from documents.writing import Section
from fgm.models import Assessment, Call, FundDay, Holding
from fgm.policy import policy_on
from fgm.standing import standing_of
from market.books import closed_through
from market.exchange import CURRENCY, EXCHANGE
from market.models import Broker
from portal.money import Owed, Purpose, dues_of
from portal.pages.shell import broker_page, show
from portal.statements import fund as statement
from portal.statements.period import Period
from portal.statements.subject import Subject

RECENT = timedelta(days=31)


@broker_page
def fund(request: HttpRequest, broker: Broker) -> HttpResponse:
    if not EXCHANGE.has_fund:
        raise Http404
    return show(request, "portal/fund.html", _("Guarantee Fund"), **member_page(request, broker))


def member_page(request: HttpRequest, broker: Broker) -> dict[str, Any]:
    """For fgm/member.html. `?night=` picks the close whose workings are shown."""
    try:
        asked = date.fromisoformat(request.GET.get("night", ""))
    except ValueError:
        asked = date.max
    nights = Assessment.objects.filter(broker=broker).order_by("-date")
    assessment = nights.filter(date__lte=asked).first() or nights.last()
    standing, dues = standing_of(broker), dues_of(broker)
    calls = [owed for owed in dues.values() if isinstance(owed.source, Call)]
    repaid = sum(map(_received_by_the_fund, dues.values()), CURRENCY.zero)
    closed = closed_through()
    context: dict[str, Any] = {
        "standing": standing,
        "dues": dues,
        "called": sum((owed.left for owed in calls), CURRENCY.zero),
        "overdue": any(owed.left and owed.due_on <= closed for owed in calls),
        "owed": max(standing.owed - repaid, CURRENCY.zero),
        "received": sum((owed.received for owed in calls), repaid),
        "holdings": Holding.objects.filter(broker=broker, held__gt=0).select_related(
            "security", "case", "fail__trade__security"
        ),
        "currency": CURRENCY.code,
    }
    if assessment:
        night = assessment.date
        subject = Subject(broker, Period(night - RECENT, date.max), coded=False)
        history = (
            statement.claims_section,
            statement.deals_section,
            statement.waterfall_section,
            statement.written_off_section,
        )
        context |= {
            "assessment": assessment,
            "night": FundDay.objects.get(date=night),
            "policy": policy_on(night),
            "positions": _drawn(statement.positions_section(subject, night), without=("date", "isin")),
            "history": [_drawn(section(subject)) for section in (*history, statement.calls_section)],
        }
    return context


def _received_by_the_fund(owed: Owed) -> Decimal:
    """The part of what was received that repays the fund. A charge's payee is paid before the fund is."""
    if isinstance(owed.source, Debt):
        return max(owed.received - owed.source.unpaid, CURRENCY.zero)
    to_fund = owed.source.to_fund if isinstance(owed.source, Repayment) else owed.purpose == Purpose.FUND_CALL
    return owed.received if to_fund else CURRENCY.zero


def _drawn(section: Section, without: tuple[str, ...] = ()) -> Section:
    """Each row as pairs of a column and its text. Columns that are empty throughout are left out."""
    rows = [dict(zip(section.fields, row, strict=True)) for row in section.rows]
    kept = [f for f in section.fields if f.key not in without and any(row[f] is not None for row in rows)]
    return replace(section, fields=kept, rows=[[(f, formats.shown(row[f])) for f in kept] for row in rows])
