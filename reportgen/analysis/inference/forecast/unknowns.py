"""What a forecast does not know of the past, as *coordinates* that are independent standard normals before the data.

There is one for each belief, which sets its quantile, and one for each shock of a drift up to as_of. A *point* has a
value for each, and arrays of points have a row for each. Every point is a run of the model itself, by its own method.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from reportgen.analysis.core.batch import Batch, lanes_at_once
from reportgen.analysis.core.drifts import DriftKnots, knots_of_drift, shocks_of, size_and_memory, with_paths
from reportgen.analysis.core.parameters import of_lanes
from reportgen.analysis.core.streams import stream_of
from reportgen.analysis.inference.forecast.history import History
from reportgen.analysis.inference.forecast.quick_steps import QuickSteps
from reportgen.analysis.methods.deterministic import with_results
from reportgen.formula import names
from reportgen.formula.functions import Array
from reportgen.formula.tree import Name
from reportgen.solvers.common import SolverError

AN_INSTANT = 1e-9  # Of the past.
NO_EFFECT = 1e-9  # A prediction that a nudge moves by less than this share has moved by rounding alone.
FURTHEST = 7.0  # Further out, a quantile no longer has the digits to tell points apart.
KNOTS_IN_A_MEMORY, KNOTS_IN_THE_PAST = 4, 12  # At least. Rates smooth over what lies between them.


class Unknowns:
    """Of one run."""

    def __init__(self, batch: Batch, histories: Sequence[History]) -> None:
        self.model, self.settings = batch.model, batch.settings
        self.batch = replace(batch, inputs=of_lanes(batch.inputs, 0), size=1)
        self.beliefs = tuple(self.model.beliefs)
        self.knots = {name: self._knots(name, histories) for name in self.model.drifts}
        self.steps = QuickSteps()
        self.size = len(self.beliefs) + sum(knots.before + 1 for knots in self.knots.values())

    def _knots(self, drift: str, histories: Sequence[History]) -> DriftKnots:
        as_of = self.settings.as_of
        assert as_of is not None
        spacing = min(history.spacing for history in histories)
        _, memory = size_and_memory(self.batch, drift)
        widest = min(float(memory) / KNOTS_IN_A_MEMORY, (as_of - self.settings.start) / KNOTS_IN_THE_PAST)
        is_seen_directly = drift in self.model.reach(history.series for history in histories)
        return knots_of_drift(self.batch, drift, as_of, spacing, min(widest, spacing) if is_seen_directly else widest)

    def drawn(self, count: int) -> Array:
        """Points as they are believed before the data. Each name has its own stream, so scenarios share their draws."""
        seed = self.settings.seed
        beliefs = [evenly_drawn(name, seed, count)[:, None] for name in self.beliefs]
        shocks = [shocks_of(f"past of {name}", seed, count, knots.before + 1) for name, knots in self.knots.items()]
        return np.hstack([np.empty((count, 0)), *beliefs, *shocks])

    def batch_of(self, points: Array) -> Batch:
        """The whole run of each point, with drifts that go on at random."""
        seed, count = self.settings.seed, len(points)
        future = {name: shocks_of(f"future of {name}", seed, count, knots.after) for name, knots in self.knots.items()}
        return self._batch_of(points, future)

    def _batch_of(self, points: Array, future: Mapping[str, Array]) -> Batch:
        ends = np.cumsum([len(self.beliefs), *(knots.before + 1 for knots in self.knots.values())])
        of_beliefs, *of_drifts = np.hsplit(points, ends[:-1])
        quantiles = ndtr(np.clip(of_beliefs, -FURTHEST, FURTHEST))
        inputs = {names.quantile(name): column for name, column in zip(self.beliefs, quantiles.T, strict=True)}
        batch = replace(self.batch.with_inputs(inputs), size=len(points))
        return with_paths(batch, self.knots, dict(zip(self.knots, of_drifts, strict=True)), future)

    def predicted(self, points: Array, histories: Sequence[History]) -> list[Array]:
        """For each series, (points, observations). NaN for a point that cannot be solved."""
        at_once = lanes_at_once(self.model, self.settings)
        parts = [
            self._predicted(points[start : start + at_once], histories) for start in range(0, len(points), at_once)
        ]
        return [np.vstack(of_series) for of_series in zip(*parts, strict=True)]

    def past_of(self, points: Array) -> Batch:
        """The run of each point, as far as as_of."""
        batch = self._batch_of(points, dict.fromkeys(self.knots, np.zeros((len(points), 0))))
        past = replace(self.settings, end=self.settings.watched_from, as_of=None, burn_in=self.settings.start)
        # So that t >= as_of, like t > as_of, leaves the past as it was.
        return replace(batch.with_inputs({"as_of": past.end + AN_INSTANT * past.length}), settings=past)

    def _predicted(self, points: Array, histories: Sequence[History]) -> list[Array]:
        batch = self.steps.applied_to(self.past_of(points))
        try:
            trajectory = with_results(batch, [history.series for history in histories])
        except SolverError:
            return [np.full((len(points), len(history.used.times)), np.nan) for history in histories]
        lanes, span = trajectory.lanes[:, None], batch.settings.span
        return [trajectory.of(Name(each.series))(each.used.times.clip(*span), lanes) for each in histories]


def evenly_drawn(purpose: str, seed: int, count: int) -> Array:
    """Standard normals, one from each of `count` equally likely stretches, in a random order."""
    random = stream_of(purpose, seed)
    return np.asarray(ndtri((random.permutation(count) + random.uniform(size=count)) / count))
