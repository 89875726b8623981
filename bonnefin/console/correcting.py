"""The pages that propose to correct a counted fact."""

from django.urls import URLPattern

urlpatterns: list[URLPattern] = []
