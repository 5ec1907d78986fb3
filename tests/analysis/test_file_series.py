"""STEPS and INTERPOLATE: against closed forms and SciPy, under each method, and with files that are not tidy."""

import datetime
import html
import math
import re
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from tests.support.cases import slow
from tests.support.studies import invoke, refusal, run, run_bytes, time_in, values, write

WARD = """
    ward(0)   100
    arrivals  STEPS(a.csv, new)
    -> ward   arrivals
    ward ->   ward/stay
    stay      6
    t_end     12
    last      FINAL(ward)
"""
LINES = "arrivals  INTERPOLATE(a.csv, new)"
ROWS = "day,new\n0,10\n4,40\n8,20\n"
SITES = "Site,day,new\nNorth,0,10\nSouth,0,1\nNorth,4,40\nSouth,4,4\nNorth,8,20\nSouth,8,2\n"
JUST_READ = "x  STEPS(a.csv, new)\nt_end  12\nsum  TOTAL(x)"


def file_of(times, numbers, heading="day,new"):
    return heading + "\n" + "".join(f"{time},{number}\n" for time, number in zip(times, numbers, strict=True))


def daily(numbers, heading="date,new"):
    days = [datetime.date(2027, 1, 1) + datetime.timedelta(day) for day in range(len(numbers))]
    return file_of(days, numbers, heading)


def ward_after(times, arrivals, stay=6, ward=100):
    """The closed form. `times` has the end too."""
    for (start, end), rate in zip(pairwise(times), arrivals, strict=True):
        ward = rate * stay + (ward - rate * stay) * math.exp((start - end) / stay)
    return ward


LAST = ward_after([0, 4, 8, 12], [10, 40, 20])


def warnings_of(*tables, **files):
    return " ".join(run(*tables, **files).warnings)


def test_steps_hold_and_lines_join():
    asked = "before  AT(arrivals, 3.999)\non  AT(arrivals, 4)\nsum  TOTAL(arrivals)\nhigh  TIME_WHILE(arrivals > 25)"
    study = run(WARD, asked, "first  AT(arrivals, t_start)", a=ROWS)
    steps, lines = study.runs[0].values, values(WARD, LINES, asked, a=ROWS)
    assert not study.warnings
    assert [steps[name] for name in ("last", "first", "before", "on", "sum", "high")] == pytest.approx(
        [LAST, 10, 10, 40, 280, 4], rel=1e-9
    )
    assert [lines[name] for name in ("before", "on", "sum", "high")] == pytest.approx([39.9925, 40, 300, 5], rel=1e-9)


@pytest.mark.parametrize("function", ["STEPS", "INTERPOLATE"])
@pytest.mark.parametrize("seed", range(3))
def test_random_series_agree_with_scipy(function, seed):
    random = np.random.default_rng(seed)
    times, numbers = np.sort(random.uniform(-2, 32, 25)).round(5), random.uniform(0, 2, 25).round(5)
    shuffled = random.permutation(25)
    model = (
        f"x(0)  1\nr  {function}(a.csv, new)\ndx/dt  r*x*(1 - x/9) - IF(t > 11.3, 0.7, 0.4)*x\nt_end  30\nend  FINAL(x)"
    )
    found = values(model, a=file_of(times[shuffled], numbers[shuffled]))

    def slope(t, x, start):
        held = numbers[max(np.searchsorted(times, start, side="right") - 1, 0)]
        rate = held if function == "STEPS" else np.interp(t, times, numbers)
        return rate * x * (1 - x / 9) - (0.7 if start >= 11.3 else 0.4) * x

    x = [1.0]
    for span in pairwise(np.union1d(times.clip(0, 30), [0, 11.3, 30])):
        x = solve_ivp(slope, span, x, "DOP853", args=span[:1], rtol=1e-12, atol=1e-14).y[:, -1]
    assert found["end"] == pytest.approx(x[0], rel=1e-7)


