"""Grids, heat maps and lines of results over sweeps, and the tabs of their runs."""

import email
import io
import math

import numpy as np
import openpyxl
import pytest

from reportgen.outputs import render
from reportgen.render.workbook.tab_titles import cut_to
from reportgen.report.compose import compose
from reportgen.report.document.sections import Charts, Notes, Tabulation
from reportgen.report.document.sweeps import NO_SHADE, Grids, HeatMaps, Rule
from reportgen.report.workbook.tabs import tab_name
from tests.support.studies import run

PRODUCT = """
    a      1 | 2 | 3 | 4
    b      10 | 30 | 20
    x      a*b*t
    t_end  1
    last   FINAL(x)
"""
# x = 1/(1 - a b t), which blows up before the end if a b is above 1.
POLE = """
    dx/dt  a*b*x^2
    x(0)   1
    a      0.1 | 0.2 | 0.4
    b      1 | 2 | 3
    t_end  1
    last   FINAL(x)
"""


def report_of(*tables):
    return compose(run(*tables)._reported)


def test_two_sweeps_make_a_grid_in_place_of_a_list():
    report = report_of(PRODUCT)
    [grid] = report.section(Grids).grids
    assert (grid.table.header, grid.across) == (("a", "10", "20", "30"), "b")
    assert [[cell.number for cell in row[1:]] for row in grid.table.rows] == [
        [a * b for b in (10, 20, 30)] for a in (1, 2, 3, 4)
    ]
    assert "Results" not in [each.table.title for each in report.sections if isinstance(each, Tabulation)]


def test_a_long_grid_keeps_where_a_result_changes_and_says_what_it_leaves_out():
    section = report_of(PRODUCT, "a  1 to 100 step 1", "is_over  last > 73.5*b").section(Grids)
    assert {"1", "73", "74", "100"} <= {row[0].text for row in section.grids[0].table.rows}
    assert "42 of the 300 runs" in section.note


def test_each_cell_has_the_shade_whose_label_holds_its_value():
    [drawn] = report_of(PRODUCT, "chart: Map  last vs b, a").section(HeatMaps).maps
    assert (drawn.title, drawn.across, drawn.down) == ("Map", "b", "a")
    for (row, column), place in np.ndenumerate(drawn.shades):
        low, high = map(float, drawn.key[place].label.split(" to "))
        assert low <= float(drawn.rows[row]) * float(drawn.columns[column]) <= high


def test_a_mark_is_ruled_between_the_cells_that_it_lies_between():
    row = "chart: Map  last vs a, b [mark b = 25: Limit] [mark a = 9] [shade a = 1 to 2]"
    [drawn] = report_of(PRODUCT, row).section(HeatMaps).maps
    assert drawn.rules == (Rule(1.5, is_upright=False, label="Limit"),)
    assert "Not drawn: 9" in drawn.caption
    assert "Only marks" in drawn.caption


def test_values_that_are_close_are_named_with_enough_digits():
    study = run(PRODUCT, "a  1 | 1.0000001", "b  1")._reported
    assert [tab_name(study, each) for each in study.runs] == ["a = 1", "a = 1.0000001"]


def test_a_third_sweep_gives_a_map_for_each_value_under_one_key():
    first, second = report_of(PRODUCT, "c  1 | 5", "x  a*b*c*t", "chart: Map  last vs a, b").section(HeatMaps).maps
    assert (first.title, second.title) == ("Map: c = 1", "Map: c = 5")
    assert first.key == second.key
    assert first.shades.max() < second.shades.max()


def test_a_map_over_what_is_not_swept_is_left_out_with_a_note():
    notes = report_of(PRODUCT, "chart: Map  last vs a, t_end").section(Notes).remarks
    assert any("B7: this heat map is left out" in note for note in notes)


def test_a_run_that_blows_up_is_a_gap():
    report = report_of(POLE, "chart: Map  last vs a, b", "chart: Lines  last vs a")
    [drawn] = report.section(HeatMaps).maps
    assert np.argwhere(drawn.shades == NO_SHADE).tolist() == [[2, 2]]
    assert report.section(Grids).grids[0].table.rows[2][3].text == "×"
    [chart] = report.section(Charts).charts
    assert chart.traces[2].y == pytest.approx([1 / 0.7, 1 / 0.4, math.nan], rel=1e-5, nan_ok=True)


def test_what_is_the_same_on_every_line_is_drawn_once():
    [chart] = report_of(PRODUCT, "theory  20*a", "chart: Both  last, theory vs a").section(Charts).charts
    assert [trace.label for trace in chart.traces] == ["b = 10", "b = 30", "b = 20", "theory"]
    assert chart.traces[-1].y.tolist() == [20, 40, 60, 80]


@pytest.mark.slow
def test_the_workbook_and_the_mail_have_the_map():
    files = render(run(PRODUCT)._solved, ["xlsx", "eml"]).files
    sheet = openpyxl.load_workbook(io.BytesIO(files[".xlsx"]))["Grids"]
    key = {cell.fill.fgColor.rgb: cell.value for cell in sheet[5][1:] if cell.value}
    cells = [cell for row in sheet["B9:D12"] for cell in row]
    assert [cell.value for cell in cells] == [a * b for a in (1, 2, 3, 4) for b in (10, 20, 30)]
    for cell in cells:
        low, high = map(float, key[cell.fill.fgColor.rgb].split(" to "))
        assert low <= cell.value <= high
    parts = list(email.message_from_bytes(files[".eml"]).walk())
    [html] = [part.get_payload(decode=True).decode() for part in parts if part.get_content_type() == "text/html"]
    assert "colgroup" in html
    assert html.count("cid:") == sum(part.get_content_type() == "image/png" for part in parts) == 3


def test_a_tab_holds_whole_values_or_the_number_of_its_run():
    rows = ("N  1000 | 10", "method  auto | rk4", "lambda  12.375 | 1", "x  N*lambda*t", "t_end  1")
    study = run(*rows)._reported
    assert tab_name(study, study.runs[0]) == "N=1,000, auto, lambda=12.375"
    study = run(*rows, "a_very_long_name  1 | 2")._reported
    assert tab_name(study, study.runs[1]) == "Run 2 (N=1,000 auto…)"


@pytest.mark.parametrize(
    ("name", "tab"),
    [
        ("Cut contacts by a quarter from day 120", "Cut contacts by a quarter… 120"),
        ("The whole region, with beds for 12 500", "The whole region, with… 12 500"),
        ("a_scenario_with_a_long_name_12375", "a_scenario_with_a_long_name_…"),
    ],
)
def test_a_long_name_is_cut_between_values(name, tab):
    assert cut_to(name, 31) == tab
