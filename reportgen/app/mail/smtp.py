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
from email.header import Header
from pathlib import Path
from typing import Any

import idna

_PORTS = {"starttls": 587, "tls": 465, "none": 25}
_ADDRESS = re.compile(r"[\w.!#$%&'*+/=?^`{|}~-]+@[\w.-]+")
_GO_ON, _LOGGED_IN = 334, 235
_LONGEST_LINE = 76  # Of a header with encoded words (RFC 2047).
_DRAFT = "To send it from your own mail program instead, build a draft with --format eml and open that."
_PASSWORDS_ARE_OFF = (
    "Microsoft 365 has password login for SMTP turned off here, so no password will work. Ask your administrator for "
    "a relay."
)
# What servers mean by these status codes. None of them is a mistyped password.
_LOGIN_REFUSALS = {
    "5.7.30": _PASSWORDS_ARE_OFF,
    "5.7.139": _PASSWORDS_ARE_OFF,
    "5.7.9": "It wants an app password, as Gmail does, and not your usual one. Make one in the account's settings.",
}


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
        return _ascii_domain(self.server), self.port or _PORTS[self.mode]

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
    return f"{local.encode('ascii').decode()}@{_ascii_domain(domain)}"


def _ascii_domain(domain: str) -> str:
    """By IDNA 2008. Python's own codec has the rules of 2003, which turn ß into ss: someone else's domain."""
    try:
        return domain if domain.isascii() else idna.encode(domain, uts46=True).decode()
    except idna.IDNAError:
        raise SendError(f"{domain!r} is not a valid domain name. Check its spelling.") from None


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
    message["Date"] = utils.formatdate(localtime=True)
    message["Message-ID"] = utils.make_msgid(domain=mail.sender[1].rpartition("@")[2])
    # Python's own folding can leave the commas of a long name bare, so that it reads as two people.
    recipients = ",\r\n ".join(_mailbox(*pair) for pair in mail.recipients)
    return f"From: {_mailbox(*mail.sender)}\r\nTo: {recipients}\r\n".encode() + message.as_bytes()


def _mailbox(name: str, address: str) -> str:
    if name.isascii():
        return utils.formataddr((name, address))
    encoded = Header(name, "utf-8", _LONGEST_LINE, "From").encode(linesep="\r\n")
    return f"{encoded}\r\n <{address}>"


def _reply(code: int, text: bytes | str) -> str:
    return f"{code} {' '.join((text.decode(errors='replace') if isinstance(text, bytes) else text).split())[:200]}"


def _refusals(refused: dict[str, tuple[int, bytes]]) -> str:
    return "\n".join(f"The server refused {address}: {_reply(*reply)}" for address, reply in refused.items())


def _log_in(client: smtplib.SMTP, user: str, password: str) -> None:
    """One attempt only. smtplib's login would go on to other mechanisms, and lose the reason for the refusal."""
    if not client.has_extn("auth"):
        raise smtplib.SMTPNotSupportedError("AUTH")
    offered = client.esmtp_features["auth"].upper().split()
    if "PLAIN" in offered:
        code, text = client.docmd("AUTH", "PLAIN " + _base64(f"\0{user}\0{password}"))
    elif "LOGIN" in offered:
        code, text = client.docmd("AUTH", "LOGIN")
        for answer in (user, password):
            if code == _GO_ON:
                code, text = client.docmd(_base64(answer))
    else:
        code, text = client.login(user, password)
    if code != _LOGGED_IN:
        raise smtplib.SMTPAuthenticationError(code, text)


def _base64(text: str) -> str:
    return base64.b64encode(text.encode()).decode()  # smtplib takes only ASCII, though the standard is UTF-8.


class _WatchingData(smtplib.SMTP):
    """Notes when the message itself starts to go: after that, a lost connection may have delivered it."""

    has_begun = False

    def data(self, msg: Any) -> tuple[int, bytes]:
        self.has_begun = True
        return super().data(msg)


class _WatchingDataOverTls(_WatchingData, smtplib.SMTP_SSL):
    pass


