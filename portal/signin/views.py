"""Signing in."""

from django.contrib.auth import views as stock
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render


class SignIn(stock.LoginView):
    template_name = "signin/sign_in.html"


def home(request: HttpRequest) -> HttpResponse:
    return redirect("admin:index" if request.user.is_staff else "/portal/")


def account(request: HttpRequest) -> HttpResponse:
    return render(request, "signin/base.html")


def admin_sign_in(request: HttpRequest) -> HttpResponse:
    if not request.user.is_staff:
        raise PermissionDenied
    return redirect("admin:index")
