"""Who may open each route. A route that is not here fails the walk.

The exception is a route under /admin/, which is held to STAFF unless it is listed. If it names a row, the
walk must be able to tell of which model: from its ModelAdmin's prefix, or else from a line here.
"""

from collections.abc import Callable
from dataclasses import dataclass

from django.contrib.auth.models import User
from django.contrib.auth.tokens import default_token_generator
from django.contrib.contenttypes.models import ContentType
from django.utils.http import urlsafe_base64_encode

from auctions.models import Sale, SaleDocument
from bonnefin.demo.cast import sample_isin
from bonnefin.models import RegulatorReport, Upload
from clearing.models import BuyIn, Case, Charge, Offer, Payment, Repayment
from fgm.models import Call, Deal, Liquidation
from market.models import AccessClosure, Broker, CorporateAction, HeadTrader, MarketNotice, Price, Suspension
from matching.models import BlockDeclaration, CancellationRequest, Trade
from portal import off_market, scope
from portal.pages.blocks import declarations_of
from portal.pages.cancellations import requests_of

STAFF = {"administrator"}
ANY_STAFF = STAFF | {"staff with no role"}
BROKERS = {"owner", "other broker"}
SIGNED_IN = ANY_STAFF | BROKERS
BROKER_TOKENS = {"owner's token", "other broker's token"}
ENGINE, DEPOSITORY = {"engine"}, {"depository"}
TOKENS = BROKER_TOKENS | ENGINE | DEPOSITORY
PUBLIC = SIGNED_IN | TOKENS | {"anonymous"}
DAY = "2026-03-04"
DAYS_FILE = {"when": DAY, "format": "xlsx"}
PERIOD = "date_from=2026-01-01&date_to=2026-03-31"


@dataclass(frozen=True)
class Entry:
    """`get` and `post` are the visitors let in. They must be served; all others must get nothing."""

    get: set
    post: set | None = None  # As `get`, unless given.
    values: dict | Callable[[], dict] | None = None
    query: str = ""
    served: tuple = (200,)  # What a GET by those let in must answer. Empty, they are not asked.


@dataclass(frozen=True)
class Owned:
    """A route to one row of `rows(broker)`, the rows that a broker may see. `key` is in the address."""

    rows: Callable
    key: str = "number"
    get: bool = True
    served: tuple = (200,)
    more: Callable[[int], dict] = lambda key: {}  # The address's other values.


def row(model, name="object_id"):
    return lambda: {name: model.objects.values_list("pk", flat=True)[0]}


def documented_sales(broker):
    return off_market.sales_of(broker).exclude(documents=None)


def document_of(number):
    return {"document_id": SaleDocument.objects.filter(sale__number=number)[0].pk}


def sale_and_document():
    return dict(
        zip(("object_id", "document_id"), SaleDocument.objects.values_list("sale", "pk")[0], strict=True)
    )


def reset_link():
    user = User.objects.get(username="operator")
    return {
        "uidb64": urlsafe_base64_encode(str(user.pk).encode()),
        "token": default_token_generator.make_token(user),
    }


def case_on_site():
    return {"content_type_id": ContentType.objects.get_for_model(Case).pk, **row(Case)()}


def each(entry, *names):
    return dict.fromkeys(names, entry)


