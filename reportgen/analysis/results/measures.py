"""The result functions, on a continuous solution and on rows."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np
from numpy.polynomial import legendre

from reportgen.analysis.core.equations import dynamics_of
from reportgen.analysis.core.trajectory import Curve, Knots
from reportgen.analysis.results import peaks
from reportgen.analysis.results.peaks import Peak
from reportgen.formula import discontinuities
from reportgen.formula.functions import Array
from reportgen.formula.tree import COMPARISONS, Call, Name, Node, call

QUADRATURE_TOLERANCE = 1e-10
MOST_HALVINGS = 40


def _lobatto(points: int) -> tuple[Array, Array]:
    """Nodes and weights on [0, 1]. Both ends are nodes, so a pulse centred on a knot is seen."""
    polynomial = [0] * (points - 1) + [1]
    nodes = np.concatenate([[-1], np.sort(legendre.legroots(legendre.legder(polynomial)).real), [1]])
    return (nodes + 1) / 2, 1 / (points * (points - 1) * legendre.legval(nodes, polynomial) ** 2)


_NODES, _WEIGHTS = _lobatto(5)
_SIMPSON = np.array([1, 0, 4, 0, 1]) / 6


class Measures(ABC):
    def __init__(self, curve: Curve) -> None:
        self.curve, self.timing = curve, curve.timing
        self.every = np.arange(curve.lanes)
        self._peaks: dict[Node, Peak] = {}

    @abstractmethod
    def find_peak(self, tree: Node) -> Peak: ...

    @abstractmethod
    def integral(self, tree: Node, since: float) -> Array: ...

    @abstractmethod
    def holding(self, test: Node) -> tuple[Array, Array, Array]:
        """When `test` first holds, for how long in all, and when it last does."""

    @abstractmethod
    def period(self, tree: Node) -> Array: ...

    def peak(self, tree: Node) -> Peak:
        if tree not in self._peaks:
            self._peaks[tree] = self.find_peak(tree)
        return self._peaks[tree]

    def at(self, tree: Node, times: Array | float) -> Array:
        inside = np.clip(np.nan_to_num(times), *self.timing.span)
        return np.where(
            np.abs(inside - times) <= 1e-12 * self.timing.length, self.curve.of(tree)(inside, self.every), np.nan
        )

    def mean(self, tree: Node) -> Array:
        return self.integral(tree, self.timing.burn_in) / (self.timing.end - self.timing.burn_in)

    def variance(self, tree: Node) -> Array:
        mean = self.mean(tree)
        variance = self.mean((tree - self.kept("mean", mean)) ** 2)
        return np.where(variance < (1e-13 * mean) ** 2, 0, variance)  # What is left of a constant is rounding.

    def kept(self, purpose: str, values: Array) -> Name:
        """A name by which a formula can read one value for each lane."""
        self.curve.values[f"working {purpose}"] = values
        return Name(f"working {purpose}")

    def settle_time(self, tree: Node, share: Array) -> Array:
        first, final = self.at(tree, self.timing.start), self.at(tree, self.timing.end)
        band = share * np.abs(final - first)
        test = call(">", call("ABS", tree - self.kept("final", final)), self.kept("band", band))
        last = self.holding(test)[2]
        return np.where(np.isnan(last) & np.isfinite(band), self.timing.start, last)

    @np.errstate(all="ignore")
    def measure(self, node: Call) -> Array:
        tree = node.args[0]
        match node.function:
            case "PEAK":
                return self.peak(tree).value
            case "PEAK_TIME":
                return self.peak(tree).time
            case "TROUGH":
                return 0.0 - self.peak(-tree).value
            case "FINAL":
                return self.at(tree, self.timing.end)
            case "AT":
                return self.at(tree, self.curve.constant(node.args[1]))
            case "TOTAL":
                return self.integral(tree, self.timing.start)
            case "MEAN":
                return self.mean(tree)
            case "SD":
                return np.sqrt(self.variance(tree))
            case "FIRST_TIME" | "TIME_WHILE":
                return self.holding(tree)[node.function == "TIME_WHILE"]
            case "SETTLE_TIME":
                return self.settle_time(tree, self.curve.constant(node.args[1]))
        return self.period(tree)


class Continuous(Measures):
    def __init__(self, curve: Curve) -> None:
        super().__init__(curve)
        self._holding: dict[Node, tuple[Array, Array, Array]] = {}

    def find_peak(self, tree: Node) -> Peak:
        return peaks.peak(self.curve, tree)

    def period(self, tree: Node) -> Array:
        return peaks.period(self.curve, tree)

    def integral(self, tree: Node, since: float) -> Array:
        """Lobatto's rule on each interval, halved until Simpson's rule on the same points nearly agrees."""
        lanes, before, after = self.curve.knots(tree).intervals()
        kept = after > since
        lanes, before, after = lanes[kept], np.maximum(before[kept], since), after[kept]
        function, count, total = self.curve.of(tree), self.curve.lanes, np.zeros(self.curve.lanes)
        size = np.zeros(count)
        for halving in range(MOST_HALVINGS):
            points = before[:, None] + (after - before)[:, None] * _NODES
            points[:, -1] = after
            values = function(points.ravel(), np.repeat(lanes, len(_NODES))).reshape(points.shape)
            for edge, inner in ((0, 1), (-1, -2)):  # 0/0 at a single instant has no weight.
                values[:, edge] = np.where(np.isnan(values[:, edge]), values[:, inner], values[:, edge])
            fine, rough = (after - before) * (values @ _WEIGHTS), (after - before) * (values @ _SIMPSON)
            extent = size + np.bincount(lanes, np.abs(fine), count)
            # Lobatto's error is about the square of Simpson's, relative to the interval's own size.
            error = (fine - rough) ** 2 / (np.abs(fine) + np.abs(rough) + 1e-300)
            again = (np.minimum(error, np.abs(fine - rough)) > QUADRATURE_TOLERANCE * extent[lanes] / 100) & (
                len(lanes) < 4e6
            )
            if halving == MOST_HALVINGS - 1:
                fine, again = np.where(again & (error > 1e-6 * extent[lanes]), np.nan, fine), again & False
            total += np.bincount(lanes[~again], fine[~again], count)
            size += np.bincount(lanes[~again], np.abs(fine[~again]), count)
            if not again.any():
                break
            middle = points[again, len(_NODES) // 2]
            lanes, before, after = (
                np.tile(lanes[again], 2),
                np.append(before[again], middle),
                np.append(middle, after[again]),
            )
        return total

    def _knots_of_test(self, test: Node) -> Knots:
        """A threshold just under a peak is passed only between two knots, so the peaks join them."""
        curve, graph = self.curve, dynamics_of(self.curve.model).graph
        moving = ["t", *curve.model.states, *curve.model.lags]
        knots = curve.knots(test)
        for node in discontinuities.jumps(graph, [test], moving):
            if node.function in COMPARISONS and not graph.leaves(node).isdisjoint(moving[1:]):
                knots = knots.joined(*peaks.turning_points(curve, discontinuities.jump_guard(node)))
        return curve.with_changes(knots, [call("SIGN", test), *discontinuities.levels(graph, [test], moving)])

    def holding(self, test: Node) -> tuple[Array, Array, Array]:
        if test in self._holding and not any(name.startswith("working") for name in test.names):
            return self._holding[test]
        knots, count = self._knots_of_test(test), self.curve.lanes
        lanes, before, after = knots.intervals()
        at_knots, between = (
            self.curve.of(test)(*where) for where in ((knots.times, knots.lanes), ((before + after) / 2, lanes))
        )
        times = np.where(np.abs(at_knots) > 0, knots.times, np.nan)
        first, last = np.fmin.reduceat(times, knots.firsts), np.fmax.reduceat(times, knots.firsts)
        for crossing_lanes, crossings in self._equalities(test, knots):
            np.fmin.at(first, crossing_lanes, crossings)
        duration = np.bincount(
            lanes,
            (after - before) * np.abs(np.sign(np.where(after - before > 1e-12 * self.timing.length, between, 0))),
            count,
        )
        # t > 0 first holds an instant after 0, which is 0 to any reader.
        first = np.where(first - self.timing.start < 1e-14 * self.timing.length, self.timing.start, first)
        self._holding[test] = first, duration, last
        return self._holding[test]

    def _equalities(self, test: Node, knots: Knots) -> list[tuple[Array, Array]]:
        """x = 5 holds as x passes 5, though no float may be exactly there."""
        node = dynamics_of(self.curve.model).graph.resolved(test)
        if not isinstance(node, Call) or node.function != "=":
            return []
        gap = self.curve.of(discontinuities.jump_guard(node))(knots.times, knots.lanes)
        size = np.fmax.reduceat(np.abs(gap), knots.firsts)[knots.lanes[1:]]
        passes = (gap[:-1] * gap[1:] < 0) & (np.diff(knots.lanes) == 0) & (np.abs(np.diff(gap)) < 1e-9 * size)
        return [(knots.lanes[1:][passes], knots.times[1:][passes])]


class OnRows(Measures):
    """For a difference equation each value holds until the next step. Samples of a random path are joined up."""

    def __init__(self, curve: Curve, times: Array, *, joined: bool) -> None:
        super().__init__(curve)
        self.times, self.joined = times, joined

    def values(self, tree: Node) -> Array:
        return self.curve.of(tree)(self.times, self.every[:, None])

    def weights(self, since: float) -> Array:
        widths = np.diff(np.maximum(self.times, since))
        return (np.append(widths, 0) + np.append(0, widths)) / 2 if self.joined else np.append(widths, 0)

    def find_peak(self, tree: Node) -> Peak:
        values = self.values(tree)
        best, place = np.fmax.reduce(values, axis=1), np.nan_to_num(values, nan=-np.inf).argmax(axis=1)
        best = np.where(np.isnan(values[:, 1:]).any(axis=1), np.nan, best)
        return Peak(best, np.where(np.isfinite(best), self.times[place], np.nan), place == len(self.times) - 1)

    def integral(self, tree: Node, since: float) -> Array:
        weights = self.weights(since)
        return np.asarray(self.values(tree)[:, weights > 0] @ weights[weights > 0])

    def holding(self, test: Node) -> tuple[Array, Array, Array]:
        return self.spells(self.values(test))

    def spells(self, tested: Array) -> tuple[Array, Array, Array]:
        truth = np.abs(np.sign(tested))
        times = np.where(truth > 0, self.times, np.nan)
        return np.fmin.reduce(times, axis=1), truth @ self.weights(self.timing.start), np.fmax.reduce(times, axis=1)

    def period(self, tree: Node) -> Array:
        maxima = (self.times[peaks.clear_maxima(values)] for values in self.values(tree))
        return np.array([times[-1] - times[-2] if len(times) > 1 else np.nan for times in maxima])
