"""Delays in the workbook. `test_editing.py` edits them in LibreOffice."""

import pytest

import reportgen
from tests.analysis.test_delays import FEEDBACK, STAY
from tests.support.office import changed_cells, edited, stored_values, summary
from tests.support.studies import run

pytestmark = pytest.mark.slow

STAGES = """
    S(0)               99990
    E(0)               0
    I(0)               10
    infection: S -> E  0.4*S*I/1e5
    onset: E -> I      LAG(infection, latent, 0)
    I ->               LAG(onset, ill, 10/ill)
    latent             3
    ill                5.5
    t_end              120
    last               FINAL(S)
"""


def build(folder, *tables):
    [path] = run(*tables).write(folder, formats="xlsx")
    return path


def test_nested_delays_are_live_and_store_what_a_spreadsheet_finds(office, tmp_path):
    built = build(tmp_path, STAGES)
    assert summary(built)["Status"] == ["Live"]
    [recalculated] = office.recalculated(built)
    assert not list(changed_cells(stored_values(built), stored_values(recalculated)))


def test_an_edited_delay_survives_a_rebuild(tmp_path):
    changed = edited(build(tmp_path, STAY), tmp_path / "edited.xlsx", {"stay": 5})
    assert reportgen.run(changed).runs[0].values["last"] == pytest.approx(225)


@pytest.mark.parametrize("rows", ["delay  0", "method  rk4\ndt  0.1\ndelay  0.05", "k  1 + LAG(k, 2, 0)/4"])
def test_what_a_sheet_cannot_follow_says_why(rows, tmp_path):
    assert "a delay is shorter than a step, or" in str(stored_values(build(tmp_path, FEEDBACK, rows)))
