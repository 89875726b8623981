"""The broker's charges, its balance and its contests."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.translation import gettext as _

from clearing.models import Account, Book, Charge, Debt, FundCall
from clearing.models.ledger import CHARGE_BOOKS
from documents import formats
from documents.forms import ReasonForm, posted
from documents.problems import Refused
from market.exchange import CURRENCY
from market.models import Broker
from matching.schedule import open_day
from portal import scope
from portal.contests import contest_charge, stands
from portal.money import Owed, Purpose, dues_of
from portal.pages.shell import actor_of, broker_page, page_of, show


@dataclass(frozen=True)
class Balances:
    """`net` is the balance of the penalties statement, less the payments that wait for the close.

    It is positive when the broker owes it.
    """

    net: Decimal
    owed: Decimal
    due: Decimal
    credit: Decimal
    fund_calls: Decimal
    # The parts of `owed` and of `fund_calls` that the next close will find paid.
    received: Decimal = CURRENCY.zero
    calls_received: Decimal = CURRENCY.zero

    @property
    def left(self) -> Decimal:
        return self.owed - self.received

    @property
    def calls_left(self) -> Decimal:
        return self.fund_calls - self.calls_received

    @property
    def size(self) -> Decimal:
        return abs(self.net)


def balances(broker: Broker, today: date | None = None, dues: dict[str, Owed] | None = None) -> Balances:
    """As the books stand, unless it is given the business date, and the `money.dues_of` of that day."""
    held = dict(Account.objects.filter(broker=broker).values_list("book", "balance"))

    def total(*books: str) -> Decimal:
        return sum((held.get(book, CURRENCY.zero) for book in books), CURRENCY.zero)

    def received(kind: type) -> Decimal:
        met = (owed.received for owed in (dues or {}).values() if isinstance(owed.source, kind))
        return sum(met, CURRENCY.zero)

    waiting = scope.payments_of(broker).filter(
        counted_on=None, purpose=Purpose.CHARGES, date__lte=today or date.min
    )
    return Balances(
        net=total(*CHARGE_BOOKS) - sum(waiting.values_list("amount", flat=True)),
        owed=total(Book.CHARGES, Book.CHARGES_TO_FUND),
        due=-total(Book.RECEIVABLE),
        credit=-total(Book.CHARGES_CREDIT),
        fund_calls=total(Book.FUND_CALL),
        received=received(Debt),
        calls_received=received(FundCall),
    )


def listed_charges(broker: Broker) -> QuerySet[Charge]:
    return scope.charges_of(broker).select_related("case", "payer", "payee", "debt").order_by("-number")


@broker_page
def charges(request: HttpRequest, broker: Broker) -> HttpResponse:
    every, today = listed_charges(broker), open_day()
    dues = dues_of(broker, today)
    views = {
        "all": (_("All"), every),
        "owed": (_("Still to pay"), every.filter(payer=broker, debt__status__in=Debt.OWING)),
        "due": (_("Still due to me"), every.filter(payee=broker, debt__unpaid__gt=0)),
    }
    view = asked if (asked := request.GET.get("view", "")) in views else "all"
    contests = scope.contests_of(broker).select_related("charge").order_by("-number")
    return show(
        request,
        "portal/charges.html",
        _("Charges"),
        balances=balances(broker, today, dues),
        dues=dues,
        views={key: title for key, (title, _rows) in views.items()},
        view=view,
        charges=page_of(request, views[view][1]),
        contests=page_of(request, contests, "contests"),
        payments=page_of(request, scope.payments_of(broker).order_by("-date", "-pk"), "payments"),
    )


@broker_page
def charge(request: HttpRequest, broker: Broker, number: int) -> HttpResponse:
    found = get_object_or_404(listed_charges(broker).select_related("fail__trade", "reverses"), number=number)
    form = ReasonForm(posted(request))
    if form.is_valid():
        try:
            made, _new = contest_charge(broker, found, form.cleaned_data["reason"], actor_of(request))
        except Refused as error:
            form.refuse(error)
        else:
            received = _("Your contest %(contest)s was received.") % {"contest": formats.ltr(made)}
            messages.success(request, received)
            return redirect("portal:charge", number)
    contest = scope.contests_of(broker).filter(charge=found).select_related("new_charge").first()
    return show(
        request,
        "portal/charge.html",
        _("Charge %(charge)s") % {"charge": formats.ltr(found.reference)},
        charge=found,
        dues=dues_of(broker) if found.payer == broker else {},
        formula=formats.formula(found.formula),
        rate=found.rate.normalize() if found.rate else None,
        reversal=Charge.objects.filter(reverses=found).first(),
        contest=contest,
        form=form,
        contestable=not contest and found.amount > 0 and stands(found),
    )
