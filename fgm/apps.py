from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class FundConfig(AppConfig):
    name = "fgm"
    verbose_name = _("Guarantee Fund")
