import base64
import re
from email import message_from_bytes, policy
from html.parser import HTMLParser

import pytest

from reportgen.render import mail
from reportgen.render.outputs import render
from tests.support.pages import page_faults
from tests.support.studies import SIR, run

# Long-standing HTML and CSS that Gmail and classic Outlook both render. Outlook ignores the last line, harmlessly.
TAGS = "html head meta title body table thead tbody tr th td h1 h2 h3 p span b br img wbr"
PROPERTIES = (
    "background-color border border-top border-bottom border-left border-collapse color font-family font-size "
    "font-weight "
    "margin margin-bottom padding table-layout text-align width height "
    "display max-width word-break"
)


def draft(folder, rows, header="value"):
    [path] = run(rows, header).write(folder, formats="eml")
    return message_from_bytes(path.read_bytes(), policy=policy.default)


@pytest.fixture(scope="module")
def message(tmp_path_factory):
    return draft(
        tmp_path_factory.mktemp("mail"), f"{SIR} ; title = Plan d'hivern ; beta = 0.3 & 0.2 ; spare = 1", "value low"
    )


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
        "sheet",
    ]
    assert message["Subject"].startswith("Plan d'hivern – Peak demand") and "219 beds" in message["Subject"]
    assert message["X-Unsent"] == "1" and not {"Date", "Message-ID", "To"} & set(message.keys())
    images = [part for part in message.walk() if part.get_content_maintype() == "image"]
    assert [part["Content-ID"][1:-1] for part in images] == re.findall(r'src="cid:([^"]+)"', body(message))
    assert {part.get_content_disposition() for part in images} == {"inline"}
    plain = message.get_body(["plain"]).get_content()
    assert "219 beds" in plain and "nothing uses 'spare'" in plain and "<" not in plain


def test_the_html_keeps_to_what_mail_clients_support(message):
    tags, properties = set(), set()

    class Survey(HTMLParser):
        def handle_starttag(self, tag, attributes):
            tags.add(tag)
            properties.update(re.findall(r"([\w-]+)\s*:", dict(attributes).get("style", "")))

    Survey().feed(body(message))
    assert "color" in properties and not tags - set(TAGS.split()) and not properties - set(PROPERTIES.split())
    assert not re.search(r"data:|var\(|flex|grid|@media|\drem", body(message))


def test_the_body_in_a_browser(message, browser):
    html = body(message)
    for part in message.walk():
        if part["Content-ID"]:
            html = html.replace(
                f"cid:{part['Content-ID'][1:-1]}",
                f"data:image/png;base64,{base64.b64encode(part.get_content()).decode()}",
            )
    assert not page_faults(browser, html)


def test_the_browser_check_can_fail(browser):
    found = " ".join(page_faults(browser, '<p style="color:#ccc;width:900px">x</p><img src="cid:none">'))
    assert all(word in found for word in ("sideways", "loaded", "alt", "faint"))


def test_a_large_study_is_summarised_under_gmails_limit(tmp_path):
    results = " ; ".join(f"result_{k} = AT(y, {k}/60)" for k in range(60))
    large = draft(
        tmp_path,
        f"y = k*t ; t_end = 1 ; k = {' & '.join(map(str, range(1, 15)))} ; {results}",
        " ".join(f"s{k}" for k in range(14)),
    )
    assert len(body(large).encode()) <= 80_000 and "is a summary" in body(large)


def test_a_message_too_large_for_servers_is_warned_of(monkeypatch):
    monkeypatch.setattr(mail, "MOST_MESSAGE_BYTES", 1000)
    assert "10 MB" in render(run("y = t ; t_end = 1")._solved, ["eml"]).warnings[0]
