"""The bank lines that no rule could match, and the page on which staff deal with many at once."""

from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from typing import Any

from django.contrib import messages
from django.core.exceptions import ObjectDoesNotExist
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext as _

from bonnefin.console.pages import actor, may, page, refusals, require, show
from bonnefin.console.records import Button, button, list_button
from bonnefin.console.treasury.late_money import late_offers, reversal_offers
from bonnefin.console.treasury.reminders import gap_hurdles
from clearing.models import Payment
from documents.problems import Refused
from market.books import books_as_they_stand
from market.exchange import CURRENCY, EXCHANGE
from market.models import Broker
from treasury.lines.assigning import Depository, NewPayment, SetAside, Target, assign
from treasury.lines.claims import purposes_of
from treasury.lines.late import late_lines
from treasury.lines.matching import match_waiting
from treasury.lines.suggestions import suggestions
from treasury.models import BankLine, BankStatement, House, Match, PaymentOrder

VIEW, ASSIGN = "treasury.view_bankline", "treasury.add_match"
HOUSES = list(House) if EXCHANGE.has_fund else [House.EXCHANGE]
LINES_A_PAGE = 100
DEPOSITORY, SET_ASIDE = "depository", "set_aside"


def key_of(target: Target) -> str:
    """How a form names it. A waiting part carries its amount, so that one changed meanwhile is refused."""
    if isinstance(target, NewPayment):
        return f"new:{target.broker.pk}:{target.purpose}"
    if isinstance(target, Match):
        return f"part:{target.pk}:{target.amount}"
    if isinstance(target, Payment | PaymentOrder):
        return f"{'payment' if isinstance(target, Payment) else 'order'}:{target.pk}"
    return DEPOSITORY if isinstance(target, Depository) else SET_ASIDE


def target_of(key: str, reason: str = "") -> Target:
    if key in (DEPOSITORY, SET_ASIDE):
        return Depository() if key == DEPOSITORY else SetAside(reason)
    kind, number, more, *_rest = [*key.split(":"), "", ""]
    with suppress(ObjectDoesNotExist, InvalidOperation):
        pk = int(number) if number.isascii() and number.isdecimal() and len(number) < 18 else 0
        if kind == "new" and more in Payment.Purpose.values:
            return NewPayment(Broker.objects.get(pk=pk), more)
        if kind == "payment":
            return Payment.objects.get(pk=pk)
        if kind == "order":
            return PaymentOrder.objects.get(pk=pk)
        if (
            kind == "part"
            and Decimal(more).is_finite()
            and (part := Match.objects.get(pk=pk)).amount == Decimal(more)
        ):
            return part
    raise Refused(
        _("Choose what each line stands for. If you did, it has changed since this page was drawn.")
    )


def part_of(key: str) -> Match:
    if not isinstance(part := target_of(key), Match):
        raise Refused(_("Tick at least one line."))
    return part


@page(VIEW)
def waiting_lines(request: HttpRequest) -> HttpResponse:
    if request.method == "POST":
        require(request, ASSIGN)
        try:
            with refusals():
                messages.success(request, _act(request))
        except Refused as error:
            messages.error(request, str(error))
        else:
            return redirect(request.get_full_path())
    with books_as_they_stand():
        waiting = Match.objects.waiting().select_related("line").order_by("line__date", "line__number", "id")
        shown = Paginator(waiting, LINES_A_PAGE).get_page(request.GET.get("page"))
        context = {
            "shown": shown,
            "rows": list(_rows(request, list(shown))),
            "gaps": list(gap_hurdles()),
            "offers": [*reversal_offers(request), *late_offers(request, late_lines())],
            "brokers": list(Broker.objects.filter(left_on=None).order_by("code")),
        }
    return show(
        request,
        "treasury/waiting_lines.html",
        _("Bank lines"),
        **context,
        purposes=[Payment.Purpose(purpose) for house in HOUSES for purpose in purposes_of(house)],
        sent=request.POST,
        may_act=may(request, ASSIGN),
        buttons=list(_buttons(request)),
        currency=CURRENCY.code,
    )


def _rows(request: HttpRequest, matches: list[Match]) -> Iterator[dict[str, Any]]:
    """After a refusal, what was ticked and chosen stays so."""
    suggested, ticked = suggestions(matches), set(request.POST.getlist("part"))
    for match in matches:
        note = match.note if match.kind == Match.Kind.WAITING else Match.Note.PAYMENT_GONE
        yield {
            "match": match,
            "key": key_of(match),
            "ticked": key_of(match) in ticked,
            "chosen": request.POST.get(f"target-{match.pk}"),
            "note": Match.Note(note).label if note else "",
            "choices": [(key_of(each.target), each.label) for each in suggested[match.pk]],
        }


def _act(request: HttpRequest) -> str:
    given = request.POST
    action, reason = given.get("action", ""), given.get("reason", "").replace("\0", "")[:2000]
    if action == "again":
        return " ".join(match_waiting(actor(request)).remarks()) or _("No line is waiting.")
    ticked = [part_of(key) for key in dict.fromkeys(given.getlist("part"))]
    if not ticked:
        raise Refused(_("Tick at least one line."))
    for_all = f"new:{given.get('broker')}:{given.get('purpose')}" if action == "payment" else action
    choices: list[tuple[Match, Target]] = []
    paired: set[tuple[int, int]] = set()
    for match in ticked:
        target = target_of(given.get(f"target-{match.pk}", "") if action == "suggested" else for_all, reason)
        if isinstance(target, Match):
            if (target.pk, match.pk) in paired:  # Both lines of a pair are ticked.
                continue
            paired.add((match.pk, target.pk))
        choices.append((match, target))
    assign(choices, actor(request))
    return _("Bank lines dealt with: %(count)d.") % {"count": len(ticked)}


def _buttons(request: HttpRequest) -> Iterator[Button]:
    yield from list_button(request, BankLine, _("All lines"))
    yield from list_button(request, BankStatement)
    if may(request, "treasury.add_bankstatement"):
        label = _("Upload a statement")
        yield from button(
            request, label, "bonnefin.add_upload", "upload", style="primary", kind="bank_statements"
        )
