"""Whole random models against SciPy: every row and every result. REPORTGEN_RANDOM_MODELS=2000 runs for much longer."""

import os

import numpy as np
import pytest
from pytest import approx

from tests.support.cases import slow
from tests.support.random_events import ModelWithEvents
from tests.support.random_models import RandomModel, SciPySolution
from tests.support.studies import run

COUNT = int(os.environ.get("REPORTGEN_RANDOM_MODELS", 24))
SIX_DIGITS = 1e-6
TIMES = ("first_above", "time_above")


def level_to_cross(truth):
    """Well inside the curve's range, or well above a curve that is flat."""
    low, high = truth.watched.min(), truth.watched.max()
    is_flat = high - low <= 1e-3 * high
    level = 2 * high + 1 if is_flat else low + 0.4321 * (high - low)
    return float(f"{level:.9g}")


def assert_agrees(ours, truth, level):
    model, k = truth.model, ours.values["k"]
    floor = 1e-13 * max(model.initial)  # SciPy's own error in a state that has barely left zero.
    states = np.array([truth.states(t) for t in model.rows])
    rates = np.array([model.flow_rates(t, x, k) for t, x in zip(model.rows, states, strict=True)])
    assert ours.table.t.tolist() == model.rows.tolist()
    assert ours.table.filter(regex=r"^x").iloc[0].tolist() == model.initial
    assert ours.table.filter(regex=r"^x").to_numpy() == approx(states, rel=SIX_DIGITS, abs=floor)
    assert ours.table.filter(regex=r"^f").to_numpy() == approx(rates, rel=SIX_DIGITS, abs=floor)
    for name, expected in truth.results(level).items():
        slack = SIX_DIGITS * model.length if name in TIMES else floor
        assert ours.values[name] == approx(expected, rel=SIX_DIGITS, abs=slack, nan_ok=True), name
    # A flat top has no one time, so the time is judged by the height there.
    assert truth.value(ours.values["peak_time"]) == approx(truth.extreme(1), rel=SIX_DIGITS, abs=floor)


@pytest.mark.parametrize("seed", range(COUNT))
def test_a_single_run(seed):
    model = RandomModel(seed)
    truth = SciPySolution(model, 1)
    level = level_to_cross(truth)
    study = run(model.table(1, level))
    assert_agrees(study.runs[0], truth, level)
    assert not study.warnings


@pytest.mark.parametrize("seed", range(10_000, 10_000 + COUNT // 2))
def test_a_sweep(seed):
    model = RandomModel(seed)
    level = level_to_cross(SciPySolution(model, 1))
    # Enough runs to be stepped together, and for every third seed enough to take a large batch's short cuts.
    study = run(model.table(f"0.5 to 2 step {0.125 if seed % 3 else 0.0125}", level))
    for ours in (study.runs[0], study.runs[len(study.runs) // 3], study.runs[-1]):
        assert_agrees(ours, SciPySolution(model, ours.values["k"]), level)
    assert not study.warnings


@pytest.mark.parametrize("seed", [seed if seed < 30_003 else slow(seed) for seed in range(30_000, 30_000 + COUNT)])
def test_events(seed):
    model, with_cull = ModelWithEvents(seed), seed % 3 > 0
    study = run(model.table(1 if seed % 2 else "0.5 to 2 step 0.125", with_cull=with_cull))
    ours = study.runs[-1]
    rows, peak, mean = model.solved(ours.values["k"], with_cull=with_cull)
    floor = 1e-13 * max(model.model.initial)
    assert ours.table.filter(regex=r"^x").to_numpy() == approx(rows, rel=SIX_DIGITS, abs=floor)
    assert (ours.values["peak"], ours.values["mean"]) == approx((peak, mean), rel=SIX_DIGITS, abs=floor)
    assert not study.warnings


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20_000, 20_000 + COUNT // 2))
def test_thresholds_that_tie_with_an_end_a_peak_or_a_level_stretch(seed):
    """Against counting on a fine grid. Where the curve is only very near the threshold, either side will do."""
    model = RandomModel(seed)
    truth, x = SciPySolution(model, 1), f"x{model.watched}"
    levels = {
        f"{x}(0)": truth.watched[0],
        "final": truth.watched[-1],
        "at": truth.value(model.asked_time),
        "peak": truth.extreme(1),
    }
    rows = [f"settles  SETTLE_TIME({x}, 5%)"]
    for number, level in enumerate(levels):
        rows += [f"over{number}  TIME_WHILE({x} > {level})", f"on{number}  TIME_WHILE({x} >= {level})"]
        rows += [f"reached{number}  FIRST_TIME({x} >= {level})"]
    ours = run(model.table(1, 0), "\n".join(rows)).runs[0].values

    widths, slack = np.gradient(truth.grid), 0.01 * model.length
    for number, level in enumerate(levels.values()):
        gaps = truth.watched - level
        is_equal = np.abs(gaps) <= 1e-14 * abs(level)
        is_unsure = (np.abs(gaps) <= SIX_DIGITS * abs(level) + 1e-13 * max(model.initial)) & ~is_equal
        over, unsure = widths @ ((gaps > 0) & ~is_equal & ~is_unsure), widths @ is_unsure
        assert over - slack <= ours[f"over{number}"] <= over + unsure + slack
        assert -slack <= ours[f"on{number}"] - over - widths @ is_equal <= unsure + slack
        assert ours[f"reached{number}"] <= truth.grid[gaps >= 0].min(initial=ours["peak_time"] + model.length) + slack
        assert truth.value(ours[f"reached{number}"]) >= level - SIX_DIGITS * abs(level) - 1e-13 * max(model.initial)

    change = abs(truth.watched[-1] - truth.watched[0])
    if change > 1e-3 * truth.watched.max():
        is_outside = np.abs(truth.watched - truth.watched[-1]) > 0.05 * change
        assert ours["settles"] == approx(truth.grid[is_outside].max(), abs=slack)
