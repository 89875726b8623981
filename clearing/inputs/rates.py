from collections.abc import Iterable

from django.db.models import F, QuerySet
from django.utils.translation import gettext as _

from clearing.models import Part
from documents.columns import Column, Kind
from market.inputs import qualifiers
from market.inputs.columns import phrases
from market.intake import InputKind, Intake, Row
from market.models import Rate
from matching.valuing import reprice_floating
from rulebook.money import RATE_PLACES, plain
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
            intake.problems.add(line, "rate", plain(rate), _("not a percentage between 0 and 100"))
        else:
            rates.append((line, Rate(published=published, rate=rate)))
    new = list(intake.new_rows(rates, Rate.objects.all(), key=["published"], compared=["rate"]))
    intake.add([rate for _line, rate in new])

    for line, rate in new if not intake.problems else ():
        before = Rate.objects.filter(published__lt=rate.published).order_by("published").last()
        if before and before.rate != rate.rate and _was_used(before, parts_governed_by(rate)):
            cause = _("damages were charged at another rate since that day: propose it as a rate correction")
            intake.problems.add(line, "published", rate.published, cause)
    qualifiers.refuse_cancelled_but_held(intake, Rate.objects.all(), "published", "rate")
    if (new or intake.tally.replaced) and not intake.problems:
        intake.tally.remarks += reprice_floating(intake.actor)


RATES = InputKind(
    "rates",
    qualifiers.table(
        (
            Column(
                "published",
                Kind.DATE,
                aliases=phrases(
                    "date de publication, publication, publié le, date, تاريخ النشر, التاريخ, published on"
                ),
            ),
            Column(
                "rate",
                Kind.PERCENT,
                aliases=phrases(
                    "taux, tmm, النسبة, tmm percent, taux tmm, taux moyen, taux moyen mensuel",
                    "money market rate, taux du marché monétaire, taux moyen du marché monétaire",
                    "taux moyen mensuel du marché monétaire, نسبة السوق النقدية, سعر السوق النقدية",
                    "نسبة الفائدة, معدل نسبة الفائدة",
                ),
                places=RATE_PLACES,
            ),
        ),
        *qualifiers.status(phrases("published, publié, منشور")),
        qualifiers.IN_OUR_CURRENCY,
        qualifiers.unscaled(*phrases("%, percent, pourcentage, pour cent, نسبة مئوية")),
        key="published rate",
    ),
    store_rates,
)
