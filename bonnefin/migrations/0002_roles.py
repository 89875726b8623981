from typing import Any

from django.db import migrations

ROLES = ("operator", "supervisor", "fund administrator", "auditor")


def create_roles(apps: Any, schema_editor: Any) -> None:
    """Their permissions follow bonnefin.roles, after each migrate."""
    groups = apps.get_model("auth", "Group").objects.using(schema_editor.connection.alias)
    for name in ROLES:
        groups.get_or_create(name=name)


class Migration(migrations.Migration):
    dependencies = [("bonnefin", "0001_initial"), ("auth", "0012_alter_user_first_name_max_length")]

    operations = [migrations.RunPython(create_roles, migrations.RunPython.noop)]
