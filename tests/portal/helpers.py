import csv
import io
from decimal import Decimal

from django.contrib.auth.models import Group, User
from django.test import Client

from clearing.models import Charge
from market.models import Broker, BrokerUser
from portal.statements.drawing import write_statement
from portal.statements.period import Period
from tests.story import day


def broker(code):
    return Broker.objects.get(code=code)


def charge(kind):
    return Charge.objects.filter(kind=kind).earliest("number")


def user_of(code):
    user, new = User.objects.get_or_create(username=code.lower())
    if new:
        BrokerUser.objects.create(user=user, broker=broker(code))
    return user


def staff(role):
    user, _new = User.objects.get_or_create(username=role, is_staff=True)
    user.groups.set(Group.objects.filter(name=role))
    return user


def client_of(who):
    client = Client()
    client.force_login(user_of(who) if isinstance(who, str) else who)
    return client


def drawn(kind, code, first, last, format="csv", **options):
    output = io.BytesIO()
    write_statement(kind, broker(code), Period(day(str(first)), day(str(last))), format, output, **options)
    return output.getvalue()


class Table:
    """A statement as a back office's program would read it."""

    def __init__(self, content):
        self.all = list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))

    def rows(self, section):
        return [row for row in self.all if row["section"] == section]

    def lines(self, section, columns):
        return [" ".join(row[name] for name in columns.split() if row[name]) for row in self.rows(section)]

    def total(self, section, column, **where):
        rows = (row for row in self.rows(section) if where.items() <= row.items())
        return sum(Decimal(row[column] or 0) for row in rows)


def statement(kind, code, first="2026-02-01", last="2026-02-28", **options):
    return Table(drawn(kind, code, first, last, **options))
