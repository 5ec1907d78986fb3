"""What portraits, diagrams and cobwebs show, and what is said of those that cannot be drawn."""

import json
import math
import subprocess
import sys

import numpy as np
import openpyxl
import pytest
from pytest import approx

import reportgen
from reportgen import resources
from reportgen.report.document.chart import DASHED, SOLID, Mark
from tests.support.cases import cases, slow
from tests.support.dynamics import BRUSSELATOR, HARVEST, LOGISTIC, SIRS, chart, drawn
from tests.support.studies import SIR, refusal, run, write
from tests.support.workbook_checks import faults

COMPETITION = "dx/dt  x*(3 - x - 2*y)\ndy/dt  y*(2 - x - y)\nx(0)  1 | 2\ny(0)  1.5"
START = "x(0)  1\ny(0)  0"


def places(found, label):
    """Those of the trace with this label, from the left."""
    [trace] = [each for each in found.traces if each.label == label]
    points = np.array([trace.x, trace.y])[:, np.isfinite(trace.x)]
    return points[:, np.lexsort(points[::-1].round(9))]


def test_a_portrait_has_its_equilibria_and_nullclines():
    found = chart("portrait y vs x", COMPETITION)
    assert places(found, "Stable node") == approx(np.array([[0, 3], [2, 0]]))
    assert places(found, "Unstable node") == approx(np.zeros((2, 1)))
    assert places(found, "Saddle") == approx(np.ones((2, 1)))
    x, y = places(found, "Nullcline of x")
    assert np.minimum(abs(x), abs(3 - x - 2 * y)).max() < 0.02
    assert (abs(x) < 0.01).any() and (x > 2.9).any()


def test_arrows_point_the_way_of_the_rates():
    [field] = [each for each in chart("portrait y vs x", COMPETITION).traces if each.mark is Mark.HAIRLINE]
    strokes = np.array([field.x, field.y]).reshape(2, -1, 6)
    (x, y), (across, up) = strokes[..., :2].mean(axis=2), strokes[..., 1] - strokes[..., 0]
    assert np.angle((across + 1j * up) / (x * (3 - x - 2 * y) + 1j * y * (2 - x - y))) == approx(0, abs=1e-9)


def test_a_pendulums_separatrices_have_the_energy_of_its_saddles():
    found = chart("portrait y vs x [x = -4 to 4] [y = -3 to 3]", START, "dx/dt  y\ndy/dt  (-SIN(x))")
    assert places(found, "Centre") == approx(np.zeros((2, 1)))
    assert places(found, "Saddle")[0] == approx([-math.pi, math.pi])
    for label in ("Into a saddle", "Out of a saddle"):
        x, y = places(found, label)
        assert y**2 / 2 - np.cos(x) == approx(1, abs=1e-5)
        assert abs(x).min() < 0.2


def test_a_slow_spiral_is_not_called_a_centre():
    legend = chart("portrait y vs x", START, "dx/dt  y - x^3\ndy/dt  (-x - y^3)").legend
    assert "Borderline equilibrium" in legend
    assert "Centre" not in legend


def test_a_pole_is_no_nullcline():
    found = chart("portrait y vs x [x = -1 to 2]", START, "dx/dt  (1.5 - x)/(x - 0.313)\ndy/dt  1 - y")
    assert places(found, "Nullcline of x")[0] == approx(1.5, abs=1e-3)


def test_a_conserved_total_leaves_a_plane():
    found = chart("portrait I vs S", SIRS)
    assert places(found, "Stable spiral")[:, 0] == approx([375, 625 * 0.05 / 0.35])
    assert places(found, "Nullcline of I").sum(axis=0).max() < 1005


def test_a_line_of_steady_states_is_said():
    found = chart("portrait I vs S", SIR)
    assert "every point is a steady state" in found.caption
    susceptible, infected = places(found, "Nullcline of I")
    assert susceptible[infected > 10] == approx(1000 * 0.125 / 0.3)


def test_a_projection_has_no_field():
    found = chart("portrait y vs x", START, "z(0)  1\ndx/dt  y - x\ndy/dt  z - y\ndz/dt  1 - x - z")
    assert "3 states move independently" in found.caption
    assert found.legend == ["Path, from the dot", "Stable equilibrium"]


def test_other_equations_get_a_chart_of_their_own():
    charts = drawn("portrait y vs x", BRUSSELATOR, "b  2 | 3\nx(0)  1 | 2").charts
    assert [each.title for each in charts] == ["It: b = 2", "It: b = 3"]
    assert ["Stable spiral" in each.legend for each in charts] == [True, False]


def test_stable_branches_are_solid_and_the_sweep_gives_the_range():
    found = chart("bifurcation x vs h", HARVEST, "h  5 | 25")
    assert found.frame.x == (5, 25)
    assert {each.label: each.dash for each in found.traces if each.label.endswith("table")} == {
        "Stable": SOLID,
        "Unstable": DASHED,
    }
    for label, side in (("Stable", 1), ("Unstable", -1)):
        h, x = places(found, label)
        assert x == approx(65 + side * 65 * np.sqrt(np.abs(1 - h / 22.75)), abs=0.01)
    assert places(found, "Fold: h = 22.75")[:, 0] == approx([22.75, 65])


@pytest.mark.slow
def test_an_orbit_diagram_has_the_cycle_of_two():
    r, x = places(chart("orbit x vs r [r = 3.1 to 3.4]", LOGISTIC), "Where the run ends up")
    assert len(r) == 2 * len(set(r))
    assert abs(2 * r * x - r - 1) == approx(np.sqrt((r + 1) * (r - 3)))


