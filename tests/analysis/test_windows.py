"""TOTAL(x, window), against closed forms, SciPy, and states that count the same thing."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from reportgen.report.units import units_of
from reportgen.scenario.plan import load_plan
from tests.support.cases import cases
from tests.support.studies import FLOWS, refusal, run, values, write

DECAY = """
    X(0)        1000
    leave: X ->  k*X
    k           0.25
    t_end       40
    weekly      TOTAL(leave, 7)
"""


def first_run(*tables):
    return run(*tables).runs[0]


def column(found, name):
    return np.asarray(found.table[name])


def left_in_window(times, k=0.25, window=7):
    return 1000 * (np.exp(-k * np.maximum(times - window, 0)) - np.exp(-k * times))


@cases("window", week=7, uneven=0.37, longer_than_the_run=500, nothing=0)
def test_a_window_matches_its_closed_form(window):
    found = first_run(DECAY, f"weekly  TOTAL(leave, {window})")
    assert column(found, "weekly") == pytest.approx(left_in_window(column(found, "t"), window=window), rel=1e-7)


def test_a_late_small_window_is_not_lost_in_a_huge_early_total():
    found = values(DECAY, "k  1", "t_end  100", "late  FINAL(TOTAL(leave, 0.01))", "by_time  FINAL(TOTAL(EXP(-t), 1))")
    assert found["late"] == pytest.approx(left_in_window(100, k=1, window=0.01), rel=1e-6, abs=0)
    assert found["by_time"] == pytest.approx(np.exp(-99) - np.exp(-100), rel=1e-8, abs=0)


@cases(
    "formula, expected",
    jump=("AT(TOTAL(IF(t > 10.3, 2, 0), 7), 12)", 3.4),
    corner=("AT(TOTAL(ABS(t - 10.3), 2), 11.3)", 1),
    jump_of_a_state=("AT(TOTAL(X > 500, 7), 8)", 4 * np.log(2) - 1),
    narrow_pulse=("AT(TOTAL(EXP(-((t - 20.123)/0.001)^2), 7), 25)", 0.001 * np.sqrt(np.pi)),
    root=("AT(TOTAL(SQRT(t), 7), 4)", 16 / 3),
    constant=("AT(TOTAL(3, 7), 2) + AT(TOTAL(3, 7), 30)", 27),
    at_the_start=("AT(weekly, t_start)", 0),
    peak=("PEAK(weekly)", left_in_window(7)),
    peak_time=("PEAK_TIME(weekly)", 7),
    first_time=("FIRST_TIME(weekly > 500)", 4 * np.log(2)),
    total=("TOTAL(TOTAL(1, 4))", 152),
    nested=("FINAL(TOTAL(TOTAL(t, 2), 3))", 225),
    lagged=("FINAL(LAG(weekly, 7))", left_in_window(33)),
    of_a_lag=("FINAL(TOTAL(LAG(leave, 5), 7))", left_in_window(35)),
    of_a_result=("AT(TOTAL(leave/PEAK(leave), 7), 9)", left_in_window(9) / 250),
    after_a_gap=("FINAL(TOTAL(IF(t < 5, NA(), 1), 7))", 7),
    steady=("EQUILIBRIUM(TOTAL(X + 2, 7))", 14),
)
def test_results_of_a_window(formula, expected):
    assert values(DECAY, f"answer  {formula}")["answer"] == pytest.approx(expected, rel=1e-7)


def test_weekly_infections_match_scipy_in_every_lane_of_a_sweep():
    study = run(FLOWS, "a  0.0003 | 0.001", "t_end  60", "weekly  TOTAL(a*S*I, days)", "days  7 | 2.5")
    for found in study.runs:
        a, times = found.values["a"], column(found, "t")

        def rates(_, y, a=a):
            return [-a * y[0] * y[1], a * y[0] * y[1] - 0.125 * y[1]]

        true = solve_ivp(rates, (0, 60), [999, 1], "DOP853", dense_output=True, rtol=1e-12, atol=1e-14).sol
        expected = true(np.maximum(times - found.values["days"], 0))[0] - true(times)[0]
        assert column(found, "weekly") == pytest.approx(expected, rel=1e-6, abs=1e-9)


def test_a_flow_that_a_full_ward_holds_back_is_averaged():
    ward = "B(0)  0\nadmit: -> B  IF(B < 50, 20, 0)\nB ->  B/10\nt_end  30\nweekly  TOTAL(admit, 7)"
    assert column(first_run(ward), "weekly")[-1] == pytest.approx(35, rel=1e-6)


def test_a_map_adds_up_its_steps():
    found = first_run(DECAY, "method  discrete")
    stock = column(found, "X")
    assert column(found, "weekly") == pytest.approx(stock[np.maximum(np.arange(41) - 7, 0)] - stock)


def test_fixed_steps_have_their_own_error():
    found = first_run(DECAY, "method  rk4", "dt  0.1", "off  ERROR(weekly)")
    true_error = np.abs(column(found, "weekly") - left_in_window(column(found, "t"))).max()
    assert 0 < true_error < 1e-4
    assert found.values["off"] == pytest.approx(true_error, rel=0.05)


@pytest.mark.parametrize("method", ["gillespie", "tau_leap", "langevin"])
def test_a_random_path_counts_the_events_in_a_window(method):
    rows = ["fall  LAG(X, 3.3) - X", "weekly  TOTAL(leave, 3.3)", "off  AT(weekly, 5.55) - AT(X, 2.25) + AT(X, 5.55)"]
    study = run(DECAY, f"method  {method}", "t_end  8", *rows)
    assert column(study.runs[0], "weekly") == pytest.approx(column(study.runs[0], "fall"))
    assert study.runs[0].values["off"] == pytest.approx(0, abs=1e-9)
    assert not study.warnings


def test_a_random_path_warns_of_a_window_that_is_read_from_rows():
    study = run(DECAY, "method  gillespie", "weekly  TOTAL(X, 7)")
    assert "B6: TOTAL(X, 7) is read from the table's rows" in " ".join(study.warnings)


@cases("rate, total", a_rate=("people/day", "people"), of_another_time=("people/week", ""), no_rate=("people", ""))
def test_a_window_has_the_unit_of_what_it_adds_up(rate, total, tmp_path):
    table = write(tmp_path / "plan.csv", "name  value  unit", DECAY, f"leave: X ->  k*X  {rate}", "time_unit  day")
    assert units_of(load_plan(table).scenarios[0].variants[0].model)["weekly"] == total


@pytest.mark.slow
def test_a_window_can_be_fitted():
    data = "t,weekly\n" + "".join(f"{time},{left_in_window(time)}\n" for time in range(7, 36, 7))
    assert values(DECAY, "k  FIT(0.1)", "data  counts.csv", counts=data)["k"] == pytest.approx(0.25, rel=1e-6)


@cases(
    "row, phrase",
    in_a_rate=("-> X  weekly/10", "depends on TOTAL(leave, 7), which is known only once the run is over"),
    negative=("weekly  TOTAL(leave, -7)", "looks into the future"),
    of_two_series=("weekly  TOTAL(leave, X)", "Of several values, write SUM(a, b)"),
    master=("method  master", "not the paths that TOTAL(leave, 7) needs"),
)
def test_what_cannot_be_honoured_is_refused_by_its_cell(row, phrase):
    message = refusal(DECAY, row)
    assert "B6" in message
    assert phrase in message
