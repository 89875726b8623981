import pytest
from django.db import connection

from market.books import books_as_they_stand
from market.models import Broker


@pytest.mark.django_db(transaction=True)
def test_a_long_read_inside_another_shares_its_snapshot():
    """`verify` runs the reconciliation, which is a long read of its own."""

    def reading():
        return connection.in_atomic_block or getattr(connection.connection, "in_transaction", False)

    with books_as_they_stand():
        with books_as_they_stand():
            assert Broker.objects.count() == 0
        assert reading()
    assert not reading()
