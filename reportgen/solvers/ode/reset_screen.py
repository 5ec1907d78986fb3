"""Tests on the states, for lanes that step together.

Nearly all steps pass no threshold, and that is seen for every lane at once. Only the others are searched, one by one.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from reportgen.solvers.common import Array, ForLanes, OnFloats, SolverError, Span
from reportgen.solvers.ode.crossings import CHECKS
from reportgen.solvers.ode.dense_output import DenseOutput, path_through, polynomial_at
from reportgen.solvers.ode.reset_search import ResetSearch, StateTests
from reportgen.solvers.resets import LaneWatch, Watch

_SHARES = np.linspace(0, 1, CHECKS + 1)[:, None]


class ResetScreen:
    """`signs` are whole numbers, of which one changes wherever a part of a test changes or turns round."""

    def __init__(
        self, signs: ForLanes, of_lane: Callable[[int], tuple[StateTests, OnFloats]], watch: Watch, span: Span
    ) -> None:
        self._signs, self._of_lane, self._watch, self._span = signs, of_lane, watch, span
        self._searches: dict[int, tuple[ResetSearch, OnFloats]] = {}

    def resets_in(self, steps: DenseOutput, ends: Array) -> Iterator[tuple[int, float, list[float]]]:
        """Each lane whose step has one, with the time and the states just before. Those of a failure are NaN."""
        states = polynomial_at(steps.terms[:, :, None], _SHARES)
        signs = np.nan_to_num(self._signs(steps.lanes)(steps.starts + _SHARES * steps.widths, states))
        may_have_one = (signs != signs[:, :1]).any(axis=(0, 1)) | (ends == self._span[1])
        for index in np.flatnonzero(may_have_one).tolist():
            lane, start = int(steps.lanes[index]), float(steps.starts[index])
            path = path_through(steps.terms[..., index].T.tolist(), start, float(steps.widths[index]))
            search, rates = self._search(lane)
            try:
                if found := search.first_reset(path, rates, start, float(ends[index])):
                    yield lane, found[0], list(found[1])
            except SolverError as error:
                self._watch.fail(error.failure, error.time, error.index, lane)
                yield lane, error.time, [np.nan] * len(states)

    def _search(self, lane: int) -> tuple[ResetSearch, OnFloats]:
        if lane not in self._searches:
            tests, rates = self._of_lane(lane)
            self._searches[lane] = ResetSearch(tests, LaneWatch(self._watch, lane), self._span), rates
        return self._searches[lane]
