from django.contrib import admin
from django.urls import include, path
from django.views.i18n import set_language

from portal.pages.shell import home

urlpatterns = [
    path("", home, name="home"),
    path("portal/", include("portal.urls")),
    path("admin/", admin.site.urls),
    path("language/", set_language, name="set_language"),
]
