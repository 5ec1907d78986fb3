"""Who a message is from and to."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from email import message_from_bytes, policy, utils
from email.header import Header

from reportgen.app.mail.account import SendError, ascii_domain
from reportgen.text import Text

_ADDRESS = re.compile(r"[\w.!#$%&'*+/=?^`{|}~-]+@[\w.-]+")  # With the signs that RFC 5322 allows unquoted.
_LONGEST_LINE = 76  # Of a header with encoded words (RFC 2047).
_REPLACED_HEADERS = ("X-Unsent", "From", "To", "Cc", "Bcc", "Date", "Message-ID")


@dataclass(frozen=True)
class Mailbox:
    name: str
    address: str  # In ASCII.

    @property
    def domain(self) -> str:
        return self.address.rpartition("@")[2]

    def in_header(self) -> str:
        if self.name.isascii():
            return utils.formataddr((self.name, self.address))
        encoded = Header(self.name, "utf-8", _LONGEST_LINE, "From").encode(linesep="\r\n")
        return f"{encoded}\r\n <{self.address}>"


@dataclass(frozen=True)
class Envelope:
    sender: Mailbox
    recipients: tuple[Mailbox, ...]

    def around(self, draft: bytes) -> bytes:
        """The draft as a message that is ready to go."""
        message = message_from_bytes(draft, policy=policy.SMTP)
        for header in _REPLACED_HEADERS:
            del message[header]
        message["Date"] = utils.formatdate(localtime=True)
        message["Message-ID"] = utils.make_msgid(domain=self.sender.domain)
        # Python's own folding can leave the commas of a long name bare, so that it reads as two people.
        recipients = ",\r\n ".join(recipient.in_header() for recipient in self.recipients)
        return f"From: {self.sender.in_header()}\r\nTo: {recipients}\r\n".encode() + message.as_bytes()


def envelope_of(sender: str | None, recipients: Sequence[str]) -> Envelope:
    """Each of `recipients` may list several."""
    if not sender or "@" not in sender:
        raise SendError(Text("There is no sender's address. Give --from, or set REPORTGEN_FROM."))
    sending = _mailboxes(sender)[0]
    receiving = dict.fromkeys(mailbox for text in recipients for mailbox in _mailboxes(text))
    return Envelope(sending, tuple(receiving))


def _mailboxes(text: str) -> list[Mailbox]:
    # A line break could smuggle in a header. Outlook lists addresses with semicolons.
    found = utils.getaddresses([text.replace(";", ",").strip(", ")]) if text.isprintable() else []
    if not found or not all(_ADDRESS.fullmatch(address) for _, address in found):
        raise SendError(Text("{text} is not an e-mail address. Write it as name@example.org.", text=repr(text)))
    mailboxes = []
    for name, address in found:
        local, _, domain = address.rpartition("@")
        if not local.isascii():
            raise SendError(
                Text("{text} has letters before the @ that most servers refuse. Use its plain form.", text=repr(text))
            )
        mailboxes.append(Mailbox(name, f"{local}@{ascii_domain(domain)}"))
    return mailboxes
