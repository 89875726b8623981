import json

from django.contrib.auth.models import User
from django.test import Client

from market.models import Broker, BrokerUser
from portal.tokens.issuing import issue_token


class Caller:
    """A program with a new token. A broker's code stands for a token of that broker."""

    def __init__(self, role):
        user = None
        if role not in ("engine", "depository"):
            user, _new = User.objects.get_or_create(username=f"program-{role}")
            BrokerUser.objects.get_or_create(user=user, broker=Broker.objects.get(code=role))
        self.token, self.secret = issue_token("broker" if user else role, "test", user=user)
        self.client = Client(headers={"Authorization": f"Bearer {self.secret}"})

    def get(self, path, **query):
        return self.client.get(f"/api/v1/{path}", query)

    def post(self, path, body=None, content_type="application/json", **request):
        """Text and bytes go as they are."""
        raw = body if isinstance(body, str | bytes) else json.dumps(body)
        return self.client.generic("POST", f"/api/v1/{path}", raw, content_type, **request)

    def rows(self, path, **query):
        """Every page of a list."""
        page = self.get(path, **query).json()
        rows = page["results"]
        while page["next"]:
            page = self.client.get(page["next"]).json()
            rows += page["results"]
        return rows


def problems(answer):
    return [(problem["row"], problem["field"]) for problem in answer.json()["error"]["problems"]]
