"""Server URLs, as the driver needs them and as messages may show them."""

import re
from contextlib import suppress
from typing import Any

import psycopg2
from psycopg2.extensions import parse_dsn

from depotwise_solver.errors import InputError

_POSTGRES_SCHEME = re.compile(r"postgres(ql)?(\+\w+)?://")
_PASSWORD_BEFORE_HOST = re.compile(r"^((?:[\w+]+://)?+[^:/]*:).*@", re.DOTALL)
_PASSWORD_OPTION = re.compile(r"(password=)[^&]*", re.IGNORECASE)
_URL = re.compile(r"[\w+]+://\S+")


def hide_password(url: str) -> str:
    """Return a database or broker URL with `***` for its password."""
    return _PASSWORD_BEFORE_HOST.sub(r"\1***@", _PASSWORD_OPTION.sub(r"\1***", url))


def hide_passwords_in(text: str) -> str:
    """The same for every URL in a text."""
    return _URL.sub(lambda url: hide_password(url[0]), text)


def connection_options(url: str) -> dict[str, Any]:
    """Return libpq's options for a Postgres URL, which may name any of SQLAlchemy's drivers."""
    if scheme := _POSTGRES_SCHEME.match(url):
        with suppress(psycopg2.ProgrammingError):
            options = parse_dsn(f"postgresql://{url[scheme.end() :]}")
            if not _spills_password(options):
                return options
    raise InputError(
        "the database URL must look like postgresql://USER:PASSWORD@HOST:PORT/NAME, "
        "with special characters in the password written as %XX"
    )


def _spills_password(options: dict[str, str]) -> bool:
    """An unescaped @ or / moves part of a password into the options that error messages repeat."""
    host = options.get("host", "")
    return "@" in options.get("dbname", "") + options.get("port", "") or ("@" in host and host[0] != "/")