@pytest.mark.parametrize("function", ["STEPS", slow("INTERPOLATE")])
def test_one_day_in_ten_years_is_not_missed(function):
    numbers = np.zeros(3653)
    numbers[2001] = 500
    asked = """
        x(0)    0
        dx/dt   pulse
        t_end   3652
        got     FINAL(x)
        top     PEAK(pulse)
        when    PEAK_TIME(LAG(pulse, 3))
        long    TIME_WHILE(pulse > 250)
        weekly  PEAK(TOTAL(pulse, 7))
    """
    found = values(asked, f"pulse  {function}(a.csv, new)\nstart_date  2027-01-01", a=daily(numbers))
    assert [found[name] for name in ("got", "top", "when", "long", "weekly")] == pytest.approx([500, 500, 2004, 1, 500])


@pytest.mark.slow
def test_chaos_is_warned_of_although_the_rows_set_every_step():
    lorenz = """
        x(0)   1
        y(0)   1
        z(0)   1
        r      INTERPOLATE(a.csv, new)
        dx/dt  10*(y - x)
        dy/dt  x*(r - z) - y
        dz/dt  x*y - 8/3*z
        t_end  50
    """
    [without_rows] = run(lorenz, "r  28").warnings
    [with_rows] = run(lorenz, a=file_of(np.arange(5001) / 100, [28] * 5001)).warnings
    assert time_in(with_rows) == pytest.approx(time_in(without_rows), abs=8)


