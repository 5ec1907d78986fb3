"""Delivering a draft by SMTP."""

from __future__ import annotations

import base64
import smtplib
import ssl
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from reportgen.app.mail import failures
from reportgen.app.mail.account import Account, SendError
from reportgen.app.mail.envelope import Envelope
from reportgen.text import Text

# Replies to AUTH.
_GO_ON = 334
_LOGGED_IN = 235


@dataclass(frozen=True)
class Delivery:
    accepted: list[str]  # Addresses.
    refusals: list[Text]  # What to say of the others, if there are any.


class _Client(smtplib.SMTP):
    """Notes when the message itself starts to go: after that, a lost connection may have delivered it."""

    has_begun = False

    def data(self, msg: Any) -> tuple[int, bytes]:
        self.has_begun = True
        return super().data(msg)


class _ClientOverTls(_Client, smtplib.SMTP_SSL):
    pass


def send(draft: bytes, envelope: Envelope, account: Account, password: str | None) -> Delivery:
    account.require_safe(password)
    recipients = [recipient.address for recipient in envelope.recipients]
    context = _tls_context(account)
    client = None
    try:
        client = _connect(account, envelope.sender.domain, context)
        if account.mode == "starttls":
            client.starttls(context=context)
        client.ehlo_or_helo_if_needed()
        if account.user and password:
            _log_in(client, account.user, password)
        refused = client.sendmail(envelope.sender.address, recipients, envelope.around(draft))
        with suppress(OSError):
            client.quit()
    except SendError:
        raise
    except (OSError, UnicodeError) as error:
        has_answered = isinstance(error, smtplib.SMTPResponseException)
        if client and client.has_begun and not has_answered:
            raise SendError(failures.perhaps_delivered(account)) from None
        raise SendError(*failures.explained(error, account)) from None
    finally:
        if client:
            client.close()
    accepted = [address for address in recipients if address not in refused]
    return Delivery(accepted, failures.refused_recipients(refused))


def _tls_context(account: Account) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=account.ca_file)
    except OSError:
        raise SendError(
            Text("{file} cannot be read as a file of certificates (PEM).", file=str(account.ca_file))
        ) from None


def _connect(account: Account, own_domain: str, context: ssl.SSLContext) -> _Client:
    host, port = account.host_and_port
    if account.mode == "tls":
        return _ClientOverTls(host, port, own_domain, timeout=account.timeout, context=context)
    return _Client(host, port, own_domain, timeout=account.timeout)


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
