"""Trades made in a suspension. The flag is worked out when asked, so no trade is ever rewritten."""

from collections.abc import Iterator
from datetime import date, time

from django.db.models import Q, QuerySet
from django.db.models.expressions import RawSQL
from django.utils.translation import gettext as _

from documents import formats
from documents.problems import Refused
from market.models import Security, Suspension
from market.notice_wording import moment
from market.presence import any_row
from market.stored import Stored
from market.surveillance import SURVEILLANCE_RULES, suspension_at
from matching.models import Trade

# CROSS JOIN makes SQLite start from the few suspensions, and read only their days in `trade_by_security`.
# A trade with no time counts if any part of its day is suspended.
_IDS = """
    SELECT t.id FROM market_suspension s CROSS JOIN matching_trade t
    WHERE s.withdrawn_on IS NULL AND t.security_id = s.security_id
    AND t.trade_date BETWEEN s.starts_on AND COALESCE(s.ends_on, '9999-12-31')
    AND (t.trade_date > s.starts_on OR t."time" IS NULL OR t."time" >= s.starts_at)
    AND (s.ends_on IS NULL OR t.trade_date < s.ends_on OR COALESCE(t."time", '00:00:00') < s.ends_at)"""
# The opposite trade of a correction is a book entry, which no broker made.
IN_A_SUSPENSION = Q(pk__in=RawSQL(_IDS, ()), reversing=None)
TRADES_NAMED = 5


def flagged_trades(suspension: Suspension | None = None) -> QuerySet[Trade]:
    """Those of one suspension, or of any. Cancelled ones are among them."""
    if suspension is None:
        return Trade.objects.filter(IN_A_SUSPENSION)
    return Trade.objects.filter(pk__in=RawSQL(f"{_IDS} AND s.id = %s", (suspension.pk,)), reversing=None)


def remarks_about(stored: Stored) -> Iterator[str]:
    """What a load says of the trades that it has just stored."""
    if not any_row(Suspension, withdrawn_on=None):
        return
    # Compared here, since the database might otherwise read the whole load again.
    flagged = flagged_trades().order_by("pk").values_list("pk", "trade_id")
    if names := [name for pk, name in flagged.iterator() if pk in stored]:
        shown = ", ".join(map(formats.ltr, names[:TRADES_NAMED])) + ("…" if names[TRADES_NAMED:] else "")
        remark = _("Trades flagged because their security is suspended: %(count)d (%(trades)s).")
        yield remark % {"count": len(names), "trades": shown}


def require_not_suspended(security: Security, day: date, at: time | None = None) -> None:
    """For a trade that the back office itself would make, which unlike the engine's can still be refused."""
    if suspension := suspension_at(security, day, at):
        facts = {"start": moment(suspension.start), "article": SURVEILLANCE_RULES.no_trade_article}
        raise Refused(_("The security is suspended from %(start)s (article %(article)s).") % facts)
