"""Everything under /api/v1/. Route names are `api:<basename>-list` and `api:<basename>-detail`."""

from rest_framework.routers import SimpleRouter

router = SimpleRouter()

app_name = "api"
urlpatterns = [*router.urls]
