from django.contrib import admin
from django.contrib.auth.decorators import login_not_required
from django.urls import include, path
from django.views.i18n import set_language

from bonnefin.register import public_register
from bonnefin.start.logo import logo
from portal.pages.shell import home

urlpatterns = [
    path("", home, name="home"),
    path("portal/", include("portal.urls")),
    path("", include("portal.signin.urls")),
    path("api/v1/", include("portal.api.urls")),
    path("bulletin/", include("auctions.bulletin.urls")),
    path("admin/", admin.site.urls),
    path("language/", login_not_required(set_language), name="set_language"),
    path("", include("bonnefin.operations.probes")),
    path("register/", public_register, name="register"),
    path("logo/<int:number>.png", logo, name="logo"),
]

handler400 = "bonnefin.errors.bad_request"
handler403 = "bonnefin.errors.forbidden"
handler404 = "bonnefin.errors.not_found"
handler500 = "bonnefin.errors.server_error"
