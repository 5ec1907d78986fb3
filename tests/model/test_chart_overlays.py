"""Reading the marks, spans and curves of a chart row."""

import pytest

from reportgen.formula.to_text import as_text
from tests.support.studies import FLOWS, refusal, run


def request(cell):
    return run(FLOWS, f"t_end  1\nmark  2\nchart: C  {cell}")._solved.plan.charts[0]


@pytest.mark.parametrize(
    ("cell", "kind", "formulas", "is_on_x", "label"),
    [
        ("I vs S [mark S = b/a]", "mark", ["b/a"], True, ""),
        ("I vs S [log, MARK I = 87.5%: Full, or nearly]", "mark", ["87.5%"], False, "Full, or nearly"),
        ("I[mark t = 2027-01-11]", "mark", ["DATE(2027, 1, 11)"], True, ""),
        ("I [shade y = MIN(a, b) to 2*b: Safe]", "shade", ["MIN(a, b)", "2*b"], False, "Safe"),
        ("I [shade while AND(I > 3, t >= 1)]", "while", ["AND(I > 3, t >= 1)"], True, ""),
        ("histogram I [mark I = 3]", "mark", ["3"], True, ""),
        ("histogram I [curve EXP(-x): Density]", "curve", ["EXP(-x)"], True, "Density"),
    ],
)
def test_overlays_are_read(cell, kind, formulas, is_on_x, label):
    [overlay] = request(cell).overlays
    assert (overlay.kind, overlay.is_on_x, overlay.label) == (kind, is_on_x, label)
    assert list(map(as_text, overlay.formulas)) == formulas


def test_a_key_called_mark_still_chooses_runs():
    assert request("I [mark = 2]").only == (("mark", 2.0),)


@pytest.mark.parametrize(
    ("cell", "phrase"),
    [
        ("I [mark 3]", "does not say where"),
        ("I [shade t = 3]", "does not say where"),
        ("I [mark S = 3]", "neither axis"),
        ("I [mark t = opens]", "'opens', which is not defined"),
        ("I [mark t = PEAK_TIME(I)]", "a row of its own"),
        ("I vs S [shade while I > 3]", "against time"),
    ],
)
def test_slips_are_refused(cell, phrase):
    assert phrase in refusal(FLOWS, f"t_end  1\nchart: C  {cell}")
