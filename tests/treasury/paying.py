"""A market with money to pay out, and the people who pay it."""

from bonnefin.approvals import decisions
from market.models import Proposal
from portal.loading import KINDS, load_records
from tests.remembering import remembered
from tests.story import SHARE, close, load
from tests.treasury.bank_files import tunisian_iban
from treasury.batches import prepare_batch
from treasury.models import Batch, PaymentOrder

IBANS = {holder: tunisian_iban(n) for n, holder in enumerate(("EXCHANGE", "FUND", "B02", "B03"), start=1)}
NEW_IBAN = tunisian_iban(77)


def accounts(*rows, actor=None, **options):
    records = [dict(zip(("holder", "iban", "bank"), row.split(","), strict=False)) for row in rows]
    return load_records(KINDS["bank_accounts"], records, actor, **options)


def open_accounts(*holders, actor=None):
    accounts(*(f"{holder},{IBANS[holder]}" for holder in holders or IBANS), actor=actor)


def _rescind():
    """B01 delivers nothing, and on 10 February owes 60% of 12,500 to B02 and of 5,000 to B03."""
    load("trades", f"T1,2026-02-02,{SHARE},B02,B01,1000,12.500", f"T2,2026-02-02,{SHARE},B03,B01,400,12.500")
    load("settlements", "2026-02-04,T1,securities_fail", "2026-02-04,T2,securities_fail")
    load("payments", "2026-02-05,PENALTY,B01,charges,100")


@remembered
def exchange_owes():
    """B01 has paid, so the exchange is to pass on 7,500 and 3,000. The open day is 12 February."""
    _rescind()
    load("payments", "2026-02-11,INDEMNITIES,B01,charges,10500")
    close("2026-02-11")


@remembered
def fund_owes():
    """B01 has not paid, so the fund is to pay 7,500 and 3,000. The open day is 13 February."""
    _rescind()
    load("payments", "2026-02-02,DEPOSIT,B04,contribution,50000")
    close("2026-02-12")


def order_to(code):
    return PaymentOrder.objects.filter(payee__code=code).latest("number")


def orders():
    return [
        f"{order.payee_code} {order.amount} {order.status}"
        for order in PaymentOrder.objects.order_by("number")
    ]


def prepared(user, house="EXCHANGE"):
    waiting = PaymentOrder.objects.filter(payer=house, status="proposed", batch=None)
    return prepare_batch(house, list(waiting.values_list("number", flat=True)), "", user)


def approved(people, house="EXCHANGE"):
    decisions.approve(prepared(people.operator, house), people.supervisor)
    return Batch.objects.latest("number")


def agreed(people, action, subject, **arguments):
    proposal = decisions.submit(action, arguments, subject, "Found since.", people.operator)
    return decisions.approve(proposal, people.supervisor)


def last_proposal():
    return Proposal.objects.latest("id")
