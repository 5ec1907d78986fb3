"""Series from files in the workbook: live in LibreOffice, and read back by a rebuild."""

import pytest

import reportgen
from tests.support import office as books
from tests.support.studies import write
from tests.support.workbook_checks import faults

SHEET, PART = "Series from files", "xl/worksheets/sheet3.xml"
WARD = """
    ward(0)      100
    arrivals     STEPS(a.csv, new)
    warmth       INTERPOLATE(a.csv, temp)
    where: Site  North
    -> ward      arrivals
    ward ->      ward*warmth/60
    start_date   2027-01-01
    t_end        12
    last         FINAL(ward)
    most         PEAK(ward)
    came         TOTAL(arrivals)
    week         FINAL(TOTAL(warmth, 7))
    first        AT(warmth, t_start)*last
"""
RESULTS = ("last", "most", "came", "week", "first")
FILE = """Site;Date;new;temp
North;03/01/2027;10;8,5
South;03/01/2027;1;1
North;05/01/2027;{new};{temp}
North;13/01/2027;20;9
"""
NEW, TEMP = "C7", "G7"  # Where the sheet has those two.


def built(folder, *changes, new=40, temp=12):
    folder.mkdir(exist_ok=True)
    (folder / "a.csv").write_text(FILE.format(new=new, temp=temp))
    return reportgen.run(write(folder / "plan.csv", WARD, *changes))


def workbook_of(folder, *changes):
    [path] = built(folder, *changes).write(folder / "out", formats="xlsx")
    return path


def typed_in(source, name, cells):
    return books.typed_into(PART, source, name, cells)


def status_of(path):
    """Of the first run's sheet."""
    cells = books.stored_values(path, sheets=4)
    return [text for (_, address), text in cells.items() if address == "A2"][-1]


@pytest.fixture(scope="module")
def workbook(tmp_path_factory):
    return workbook_of(tmp_path_factory.mktemp("series"))


def test_a_rebuild_takes_the_edited_numbers_without_the_file(workbook, tmp_path):
    assert not list(faults(workbook))
    assert status_of(workbook).startswith("Live")
    rebuilt = reportgen.run(typed_in(workbook, "numbers", {NEW: 1.125, TEMP: -2.5}))
    assert rebuilt.runs[0].values == built(tmp_path, new="1,1250", temp="-2,5").runs[0].values


def test_a_call_may_be_typed_as_a_formula(workbook):
    typed = books.edited(workbook, workbook.with_name("typed.xlsx"), {"arrivals": '=INTERPOLATE(a.csv,"new")'})
    assert reportgen.run(typed).runs[0].values["came"] == pytest.approx(20 + 50 + 240)


def test_an_emptied_cell_is_a_gap(workbook):
    rebuilt = reportgen.run(typed_in(workbook, "gap", {NEW: None}))
    assert rebuilt.runs[0].values["came"] == pytest.approx(120)
    assert "are empty" in rebuilt.warnings[0]


@pytest.mark.parametrize(("cells", "phrase"), [({NEW: "many"}, "C7.*not a number"), ({"A7": 5}, "A7.*a time has been")])
def test_other_edits_are_refused(workbook, cells, phrase):
    with pytest.raises(reportgen.ScenarioError, match=phrase):
        reportgen.run(typed_in(workbook, "spoilt", cells))


@pytest.mark.slow
@pytest.mark.parametrize(
    "change", ["every 5: -> ward  warmth", "method  rk4\ndt  0.05", "ward ->  ward*warmth/IF(arrivals > 30, 50, 60)"]
)
def test_an_edit_flows_through_as_in_a_fresh_build(office, tmp_path, change):
    original = workbook_of(tmp_path / "original", change)
    edited = typed_in(original, "edited", {NEW: 25.5, TEMP: 14})
    same, after, emptied = office.recalculated(original, edited, typed_in(original, "emptied", {NEW: None}))
    assert not books.changed_cells(books.stored_values(original, sheets=3), books.stored_values(same, sheets=3))
    fresh = built(tmp_path / "fresh", change, new="25,5", temp=14).runs[0].values
    assert [books.summary(after)[name][0] for name in RESULTS] == pytest.approx(
        [fresh[name] for name in RESULTS], rel=2e-5
    )
    assert status_of(after).startswith("Live")
    assert status_of(emptied).startswith("Out of date")
    assert reportgen.run(after).runs[0].values == pytest.approx(fresh)


@pytest.mark.slow
@pytest.mark.parametrize(
    "change", ["ward ->  ward/IF(warmth > 10, 5, 6)", "when arrivals > 30: -> ward  5", "method  gillespie"]
)
def test_a_sheet_that_cannot_follow_says_so(office, tmp_path, change):
    [after] = office.recalculated(typed_in(workbook_of(tmp_path, change), "edited", {TEMP: 14}))
    assert status_of(after).startswith("Out of date")


@pytest.mark.slow
def test_ten_years_of_daily_rows_are_live(tmp_path):
    (tmp_path / "a.csv").write_text("day,new\n" + "".join(f"{day},{5 + day * day % 31}\n" for day in range(3653)))
    model = "ward(0)  100\n-> ward  STEPS(a.csv, new)\nward ->  ward/6\nt_end  3652\nmost  PEAK(ward)"
    [path] = reportgen.run(write(tmp_path / "plan.csv", model)).write(tmp_path / "out", formats="xlsx")
    assert status_of(path).startswith("Live")


@pytest.mark.slow
def test_a_cell_that_two_scenarios_read_is_one_input(office, tmp_path):
    scenarios = "name  value  later\nstart_date  2027-01-01  2027-01-02"
    [after] = office.recalculated(typed_in(workbook_of(tmp_path, scenarios), "edited", {NEW: 50}))
    assert books.summary(after)["came"][:2] == pytest.approx([440, 450])
    assert [run.values["came"] for run in reportgen.run(after).runs] == pytest.approx([440, 450])
