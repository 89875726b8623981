"""The services of docker-compose.yml as processes on loopback, and a mail server for them."""

import email
import email.policy
import http.client
import json
import re
import secrets
import shutil
import socket
import sys
from pathlib import Path

import pytest
import redis
import yaml
from aiosmtpd.controller import Controller

from tests.production.site import DEADLINE, ROOT, until
from tests.program import COMMAND

COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
HOST = "bonnefin.exchange.example"
PROGRAMS = {
    "bonnefin": COMMAND,
    "celery": [sys.executable, "-m", "celery"],
    "gunicorn": [sys.executable, "-m", "gunicorn"],
    "python": [sys.executable],
}


def interpolated(text, variables):
    """Compose's `$$`, `${NAME:?error}` and `${NAME:-default}`, whose default may hold the other two."""
    if default := re.fullmatch(r"\$\{(\w+):-(.*)\}", text):
        return variables.get(default[1]) or interpolated(default[2], variables)
    return re.sub(r"\$\$|\$\{(\w+):\?[^}]*\}", lambda m: variables[m[1]] if m[1] else "$", text)


def free_port():
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return listener.getsockname()[1]


class MailServer:
    def __init__(self):
        self.port, self.refusing, self.refused, self.messages = free_port(), False, 0, []
        self.controller = Controller(
            self, "127.0.0.1", self.port, ready_timeout=DEADLINE, server_hostname="test"
        )

    async def handle_DATA(self, server, session, envelope):
        if self.refusing:
            self.refused += 1
            return "451 Try again later"
        self.messages.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"


class Stack:
    """Only addresses differ from the file, and the pace: ticks come every second."""

    def __init__(self, site):
        if not shutil.which("redis-server"):
            pytest.skip("redis-server is not installed")
        self.site, self.mail = site, MailServer()
        self.web_port, self.redis_port = free_port(), free_port()
        self.dot_env = {
            "BONNEFIN_SECRET_KEY": secrets.token_hex(32),
            "POSTGRES_PASSWORD": "unused",
            "REDIS_PASSWORD": secrets.token_hex(8),
            "BONNEFIN_HOSTS": HOST,
            "BONNEFIN_URL": f"https://{HOST}",
            "BONNEFIN_FROM_EMAIL": "bonnefin@exchange.example",
            "EMAIL_URL": f"smtp://127.0.0.1:{self.mail.port}",
            "BONNEFIN_METRICS_TOKEN": secrets.token_hex(8),
            "BONNEFIN_ALERT_EMAIL": "night@exchange.example",
            "BONNEFIN_TICK_SECONDS": "1",
        }
        self.redis = redis.Redis(
            "127.0.0.1", self.redis_port, password=self.dot_env["REDIS_PASSWORD"], retry=None
        )

    def _filled(self, text):
        return interpolated(text, self.dot_env)

    def variables(self, name):
        given = {key: self._filled(text) for key, text in COMPOSE["services"][name]["environment"].items()}
        given.pop("PGPASSWORD", None)
        if "DATABASE_URL" not in given:
            return given
        return (
            self.dot_env
            | given
            | {
                "DATABASE_URL": self.site.variables.get("DATABASE_URL", ""),
                "CELERY_BROKER_URL": given["CELERY_BROKER_URL"].replace(
                    "@redis:6379/", f"@127.0.0.1:{self.redis_port}/"
                ),
                "BONNEFIN_BIND": f"127.0.0.1:{self.web_port}",
                "BONNEFIN_PULSE_FILE": str(self.site.folder / f"{name}.pulse"),
            }
        )

    def spawn(self, name, command, **variables):
        program, *arguments = map(self._filled, command)
        return self.site.spawn(
            [*PROGRAMS.get(program, [program]), *arguments], **self.variables(name) | variables
        )

    def start(self, name, wire=None, **variables):
        command = COMPOSE["services"][name]["command"]
        if name != "redis":
            return self.spawn(name, command, **variables, **wire.variables if wire else {})
        here = ["--bind", "127.0.0.1", "--port", str(self.redis_port), "--dir", str(self.site.folder)]
        process = self.spawn(name, [*command, *here])
        until(lambda: "Ready to accept" in process.output or not process.alive, "Redis")
        assert process.alive, process.output
        return process

    def is_healthy(self, name):
        kind, *command = COMPOSE["services"][name]["healthcheck"]["test"]
        if name == "redis":
            command = [command[0].replace("redis-cli", f"redis-cli -h 127.0.0.1 -p {self.redis_port}")]
        if kind == "CMD-SHELL":
            command = ["sh", "-c", f'PATH="{Path(sys.executable).parent}:$$PATH"; {command[0]}']
        return self.spawn(name, command).wait() == 0

    def in_shell(self, code):
        """Runs code as the web service would."""
        return self.spawn("web", ["bonnefin", "shell", "--verbosity", "0", "--command", code]).succeeds()

    def request(self, path, body=None, token=None, proxied=True):
        """The status and the body. A proxied request comes as the proxy that ends TLS would send it."""
        headers = {"Host": HOST, "X-Forwarded-Proto": "https"} if proxied else {}
        headers |= {"Authorization": f"Bearer {token}"} if token else {}
        headers |= {"Content-Type": "application/json"} if body else {}
        server = http.client.HTTPConnection("127.0.0.1", self.web_port, timeout=DEADLINE)
        try:
            server.request("POST" if body else "GET", path, body and json.dumps(body), headers)
            answer = server.getresponse()
            return answer.status, answer.read()
        except ConnectionRefusedError:
            return None, b""
        finally:
            server.close()
