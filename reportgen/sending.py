"""Delivering a draft by SMTP."""

from __future__ import annotations

import base64
import re
import smtplib
import ssl
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from email import message_from_bytes, policy, utils
from pathlib import Path

_PORTS = {"starttls": 587, "tls": 465, "none": 25}
_ADDRESS = re.compile(r"[\w.!#$%&'*+/=?^`{|}~-]+@[\w.-]+")


class SendError(OSError):
    def __str__(self) -> str:
        return str(self.args[0])


@dataclass(frozen=True)
class Account:
    server: str
    port: int | None = None
    security: str | None = None
    user: str | None = None
    ca_file: Path | None = None
    timeout: float = 30

    @property
    def mode(self) -> str:
        return self.security or ("tls" if self.port == _PORTS["tls"] else "starttls")

    @property
    def place(self) -> tuple[str, int]:
        return self.server, self.port or _PORTS[self.mode]

    def require_safe(self, password: str | None) -> None:
        if not re.fullmatch(r"[\w.-]+|[0-9a-fA-F]*:[0-9a-fA-F]*:[0-9a-fA-F:.]*", self.server):
            raise SendError("--server takes a host name alone. Give the port with --port, and the user with --user.")
        if self.user and self.mode == "none":
            raise SendError(
                "A password is never sent unencrypted. Use --security starttls or tls, or leave out --user."
            )
        if self.user and not password:
            raise SendError("There is no password for this user. Set REPORTGEN_SMTP_PASSWORD.")


@dataclass(frozen=True)
class Envelope:
    sender: tuple[str, str]  # A name, and an address.
    recipients: tuple[tuple[str, str], ...]


def _addresses(text: str) -> list[tuple[str, str]]:
    found = utils.getaddresses([text.replace(";", ",").strip(", ")]) if text.isprintable() else []
    if not found or not all(_ADDRESS.fullmatch(address) for _, address in found):
        raise SendError(f"{text!r} is not an e-mail address. Write it as name@example.org.")
    try:
        return [(name, _in_ascii(address)) for name, address in found]
    except UnicodeError:
        raise SendError(f"{text!r} has letters before the @ that most servers refuse. Use its plain form.") from None


def _in_ascii(address: str) -> str:
    local, _, domain = address.rpartition("@")
    return f"{local.encode('ascii').decode()}@{domain.encode('idna').decode()}"


def envelope(sender: str | None, recipients: Sequence[str]) -> Envelope:
    if not sender or "@" not in sender:
        raise SendError("There is no sender's address. Give --from, or set REPORTGEN_FROM.")
    return Envelope(
        _addresses(sender)[0], tuple(dict.fromkeys(pair for text in recipients for pair in _addresses(text)))
    )


def _addressed(draft: bytes, mail: Envelope) -> bytes:
    message = message_from_bytes(draft, policy=policy.SMTP)
    for header in ("X-Unsent", "From", "To", "Cc", "Bcc", "Date", "Message-ID"):
        del message[header]
    message["From"] = utils.formataddr(mail.sender)
    message["To"] = ", ".join(map(utils.formataddr, mail.recipients))
    message["Date"] = utils.formatdate(localtime=True)
    message["Message-ID"] = utils.make_msgid(domain=mail.sender[1].rpartition("@")[2])
    return message.as_bytes()


def _reply(code: int, text: bytes | str) -> str:
    return f"{code} {' '.join((text.decode(errors='replace') if isinstance(text, bytes) else text).split())[:200]}"


def _refusals(refused: dict[str, tuple[int, bytes]]) -> str:
    return "\n".join(f"The server refused {address}: {_reply(*reply)}" for address, reply in refused.items())


def _log_in(client: smtplib.SMTP, user: str, password: str) -> None:
    if (user + password).isascii():
        client.login(user, password)
        return
    # smtplib takes only ASCII, though the standard is UTF-8.
    code, text = client.docmd("AUTH", "PLAIN " + base64.b64encode(f"\0{user}\0{password}".encode()).decode())
    if code != 235:
        raise smtplib.SMTPAuthenticationError(code, text)


def send(draft: bytes, mail: Envelope, account: Account, password: str | None) -> tuple[list[str], str]:
    """The recipients that were accepted, and what to say of those that were not."""
    account.require_safe(password)
    recipients, name = [address for _, address in mail.recipients], mail.sender[1].rpartition("@")[2]
    try:
        context = ssl.create_default_context(cafile=account.ca_file)
    except OSError:
        raise SendError(f"{account.ca_file} cannot be read as a file of certificates (PEM).") from None
    client: smtplib.SMTP | None = None
    try:
        if account.mode == "tls":
            client = smtplib.SMTP_SSL(*account.place, name, timeout=account.timeout, context=context)
        else:
            client = smtplib.SMTP(*account.place, name, account.timeout)
        if account.mode == "starttls":
            client.starttls(context=context)
        client.ehlo_or_helo_if_needed()
        if account.user and password:
            _log_in(client, account.user, password)
        refused = client.sendmail(mail.sender[1], recipients, _addressed(draft, mail))
        with suppress(OSError):
            client.quit()
    except (OSError, UnicodeError) as error:
        raise SendError(_explained(error, account)) from None
    finally:
        if client:
            client.close()
    return [address for address in recipients if address not in refused], _refusals(refused)


def _explained(error: Exception, account: Account) -> str:
    server = "{}:{}".format(*account.place)
    match error:
        case smtplib.SMTPAuthenticationError():
            # The server's own words are left out: some repeat what they were sent.
            return (
                f"The login to {server} failed (code {error.smtp_code}). Check the user name and password. Nothing "
                "was sent."
            )
        case smtplib.SMTPRecipientsRefused():
            return f"{_refusals(error.recipients)}\nNothing was sent."
        case smtplib.SMTPNotSupportedError():
            missing = "a login" if "AUTH" in str(error) else "STARTTLS"
            return f"{server} does not offer {missing}, so nothing was sent. Check --port, --security and --user."
        case smtplib.SMTPResponseException():
            return f"{server} refused the message: {_reply(error.smtp_code, error.smtp_error)}. Nothing was sent."
        case ssl.SSLCertVerificationError():
            return (
                f"The certificate of {server} is not trusted: {error.verify_message}. Nothing was sent. For a private "
                "authority, give --ca-file."
            )
        case _ if isinstance(error, TimeoutError) or "timed out" in str(error):
            return (
                f"{server} timed out after {account.timeout:g} s. Check the server, port and --security; the message "
                "may not have been sent."
            )
        case ssl.SSLError():
            return f"No secure connection could be made to {server}. Check --port and --security. Nothing was sent."
    return (
        f"The connection to {server} failed: {getattr(error, 'strerror', None) or type(error).__name__}. Check the "
        "server and port."
    )
