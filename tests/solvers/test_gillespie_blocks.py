import numpy as np
import pytest

from reportgen.solvers.stochastic import gillespie_blocks
from reportgen.solvers.stochastic.reactions import Reactions, TimeDependence
from reportgen.solvers.stochastic.recorder import Recorder
from reportgen.solvers.stops import NO_STOPS


@pytest.mark.parametrize("size", [20, 3000])
def test_blocks_give_the_path_of_the_plain_loop(size):
    def rates(t, y):
        return np.array([2 * y[0] * y[1] / size, y[1]])

    changes, start, times = np.array([[-1.0, 1], [1, -1]]), np.array([[size - 10.0], [10]]), np.linspace(0, 8, 81)
    reactions = Reactions(
        lambda _: rates,
        changes,
        start,
        0 * start,
        np.inf + start,
        TimeDependence.NONE,
        NO_STOPS,
        changes < 0,
        times[[0, -1]],
    )
    recorder, marks, waits = Recorder(times, start), np.random.default_rng(1), np.random.default_rng(2)
    with np.errstate(all="ignore"):
        gillespie_blocks.follow(
            reactions,
            0,
            0.0,
            start[:, 0],
            recorder,
            gillespie_blocks.Chance(marks.random, waits.standard_exponential),
            10**6,
        )

    marks, waits = np.random.default_rng(1), np.random.default_rng(2)
    time, state, expected = 0.0, start[:, 0], []
    while len(expected) < len(times):
        infection, total = np.cumsum(rates(time, state))
        time += waits.standard_exponential() / total if total else np.inf
        expected += [state] * (np.searchsorted(times, time) - len(expected))
        state = state + changes[:, int(marks.random() * total >= infection)]
    assert recorder.table()[:, 0].T.tolist() == np.array(expected).tolist()
