"""What the operator decides: who may ask, how much, and which maps are on offer."""

import os
import re
import socket
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from ipaddress import ip_address
from pathlib import Path
from typing import Self

from depotwise_solver.errors import InputError

TOKEN_VARIABLE = "DEPOTWISE_API_TOKEN"

Offers = Mapping[str, Mapping[str, str]]
"""For each option that a request picks by name, what each name stands for."""

_OWN_PROFILES = ("car", "bicycle", "foot")


@dataclass(frozen=True)
class Limits:
    upload: int = 4096
    """In MiB."""
    queued: int = 10_000
    streams: int = 500


@dataclass(frozen=True)
class Policy:
    is_local: bool
    """Whether the server listens on loopback only."""
    names: frozenset[str]
    token: str = field(repr=False)
    limits: Limits
    offers: Offers

    @classmethod
    def of(cls, host: str, names: Iterable[str], token: str, limits: Limits, offers: Offers) -> Self:
        is_local = ip_address(address_of(host)[1]).is_loopback
        if not (is_local or token):
            raise InputError(f"other machines can reach {host}, so set {TOKEN_VARIABLE} to a long secret")
        known = [*names, host, "localhost", *([] if is_local else [socket.gethostname()])]
        return cls(is_local, frozenset(name.lower() for name in known), token, limits, offers)

    def answers_to(self, name: str) -> bool:
        """A stranger can point a name of their own at this server, but not an address."""
        try:
            return ip_address(name).is_loopback or not self.is_local or name in self.names
        except ValueError:
            return name in self.names


def address_of(host: str) -> tuple[socket.AddressFamily, str]:
    """The address to listen on: IPv4, if the host has both kinds."""
    try:
        found = socket.getaddrinfo(host, 0, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise InputError(f"--host takes an address or a name of this machine, not {host!r}") from None
    family, *_, address = min(found, key=lambda each: each[0] != socket.AF_INET)
    return family, str(address[0])


def take_token() -> str:
    """Take the token out of the environment, so that no child process has it."""
    token = os.environ.pop(TOKEN_VARIABLE, "").strip()
    if not re.fullmatch(r"[!-~]*", token):
        raise InputError(f"{TOKEN_VARIABLE} may hold only ASCII letters, digits and punctuation")
    return token


def offers_from(maps: Iterable[str], profiles: Iterable[str]) -> Offers:
    return {
        "roads": dict(_offer("--map", text) for text in maps),
        "profile": {name: name for name in _OWN_PROFILES} | dict(_offer("--profile", t) for t in profiles),
    }


def _offer(flag: str, text: str) -> tuple[str, str]:
    name, _, source = text.partition("=")
    if not (source and re.fullmatch(r"\w[\w -]*", name)):
        raise InputError(f"{flag} takes a name of letters, digits and hyphens, then = and what it stands for")
    if "://" in source:
        return name, source
    if not Path(source).is_file():
        raise InputError(f"{flag} {name}: there is no file {source}")
    return name, str(Path(source).absolute())
