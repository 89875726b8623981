"""The console's own pages, under /admin/ and in the `admin` namespace. Each view is wrapped in `page`."""

from django.urls import URLPattern, URLResolver

urlpatterns: list[URLPattern | URLResolver] = []
