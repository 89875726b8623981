"""The public register of transactions on file (BRVM 2636). It names brokers, but no private person."""

from django.contrib.auth.decorators import login_not_required
from django.core.paginator import Paginator
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from market.exchange import EXCHANGE
from matching.on_file import register

ENTRIES_A_PAGE = 100


@login_not_required
@require_safe
def public_register(request: HttpRequest) -> HttpResponse:
    if not EXCHANGE.has_file_transactions:
        raise Http404
    entries = Paginator(register().reverse(), ENTRIES_A_PAGE).get_page(request.GET.get("page"))
    return render(request, "matching/register.html", {"entries": entries})
