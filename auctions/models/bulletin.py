from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.utils.translation import gettext_lazy as _

from market.history import History


class Bulletin(History):
    """One day's issue, as the close compiled it. It holds nothing that is not public."""

    number = models.PositiveIntegerField(_("number"), unique=True)
    date = models.DateField(_("date"), unique=True)
    content = models.JSONField(encoder=DjangoJSONEncoder)

    class Meta:
        verbose_name = _("official bulletin")
        verbose_name_plural = _("official bulletins")
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.date)
