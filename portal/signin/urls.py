from django.contrib.auth.views import LogoutView
from django.urls import path
from django.views.generic import RedirectView

from portal.signin import account, passwords, views

urlpatterns = [
    path("sign-in/", views.SignIn.as_view(), name="login"),
    path("sign-in/code/", views.give_code, name="sign_in_code"),
    path("sign-in/reset/", passwords.AskForReset.as_view(), name="password_reset"),
    path(
        "sign-in/reset/<uidb64>/<token>/",
        passwords.ChooseNewPassword.as_view(),
        name="password_reset_confirm",
    ),
    path("sign-out/", LogoutView.as_view(), name="logout"),
    path("account/", account.account, name="account"),
    path("account/password/", passwords.ChangePassword.as_view(), name="password_change"),
    path("account/two-step/", account.enrol, name="enrol"),
    path("account/two-step/codes/", account.renew_codes, name="recovery_codes"),
    path("account/two-step/off/", account.turn_off, name="two_step_off"),
    # These stand before the admin's own forms, which know nothing of the second step or the audit log.
    path("admin/login/", views.admin_sign_in, name="admin_sign_in"),
    path(
        "admin/password_change/", RedirectView.as_view(pattern_name="password_change"), name="admin_password"
    ),
]
