"""Finding the doubts among the rows that a load has just added."""

from market.intake import Intake


def judge(intake: Intake) -> None:
    pass
