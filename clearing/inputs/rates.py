from collections.abc import Iterable

from django.db.models import F, QuerySet
from django.utils.translation import gettext as _

from clearing.models import Part
from documents.columns import Column, Kind
from market.intake import InputKind, Intake, Row
from market.models import Rate
from matching.valuing import reprice_floating
from rulebook.money import RATE_PLACES
from rulebook.terms import ChargeKind


def parts_governed_by(rate: Rate) -> QuerySet[Part]:
    """The parts whose damages use this rate: those that ended from its publication to the next."""
    parts = Part.objects.filter(date__gte=rate.published)
    following = Rate.objects.filter(published__gt=rate.published).order_by("published").first()
    return parts.filter(date__lt=following.published) if following else parts


def _was_used(rate: Rate, parts: QuerySet[Part]) -> bool:
    """A rate of zero leaves no charge to show for it."""
    charged = {"fail__charges__kind": ChargeKind.DAMAGES, "fail__charges__value_date": F("date")}
    return (parts.filter(**charged) if rate.rate else parts).exists()


def store_rates(rows: Iterable[Row], intake: Intake) -> None:
    """Adds new rates and prices open floating trades again. Refuses one that would change damages."""
    rates = []
    for line, published, rate in rows:
        if not 0 <= rate < 100:
            intake.problems.add(line, "rate", rate, _("not a percentage between 0 and 100"))
        else:
            rates.append((line, Rate(published=published, rate=rate)))
    new = list(intake.new_rows(rates, Rate.objects.all(), key=["published"], compared=["rate"]))
    intake.add([rate for _line, rate in new])

    for line, rate in new if not intake.problems else ():
        before = Rate.objects.filter(published__lt=rate.published).order_by("published").last()
        if before and before.rate != rate.rate and _was_used(before, parts_governed_by(rate)):
            cause = _("damages were charged at another rate since that day: propose it as a rate correction")
            intake.problems.add(line, "published", rate.published, cause)
    if new and not intake.problems:
        intake.tally.remarks += reprice_floating(intake.actor)


RATES = InputKind(
    "rates",
    (
        Column(
            "published",
            Kind.DATE,
            aliases=("date de publication", "publication", "publié le", "date", "تاريخ النشر", "التاريخ"),
        ),
        Column("rate", Kind.PERCENT, aliases=("taux", "tmm", "النسبة"), places=RATE_PLACES),
    ),
    store_rates,
)
