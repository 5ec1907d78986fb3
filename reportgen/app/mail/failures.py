"""What to tell a user when sending fails."""

from __future__ import annotations

import re
import smtplib
import ssl
from collections.abc import Mapping

from reportgen.app.mail.account import Account

_LONGEST_REPLY = 200  # Characters of a server's own words.
_FIRST_PERMANENT_CODE = 500
_STATUS = re.compile(r"\d\.\d+\.\d+")  # An enhanced status code (RFC 3463), such as 5.7.9.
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


def explained(error: Exception, account: Account) -> str:
    """For a failure that leaves no doubt that nothing was delivered."""
    host, port = account.host_and_port
    server = f"{host}:{port}"
    match error:
        case smtplib.SMTPResponseException() if _is_about_the_login(error):
            return f"The login to {server} failed {_login_refusal(error)} Nothing was sent. {_DRAFT}"
        case smtplib.SMTPRecipientsRefused():
            return f"{refused_recipients(error.recipients)}\nNothing was sent."
        case smtplib.SMTPNotSupportedError():
            missing = "a login" if "AUTH" in str(error) else "STARTTLS"
            advice = "Check --port, --security and --user."
            return f"{server} does not offer {missing}, so nothing was sent. {advice} {_DRAFT}"
        case smtplib.SMTPResponseException():
            return f"{server} refused the message: {_reply(error.smtp_code, error.smtp_error)}. Nothing was sent."
        case ssl.SSLCertVerificationError():
            advice = "For a private authority, give --ca-file."
            reason = error.verify_message.removesuffix(".")
            return f"The certificate of {server} is not trusted: {reason}. Nothing was sent. {advice}"
        case _ if _is_timeout(error):
            advice = "Check the server, port and --security."
            return f"{server} timed out after {account.timeout:g} s. {advice} Nothing was sent."
        case ssl.SSLError():
            return f"No secure connection could be made to {server}. Check --port and --security. Nothing was sent."
    reason = getattr(error, "strerror", None) or type(error).__name__
    return f"The connection to {server} failed: {reason}. Check the server and port."


def perhaps_delivered(account: Account) -> str:
    return (
        f"The connection to {account.server} was lost before it confirmed the message, which may have been "
        "delivered. Ask a recipient before you send it again."
    )


def refused_recipients(replies: Mapping[str, tuple[int, bytes]]) -> str:
    return "\n".join(f"The server refused {address}: {_reply(*reply)}" for address, reply in replies.items())


def _is_timeout(error: Exception) -> bool:
    return isinstance(error, TimeoutError) or "timed out" in str(error)  # smtplib wraps some in errors of its own.


def _one_line(text: bytes | str) -> str:
    decoded = text.decode(errors="replace") if isinstance(text, bytes) else text
    return " ".join(decoded.split())


def _reply(code: int, text: bytes | str) -> str:
    words = _one_line(text)
    return f"{code} {words[:_LONGEST_REPLY]}…" if len(words) > _LONGEST_REPLY else f"{code} {words}"


def _status_of(error: smtplib.SMTPResponseException) -> str:
    match = _STATUS.match(_one_line(error.smtp_error))
    return match[0] if match else ""


def _is_about_the_login(error: smtplib.SMTPResponseException) -> bool:
    return isinstance(error, smtplib.SMTPAuthenticationError) or _status_of(error) in _LOGIN_REFUSALS


def _login_refusal(error: smtplib.SMTPResponseException) -> str:
    """The codes and their meaning. The server's own words are left out: some repeat what they were sent."""
    status = _status_of(error)
    if error.smtp_code < _FIRST_PERMANENT_CODE:
        meaning = "The server's trouble is temporary, so try again later."
    else:
        meaning = _LOGIN_REFUSALS.get(status, "Check the user name and password.")
    code = f"{error.smtp_code} {status}".strip()
    return f"(code {code}). {meaning}"
