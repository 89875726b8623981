"""Reading a token with its user. Every call of the API does, and the ORM would be a quarter of its work."""

from datetime import UTC, datetime
from itertools import islice
from typing import Any

from django.contrib.auth.models import User
from django.db import connection

from market.models import BrokerUser
from portal.tokens.models import Token

JOINED: dict[str, Any] = {"token": Token, "holder": User, "employee": BrokerUser}
COLUMNS = [
    f'{name}."{field.column}"' for name, model in JOINED.items() for field in model._meta.concrete_fields
]
BY_DIGEST = f"""SELECT {", ".join(COLUMNS)} FROM {Token._meta.db_table} token
    JOIN {User._meta.db_table} holder ON holder.id = token.user_id
    LEFT JOIN {BrokerUser._meta.db_table} employee ON employee.user_id = holder.id
    WHERE token.digest = %s"""


def token_with(digest: str) -> Token | None:
    """As `select_related("user__broker_user")` would give it."""
    with connection.cursor() as cursor:
        cursor.execute(BY_DIGEST, [digest])
        if not (row := cursor.fetchone()):
            return None
    # SQLite keeps an instant in UTC, without saying so.
    values = (v.replace(tzinfo=UTC) if isinstance(v, datetime) and not v.tzinfo else v for v in row)
    token, user, employee = (
        model.from_db(connection.alias, None, list(islice(values, len(model._meta.concrete_fields))))
        for model in JOINED.values()
    )
    user._state.fields_cache["broker_user"] = employee if employee.pk else None
    token._state.fields_cache["user"] = user
    return token
