"""The regulator's stored reports. A late fact may move the books away from one, which is no fault."""

from collections import Counter
from collections.abc import Iterator
from decimal import Decimal

from django.utils.translation import gettext as _

from bonnefin.models import RegulatorReport, Submission
from bonnefin.regulator.storing import STORED, digest_of
from bonnefin.regulator.submitting import mail_of
from market.findings import compare, fault
from market.models import AuditEntry

SPLITS = ("by_day", "by_month", "by_venue", "by_kind")
SUMMED = ("trades_due", "trades_failed", "value_due", "value_failed")


def faults() -> Iterator[str]:
    digests = dict(AuditEntry.objects.filter(action=STORED).values_list("object_id", "after__digest"))
    seen: Counter[object] = Counter()
    for report in RegulatorReport.objects.order_by("id").iterator(12):
        seen[report.period] += 1
        yield from compare(report, "revision", seen[report.period])
        if digests.get(str(report.pk)) == digest_of(report):
            yield from _sums(report)
        else:
            yield fault(report, _("its figures are not those that the audit log recorded"))
    for submission in Submission.objects.exclude(language=""):
        if not mail_of(submission):
            yield fault(submission, _("its message is not in the outbox"))


def _sums(report: RegulatorReport) -> Iterator[str]:
    ((_key, total),) = report.tables["summary"]["rows"]
    for table in SPLITS:
        for name in SUMMED:
            found = sum(Decimal(cells[name]) for _key, cells in report.tables[table]["rows"])
            if found != Decimal(total[name]):
                text = _("%(figure)s adds up to %(found)s, but its total is %(total)s")
                yield fault(
                    report, text % {"figure": f"{table}.{name}", "found": found, "total": total[name]}
                )
