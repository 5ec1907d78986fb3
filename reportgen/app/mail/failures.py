"""What to tell a user when sending fails."""

from __future__ import annotations

import re
import smtplib
import ssl
from collections.abc import Mapping

from reportgen.app.mail.account import Account
from reportgen.errors import sentences, system_reason
from reportgen.text import Formatted, Text

_LONGEST_REPLY = 200  # Characters of a server's own words.
_FIRST_PERMANENT_CODE = 500
_STATUS = re.compile(r"\d\.\d+\.\d+")  # An enhanced status code (RFC 3463), such as 5.7.9.
_NOTHING_SENT = Text("Nothing was sent.")
_DRAFT = Text("To send it from your own mail program instead, build a draft with --format eml and open that.")
_PASSWORDS_ARE_OFF = Text(
    "Microsoft 365 has password login for SMTP turned off here, so no password will work. Ask your "
    "administrator for a relay."
)
# What servers mean by these status codes. None of them is a mistyped password.
_LOGIN_REFUSALS = {
    "5.7.30": _PASSWORDS_ARE_OFF,
    "5.7.139": _PASSWORDS_ARE_OFF,
    "5.7.9": Text(
        "It wants an app password, as Gmail does, and not your usual one. Make one in the account's settings."
    ),
}


def explained(error: Exception, account: Account) -> list[Text]:
    """The lines for a failure that leaves no doubt that nothing was delivered."""
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        return [*refused_recipients(error.recipients), _NOTHING_SENT]
    return [_cause_and_advice(error, account)]


def _cause_and_advice(error: Exception, account: Account) -> Text:
    host, port = account.host_and_port
    server = f"{host}:{port}"
    match error:
        case smtplib.SMTPResponseException() if _is_about_the_login(error):
            return sentences(_login_refusal(error, server), _NOTHING_SENT, _DRAFT)
        case smtplib.SMTPNotSupportedError():
            if "AUTH" in str(error):
                cause = Text("{server} does not offer a login, so nothing was sent.", server=server)
            else:
                cause = Text("{server} does not offer STARTTLS, so nothing was sent.", server=server)
            return sentences(cause, Text("Check --port, --security and --user."), _DRAFT)
        case smtplib.SMTPResponseException():
            reply = _reply(error.smtp_code, error.smtp_error)
            return sentences(Text("{server} refused the message: {reply}.", server=server, reply=reply), _NOTHING_SENT)
        case ssl.SSLCertVerificationError():
            reason = error.verify_message.removesuffix(".")
            cause = Text("The certificate of {server} is not trusted: {reason}.", server=server, reason=reason)
            return sentences(cause, _NOTHING_SENT, Text("For a private authority, give --ca-file."))
        case _ if _is_timeout(error):
            cause = Text(
                "{server} timed out after {seconds} s.", server=server, seconds=Formatted(account.timeout, "g")
            )
            return sentences(cause, Text("Check the server, port and --security."), _NOTHING_SENT)
        case ssl.SSLError():
            cause = Text("No secure connection could be made to {server}.", server=server)
            return sentences(cause, Text("Check --port and --security."), _NOTHING_SENT)
    fault = system_reason(error) or type(error).__name__
    return Text("The connection to {server} failed: {reason}. Check the server and port.", server=server, reason=fault)


def perhaps_delivered(account: Account) -> Text:
    return Text(
        "The connection to {server} was lost before it confirmed the message, which may have been delivered. "
        "Ask a recipient before you send it again.",
        server=account.server,
    )


def refused_recipients(replies: Mapping[str, tuple[int, bytes]]) -> list[Text]:
    return [
        Text("The server refused {address}: {reply}", address=address, reply=_reply(*reply))
        for address, reply in replies.items()
    ]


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


def _login_refusal(error: smtplib.SMTPResponseException, server: str) -> Text:
    """The codes and their meaning. The server's own words are left out: some repeat what they were sent."""
    status = _status_of(error)
    if error.smtp_code < _FIRST_PERMANENT_CODE:
        meaning = Text("The server's trouble is temporary, so try again later.")
    else:
        meaning = _LOGIN_REFUSALS.get(status, Text("Check the user name and password."))
    code = f"{error.smtp_code} {status}".strip()
    return sentences(Text("The login to {server} failed (code {code}).", server=server, code=code), meaning)
