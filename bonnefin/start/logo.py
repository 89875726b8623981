"""Serving the logo, which the sign-in page and the bulletin show to anyone."""

from django.contrib.auth.decorators import login_not_required
from django.http import Http404, HttpRequest, HttpResponse
from django.views.decorators.http import require_safe

from market.identity import current_identity


@login_not_required
@require_safe
def logo(request: HttpRequest, number: int) -> HttpResponse:
    """Only the one in force. Its number is in the address so that browsers may keep it."""
    identity = current_identity()
    if identity.logo_id != number:
        raise Http404
    return HttpResponse(identity.logo(), content_type="image/png", headers={"Cache-Control": "max-age=86400"})
