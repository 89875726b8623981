"""The day of Arafah is no longer proposed as a holiday. Dates already given stay where they are."""

from typing import Any

from django.db import migrations
from django.db.models import Max, Min


def keep_arafah_closed(apps: Any, schema_editor: Any) -> None:
    """Only where a date not yet reached was counted across it. Staff can then open the day as any other."""
    trades = apps.get_model("matching", "Trade").objects
    if not (trades.exists() and apps.get_model("market", "Books").objects.filter(market="tunis").exists()):
        return
    import holidays

    def last(model: str, field: str) -> Any:
        return apps.get_model(*model.split(".")).objects.aggregate(day=Max(field))["day"]

    after = last("market.ClosedDay", "date") or trades.aggregate(day=Min("trade_date"))["day"]
    planned = (
        last("matching.Trade", "settlement_date"),
        last("clearing.Case", "next_deadline"),
        last("clearing.BuyIn", "held_on"),
        last("clearing.Debt", "due_on"),
    )
    through = max(filter(None, planned))
    years = range(after.year, through.year + 1)
    for day, name in holidays.country_holidays("TN", years=years, language="en_US").items():
        if "Arafa" in name and after < day <= through and day.weekday() < 5:
            rows = apps.get_model("market", "CalendarDay").objects
            rows.get_or_create(date=day, defaults={"open": False, "name": name})


class Migration(migrations.Migration):
    dependencies = [("clearing", "0002_real_securities"), ("matching", "0002_real_securities")]
    operations = [migrations.RunPython(keep_arafah_closed, migrations.RunPython.noop)]
