"""Everyday functions in live sheets, and typed into workbooks, with real LibreOffice."""

import pytest
import xlsxwriter
from pytest import approx

import reportgen
from tests.support.office import changed_cells, edited, stored_values, summary
from tests.support.studies import FLOWS, run, values
from tests.support.workbook_checks import faults

STUDY = f"""
    {FLOWS}
    S -> I  IFERROR(a*1000*S*I/SUM(S, I, R), 0)*CHOOSE(t/30 + 1, 1, 0.8, 0.9)
    a       0.0004
    limit   50
    t_end   80
    speed   IFERROR(R/t, 0)
    first   IFERROR(FIRST_TIME(I > limit), 0)
    early   IFERROR(FIRST_TIME(I > limit) < 99, -1)
    late    IFERROR(FIRST_TIME(I > 20*limit), -1)
    worst   ROUND(PEAK(I), -1)
    pace    FINAL(speed)
"""
RESULTS = ["first", "early", "late", "worst", "pace"]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    [path] = run(STUDY).write(tmp_path_factory.mktemp("everyday"), formats="xlsx")
    return path


@pytest.mark.slow
def test_a_live_sheet_follows_edits(built, office):
    edits = [{"limit": 900}, {"limit": 5, "a": 0.00045}]
    copies = [edited(built, built.with_name(f"edit{index}.xlsx"), typed) for index, typed in enumerate(edits)]
    same, *recalculated = office.recalculated(built, *copies)
    assert list(faults(built)) == []
    assert changed_cells(stored_values(built), stored_values(same)) == {}
    for typed, path in zip(edits, recalculated, strict=True):
        expected = values(STUDY, *(f"{key}  {value}" for key, value in typed.items()))
        shown = summary(path)
        assert [shown[name][0] for name in RESULTS] == approx([expected[name] for name in RESULTS], rel=1e-4)


@pytest.mark.slow
def test_formulas_typed_on_inputs_are_read_back(built, office):
    typed = {"limit": "=ROUND(1.005,2)*SUM(60,40)*IF(TRUE,1,2)", "speed": "=IFERROR(1/t,5)", "pace": "=FINAL(speed)"}
    [saved] = office.recalculated(edited(built, built.with_name("typed.xlsx"), typed))
    found = reportgen.run(saved).runs[0].values
    assert [found["limit"], found["pace"]] == approx([101, 1 / 80])


def workbook(path, *rows):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for index, row in enumerate([("name", "value"), ("t_end", 2), *rows]):
            sheet.write_row(index, 0, row)
    return path


def test_iferror_hides_no_state_from_us_and_blank_cells_keep_their_meaning(office, tmp_path):
    rows = [("x(0)", 4), ("dx/dt", 0), ("y", "=IFERROR(1/x,5)"), ("last", "FINAL(y)"), ("z", "=IFERROR(B2/B20,0)")]
    [saved] = office.recalculated(workbook(tmp_path / "plan.xlsx", *rows))
    found = reportgen.run(saved).runs[0].values
    assert [found["last"], found["z"]] == [0.25, 0]


def test_a_fallback_saved_for_a_formula_that_we_cannot_read_is_told(tmp_path):
    [warning, *_] = reportgen.run(workbook(tmp_path / "plan.xlsx", ("x", "=IFERROR(LOG(t),0)"))).warnings
    assert "B3: the formula could not be read, so its saved value, 0, was used" in warning


def test_a_circle_of_references_is_told(tmp_path):
    study = reportgen.run(workbook(tmp_path / "plan.xlsx", ("x", "=B3+1")))
    assert any("B3: the formula refers to itself" in warning for warning in study.warnings)
