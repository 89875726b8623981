"""Reading the addresses of outside services, whose passwords must never reach an error message."""

import re
from collections.abc import Callable
from typing import Any
from urllib.parse import quote, urlsplit

import environ

MAIL_SCHEMES = ("smtp://", "smtp+tls://", "smtp+ssl://")
# An address that is whole before its options begin, so that a later @ belongs to one of them.
WITH_OPTIONS = re.compile(r"([^/?#]*@)?[^:/?#@]*(:\d+)?(/[^?#@]*)?\?\w+=")


def with_password_escaped(url: str) -> str:
    """A URL's host would otherwise end at a #, / or ? of its password. What is escaped already stays so."""
    scheme, slashes, rest = url.partition("://")
    credentials, at, place = rest.rpartition("@")
    if ":" not in credentials or credentials.startswith("/") or WITH_OPTIONS.match(rest):
        return url
    user, colon, password = credentials.partition(":")
    return f"{scheme}{slashes}{quote(user, safe='%')}{colon}{quote(password, safe='%')}{at}{place}"


def mail_settings(url: str) -> dict[str, Any]:
    if not url.startswith(MAIL_SCHEMES):
        raise SystemExit("EMAIL_URL must begin with smtp://, smtp+tls:// or smtp+ssl://.")
    return _read("EMAIL_URL", url, environ.Env.email_url_config, "smtp+tls://user:password@host:587")


def database_settings(url: str) -> dict[str, Any]:
    def parse(escaped: str) -> dict[str, Any]:
        # django-environ would repeat an address of an unknown kind in a warning.
        if urlsplit(escaped).scheme not in environ.Env.DB_SCHEMES:
            raise ValueError
        return environ.Env.db_url_config(escaped)

    return _read("DATABASE_URL", url, parse, "postgres://user:password@host:5432/name")


def broker_url(url: str) -> str:
    """Celery takes several, set apart by semicolons, and fails over from one to the next."""

    def parse(escaped: str) -> str:
        _port = urlsplit(escaped).port
        return escaped

    urls = re.split(r";(?=[\w+]+://)", url)
    return ";".join(_read("CELERY_BROKER_URL", one, parse, "redis://:password@host:6379/0") for one in urls)


def _read(name: str, url: str, parse: Callable[[str], Any], example: str) -> Any:
    try:
        return parse(with_password_escaped(url))
    except ValueError:
        # Not the error's own words: they quote the part that it could not read.
        raise SystemExit(f"{name} cannot be read. It must look like {example}.") from None
