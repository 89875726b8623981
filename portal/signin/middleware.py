"""Holding every session to the second step, whatever page it asks for."""

from typing import Any

from django.contrib.auth import logout
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.deprecation import MiddlewareMixin

from portal.signin import second_step
from portal.signin.models import Authenticator

OPEN_BEFORE_ENROLMENT = {"enrol", "login", "logout", "set_language"}


class SecondStepMiddleware(MiddlewareMixin):
    def process_view(self, request: HttpRequest, *_view: Any) -> HttpResponse | None:
        user = request.user
        if not isinstance(user, User):
            return None
        held = Authenticator.objects.filter(user=user).values_list("pk", flat=True).first()
        if request.session.get(second_step.SESSION_KEY) != held:
            logout(request)
        elif held is None and second_step.is_required(user):
            route = request.resolver_match.view_name if request.resolver_match else ""
            return None if route in OPEN_BEFORE_ENROLMENT else redirect("enrol")
        return None
