"""What stands between the open day and its close."""

from dataclasses import dataclass
from datetime import date, timedelta
from urllib.parse import urlencode

from django.db.models import QuerySet
from django.urls import reverse
from django.utils.translation import gettext as _

from auctions.bulletin.indices import awaited_indices
from auctions.schedule import open_lots
from bonnefin.close import rehearsal
from bonnefin.console.holiday_names import holiday_name
from bonnefin.console.off_market.reminders import reminders
from bonnefin.console.pages import refusals
from bonnefin.console.surveillance.cautions import cautions as about_suspensions
from clearing.completeness import missing_reports
from clearing.models import Case
from documents import formats
from documents.problems import Refused
from market.calendar import unconfirmed_holidays
from market.doubts import holding_up
from market.exchange import EXCHANGE
from market.models import Doubt, Rate
from market.rules import MissingRate
from matching.fix.unpaired import unpaired_executions
from matching.models import CancellationRequest, Trade
from portal.models import Contest

# The deadlines that tonight's notices state fall within this.
NEAR = timedelta(days=7)
DOUBTS_SHOWN = 5


@dataclass(frozen=True)
class Hurdle:
    """`fixes` are links: a label, an address, and the permission that the page needs."""

    message: str
    fixes: list[tuple[str, str, str]]


def _upload(label: str, kind: str, **query: object) -> tuple[str, str, str]:
    return label, f"{reverse('admin:upload')}?{urlencode({'kind': kind, **query})}", "bonnefin.add_upload"


def _listed(model: str) -> tuple[str, str, str]:
    return _("See the list"), reverse(f"admin:matching_{model}_changelist"), f"matching.view_{model}"


def _doubts(doubts: QuerySet[Doubt]) -> list[Hurdle]:
    first = list(doubts[: DOUBTS_SHOWN + 1])
    found = [
        Hurdle(
            f"{doubt.get_kind_display()} · {doubt.sentence}.",
            [(_("Decide"), reverse("admin:market_doubt_change", args=[doubt.pk]), "market.view_doubt")],
        )
        for doubt in first[:DOUBTS_SHOWN]
    ]
    if first[DOUBTS_SHOWN:]:
        message = _("Other doubts: %(count)d.") % {"count": doubts.count() - DOUBTS_SHOWN}
        url = f"{reverse('admin:market_doubt_changelist')}?status__exact={Doubt.Status.OPEN}"
        found.append(Hurdle(message, [(_("See the list"), url, "market.view_doubt")]))
    return found


def blockers(day: date, *, rehearse: bool = True) -> list[Hurdle]:
    found = _doubts(holding_up(day))
    for blocker in missing_reports(day):
        fixes = [_upload(_("Upload the report"), "settlements", through=day)]
        declare = reverse("admin:declare_complete")
        if blocker.code == "off_market_outcome":
            declare += "?off_market=on"
            if EXCHANGE.has_auctions:
                fixes.insert(0, (_("Clearing session"), reverse("admin:session"), "auctions.hold_session"))
        if blocker.code in ("settlement_report", "off_market_outcome"):
            fixes.append((_("Declare it complete"), declare, "clearing.add_reportdeclaration"))
        found.append(Hurdle(blocker.message.replace(str(day), formats.day(day)), fixes))
    for lot in open_lots():
        found.append(
            Hurdle(lot.message, [(_("Auction floor"), reverse("admin:floor"), "auctions.run_floor")])
        )
    # Only the close itself knows whether it will need a rate, so it is rehearsed when there is none.
    if rehearse and not Rate.objects.filter(published__lte=day).exists() and Case.objects.exists():
        try:
            with refusals(), rehearsal():
                pass
        except Refused as error:
            found.append(stopped_by(error))
    return found


def stopped_by(error: Refused) -> Hurdle:
    if isinstance(error, MissingRate):
        return Hurdle(str(error), [(_("Enter a rate"), reverse("admin:market_rate_add"), "market.add_rate")])
    return Hurdle(str(error), [_upload(_("Upload a calendar"), "calendar")] if error.__cause__ else [])


def cautions(day: date) -> list[Hurdle]:
    """These do not stop the close, but a closed day never reopens."""
    found = _doubts(Doubt.objects.open().exclude(pk__in=holding_up(day)).order_by("date", "id"))
    if not Trade.objects.filter(trade_date=day).exists():
        message = _("No trade dated %(day)s has been loaded.") % {"day": formats.day(day)}
        found.append(Hurdle(message, [_upload(_("Upload the trades"), "trades")]))
    if codes := awaited_indices(day):
        message = _("The bulletin will come out without these indices: %(codes)s.") % {
            "codes": ", ".join(codes)
        }
        found.append(Hurdle(message, [_upload(_("Upload the index levels"), "indices")]))
    if count := unpaired_executions().count():
        message = _("Executions waiting for their other side: %(count)d.") % {"count": count}
        found.append(Hurdle(message, [_listed("unpairedexecution")]))
    if count := CancellationRequest.objects.filter(status__in=CancellationRequest.OPEN).count():
        message = _("Cancellation requests still open: %(count)d.") % {"count": count}
        found.append(Hurdle(message, [_listed("cancellationrequest")]))
    if count := Contest.objects.filter(status=Contest.Status.OPEN).count():
        url = f"{reverse('admin:portal_contest_changelist')}?status__exact={Contest.Status.OPEN}"
        message = _("Contests awaiting an answer: %(count)d.") % {"count": count}
        found.append(Hurdle(message, [(_("See the list"), url, "portal.view_contest")]))
    found += [Hurdle(message, [fix]) for message, fix in (*reminders(day), *about_suspensions(day))]
    for holiday in unconfirmed_holidays(day, day + NEAR, formats.language()):
        facts = {"name": formats.isolate(holiday_name(holiday.name)), "day": formats.day(holiday.date)}
        url = reverse("admin:calendar_day", args=[holiday.date])
        message = _("%(name)s is proposed for %(day)s and is not confirmed.") % facts
        found.append(Hurdle(message, [(_("Confirm or move"), url, "market.change_calendarday")]))
    return found
