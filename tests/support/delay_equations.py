"""Delay equations by SciPy and the method of steps: outside truth for the delay solver."""

import bisect
import itertools

import numpy as np
from scipy.integrate import solve_ivp


def by_steps(rates, initial, delays, end, switches=(), jumps=None, method="DOP853"):
    """The states as a function of time. In `rates(t, y, past, middle)`, `past(delay, before)` gives them that long ago.

    No stretch is longer than a delay or holds a corner, so tests on time are to be made on its `middle`.
    `jumps` has, for some times, a function from the states to new ones.
    """
    jumps, starts, stretches = jumps or {}, [], []
    sums = {sum(some) for count in range(5) for some in itertools.combinations_with_replacement(delays, count)}
    corners = [source + later for source in (0, *switches, *jumps) for later in sums]
    edges = np.unique(np.round([*corners, *np.arange(0, end, min(delays)), end], 11))

    def at(time):
        return stretches[max(bisect.bisect_right(starts, time) - 1, 0)](time)

    state = np.array(initial, float)
    for start, stop in itertools.pairwise(edges[edges <= end]):

        def slopes(time, now, start=start, stop=stop):
            def past(delay, before=initial):
                if (start + stop) / 2 < delay:
                    return np.array(before, float)
                return at(min(max(time, start + 1e-11), stop - 1e-11) - delay)

            return rates(time, now, past, (start + stop) / 2)

        state = jumps.get(start, lambda same: same)(state)
        found = solve_ivp(slopes, (start, stop), state, method, dense_output=True, rtol=1e-11, atol=1e-13)
        starts.append(start)
        stretches.append(found.sol)
        state = found.y[:, -1]
    return at
