from decimal import Decimal

from django.contrib import admin
from django.contrib.auth.models import User
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from auctions.bulletin.index_files import INDICES, withdraw_level
from auctions.models import IndexLevel
from bonnefin.console.entry import Entry
from bonnefin.console.filters import DayRange
from bonnefin.console.records import WaitingAdmin

LEVEL_ENTRY = Entry(
    INDICES,
    key=("date", "code"),
    help={
        "code": _("The same every day, since the changes are worked out by code."),
        "name": _("As the bulletin prints it. If empty, the index keeps its name."),
    },
)


@admin.register(IndexLevel)
class IndexLevelAdmin(WaitingAdmin):
    list_display = ("date", "code", "name", "points")
    list_filter = (("date", DayRange), "code")
    ordering = ("-date", "id")
    sortable_by = ("date",)
    search_by = {"text": ("code", "name")}
    entry = LEVEL_ENTRY

    @admin.display(description=pgettext_lazy("index", "level"))
    def points(self, row: IndexLevel) -> Decimal:
        return row.points

    def can_withdraw(self, row: IndexLevel) -> bool:
        return True

    def withdraw(self, row: IndexLevel, reason: str, user: User) -> list[str]:
        return withdraw_level(row, reason, user)
