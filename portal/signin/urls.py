from django.contrib.auth import views as stock
from django.urls import path

from portal.signin import views

urlpatterns = [
    path("", views.home, name="home"),
    path("sign-in/", views.SignIn.as_view(), name="login"),
    path("sign-out/", stock.LogoutView.as_view(), name="logout"),
    path("account/", views.account, name="account"),
    # Stands before the admin's own form, which knows nothing of the second step.
    path("admin/login/", views.admin_sign_in, name="admin_sign_in"),
]
