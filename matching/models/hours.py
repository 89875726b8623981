from datetime import date

from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _


class ShortHours(models.Model):
    """A period on the annex's summer and Ramadan timetable. The exchange announces each by notice."""

    first_day = models.DateField(_("first day"))
    last_day = models.DateField(_("last day"))
    name = models.CharField(_("name"), max_length=100, blank=True)

    class Meta:
        verbose_name = _("period of short hours")
        verbose_name_plural = _("summer and Ramadan hours")
        constraints = [
            models.CheckConstraint(condition=Q(last_day__gte=F("first_day")), name="short_hours_in_order")
        ]

    def __str__(self) -> str:
        return f"{self.first_day} – {self.last_day}"

    def clean(self) -> None:
        if self.first_day and self.last_day and self.last_day < self.first_day:
            raise ValidationError({"last_day": _("The period ends before it starts.")})

    @classmethod
    def apply_on(cls, day: date) -> bool:
        return cls.objects.filter(first_day__lte=day, last_day__gte=day).exists()
