"""The files that hold a bond's terms. Loading one prices the bond's open trades again."""

from collections.abc import Iterable
from dataclasses import replace

from market.inputs import coupons, securities
from market.intake import InputKind, Intake, Row
from matching.regrouping.files import dating_groups
from matching.valuing import following_terms


def _repricing(kind: InputKind) -> InputKind:
    def store(rows: Iterable[Row], intake: Intake) -> None:
        with following_terms(intake.actor, intake.tally.remarks):
            kind.store(rows, intake)
            intake.problems.raise_if_any()

    return replace(kind, store=store)


SECURITIES = _repricing(dating_groups(securities.SECURITIES))
COUPONS = _repricing(coupons.COUPONS)