def test_a_sweep_in_one_batch_with_a_switch_of_each_lane_s_own():
    study = run(WARD, "-> ward  arrivals*IF(t < shut, 1, 0)\nshut  0.5 to 11.5 step 1", a=ROWS)
    for each in study.runs:
        times = sorted([0, 4, 8, 12, each.values["shut"]])
        rates = [[10, 40, 20][int(time // 4)] * (time < each.values["shut"]) for time in times[:-1]]
        assert each.values["last"] == pytest.approx(ward_after(times, rates), rel=1e-8)


@pytest.mark.parametrize(
    "method", ["gillespie", *map(slow, ["monte_carlo", "tau_leap", "langevin", "master", "fokker_planck"])]
)
@pytest.mark.parametrize(("function", "total"), [("STEPS", 28), ("INTERPOLATE", 30)])
def test_random_methods_count_the_arrivals(method, function, total):
    model = f"x(0)  50\n-> x  {function}(a.csv, new)\nt_end  12\nend  FINAL(x)\nmethod  {method}"
    replicates = "" if method in ("master", "fokker_planck") else "replicates  400"
    found = values(model, replicates, a="day,new\n0,1\n4,4\n8,2\n")
    assert found["end"] == pytest.approx(50 + total, abs=1.0 if replicates else 0.02)  # The mean's error is 0.27.


@pytest.mark.parametrize("method", ["euler", "discrete"])
def test_fixed_steps_read_the_row_that_they_are_on_but_for_rounding(method):
    numbers = [day**2 for day in range(28)]
    model = "x(0)  0\ndx/dt  7*y\ny  STEPS(a.csv, new)\nt_end  4\ndt  1/7\nend  FINAL(x)\ntime_unit  week"
    found = values(model, f"start_date  2027-01-01\nmethod  {method}", a=daily(numbers))
    assert found["end"] == pytest.approx(sum(numbers), rel=1e-10)


@pytest.mark.slow
def test_searches_fits_uncertain_inputs_and_equilibria():
    assert values(WARD, f"stay  SEEK(last = {LAST}, 1, 20)", a=ROWS)["stay"] == pytest.approx(6, rel=1e-6)
    seen = file_of([4, 8, 12], [ward_after([0, 4], [10]), ward_after([0, 4, 8], [10, 40]), LAST], "day,ward")
    study = run(WARD, "stay  FIT(3)\ndata  seen.csv\nwhere: Site  North", a=SITES, seen=seen)
    assert study.runs[0].values["stay"] == pytest.approx(6, rel=1e-6)
    assert values(WARD, "ward(0)  UNIFORM(50, 150)", a=ROWS)["last"] == pytest.approx(LAST, rel=1e-3)
    assert values(WARD, "steady  EQUILIBRIUM(ward)", a=ROWS)["steady"] == pytest.approx(120)


@pytest.mark.slow
def test_in_a_forecast_a_series_goes_on_past_the_data():
    arrivals = [20] * 30 + [60] * 10
    beds = [ward_after(range(day + 1), arrivals[:day]) + (-1) ** day for day in range(30)]
    model = WARD.replace("t_end     12", "forecast  10")
    found = values(model, "stay  FIT(5, 2, 12)\ndata  b.csv", a=daily(arrivals), b=daily(beds, "date,ward"))
    assert found["last"] == pytest.approx(ward_after(range(40), arrivals[:39]), rel=0.01)


@pytest.mark.parametrize(("function", "when"), [("STEPS", 4), ("INTERPOLATE", 2)])
def test_events_read_a_series(function, when):
    events = "at(0)  0\nwhen x > 25: at  t\nsum(0)  0\nevery 4: -> sum  x\nmet  FINAL(at)\nadded  FINAL(sum)\nt_end  12"
    found = values(events, f"x  {function}(a.csv, new)", a=ROWS)
    assert [found["met"], found["added"]] == pytest.approx([when, 80])


def test_where_may_be_swept_or_differ_by_scenario_and_skips_files_without_its_heading():
    other = "y  STEPS(b.csv, new)\nboth  TOTAL(x + y)"
    swept = run(JUST_READ, other, "where: site  North | South", a=SITES, b=ROWS)
    assert [each.values["both"] for each in swept.runs] == pytest.approx([560, 308])
    apart = run('name  default  N  S\nwhere: Site  ""  North  South', JUST_READ, a=SITES)
    assert [each.values["sum"] for each in apart.runs] == pytest.approx([280, 28])
    assert not swept.warnings
    assert not apart.warnings
    assert "Did you mean 'Site'" in refusal(JUST_READ, other, "where: Sitte  North", a=SITES, b=ROWS)
    assert "is headed 'Site'" in refusal(JUST_READ, "where: Site  North", a=ROWS)


def test_groups_take_series_and_share_a_condition_with_their_tables():
    groups = """
        groups: age   young, old
        came[young]   STEPS(a.csv, new)
        came[old]     INTERPOLATE(a.csv, new)
        x[age](0)     TABLE(p.csv, people)
        -> x[age]     came[age]
        where: Site   North
        t_end         12
        end           FINAL(x)
    """
    people = "age,people\nyoung,1\nold,2\n"
    assert values(groups, a=SITES, p=people)["end"] == pytest.approx(583)
    assert "is headed 'Site'" in refusal(groups, "came[young]  1\ncame[old]  1", p=people)


def test_calls_may_be_swept_or_fill_a_scenario():
    swept = run(JUST_READ, "x  STEPS(a.csv, new) | INTERPOLATE(a.csv, new) | 2*t", a=ROWS)
    assert [each.values["sum"] for each in swept.runs] == pytest.approx([280, 300, 144])
    wordy = "name  value  Other\nx  t  STEPS(a.csv, New patients seen each day)\nt_end  12\nsum  TOTAL(x)"
    assert run(wordy, a=ROWS.replace("new", "New patients seen each day")).runs[1].values["sum"] == pytest.approx(280)


def test_names_sway_nothing():
    heading = "Edat 0 to 4 | 2.5 (a/b); màx, 1"
    scenario = f'name;value\nx;"STEPS(any 2.5.csv; ""{heading}"")"\nk;1.500\nj;0,5\nt_end;12\nsum;TOTAL(x)*k*j\n'
    study = run_bytes(scenario, **{"any 2.5": ROWS.replace("new", f'"{heading}"')})
    assert study.runs[0].values["sum"] == pytest.approx(280 * 750)
    assert not study.warnings


def test_rows_may_have_the_names_of_the_functions():
    assert values("steps(0)  2\ndsteps/dt  steps(0)*table\ntable  3\nt_end  1\nend  FINAL(steps)")[
        "end"
    ] == pytest.approx(8)


@pytest.mark.parametrize(
    ("rows", "total", "phrase"),
    [
        ("day,new\n0,10\n4,\n8,20\n", 160, "B3: cells under 'new' are empty"),
        ("day,new\n0,10\n4,<5\n8,20\n", 160, "B3: '<5' is not a number"),
        ("day,new\n0,10\n4,40\n4,40\n8,20\n", 280, "A4: the time and the number are the same as in A3"),
        (file_of([*range(5), *range(6, 13)], [1] * 12), 12, "A6: rows seem to be missing"),
        ("day,new\n0,10\n2,40\n", 420, "end at t = 2, but the run goes on to t = 12"),
        ("day,new\n9,10\n11,40\n", 150, "begin at t = 9"),
        ("day,new\n0,10\n", 120, "its last value"),
    ],
)
def test_doubts_are_told(rows, total, phrase):
    study = run(JUST_READ, a=rows)
    assert study.runs[0].values["sum"] == pytest.approx(total)
    assert [phrase in warning for warning in study.warnings] == [True]


def test_months_are_rows_of_one_length_and_weeks_are_warned_of():
    months = file_of([f"2027-0{month}-01" for month in (1, 2, 3)], [1, 2, 3], "date,new")
    assert not warnings_of(JUST_READ, "start_date  2027-01-01\nt_end  90", a=months)
    weeks = file_of(["2027-W01", "2027-W02"], [1, 2], "week,new")
    assert "the Sunday that ends it" in warnings_of(JUST_READ, "start_date  2027-01-10", a=weeks)


@pytest.mark.parametrize(
    ("change", "rows", "phrase"),
    [
        ("", SITES, "add a row 'where: Site'"),
        ("", "day,new\n0,10\n4,40\n4,41\n", "A4.*same as in A3"),
        ("", "day,new\n0,10\n4,many\n8,few\n", "B3.*'many' is not a number"),
        ("", "day,new\n0,\n4,\n", "no number under 'new'"),
        ("", daily([1, 2]), "no start_date"),
        ("x  STEPS(a.csv, neww)", ROWS, "B2.*Did you mean 'new'"),
        ("x  STEPS(b.csv, new)", ROWS, "B2.*b.csv.*no such file"),
        ("x  STEP(a.csv, new)", ROWS, "B2.*To read a file, write STEPS"),
        ("x  2*STEPS(a.csv, new)", ROWS, "B2.*must fill its cell"),
        ("y(0)  STEPS(a.csv, new)\ndy/dt  1", ROWS, "must be a constant"),
    ],
)
def test_mistakes_are_refused_by_cell(change, rows, phrase):
    assert re.search(phrase, refusal(JUST_READ, change, a=rows), re.DOTALL)


@pytest.mark.slow
def test_check_and_the_page_say_how_it_was_understood(tmp_path):
    (tmp_path / "a 1.5.csv").write_text(daily([1, 2, 3], 'date,"max, 0.5"'))
    write(tmp_path / "plan.csv", WARD, 'arrivals  STEPS(a 1.5.csv, "max, 0.5")\nstart_date  2027-01-01\nt_end  3')
    said = invoke("check", "plan.csv", cwd=tmp_path).stdout
    assert 'STEPS(a 1.5.csv, "max, 0.5"): 3 rows, from 1 Jan 2027 to 3 Jan 2027' in said
    invoke("build", "plan.csv", "--format", "html", "--language", "es", "--out", "out", cwd=tmp_path)
    [page] = (tmp_path / "out").glob("*.html")
    assert 'STEPS(a 1.5.csv; "max, 0.5"): 3 filas' in html.unescape(page.read_text("utf-8"))