def send(draft: bytes, mail: Envelope, account: Account, password: str | None) -> tuple[list[str], str]:
    """The recipients that were accepted, and what to say of those that were not."""
    account.require_safe(password)
    recipients, name = [address for _, address in mail.recipients], mail.sender[1].rpartition("@")[2]
    try:
        context = ssl.create_default_context(cafile=account.ca_file)
    except OSError:
        raise SendError(f"{account.ca_file} cannot be read as a file of certificates (PEM).") from None
    client: _WatchingData | None = None
    try:
        if account.mode == "tls":
            client = _WatchingDataOverTls(*account.place, name, timeout=account.timeout, context=context)
        else:
            client = _WatchingData(*account.place, name, account.timeout)
        if account.mode == "starttls":
            client.starttls(context=context)
        client.ehlo_or_helo_if_needed()
        if account.user and password:
            _log_in(client, account.user, password)
        refused = client.sendmail(mail.sender[1], recipients, _addressed(draft, mail))
        with suppress(OSError):
            client.quit()
    except SendError:
        raise
    except (OSError, UnicodeError) as error:
        if client and client.has_begun and not isinstance(error, smtplib.SMTPResponseException):
            raise SendError(
                f"The connection to {account.server} was lost before it confirmed the message, which may have been "
                "delivered. Ask a recipient before you send it again."
            ) from None
        raise SendError(_explained(error, account)) from None
    finally:
        if client:
            client.close()
    return [address for address in recipients if address not in refused], _refusals(refused)


def _status_of(error: smtplib.SMTPResponseException) -> str:
    """The enhanced status code (RFC 3463), such as 5.7.9."""
    match = re.match(r"\d+ (\d\.\d+\.\d+)", _reply(error.smtp_code, error.smtp_error))
    return match[1] if match else ""


def _is_about_the_login(error: smtplib.SMTPResponseException) -> bool:
    return isinstance(error, smtplib.SMTPAuthenticationError) or _status_of(error) in _LOGIN_REFUSALS


def _login_refusal(error: smtplib.SMTPResponseException) -> str:
    """The codes and their meaning. The server's own words are left out: some repeat what they were sent."""
    status = _status_of(error)
    if error.smtp_code < 500:
        meaning = "The server's trouble is temporary, so try again later."
    else:
        meaning = _LOGIN_REFUSALS.get(status, "Check the user name and password.")
    code = f"{error.smtp_code} {status}".strip()
    return f"(code {code}). {meaning}"


def _explained(error: Exception, account: Account) -> str:
    server = "{}:{}".format(*account.place)
    match error:
        case smtplib.SMTPResponseException() if _is_about_the_login(error):
            return f"The login to {server} failed {_login_refusal(error)} Nothing was sent. {_DRAFT}"
        case smtplib.SMTPRecipientsRefused():
            return f"{_refusals(error.recipients)}\nNothing was sent."
        case smtplib.SMTPNotSupportedError():
            missing = "a login" if "AUTH" in str(error) else "STARTTLS"
            return (
                f"{server} does not offer {missing}, so nothing was sent. Check --port, --security and --user. {_DRAFT}"
            )
        case smtplib.SMTPResponseException():
            return f"{server} refused the message: {_reply(error.smtp_code, error.smtp_error)}. Nothing was sent."
        case ssl.SSLCertVerificationError():
            return (
                f"The certificate of {server} is not trusted: {error.verify_message}. Nothing was sent. For a private "
                "authority, give --ca-file."
            )
        case _ if isinstance(error, TimeoutError) or "timed out" in str(error):
            return (
                f"{server} timed out after {account.timeout:g} s. Check the server, port and --security. Nothing "
                "was sent."
            )
        case ssl.SSLError():
            return f"No secure connection could be made to {server}. Check --port and --security. Nothing was sent."
    return (
        f"The connection to {server} failed: {getattr(error, 'strerror', None) or type(error).__name__}. Check the "
        "server and port."
    )
