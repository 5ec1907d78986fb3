import base64
import re
from email import message_from_bytes, policy
from html.parser import HTMLParser

import pytest

from reportgen.render import mail
from tests.support.pages import page_faults
from tests.support.studies import SIR, invoke, run, write

# Long-standing HTML and CSS that Gmail and classic Outlook both render. Outlook ignores the last line, harmlessly.
TAGS = "html head meta title body table thead tbody tr th td h1 h2 h3 p span b br img wbr"
PROPERTIES = (
    "background-color border border-top border-bottom border-left border-collapse color font-family font-size "
    "font-weight margin margin-bottom padding table-layout text-align width height "
    "display max-width word-break"
)


def draft(folder, *tables):
    [path] = run(*tables).write(folder, formats="eml")
    return message_from_bytes(path.read_bytes(), policy=policy.default)


@pytest.fixture(scope="module")
def message(tmp_path_factory):
    scenarios = """
        name   value  low
        title  Plan d'hivern
        beta   0.3    0.2
        spare  1
    """
    return draft(tmp_path_factory.mktemp("mail"), SIR, scenarios)


def body(message):
    return message.get_body(["html"]).get_content()


def test_it_is_a_draft_with_the_right_parts(message):
    kinds = [part.get_content_type().split(".")[-1] for part in message.walk()]
    assert kinds == [
        "multipart/mixed",
        "multipart/alternative",
        "text/plain",
        "multipart/related",
        "text/html",
        "image/png",
        "image/png",
        "image/png",
        "sheet",
    ]
    assert message["Subject"].startswith("Plan d'hivern – Baseline: Demand peaks")
    assert "219 beds" in message["Subject"]
    assert message["X-Unsent"] == "1"
    assert not {"Date", "Message-ID", "To"} & set(message.keys())
    images = [part for part in message.walk() if part.get_content_maintype() == "image"]
    assert [part["Content-ID"][1:-1] for part in images] == re.findall(r'src="cid:([^"]+)"', body(message))
    assert {part.get_content_disposition() for part in images} == {"inline"}
    plain = message.get_body(["plain"]).get_content()
    assert "219 beds" in plain
    assert "nothing uses 'spare'" in plain
    assert "<" not in plain


def test_the_html_keeps_to_what_mail_clients_support(message):
    tags, properties = set(), set()

    class Survey(HTMLParser):
        def handle_starttag(self, tag, attributes):
            tags.add(tag)
            properties.update(re.findall(r"([\w-]+)\s*:", dict(attributes).get("style", "")))

    Survey().feed(body(message))
    assert "color" in properties
    assert not tags - set(TAGS.split())
    assert not properties - set(PROPERTIES.split())
    assert not re.search(r"data:|var\(|flex|grid|@media|\drem", body(message))


@pytest.mark.slow
def test_the_body_in_a_browser(message, browser):
    html = body(message)
    for part in message.walk():
        if part["Content-ID"]:
            image = base64.b64encode(part.get_content()).decode()
            html = html.replace(f"cid:{part['Content-ID'].strip('<>')}", f"data:image/png;base64,{image}")
    assert not page_faults(browser, html)


@pytest.mark.slow
def test_the_browser_check_can_fail(browser):
    found = page_faults(browser, '<p style="color:#ccc;width:900px">x</p><img src="cid:none">')
    for fault in ("scrolls sideways", "an image has not loaded", "an image has no alt text", "faint: x"):
        assert f"screen at 360: {fault}" in found


@pytest.mark.slow
def test_a_large_study_is_summarised_under_gmails_limit(tmp_path):
    scenarios = """
        name   s0  s1  s2  s3  s4  s5  s6  s7  s8  s9  s10  s11  s12  s13
        y      k*t
        t_end  1
        k      1   2   3   4   5   6   7   8   9   10  11   12   13   14
    """
    results = [f"result_{k}  AT(y, {k}/60)" for k in range(60)]
    html = body(draft(tmp_path, scenarios, *results))
    assert len(html.encode()) <= 80_000
    assert "is a summary" in html


def test_a_message_too_large_for_servers_is_warned_of(tmp_path, monkeypatch):
    monkeypatch.setattr(mail, "MOST_MESSAGE_BYTES", 1000)
    line = """
        y      t
        t_end  1
    """
    done = invoke("build", write(tmp_path / "plan.csv", line), "--format", "eml", "--out", tmp_path)
    assert re.search(r"plan\.csv: warning: .*10 MB", done.stderr)
