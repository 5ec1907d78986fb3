"""Central runs, uneven steps and shared sheets: edited, recalculated in real LibreOffice, and held to the solver."""

import math
from unittest import mock

import openpyxl
import pytest
from pytest import approx

import reportgen
from reportgen.live import budget
from tests.support.office import changed_cells, edited, stored_values, summary, typed_into
from tests.support.studies import FLOWS, run, values
from tests.support.workbook_checks import faults

EPIDEMIC = f"""
    {FLOWS}
    a      0.0004
    t_end  80
    peak   PEAK(I)
    total  FINAL(R)
"""
UNCERTAIN = f"""
    {EPIDEMIC}
    a           TRIANGULAR(0.0002, 0.0002, 0.0006)
    replicates  20
"""
MEDIAN_OF_A = 0.0006 - 0.0004 * math.sqrt(0.5)
SOUGHT = f"""
    {EPIDEMIC}
    b     SEEK(peak = 200, 0.05, 0.4)
    beds  100
    over  TIME_WHILE(I > beds)
"""
RECURRENT = """
    s(0)         0.999
    i(0)         0.001
    mu           1/25550
    gamma        0.1
    beta         1.7
    -> s         mu
    s -> i       beta*s*i
    i ->         (gamma + mu)*i
    s ->         mu*s
    t_end        18250
    output_step  25
    lowest       TROUGH(i)
    last         FINAL(s)
    cases        TOTAL(beta*s*i)
"""
SCENARIOS = f"""
    name    default  first  slow*   1/2
    {EPIDEMIC}
    a       0.0004   ""     0.0003  0.0006
    rest    EQUILIBRIUM(S)
"""


def build(folder, *tables, **options):
    [path] = run(*tables).write(folder, formats="xlsx", **options)
    return path


def build_shared(folder, *tables, **options):
    """With no room for a second sheet of formulas."""
    placed = budget._placed

    def in_little_room(*args, **kwargs):
        with mock.patch.multiple(budget, USUAL_BUDGET=0, SHEET_BUDGET=0):
            return placed(*args, **kwargs)

    with mock.patch.object(budget, "_placed", in_little_room):
        return build(folder, *tables, **options)


def choosing(path, name, run_name):
    [row] = [cell[1:] for (_, cell), text in stored_values(path, 1).items() if text == "Choose the run that is live"]
    return typed_into("xl/worksheets/sheet1.xml", path, name, {f"B{row}": run_name})


def inputs_of(path):
    """For each key: whether each of its values is shaded, and the remark."""
    header, *rows = openpyxl.load_workbook(path, read_only=True)["Inputs"].iter_rows(min_row=6)
    count = len(header) - 5
    return {
        row[0].value: ([cell.fill.fgColor.rgb == "FFFFF9E5" for cell in row[1 : count + 1]], row[-1].value or "")
        for row in rows
    }


@pytest.fixture(scope="module")
def uncertain(tmp_path_factory):
    return build(tmp_path_factory.mktemp("uncertain"), UNCERTAIN, "spare  3")


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    return build_shared(tmp_path_factory.mktemp("shared"), SCENARIOS)


def test_the_central_run_is_at_the_medians_and_stands_beside_the_mean(uncertain):
    shown, mean = summary(uncertain), values(UNCERTAIN)["peak"]
    assert shown["Result"] == ["Mean of 20 samples", "Central run"]
    assert shown["Status"] == ["Values", "Live"]
    assert shown["peak"] == approx([mean, values(EPIDEMIC, f"a  {MEDIAN_OF_A}")["peak"]], rel=2e-5)
    assert shown["peak"][1] != approx(mean, rel=1e-3)
    assert "Central run" in openpyxl.load_workbook(uncertain, read_only=True).sheetnames
    assert not list(faults(uncertain))


def test_only_inputs_that_change_something_are_shaded(uncertain):
    rows = inputs_of(uncertain)
    assert rows["b"] == ([True], "")
    assert rows["a"][0] == [True]
    assert "median, 0.0003172" in rows["a"][1]
    assert rows["replicates"] == ([False], "A change needs a rebuild.")
    assert rows["spare"] == ([False], "No live figure uses it.")


def test_nothing_is_shaded_where_nothing_is_live(tmp_path):
    rows = inputs_of(build(tmp_path, EPIDEMIC, "method  gillespie"))
    assert not any(any(shaded) for shaded, _ in rows.values())
    assert "because the run is random" in rows["a"][1]


