from django.db import models
from django.utils.translation import gettext_lazy as _


class AwaitsClose(models.Model):
    """A fact that waits for the first close on or after its date."""

    date = models.DateField(_("date"), db_index=True)
    counted_on = models.DateField(_("counted on"), null=True, editable=False, db_index=True)

    class Meta:
        abstract = True