ENTRIES = {
    # Everything that needs no sign-in.
    **each(Entry(PUBLIC), "login", "password_reset"),
    "register": Entry(PUBLIC, served=(404,)),  # Only the BRVM keeps one.
    **each(Entry(PUBLIC, served=(302,)), "sign_in_code", "set_language"),
    "password_reset_confirm": Entry(PUBLIC, values=reset_link, served=(302,)),
    **each(Entry(PUBLIC), "health", "ready"),
    "bulletin:latest": Entry(PUBLIC, served=(302,)),
    **each(Entry(PUBLIC, values=DAYS_FILE), "bulletin:issue", "bulletin:file"),
    "logo": Entry(PUBLIC, values={"number": 1}, served=()),
    "metrics": Entry(set()),  # It has a token of its own.
    # A user's own sign-in.
    **each(Entry(SIGNED_IN), "account", "password_change", "enrol", "two_step_off", "api:docs"),
    **each(Entry(SIGNED_IN, served=(302,)), "home", "recovery_codes", "admin_password"),
    "logout": Entry(set(), post=SIGNED_IN),
    # The portal.
    **each(
        Entry(BROKERS),
        "portal:overview",
        "portal:settlement",
        "portal:fails",
        "portal:charges",
        "portal:payments",
        "portal:buy_ins",
        "portal:notices",
        "portal:statements",
        "portal:blocks",
        "portal:declare_block",
        "portal:cancellations",
        "portal:ask_cancellation",
        "portal:iso20022",
        "portal:fund",
        "portal:sales",
        "portal:new_sale",
        "portal:sessions",
        "portal:efficiency",
        "portal:market_notices",
        "portal:head_traders",
    ),
    "portal:settlement_day": Entry(BROKERS, values={"when": DAY}),
    "portal:reminders": Entry(BROKERS),
    # For a broker's administrator alone, whom tests/portal/test_team.py plays.
    **each(Entry(set()), "portal:team", "portal:add_user", "portal:issue_token"),
    **each(Entry(set(), values={"pk": 1}), "portal:remove_user", "portal:revoke_token"),
    "portal:offer": Entry(BROKERS, values=lambda: {"pk": scope.open_buy_ins()[0].pk}),
    "portal:case": Owned(scope.cases_of),
    "portal:charge": Owned(scope.charges_of),
    **each(Owned(scope.notices_of), "portal:notice", "portal:notice_pdf"),
    **each(Owned(scope.repayments_of), "portal:repayment", "portal:repayment_pdf"),
    "portal:block": Owned(declarations_of),
    "portal:answer_cancellation": Owned(requests_of, "pk", served=(302,)),
    "portal:sale": Owned(off_market.sales_of),
    **each(Owned(documented_sales, more=document_of), "portal:sale_document", "api:sale-document"),
    "portal:instruction": Owned(off_market.instructions_of),
    **each(Owned(off_market.sessions_of), "portal:minutes", "portal:minutes_pdf"),
    "portal:certificate": Owned(off_market.certificates_of),
    # Tunis has none.
    **each(Entry(BROKERS, values=DAYS_FILE, served=()), "portal:trade_notices", "portal:trade_notice"),
    # The API.
    "api:schema": Entry(SIGNED_IN | TOKENS),
    **each(
        Entry(TOKENS), "api:status-list", "api:security-list", "api:suspension-list", "api:market-notice-list"
    ),
    "api:security-detail": Entry(TOKENS, values={"isin": sample_isin(1)}),
    "api:calendar-list": Entry(TOKENS, query=PERIOD),
    "api:trade-list": Entry(BROKER_TOKENS, post=ENGINE),
    "api:trade-file": Entry(set(), post=ENGINE),
    "api:access-closure-list": Entry(ENGINE),
    **each(Entry(set(), post=DEPOSITORY), "api:settlement-report-list", "api:settlement-report-file"),
    "api:declaration-list": Entry(DEPOSITORY),
    **each(
        Entry(BROKER_TOKENS),
        "api:change-list",
        "api:block-list",
        "api:published-block-list",
        "api:cancellation-list",
        "api:cancellation-request-list",
        "api:fund-advance-list",
        "api:obligation-list",
        "api:case-list",
        "api:fail-list",
        "api:charge-list",
        "api:contest-list",
        "api:payment-details-list",
        "api:payment-list",
        "api:payment-order-list",
        "api:held-movement-list",
        "api:repayment-list",
        "api:notice-list",
        "api:buy-in-list",
        "api:offer-list",
        "api:statement-list",
        "api:statement-months",
        "api:bulletin-list",
        "api:sale-list",
        "api:announced-sale-list",
        "api:auction-instruction-list",
        "api:clearing-session-list",
        "api:certificate-list",
        "api:fund-list",
        "api:fund-call-list",
        "api:fund-assessment-list",
        "api:fund-position-list",
        "api:fund-holding-list",
        "api:fund-refund-list",
    ),
    "api:obligation-detail": Entry(BROKER_TOKENS, values={"date": DAY}),
    "api:statement-detail": Entry(BROKER_TOKENS, values={"kind": "penalties"}, query=PERIOD),
    "api:statement-file": Entry(BROKER_TOKENS, values={"kind": "penalties"}, query=f"{PERIOD}&format=csv"),
    "api:block-detail": Owned(declarations_of),
    "api:block-answer": Owned(declarations_of, get=False),
    "api:cancellation-request-detail": Owned(requests_of, "pk"),
    "api:cancellation-request-answer": Owned(requests_of, "pk", get=False),
    "api:case-detail": Owned(scope.cases_of),
    "api:charge-detail": Owned(scope.charges_of),
    "api:payment-order-detail": Owned(scope.orders_of),
    **each(Owned(scope.repayments_of), "api:repayment-detail", "api:repayment-pdf"),
    "api:contest-detail": Owned(scope.contests_of),
    **each(Owned(scope.notices_of), "api:notice-detail", "api:notice-pdf"),
    "api:notice-acknowledge": Owned(scope.notices_of, get=False),
    "api:bulletin-detail": Entry(BROKER_TOKENS, values={"number": 1}),
    "api:sale-first-date": Entry(
        BROKER_TOKENS, query=f"procedure={Sale._meta.get_field('procedure').choices[0][0]}"
    ),
    "api:sale-detail": Owned(off_market.sales_of),
    **each(Owned(off_market.sales_of, get=False), "api:sale-withdraw", "api:sale-documents"),
    **each(
        Owned(off_market.instructions_of), "api:auction-instruction-detail", "api:auction-instruction-pdf"
    ),
    **each(Owned(off_market.sessions_of), "api:clearing-session-detail", "api:clearing-session-pdf"),
    "api:clearing-session-sign": Owned(off_market.sessions_of, get=False),
    **each(Owned(off_market.certificates_of), "api:certificate-detail", "api:certificate-pdf"),
    "api:fund-call-detail": Owned(lambda broker: Call.objects.filter(broker=broker)),
    # The console, where STAFF is not the whole story.
    **each(Entry(ANY_STAFF), "admin:index", "admin:jsi18n", "admin:password_change_done"),
    **each(Entry(ANY_STAFF, served=(302,)), "admin_sign_in", "admin:login"),
    "admin:password_change": Entry(SIGNED_IN, served=(302,)),
    "admin:logout": Entry(set(), post=ANY_STAFF),
    "admin:app_list": Entry(ANY_STAFF, values={"app_label": "clearing"}, served=(302,)),
    "admin:autocomplete": Entry(STAFF, query="app_label=clearing&model_name=case&field_name=defaulter"),
    "admin:view_on_site": Entry(set(), values=case_on_site),
    "admin:admin/(?P<url>.*)$": Entry(set(), values={"url": "no-such-page/"}),
    "admin:blank_file": Entry(STAFF, values={"kind": "trades", "format": "csv"}),
    "admin:many_rows": Entry(STAFF, values={"kind": "payments"}),
    "admin:calendar_day": Entry(STAFF, values={"when": "2026-03-20"}),
    **each(Entry(STAFF, values=row(Trade)), "admin:cancel_trade", "admin:request_cancellation"),
    **each(
        Entry(STAFF, values=row(CancellationRequest)),
        "admin:answer_cancellation",
        "admin:grant_cancellation",
        "admin:reject_cancellation",
    ),
    "admin:answer_block": Entry(STAFF, values=row(BlockDeclaration)),
    **each(
        Entry(STAFF, values=lambda: {"number": Repayment.objects.earliest("number").number}),
        "admin:repayment_notice",
        "admin:repayment_notice_pdf",
    ),
    "admin:daily_list": Entry(STAFF, values=DAYS_FILE),
    "admin:floor_lot": Entry(STAFF, values=row(Sale, "sale_id"), served=(200, 302)),
    "admin:auctions_sale_document": Entry(STAFF, values=sale_and_document),
    **each(
        Entry(STAFF, values=row(Broker)),
        "admin:fund_member",
        "admin:fund_member_back_test",
        "admin:fund_refund",
        "admin:fund_liquidate",
    ),
    **each(
        Entry(STAFF, values=row(Liquidation)), "admin:fund_trade", "admin:fund_cash", "admin:fund_conclude"
    ),
    **each(
        Entry(STAFF, values=row(Suspension, "pk")),
        "admin:propose_resumption",
        "admin:propose_suspension_correction",
        "admin:propose_suspension_withdrawal",
    ),
    **each(
        Entry(STAFF, values=row(MarketNotice, "pk")),
        "admin:propose_notice_replacement",
        "admin:propose_notice_withdrawal",
    ),
    **each(
        Entry(STAFF, values=row(AccessClosure, "pk")),
        "admin:propose_closure_lifting",
        "admin:propose_closure_withdrawal",
    ),
    "admin:correct_head_trader": Entry(STAFF, values=row(HeadTrader, "pk")),
    "admin:bonnefin_regulatorreport_file": Entry(
        STAFF, values=lambda: row(RegulatorReport)() | {"language": "fr", "format": "xlsx"}
    ),
    "admin:fund_reverse": Entry(STAFF, values=row(Deal)),
    **each(Entry(STAFF, values=row(Charge, "pk")), "admin:propose_waiver", "admin:propose_correction"),
    **each(
        Entry(STAFF, values=row(Broker, "pk")),
        "admin:propose_reopening",
        "admin:propose_refund",
        "admin:propose_leaving",
    ),
    "admin:propose_late_file": Entry(
        STAFF, values=lambda: {"pk": Upload.objects.filter(kind="settlements")[0].pk}
    ),
    "admin:propose_reversal": Entry(STAFF, values=row(Payment, "pk")),
    "admin:propose_write_off": Entry(STAFF, values=lambda: {"kind": "charge", **row(Charge, "pk")()}),
    **each(
        Entry(STAFF, values=row(Trade, "pk")),
        "admin:propose_late_fail",
        "admin:propose_late_settlement",
        "admin:propose_withdrawal",
        "admin:propose_undelivery",
        "admin:propose_repricing",
        "admin:correct_trade",
        "admin:withdraw_trade",
    ),
    **each(Entry(STAFF, values=row(Price, "pk")), "admin:correct_price", "admin:withdraw_price"),
    **each(
        Entry(STAFF, values=row(CorporateAction, "pk")),
        "admin:correct_corporate_action",
        "admin:withdraw_corporate_action",
    ),
    "admin:correct_buy_in_price": Entry(STAFF, values=row(BuyIn, "pk")),
    **each(
        Entry(STAFF, values=row(Offer, "pk")),
        "admin:correct_offer",
        "admin:withdraw_offer",
        "admin:correct_fill",
    ),
}
