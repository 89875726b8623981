"""`migrate` builds an empty database in one step, which must give what the migrations give one by one."""

import json

# Names that the database or Django made up depend on the path taken, and no code uses them.
DESCRIBE = r"""
import json, re
from django.apps import apps
from django.contrib.auth.models import Group, Permission
from django.db import connection
from django.db.migrations.recorder import MigrationRecorder

metas = [model._meta for model in apps.get_models()]
chosen = {each.name for meta in metas for each in (*meta.constraints, *meta.indexes)}
cursor, introspection, found = connection.cursor(), connection.introspection, {}

def ask(sql, *parameters):
    cursor.execute(sql, parameters or None)
    return cursor.fetchall()

def unnamed(sql):
    return re.sub(r'(INDEX|CONSTRAINT) "?(\w+)"?', lambda m: m[0] if m[2] in chosen else m[1], sql)

def clauses(table):
    depth, text = 0, ""
    for letter in table[table.index("(") + 1 : table.rindex(")")]:
        depth += (letter == "(") - (letter == ")")
        text += "\n" if letter == "," and not depth else letter
    return [clause.strip() for clause in text.splitlines()]

for table in introspection.table_names():
    if connection.vendor == "sqlite":
        parts = []
        for kind, sql in ask("SELECT type, sql FROM sqlite_master WHERE tbl_name = %s AND sql <> ''", table):
            parts += clauses(sql) if kind == "table" else [sql]
    else:
        parts = [part for (part,) in ask('''
            SELECT concat_ws(' ', column_name, data_type, character_maximum_length, numeric_precision,
                numeric_scale, is_nullable, column_default, is_identity, collation_name)
            FROM information_schema.columns WHERE table_name = %s AND table_schema = current_schema
            UNION ALL SELECT 'CONSTRAINT ' || conname || ' ' || pg_get_constraintdef(oid)
            FROM pg_constraint WHERE conrelid = %s::regclass
            UNION ALL SELECT indexdef FROM pg_indexes WHERE tablename = %s
            UNION ALL SELECT pg_get_triggerdef(oid) FROM pg_trigger
            WHERE tgrelid = %s::regclass AND NOT tgisinternal''', *[table] * 4)]
    found[table] = sorted(map(unnamed, parts))
    found[f"rows of {table}"] = ask(f'SELECT COUNT(*) FROM "{table}"')
found["migrations"] = sorted(MigrationRecorder(connection).applied_migrations())
found["permissions"] = sorted(Permission.objects.values_list("content_type__model", "codename", "name"))
found["roles"] = sorted(Group.objects.values_list("id", "name", "permissions__codename"))
print(json.dumps(found))
"""


def described(site, *options):
    """In French, which must not reach the stored names."""
    site.variables["BONNEFIN_LANGUAGE"] = "fr"
    output, description = site.run(["migrate", *options], ["shell", "-v0", "--no-imports", "-c", DESCRIBE])
    return output, json.loads(description)


def test_one_step_gives_the_tables_triggers_and_rows_of_the_migrations(new_site, engine):
    said, at_once = described(new_site(engine))
    steps, one_by_one = described(new_site(engine), "--one-by-one")
    assert "Applying" not in said and "Applying clearing.0001_initial" in steps
    assert any("TRIGGER" in part for part in at_once["clearing_charge"])
    assert at_once == one_by_one


def test_a_build_that_is_killed_leaves_no_table(new_site, engine):
    site = new_site(engine)
    wire = site.wire('INSERT INTO "django_migrations"', 3)
    process = site.start("migrate", wire=wire)
    wire.tripped(process)
    process.kill()
    assert "The database is ready" in site.run(["migrate"], ["verify"])[0]
