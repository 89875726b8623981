"""The demo's sign-ins. Their passwords are made anew on each run, and only ever printed."""

import secrets

from django.contrib.auth.hashers import PBKDF2PasswordHasher
from django.contrib.auth.models import Group, User

from market.exchange import EXCHANGE
from market.models import Broker, BrokerUser
from portal.models import BrokerAdministrator

# Each sign-in, with the group that gives it its role.
STAFF = {
    "operator": "operator",
    "supervisor": "supervisor",
    **({"fund": "fund administrator"} if EXCHANGE.has_fund else {}),
    "auditor": "auditor",
}
BROKERS = {"b01": "B01", "b03": "B03"}
BROKERS_ADMINISTRATOR = "b01"
ADMINISTRATOR = "admin"


def create_users() -> dict[str, User]:
    users = {ADMINISTRATOR: User.objects.create_superuser(ADMINISTRATOR)}
    for name, role in STAFF.items():
        users[name] = User.objects.create_user(name, f"{name}@exchange.example", is_staff=True)
        users[name].groups.set(Group.objects.filter(name=role))
    for name, code in BROKERS.items():
        broker = Broker.objects.get(code=code)
        users[name] = User.objects.create_user(name, broker.email)
        tie = BrokerUser.objects.create(user=users[name], broker=broker)
        if name == BROKERS_ADMINISTRATOR:
            BrokerAdministrator.objects.create(tie=tie)
    return users


def new_passwords() -> dict[str, str]:
    users = list(User.objects.filter(username__in=[ADMINISTRATOR, *STAFF, *BROKERS]).order_by("id"))
    passwords = {user.username: secrets.token_hex(9) for user in users}
    hasher = PBKDF2PasswordHasher()
    for user in users:
        # 72 random bits need less stretching than a chosen password. The first sign-in applies the usual.
        user.password = hasher.encode(passwords[user.username], hasher.salt(), hasher.iterations // 20)
        user.save()
    return passwords
