from django.apps import AppConfig
from django.db.models.signals import post_migrate, pre_migrate


class FeedConfig(AppConfig):
    name = "portal.feed"

    def ready(self) -> None:
        from portal.feed.triggers import lift_triggers, place_triggers

        pre_migrate.connect(lift_triggers, sender=self)
        post_migrate.connect(place_triggers, sender=self)
