"""The server that a message is handed to, and how."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

import idna

from reportgen.errors import ExplainedError
from reportgen.text import Text

_PORTS = {"starttls": 587, "tls": 465, "none": 25}
_HOST_NAME = re.compile(r"[\w.-]+")
_IPV6_ADDRESS = re.compile(r"[0-9a-fA-F]*:[0-9a-fA-F]*:[0-9a-fA-F:.]*")  # Two colons or more: one is host:port.


class SendError(ExplainedError):
    pass


@dataclass(frozen=True)
class Account:
    server: str
    port: int | None = None
    security: str | None = None
    user: str | None = None
    ca_file: Path | None = None
    timeout: float = 30  # Seconds.

    @property
    def mode(self) -> str:
        return self.security or ("tls" if self.port == _PORTS["tls"] else "starttls")

    @property
    def host_and_port(self) -> tuple[str, int]:
        return ascii_domain(self.server), self.port or _PORTS[self.mode]

    def require_safe(self, password: str | None) -> None:
        if not (_HOST_NAME.fullmatch(self.server) or _IPV6_ADDRESS.fullmatch(self.server)):
            raise SendError(
                Text("--server takes a host name alone. Give the port with --port, and the user with --user.")
            )
        if self.user and self.mode == "none":
            raise SendError(
                Text("A password is never sent unencrypted. Use --security starttls or tls, or leave out --user.")
            )
        if self.user and not password:
            raise SendError(Text("There is no password for this user. Set REPORTGEN_SMTP_PASSWORD."))


def ascii_domain(domain: str) -> str:
    """By IDNA 2008. Python's own codec has the rules of 2003, which turn ß into ss: someone else's domain."""
    try:
        return domain if domain.isascii() else idna.encode(domain, uts46=True).decode()
    except idna.IDNAError:
        raise SendError(Text("{domain} is not a valid domain name. Check its spelling.", domain=repr(domain))) from None
