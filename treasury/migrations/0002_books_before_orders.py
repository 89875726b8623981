"""What was paid out before there were orders counts as executed. Nothing is posted."""

from typing import Any

from django.db import migrations
from django.db.models import Max


def mark_the_ledger(apps: Any, schema_editor: Any) -> None:
    if last := apps.get_model("clearing", "Transfer").objects.aggregate(last=Max("id"))["last"]:
        apps.get_model("treasury", "OrderMark").objects.create(before_orders=last, reached=last)


class Migration(migrations.Migration):
    dependencies = [("treasury", "0001_money")]
    operations = [migrations.RunPython(mark_the_ledger, migrations.RunPython.noop)]
