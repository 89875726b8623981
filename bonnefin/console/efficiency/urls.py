from django.urls import path

from bonnefin.console.efficiency import cases, overview

urlpatterns = [
    path("", overview.overview, name="efficiency"),
    path("cases/", cases.cases, name="efficiency_cases"),
]
