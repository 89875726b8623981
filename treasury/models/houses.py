from django.db import models
from django.utils.translation import gettext_lazy as _

from clearing.models import Book


class House(models.TextChoices):
    """The two bodies whose bank accounts money passes through. The values are those of files and reports."""

    EXCHANGE = "EXCHANGE", _("The exchange")
    FUND = "FUND", _("The Guarantee Fund")


CASH: dict[str, Book] = {House.EXCHANGE: Book.EXCHANGE_CASH, House.FUND: Book.FUND_CASH}
# A broker's accounts with each house: what is kept back from it, and what it must give back.
HELD: dict[str, Book] = {House.EXCHANGE: Book.HELD, House.FUND: Book.HELD_BY_FUND}
OWED_BACK: dict[str, Book] = {House.EXCHANGE: Book.OWED_BACK, House.FUND: Book.OWED_BACK_TO_FUND}
# The house's own money: an approved opening difference, less what it has written off.
RESERVE: dict[str, Book] = {House.EXCHANGE: Book.EXCHANGE_RESERVE, House.FUND: Book.FUND_RESERVE}


def other(house: str) -> House:
    return House.FUND if house == House.EXCHANGE else House.EXCHANGE
