from django.urls import path

from auctions.bulletin import views

app_name = "bulletin"

urlpatterns = [
    path("", views.latest, name="latest"),
    path("<slug:when>/", views.issue, name="issue"),
    path("<slug:when>.<slug:format>", views.file, name="file"),
]
