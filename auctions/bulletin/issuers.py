"""What the issuers of the quoted securities owe, have paid and are about to pay."""

from collections.abc import Iterator
from datetime import date, timedelta
from itertools import takewhile

from auctions.bulletin.quotations import Line
from auctions.bulletin.sources import Sources
from auctions.tables import named
from market.exchange import CURRENCY
from market.models import CorporateAction, Doubt, Security
from market.presence import any_row
from matching.prices import as_price
from rulebook.bonds import Bond, Period
from rulebook.money import plain
from rulebook.version import EQUITY_KINDS

COUPONS_AHEAD = timedelta(days=30)


def issuers_tables(quotations: list[Line], sources: Sources) -> dict[str, list[Line]]:
    """In the order of the quotations, but for what is to come, which is by date."""
    day, quoted = sources.day, {line["id"]: sources.securities[line["id"]] for line in quotations}
    bonds = [(security, bond) for security in quoted.values() if (bond := sources.bonds.of(security))]
    actions = _believed([action for action in sources.actions if action.security_id in quoted])
    paid = {a.security_id: a for a in actions if a.kind == CorporateAction.Kind.DIVIDEND and a.ex_date <= day}
    coupons = (line for security, bond in bonds for line in _coupons(security, bond, day))
    return {
        "bonds": [_bond(security, bond, day) for security, bond in bonds],
        "coupons": sorted(coupons, key=lambda line: line["date"]),
        "corporate_actions": [
            _action(action, sources) for action in actions if max(action.ex_date, action.record_date) > day
        ],
        "last_dividends": [
            named(security) | {"value": _value(paid[pk]), "ex_date": paid[pk].ex_date}
            for pk, security in quoted.items()
            if pk in paid and security.kind in EQUITY_KINDS
        ],
    }


def _believed(actions: list[CorporateAction]) -> list[CorporateAction]:
    """A doubt holds up only the close of the ex-date, and the dividend must not be announced meanwhile."""
    doubted = {"status": Doubt.Status.OPEN, "object_type": CorporateAction._meta.label_lower}
    if not (actions and any_row(Doubt, **doubted)):
        return actions
    in_doubt = set(Doubt.objects.singly().filter(**doubted).values_list("first_id", flat=True))
    return [action for action in actions if action.pk not in in_doubt]


def _value(action: CorporateAction) -> object:
    if not action.value:
        return None
    rounded = CURRENCY.round(action.value)
    return rounded if rounded == action.value else plain(action.value)


def _action(action: CorporateAction, sources: Sources) -> Line:
    successor = sources.securities.get(action.new_isin_id or 0)
    return (
        named(sources.securities[action.security_id])
        | {name: getattr(action, name) for name in ("kind", "ex_date", "record_date", "new", "old")}
        | {"value": _value(action), "new_isin": successor and successor.isin}
    )


def _bond(security: Security, bond: Bond, day: date) -> Line:
    terms, period = bond.terms, next(bond.periods_after(day), None)
    rate = period.fixed_rate if period else terms.fixed_rate
    return named(security) | {
        "nominal": security.nominal,
        "outstanding": as_price(bond.outstanding_on(day)),
        "rate": None if rate is None else plain(rate),
        "margin": plain(terms.margin) if rate is None and terms.margin is not None else None,
        "last_coupon": period.start if period and rate != 0 and _follows_a_coupon(period, bond) else None,
        "next_coupon": period.end if period and rate != 0 else None,
        "maturity": terms.maturity or (terms.table[-1].date if _is_repaid_by_table(bond) else None),
    }


def _follows_a_coupon(period: Period, bond: Bond) -> bool:
    terms = bond.terms
    if terms.table:
        return period.end != terms.table[0].date
    return period.start > (terms.issue_date or date.min) and period.start >= (terms.first_coupon or date.min)


def _is_repaid_by_table(bond: Bond) -> bool:
    return bool(bond.terms.table) and not bond.terms.left_after_table


def _coupons(security: Security, bond: Bond, day: date) -> Iterator[Line]:
    """A floating coupon is fixed only on its date, so it has no amount yet."""
    for period in takewhile(lambda each: each.end <= day + COUPONS_AHEAD, bond.periods_after(day)):
        coupon = None if period.fixed_rate is None else bond.coupon_of(period)
        if coupon != 0 or period.repayment:
            yield named(security) | {
                "date": period.end,
                "coupon": None if coupon is None else as_price(coupon),
                "repayment": as_price(period.repayment),
                "outstanding": as_price(period.outstanding - period.repayment),
            }