def test_a_cobweb_follows_the_run():
    found = chart("cobweb x", LOGISTIC)
    [web] = [each for each in found.traces if each.label.startswith("Steps")]
    assert web.y[1::2] == approx(run(LOGISTIC, "t_end  10").runs[0].table["x"].to_numpy()[1:])
    assert places(found, "Unstable equilibrium")[0] == approx([0, 1 - 1 / 3.2])


def test_a_cobweb_does_not_join_a_jump():
    found = chart("cobweb x [x = 0 to 1]", LOGISTIC, "x(t+1)  MOD(r*x + 0.3, 1)\nr  0.9")
    [curve] = [each for each in found.traces if each.label == "The map"]
    assert np.nanmax(abs(np.diff(curve.y))) < 0.02
    assert not any("equilibrium" in label for label in found.legend)


@cases(
    "row, tables, reason",
    delay=("bifurcation x vs h", [HARVEST, "dx/dt  h - r*LAG(x, 1)/K"], "the rates read the past"),
    event=("bifurcation x vs h", [HARVEST, "every 2: -> x  1"], "has events"),
    time=("portrait y vs x", [BRUSSELATOR, "a  1 + SIN(t)/2"], "depend on time"),
    random=("portrait I vs S", [SIR, "t_end  2\nmethod  gillespie"], "not random"),
    uncertain=("bifurcation x vs h", [HARVEST, "r  UNIFORM(1, 2)"], "some are uncertain"),
    jump=("bifurcation x vs h", [HARVEST, "r  IF(x > 50, 1, 2)"], "the rates jump"),
    continuum=slow("bifurcation I vs beta", [SIR], "form a continuum"),
    no_input=("bifurcation y vs x", [BRUSSELATOR], "x is not an input"),
    idle_input=("bifurcation x vs x(0)", [HARVEST], "no rate depends on x(0)"),
    tally=("bifurcation R vs beta", [SIR], "R only adds up"),
    none=slow("bifurcation x vs h [h = 30 to 40]", [HARVEST], "no steady state is found"),
    flow=("cobweb x", [HARVEST], "it is for a map"),
    two_states=("cobweb x", [LOGISTIC, "y(0)  0\ny(t+1)  x\nx(t+1)  r*x*(1 - y)/2"], "depends on other states"),
)
def test_what_cannot_be_drawn_is_left_out_by_its_cell(row, tables, reason):
    found = drawn(row, *tables)
    [note] = found.notes
    assert found.charts == []
    assert note.startswith("B2: this chart is left out") and reason in note


@cases(
    "row, cause",
    no_axis=("portrait x", "not the names"),
    two_names=("portrait x, y vs a", "not the names"),
    backwards=("bifurcation x vs b [b = 4 to 0]", "is not a range"),
    other_name=("bifurcation x vs b [a = 0 to 4]", "on neither axis"),
    log=("bifurcation x vs b [log]", "has no [log]"),
    unknown=("bifurcation x vs q", "not defined"),
)
def test_mistakes_in_the_row_are_refused(row, cause):
    message = refusal(f"chart: It  {row}\nt_end  1", BRUSSELATOR)
    assert "B2" in message and cause in message


def test_a_series_may_be_called_orbit():
    assert chart("orbit vs x", HARVEST, "orbit  2*x").frame is None


@pytest.mark.slow
def test_other_studies_do_not_import_it(tmp_path):
    build = f"import reportgen, sys; reportgen.run({str(write(tmp_path / 'plan.csv', SIR))!r}).write({str(tmp_path)!r})"
    check = "assert not [name for name in sys.modules if '.dynamics.' in name]"
    assert subprocess.run([sys.executable, "-c", f"{build}; {check}"]).returncode == 0


@pytest.mark.slow
def test_points_are_in_the_page_the_workbook_and_json(tmp_path):
    study = run(HARVEST, "t_end  5\nK  123.4567\nchart: It  bifurcation x vs h")
    files = {path.suffix: path for path in study.write(tmp_path, formats=["xlsx", "html", "json"])}
    fold = 0.7 * 123.4567 / 4
    [found] = json.loads(files[".json"].read_bytes())["diagrams"]
    point = {"kind": "fold", "value": approx(fold), "state": {"x": approx(123.4567 / 2)}, "period": None}
    assert found == {"input": "h", "range": [0, 40], "runs": [0], "bifurcations": [point], "notes": []}
    assert "21.6049" in files[".html"].read_text("utf-8")
    workbook = openpyxl.load_workbook(files[".xlsx"])
    assert approx(fold) in [value for row in workbook["Bifurcations"].values for value in row]
    [native] = workbook["Summary"]._charts
    assert (native.x_axis.scaling.min, native.x_axis.scaling.max) == (0, 40)
    assert list(faults(files[".xlsx"])) == []


def shipped(name):
    return [each.values for each in reportgen.run(resources.EXAMPLES / f"{name}.csv").runs]


@pytest.mark.slow
def test_the_shipped_studies_have_their_known_answers():
    left = [(each["rabbits_left"], each["sheep_left"]) for each in shipped("competing_species")]
    assert left == [approx((3, 0)), approx((0, 2))]
    assert [each["largest_quota"] for each in shipped("harvesting")] == approx([0.4 * 1000 / 4] * 3)
    logistic = shipped("logistic_map")[0]
    assert [logistic["first"], logistic["second"], logistic["third"]] == approx([3, 1 + math.sqrt(6), 3.5440903596])
