"""The portal's pages, under /portal/."""

from django.urls import path

from portal.pages import overview

app_name = "portal"

urlpatterns = [
    path("", overview.overview, name="overview"),
]
