from importlib import import_module

from django.contrib.admin import apps


class ConsoleConfig(apps.AdminConfig):
    default_site = "bonnefin.console.site.Console"

    def ready(self) -> None:
        import_module("bonnefin.console.admin")
        super().ready()
