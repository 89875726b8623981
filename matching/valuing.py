"""Fixing a bond's figures for a day's trades, and pricing open trades again when its terms are corrected."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date, timedelta
from fractions import Fraction

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from documents.problems import Refused
from market import bulk
from market.audit import Actor, audit
from market.bonds import Bonds
from market.books import closed_through
from market.calendar import load_calendar
from market.exchange import CURRENCY
from market.intake import LARGEST_AMOUNT
from market.models import Security
from market.rules import load_rules
from matching.models import Trade, Valuation
from rulebook.money import PRICES
from rulebook.valuation import unit_value


def nominal_traded(security: Security, day: date, bonds: Bonds | None = None) -> Fraction | None:
    """What a price in percent is a percentage of that day. Raises Refused once the bond is repaid."""
    bonds = bonds or Bonds()
    if bonds.outstanding(security, day) == 0:
        cause = _("%(isin)s has been repaid in full by %(day)s: check the trade's date and the bond's terms.")
        raise Refused(cause % {"isin": security.isin, "day": day})
    return bonds.quoted_nominal(security, day)


def value(
    security: Security, trade_date: date, due: date, bonds: Bonds, *, even_if_repaid: bool = False
) -> Valuation:
    """By the terms as they now stand, and not yet stored. Raises Refused if they give no figure.

    `even_if_repaid` is for a trade that will be kept as a doubt. Nothing of its nominal is left.
    """
    if even_if_repaid and bonds.outstanding(security, trade_date) == 0:
        nominal = bonds.quoted_nominal(security, trade_date)
        return Valuation(
            security=security,
            trade_date=trade_date,
            settlement_date=due,
            nominal=nominal,
            accrued=0,
            workings=[],
        )
    nominal = nominal_traded(security, trade_date, bonds)
    interest = bonds.interest_in_trade(security, trade_date, due)
    return Valuation(
        security=security,
        trade_date=trade_date,
        settlement_date=due,
        nominal=nominal,
        accrued=sum((each.amount for each in interest), Fraction(0)),
        workings=[
            [str(each.period.start), str(each.period.start + timedelta(each.days)), each.formula]
            for each in interest
        ],
    )


def in_force(security: Security, trade_date: date) -> Valuation | None:
    return Valuation.objects.filter(security=security, trade_date=trade_date).order_by("id").last()


def needs_valuation(security: Security, bonds: Bonds) -> bool:
    return security.in_percent or bonds.of(security) is not None


@contextmanager
def following_terms(actor: Actor, remarks: list[str]) -> Iterator[None]:
    """On leaving, prices again the open trades of each security whose terms changed inside the block."""
    before = _terms()
    yield
    after = _terms()
    if changed := [pk for pk in before if before[pk] != after[pk]]:
        remarks += reprice(Security.objects.filter(pk__in=changed).order_by("isin"), actor)
        settled = Trade.objects.standing().filter(security__in=changed, settlement_date__lte=closed_through())
        if count := settled.count():
            remark = _(
                "Trades whose settlement date is closed keep their amounts: %(count)d. "
                "Each bond's page lists those that its terms would now price otherwise."
            )
            remarks.append(remark % {"count": count})


def _terms() -> dict[int, object]:
    bonds = Bonds()
    return {
        security.pk: (security.quoted_nominal, (bond := bonds.of(security)) and bond.terms)
        for security in Security.objects.all()
    }


def reprice_floating(actor: Actor) -> list[str]:
    """For when a money-market rate is added or corrected. Returns what to tell the user."""
    return reprice(Security.objects.filter(margin__isnull=False).order_by("isin"), actor)


def reprice(securities: Iterable[Security], actor: Actor) -> list[str]:
    """Prices by today's terms the trades whose settlement date is open. Returns what to tell the user."""
    bonds, remarks = Bonds(), []
    for security in securities:
        # The opposite of a mistyped trade gives back what was paid, whatever the terms.
        trades = Trade.objects.filter(security=security, settlement_date__gt=closed_through(), reversing=None)
        days = trades.order_by("trade_date").values_list("trade_date", flat=True).distinct()
        changed = 0
        for day in list(days):
            valuation = valued_today(security, day, bonds)
            held = in_force(security, day)
            if not held or (held.nominal, held.accrued) != (valuation.nominal, valuation.accrued):
                valuation.save()
                changed += _apply(valuation, trades.standing().filter(trade_date=day), actor)
        if changed:
            remark = _("Open trades in %(isin)s priced again: %(count)d.")
            remarks.append(remark % {"isin": security.isin, "count": changed})
    return remarks


def valued_today(security: Security, trade_date: date, bonds: Bonds) -> Valuation:
    """A day that already has trades, by today's terms. Interest still runs to the day first fixed."""
    held = in_force(security, trade_date)
    due = (
        held.settlement_date if held else load_calendar().shift(trade_date, load_rules().on(trade_date).cycle)
    )
    return value(security, trade_date, due, bonds, even_if_repaid=bool(held and held.nominal == 0))


def _apply(valuation: Valuation, trades: QuerySet[Trade], actor: Actor) -> int:
    listed, before, after = list(trades.order_by("id")), {}, {}
    for trade in listed:
        amount = CURRENCY.round(
            trade.quantity * unit_value(trade.price, valuation.nominal, valuation.accrued)
        )
        if amount >= LARGEST_AMOUNT:
            raise Refused(
                _("With these terms, trade %(trade)s would be too large an amount.") % {"trade": trade}
            )
        if amount != trade.amount:
            before[str(trade)], after[str(trade)] = trade.amount, amount
        trade.valuation, trade.amount, trade.accrued = valuation, amount, CURRENCY.round(valuation.accrued)
        trade.nominal = None if valuation.nominal is None else PRICES.round(valuation.nominal)
    bulk.update(listed, ["valuation", "nominal", "accrued", "amount"])
    if after:
        audit(actor, "reprice_trades", valuation.security, before=before, after=after)
    return len(after)