def test_a_shared_value_that_every_scenario_overrules_is_not_shaded(tmp_path):
    rows = inputs_of(build(tmp_path, "name  default  one  two\nk  1  2  3\ny  k*t\nt_end  1"))
    assert rows["k"] == ([False, True, True], "Every scenario has its own.")


@pytest.mark.parametrize("language", ["en", "ca"])
def test_our_remarks_are_not_read_back_as_notes(tmp_path, language):
    first = build(tmp_path / "first", "k  2\nspare  1\ny  k*t\nt_end  1", language=language)
    [second] = reportgen.run(first).write(tmp_path / "second", formats="xlsx")
    before, after = (list(openpyxl.load_workbook(path).worksheets[1].values) for path in (first, second))
    assert before == after
    *_, note, remark = next(row for row in after if row[0] == "spare")[:6]
    assert remark
    assert not note


def test_runs_past_the_budget_share_a_sheet_and_keep_their_own_figures(shared):
    shown, solved = summary(shared), run(SCENARIOS).runs
    assert shown["Status"] == ["Live", "Values", "Values"]
    assert shown["peak"] == approx([each.values["peak"] for each in solved], rel=2e-5)
    assert "Chosen run" in openpyxl.load_workbook(shared, read_only=True).sheetnames
    assert not list(faults(shared))


@pytest.mark.slow
def test_a_central_run_follows_edits_and_its_samples_do_not(uncertain, office):
    books = office.recalculated(
        edited(uncertain, uncertain.with_name("other.xlsx"), {"b": 0.1}),
        edited(uncertain, uncertain.with_name("over.xlsx"), {"a": 0.00035}),
        edited(uncertain, uncertain.with_name("wider.xlsx"), {"a": "UNIFORM(0.0001, 0.001)"}),
    )
    other, over, wider = map(summary, books)
    assert other["Status"] == over["Status"] == ["Out of date", "Live"]
    assert other["peak"][1] == approx(values(EPIDEMIC, f"a  {MEDIAN_OF_A}", "b  0.1")["peak"], rel=5e-5)
    assert over["peak"][1] == approx(values(EPIDEMIC, "a  0.00035")["peak"], rel=5e-5)
    assert wider["Status"] == ["Out of date", "Out of date"]


@pytest.mark.slow
def test_a_median_does_not_pass_for_live_when_its_distribution_moves(tmp_path, office):
    path = build(
        tmp_path, UNCERTAIN, "a  UNIFORM(0.0002, most)", "most  0.0005", "wander  DRIFT(0.1, 10)", "b  wander/8"
    )
    assert summary(path)["peak"][1] == approx(values(EPIDEMIC, "a  0.00035")["peak"], rel=2e-5)
    assert inputs_of(path)["most"][0] == [False]
    [book] = office.recalculated(edited(path, tmp_path / "most.xlsx", {"most": 0.0006}))
    assert summary(book)["Status"] == ["Out of date", "Out of date"]


@pytest.mark.slow
@pytest.mark.parametrize("table", ["", UNCERTAIN], ids=["certain", "central"])
def test_what_was_sought_is_live_only_while_it_holds_or_once_it_is_typed_over(tmp_path, office, table):
    rows = SOUGHT.replace(EPIDEMIC, "")
    path, median = build(tmp_path, EPIDEMIC, table, rows), f"a  {MEDIAN_OF_A}" if table else ""
    assert summary(path)["b"][-1] == approx(values(SOUGHT, median)["b"], rel=1e-6)
    edits = {"aside": {"beds": 150}, "moved": {"I(0)": 5}, "typed": {"I(0)": 5, "b": 0.15}}
    books = office.recalculated(*(edited(path, tmp_path / f"{name}.xlsx", typed) for name, typed in edits.items()))
    aside, moved, typed = map(summary, books)
    assert [each["Status"][-1] for each in (aside, moved, typed)] == ["Live", "Out of date", "Live"]
    assert aside["over"][-1] == approx(values(SOUGHT, median, "beds  150")["over"], rel=5e-5)
    assert typed["peak"][-1] == approx(values(SOUGHT, median, "I(0)  5", "b  0.15")["peak"], rel=5e-5)


