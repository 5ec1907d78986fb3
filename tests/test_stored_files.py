"""What users have stored must keep opening. These files are never regenerated: a new format adds new ones."""

import json
from pathlib import Path

import pytest

import reportgen
from tests.support.studies import document

STORED = Path(__file__).parent / "stored"


def holds(new, old):
    """Whether `new` has all that `old` has."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == (pytest.approx(old, rel=1e-5, abs=1e-9) if isinstance(old, float) else old)


@pytest.mark.parametrize("name", ["format-1.csv", "format-1.xlsx", "format-1-saved-by-libreoffice.xlsx"])
def test_it_gives_what_it_gave(name):
    stored = json.loads((STORED / "format-1.json").read_bytes())
    promised = {"format": 1, "title": stored["title"], "runs": stored["runs"]}
    assert holds(document(reportgen.run(STORED / name)), promised)


def test_a_workbook_that_carries_its_files_needs_none_beside_it():
    """It holds an excerpt of a data file, a series, and a matrix, with events, a delay and groups."""
    stored = json.loads((STORED / "format-1-with-files.json").read_bytes())
    assert holds(document(reportgen.run(STORED / "format-1-with-files.xlsx")), stored)
