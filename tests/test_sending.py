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

from tests.support.cases import cases
from tests.support.studies import invoke, run, write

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
    line = """
        y      t
        t_end  1
    """
    write(folder / "plan.csv", line)
    run(line).write(folder, formats="eml")
    return folder


def without_our_variables():
    return {name: None for name in os.environ if name.startswith("REPORTGEN_")}


def send(folder, port, *options, file="plan.eml", password=PASSWORD, trusted=True):
    environment = without_our_variables() | {
        "REPORTGEN_SMTP_PASSWORD": password,
        "REPORTGEN_SMTP_SERVER": "127.0.0.1",
        "REPORTGEN_SMTP_USER": "me@example.org",
    }
    if trusted:
        options += ("--ca-file", "ca.pem")
    done = invoke("send", file, "--to", "ward@example.org", "--port", port, *options, cwd=folder, env=environment)
    assert password not in done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


@pytest.mark.parametrize(
    ("security", "file", "password"), [("starttls", "plan.csv", PASSWORD), ("tls", "plan.eml", "plain")]
)
def test_it_is_delivered_with_a_login(folder, security, file, password):
    with server(security) as (mailbox, port):
        assert send(folder, port, "--security", security, file=file, password=password).exit_code == 0
    [envelope] = mailbox.received
    message = message_from_bytes(envelope.content)
    assert (envelope.mail_from, envelope.rcpt_tos) == ("me@example.org", ["ward@example.org"])
    assert mailbox.logins == [password.encode()]
    assert message["Date"]
    assert message["Message-ID"]
    assert not message["X-Unsent"]
    assert [part.get_filename() for part in message.walk()][-1] == "plan.xlsx"


def test_refused_recipients_are_named_and_the_others_served(folder):
    with server("starttls") as (mailbox, port):
        done = send(folder, port, "--to", "nobody@example.org")
    assert done.exit_code == 1
    assert "The server refused nobody@example.org: 550 No such user" in done.stderr
    assert mailbox.received[0].rcpt_tos == ["ward@example.org"]


def test_a_failed_login(folder):
    with server("starttls") as (mailbox, port):
        done = send(folder, port, password="mistaken")
    assert done.exit_code == 1
    assert f"The login to 127.0.0.1:{port} failed (code 535 5.7.8)." in done.stderr
    assert not mailbox.received


@cases(
    "offered, name, options, trusted, message",
    unknown_authority=("starttls", "127.0.0.1", [], False, "is not trusted: unable to get local issuer certificate"),
    wrong_name=("tls", "other.example.org", ["--security", "tls"], True, "is not trusted: IP address mismatch"),
    no_starttls=("none", "127.0.0.1", [], True, "does not offer STARTTLS, so nothing was sent."),
    unencrypted=("none", "127.0.0.1", ["--security", "none"], True, "A password is never sent unencrypted."),
    header_in_an_address=(
        "starttls",
        "127.0.0.1",
        ["--to", "a@example.org\nBcc: b@example.org"],
        True,
        "is not an e-mail address.",
    ),
)
def test_no_password_goes_where_it_is_not_safe(folder, offered, name, options, trusted, message):
    with server(offered, name) as (mailbox, port):
        done = send(folder, port, *options, trusted=trusted)
    assert done.exit_code == 1
    assert message in done.stderr
    assert not mailbox.logins
    assert not mailbox.received


def test_a_silent_server_times_out(folder):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        done = send(folder, silent.getsockname()[1], "--timeout", "0.3")
    assert done.exit_code == 1
    assert "timed out after 0.3 s." in done.stderr


def test_there_is_no_default_server(folder):
    done = invoke("send", "plan.eml", "--to", "ward@example.org", cwd=folder, env=without_our_variables())
    assert done.exit_code != 0
    assert "Missing option '--server'" in done.stderr


@cases(
    "reply, meaning",
    no_basic_login=("550 5.7.30 Basic authentication is not supported", "password login for SMTP turned off"),
    turned_off=("535 5.7.139 Authentication unsuccessful", "password login for SMTP turned off"),
    app_password=("534 5.7.9 Application-specific password required", "wants an app password"),
    temporary=("454 4.7.0 Try again later", "trouble is temporary"),
)
def test_a_refused_login_says_what_the_server_means_and_offers_the_draft(folder, reply, meaning):
    with server("starttls", without=["PLAIN"] if "5.7.139" in reply else []) as (mailbox, port):
        mailbox.refusal = reply
        done = send(folder, port)
    assert done.exit_code == 1
    assert mailbox.logins == [PASSWORD.encode()]
    assert meaning in done.stderr
    assert "--format eml" in done.stderr
    assert "Check the user name" not in done.stderr


def test_a_connection_lost_after_the_message_says_that_it_may_have_arrived(folder):
    with server("starttls") as (mailbox, port):
        mailbox.hangs_up = True
        done = send(folder, port)
    assert done.exit_code == 1
    assert mailbox.received
    assert "may have been delivered" in done.stderr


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
