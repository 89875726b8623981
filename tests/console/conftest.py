import pytest
from django.apps import apps
from django.contrib.auth.models import Group, User
from django.test import Client

from bonnefin.roles import keep_roles_in_step

PASSWORD = "only-for-this-test"


def staff(role):
    if not Group.objects.filter(name=role).exists():
        keep_roles_in_step("default", apps)
    user = User.objects.create_user(role.split()[0], password=PASSWORD, is_staff=True)
    user.groups.add(Group.objects.get(name=role))
    return user


def signed_in(role):
    client = Client()
    client.force_login(staff(role))
    return client


@pytest.fixture
def operator(market):
    return signed_in("operator")
