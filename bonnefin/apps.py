import gc

from django.apps import AppConfig
from django.db.models.signals import post_migrate
from django.utils.translation import gettext_lazy as _


class BonneFinConfig(AppConfig):
    name = "bonnefin"
    verbose_name = _("Operations")

    def ready(self) -> None:
        from bonnefin.roles import keep_roles_in_step

        post_migrate.connect(keep_roles_in_step, sender=self)
        # A close keeps many rows alive. At Python's usual 700, a seventh of its work is to look for garbage.
        gc.set_threshold(max(gc.get_threshold()[0], 20_000))
