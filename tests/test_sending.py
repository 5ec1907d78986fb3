"""`reportgen send` against a real SMTP server on loopback."""

import os
import socket
import ssl
from contextlib import contextmanager
from email import message_from_bytes
from email.header import decode_header, make_header
from email.utils import getaddresses

import pytest
import trustme
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from tests.support.studies import command, lacking, run, write

PASSWORD = "contraseña-7"
AUTHORITY = trustme.CA()
pytestmark = pytest.mark.filterwarnings("ignore:Requiring AUTH while not requiring TLS")


class Mailbox:
    def __init__(self):
        self.received, self.logins = [], []
        self.refusal, self.hangs_up = None, False

    def authenticate(self, server, session, envelope, mechanism, data):
        self.logins.append(data.password)
        if self.refusal:
            return AuthResult(success=False, handled=False, message=self.refusal)
        return AuthResult(success=data.password in (PASSWORD.encode(), b"plain"), handled=False)

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address.startswith("nobody"):
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.received.append(envelope)
        if self.hangs_up:
            server.transport.abort()
        return "250 OK"


@contextmanager
def server(security, name="127.0.0.1", without=()):
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    AUTHORITY.issue_cert(name).configure_cert(context)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    mailbox = Mailbox()
    options = {
        "starttls": {"tls_context": context, "require_starttls": True},
        "tls": {"ssl_context": context},
        "none": {},
    }[security]
    controller = Controller(
        mailbox,
        "127.0.0.1",
        port,
        authenticator=mailbox.authenticate,
        auth_exclude_mechanism=without,
        auth_require_tls=security == "starttls",
        **options,
    )
    controller.start()
    try:
        yield mailbox, port
    finally:
        controller.stop()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("send")
    AUTHORITY.cert_pem.write_to_path(folder / "ca.pem")
    write(folder / "plan.csv", "y = t ; t_end = 1")
    run("y = t ; t_end = 1").write(folder, formats="eml")
    return folder


def send(folder, port, *options, file="plan.eml", password=PASSWORD, trusted=True):
    environment = {key: value for key, value in os.environ.items() if not key.startswith("REPORTGEN_")}
    environment |= {
        "REPORTGEN_SMTP_PASSWORD": password,
        "REPORTGEN_SMTP_SERVER": "127.0.0.1",
        "REPORTGEN_SMTP_USER": "me@example.org",
    }
    done = command(
        "send",
        file,
        "--to",
        "ward@example.org",
        "--port",
        port,
        *options,
        *["--ca-file", "ca.pem"] * trusted,
        cwd=folder,
        env=environment,
    )
    assert password not in done.stdout + done.stderr and "Traceback" not in done.stderr
    return done


@pytest.mark.parametrize(
    ("security", "file", "password"), [("starttls", "plan.csv", PASSWORD), ("tls", "plan.eml", "plain")]
)
def test_it_is_delivered_with_a_login(folder, security, file, password):
    with server(security) as (mailbox, port):
        assert send(folder, port, "--security", security, file=file, password=password).returncode == 0
    [envelope] = mailbox.received
    message = message_from_bytes(envelope.content)
    assert (envelope.mail_from, envelope.rcpt_tos, mailbox.logins) == (
        "me@example.org",
        ["ward@example.org"],
        [password.encode()],
    )
    assert message["Date"] and message["Message-ID"] and not message["X-Unsent"]
    assert [part.get_filename() for part in message.walk()][-1] == "plan.xlsx"


def test_refused_recipients_are_named_and_the_others_served(folder):
    with server("starttls") as (mailbox, port):
        done = send(folder, port, "--to", "nobody@example.org")
    assert done.returncode == 1 and not lacking(done.stderr, "nobody@example.org 550")
    assert mailbox.received[0].rcpt_tos == ["ward@example.org"]


def test_a_failed_login(folder):
    with server("starttls") as (mailbox, port):
        done = send(folder, port, password="mistaken")
    assert done.returncode == 1 and "login" in done.stderr and not mailbox.received


@pytest.mark.parametrize(
    ("offered", "name", "options", "trusted", "word"),
    [
        ("starttls", "127.0.0.1", [], False, "certificate"),
        ("tls", "other.example.org", ["--security", "tls"], True, "certificate"),
        ("none", "127.0.0.1", [], True, "STARTTLS"),
        ("none", "127.0.0.1", ["--security", "none"], True, "unencrypted"),
        ("starttls", "127.0.0.1", ["--to", "a@example.org\nBcc: b@example.org"], True, "address"),
    ],
)
def test_no_password_goes_where_it_is_not_safe(folder, offered, name, options, trusted, word):
    with server(offered, name) as (mailbox, port):
        done = send(folder, port, *options, trusted=trusted)
    assert done.returncode == 1 and word in done.stderr and not mailbox.logins and not mailbox.received


def test_a_silent_server_times_out(folder):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        done = send(folder, silent.getsockname()[1], "--timeout", "0.3")
    assert done.returncode == 1 and "timed out" in done.stderr


def test_there_is_no_default_server(folder):
    environment = {key: value for key, value in os.environ.items() if not key.startswith("REPORTGEN_")}
    done = command("send", "plan.eml", "--to", "ward@example.org", cwd=folder, env=environment)
    assert done.returncode and "--server" in done.stderr


@pytest.mark.parametrize(
    ("reply", "meaning"),
    [
        ("550 5.7.30 Basic authentication is not supported", "password login for SMTP turned off"),
        ("535 5.7.139 Authentication unsuccessful", "password login for SMTP turned off"),
        ("534 5.7.9 Application-specific password required", "wants an app password"),
        ("454 4.7.0 Try again later", "trouble is temporary"),
    ],
)
def test_a_refused_login_says_what_the_server_means_and_offers_the_draft(folder, reply, meaning):
    with server("starttls", without=["PLAIN"] if "5.7.139" in reply else []) as (mailbox, port):
        mailbox.refusal = reply
        done = send(folder, port)
    assert done.returncode == 1 and mailbox.logins == [PASSWORD.encode()]
    assert meaning in done.stderr and "--format eml" in done.stderr and "Check the user name" not in done.stderr


def test_a_connection_lost_after_the_message_says_that_it_may_have_arrived(folder):
    with server("starttls") as (mailbox, port):
        mailbox.hangs_up = True
        done = send(folder, port)
    assert done.returncode == 1 and mailbox.received and "may have been delivered" in done.stderr


def test_names_and_domains_with_accents_arrive_whole(folder):
    name = "Direcció de Planificació, Qualitat i Atenció Hospitalària, Àrea de Gestió Clínica de la Regió Sanitària"
    with server("starttls") as (mailbox, port):
        send(folder, port, "--from", f'"{name}" <me@example.org>', "--to", "ward@straße.example")
    [envelope] = mailbox.received
    message = message_from_bytes(envelope.content)
    [(encoded, address)] = getaddresses([message["From"].replace("\r\n", "")])
    assert (str(make_header(decode_header(encoded))), address) == (name, "me@example.org")
    assert envelope.rcpt_tos == ["ward@example.org", "ward@xn--strae-oqa.example"]
    [related] = [part for part in message.walk() if part.get_content_type() == "multipart/related"]
    assert related.get_param("type") == "text/html"