@pytest.mark.slow
def test_each_run_of_a_list_follows_edits_when_chosen_and_shows_no_stale_figure_otherwise(shared, office):
    changed = edited(shared, shared.with_name("changed.xlsx"), {"b": 0.11})
    own = edited(shared, shared.with_name("own.xlsx"), {"a": 0.00035}, column="D")
    chosen = [choosing(changed, f"chosen{place}", name) for place, name in enumerate(["first", "slow*", "1/2"])]
    as_built, unedited, only_own, *books = office.recalculated(
        shared, choosing(shared, "unedited", "1/2"), own, *chosen
    )

    assert not changed_cells(stored_values(shared), stored_values(as_built))
    assert summary(unedited)["Status"] == ["Values", "Values", "Live"]
    assert summary(unedited)["peak"] == approx(summary(shared)["peak"], rel=1e-8)
    assert summary(only_own)["Status"] == ["Live", "Choose it above", "Values"]
    for place, (book, fresh) in enumerate(zip(books, run(SCENARIOS, "b  0.11").runs, strict=True)):
        shown = summary(book)
        assert shown["Status"].pop(place) == "Live"
        assert shown["Status"] == ["Choose it above"] * 2
        for name in ("peak", "total"):
            assert shown[name].pop(place) == approx(fresh.values[name], rel=5e-5)
            assert shown[name] == ["out of date"] * 2
        assert shown["rest"] == ["out of date"] * 3


@pytest.mark.slow
def test_the_runs_of_a_sweep_of_steps_share_a_sheet(tmp_path, office):
    table = f"{EPIDEMIC}\nmethod  rk4\ndt  0.5 | 0.25\nb  0.125 | 0.2"
    path = build_shared(tmp_path, table)
    changed = edited(path, tmp_path / "changed.xlsx", {"I(0)": 4})
    [book] = office.recalculated(choosing(changed, "last", "b = 0.2, dt = 0.25"))
    assert summary(book)["Status"][-1] == "Live"
    assert summary(book)["total"][-1] == approx(run(table, "I(0)  4").runs[-1].values["total"], rel=1e-9)


@pytest.mark.slow
def test_uneven_steps_follow_an_infection_through_its_troughs_wherever_an_edit_moves_them(tmp_path, office):
    path = build(tmp_path, RECURRENT)
    edits = [{"beta": 1.2}, {"gamma": 0.14, "i(0)": 1e-6, "t_end": 12000}]
    paths = [edited(path, tmp_path / f"{number}.xlsx", typed) for number, typed in enumerate(edits)]
    as_built, *books = office.recalculated(path, *paths)

    assert not list(changed_cells(stored_values(path), stored_values(as_built)).items())[:5]
    assert not list(faults(path))
    for book, typed in zip([as_built, *books], [{}, *edits], strict=True):
        shown, fresh = summary(book), values(RECURRENT, *(f"{key}  {value}" for key, value in typed.items()))
        assert shown["Status"] == ["Live"]
        assert fresh["lowest"] < 1e-20
        for name in ("lowest", "last", "cases"):
            assert shown[name] == approx([fresh[name]], rel=5e-5, abs=0), (name, typed)


def test_a_wide_table_is_printed_over_several_pages_across(tmp_path):
    series = "\n".join(f"y{number}  {number}*t" for number in range(1, 31))
    sheet = openpyxl.load_workbook(build(tmp_path, series, "t_end  1\noutput_step  0.5")).worksheets[2]
    assert (sheet.page_setup.orientation, sheet.print_title_cols) == ("landscape", "$E:$E")
    assert sheet.page_setup.fitToWidth > 1


def test_runs_with_other_dates_do_not_share_a_sheet(tmp_path):
    path = build_shared(tmp_path, "name  one  two\nstart_date  2027-01-01  2027-06-01\ny  2*t  2*t\nt_end  20  20")
    assert summary(path)["Status"] == ["Live", "Live"]


@pytest.mark.slow
def test_runs_with_uneven_steps_share_a_sheet(tmp_path, office):
    table = f"{RECURRENT}\nbeta  1.7 | 1.2\ns(0)  beta/2\nt_end  9000"
    path = build_shared(tmp_path, table)
    assert not list(faults(path))
    changed = edited(path, tmp_path / "changed.xlsx", {"gamma": 0.12})
    [book] = office.recalculated(choosing(changed, "second", "β = 1.2"))
    assert summary(book)["Status"] == ["Choose it above", "Live"]
    assert summary(book)["cases"][1] == approx(run(table, "gamma  0.12").runs[1].values["cases"], rel=5e-5)
