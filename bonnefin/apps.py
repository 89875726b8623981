from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class BonneFinConfig(AppConfig):
    name = "bonnefin"
    verbose_name = _("Operations")
