"""What a page says of events."""

import re
from html import unescape

import pytest

from tests.support.studies import run

DECAY = """
    c(0)   0
    c ->   0.1*c
    t_end  60
"""


def words_of(folder, *tables):
    [path] = run(DECAY, *tables).write(folder, formats="html")
    page = re.sub(r'role="math" aria-label="([^"]*)".*?</div>', r">\1", path.read_text("utf-8"))
    return " ".join(unescape(re.sub(r"<[^>]+>", " ", page)).split())


def test_a_few_events_are_listed_in_turn_and_printed_as_equations(tmp_path):
    words = words_of(tmp_path, "when t >= 2027-01-11: -> c  100\n when c > 500: c  0\n start_date  2027-01-01")
    assert "when t >= 2027-01-11 11 Jan 2027 c: 0 → 100 when c > 500 never" in words
    assert "when c > 500: c ← 0" in words


@pytest.mark.slow
def test_many_events_are_counted_in_the_language_of_the_report(tmp_path):
    words = words_of(tmp_path, "every 2: -> c  1\n language  es")
    assert "Veces Primera Última cada 2 30 2 60" in words and "cada 2: → c: 1" in words


@pytest.mark.slow
def test_an_uncertain_event_has_a_chance(tmp_path):
    words = words_of(tmp_path, "when t >= day: -> c  1\n day  UNIFORM(0, 120)")
    assert re.search(r"First \(median\) when t >= day 50% 0\.5 (29|30)", words)
