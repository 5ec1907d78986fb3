"""The lines along which flows move the states. A diffusion that reflects along one keeps every conserved total."""

from __future__ import annotations

import numpy as np

from reportgen.solvers.common import Array


def lines_of(stoichiometry: Array) -> tuple[Array, Array]:
    """(states, lines) and (lines, flows), whose product is the stoichiometry. Parallel flows share the shortest."""
    states, flows = stoichiometry.shape
    lengths = np.abs(stoichiometry).sum(axis=0)
    lines: list[Array] = []
    multiples = np.zeros((flows, flows))
    for flow in sorted(np.flatnonzero(lengths), key=lambda flow: lengths[flow]):
        change = stoichiometry[:, flow]
        for index, line in enumerate(lines):
            multiple = change @ line / (line @ line)
            if np.allclose(multiple * line, change):
                multiples[index, flow] = multiple
                break
        else:
            multiples[len(lines), flow] = 1
            lines.append(change)
    return np.reshape(lines, (len(lines), states)).T, multiples[: len(lines)]


def room_along(line: Array, state: Array, lower: Array, upper: Array) -> tuple[Array, Array]:
    """For each lane, how far the state can move back (0 or less) and forward, in multiples of the line."""
    moved = line != 0
    to_lower = (lower[moved] - state[moved]) / line[moved, None]
    to_upper = (upper[moved] - state[moved]) / line[moved, None]
    return np.minimum(to_lower, to_upper).max(axis=0), np.maximum(to_lower, to_upper).min(axis=0)
