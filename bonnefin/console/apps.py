from importlib import import_module

from django.contrib import admin
from django.contrib.admin import apps


class ConsoleConfig(apps.AdminConfig):
    default_site = "bonnefin.console.site.Console"
    # The lists import nearly all the product. A command that shows no page sets this, and the site then
    # registers them only if it is asked for its addresses or its checks.
    lists_wait = False

    def ready(self) -> None:
        apps.SimpleAdminConfig.ready(self)
        if not self.lists_wait:
            register_lists()


def register_lists() -> None:
    """Harmless to repeat, since a module is imported once."""
    import_module("bonnefin.console.admin")
    admin.autodiscover()
