"""The paths of a model's DRIFTs, made from independent standard normal *shocks*, one for each knot.

The logarithm is an Ornstein–Uhlenbeck process, drawn exactly at the knots. It is the same process backwards as
forwards, so it is drawn outwards from an anchor: the start of a run, or the `as_of` of a forecast, whose past then owes
nothing to how far it looks ahead.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from reportgen import limits
from reportgen.analysis.core.batch import Batch
from reportgen.analysis.core.streams import stream_of
from reportgen.errors import refusal
from reportgen.formula import names
from reportgen.formula.drift import Paths
from reportgen.formula.functions import Array, evaluate
from reportgen.solvers.time_grids import SLIVER
from reportgen.text import Text

# Halfway between knots a tenth of the memory apart, the standard deviation is 2.4% too small.
KNOTS_IN_A_MEMORY, KNOTS_IN_A_RUN = 10, 50


@dataclass(frozen=True)
class DriftKnots:
    anchor: float
    spacing: float
    before: int  # How many lie before the anchor, and after it.
    after: int

    @property
    def count(self) -> int:
        return self.before + 1 + self.after


def size_and_memory(batch: Batch, name: str) -> tuple[Array, Array]:
    request = batch.model.drifts[name]
    values = batch.values if request.names else {}  # Most are plain numbers, and a forecast asks at every trial.
    size, memory = (evaluate(arg, values) for arg in request.args)
    return size, memory


def knots_of_drift(batch: Batch, name: str, anchor: float, unit: float, widest: float) -> DriftKnots:
    """At `unit` times a power of two, so that the corners of all drifts, and times a unit apart, fall together."""
    spacing = unit * 2.0 ** math.floor(math.log2(widest / unit) + SLIVER)
    before, after = (math.ceil(abs(end - anchor) / spacing - SLIVER) for end in batch.settings.span)
    knots = DriftKnots(anchor, spacing, before, after)
    if knots.count > limits.DRIFT_KNOTS:
        cause = Text(
            "'{name}' forgets so fast that it needs more points than the limit of {limit}.",
            name=name,
            limit=limits.DRIFT_KNOTS,
        )
        raise refusal(batch.model.cell_of(name), cause, Text("Give it a longer memory, or shorten the span."))
    return knots


def with_paths(
    batch: Batch, knots: Mapping[str, DriftKnots], past: Mapping[str, Array], future: Mapping[str, Array]
) -> Batch:
    """Shocks are (lanes, knots). Those of the past begin at the anchor and go back; those of the future follow it."""
    inputs = {}
    for name, own in knots.items():
        size, memory = size_and_memory(batch, name)
        kept = np.exp(-own.spacing / memory)
        backwards = _walk(past[name][:, 0], past[name][:, 1:], kept)
        forwards = _walk(past[name][:, 0], future[name], kept)
        logarithms = size[..., None] * np.hstack([backwards[:, :0:-1], forwards])
        inputs[names.paths(name)] = Paths(own.anchor, own.before, own.spacing, logarithms.T.copy()).as_value()
        inputs[names.path_row(name)] = batch.lanes
    return batch.with_inputs(inputs)


def _walk(start: Array, shocks: Array, kept: Array) -> Array:
    """(lanes, 1 + shocks), of standard deviation 1. `kept` is the correlation between neighbouring knots."""
    values = [start]
    for shock in shocks.T:
        values.append(kept * values[-1] + np.sqrt(1 - kept**2) * shock)
    return np.column_stack(values)


def shocks_of(purpose: str, seed: int, lanes: int, count: int) -> Array:
    """(lanes, count), in opposite pairs, which steadies the middle of the spread.

    More shocks only add to fewer, so a longer run begins as a shorter one does.
    """
    random = stream_of(purpose, seed)
    halves = random.standard_normal((count, (lanes + 1) // 2)).T
    return np.stack([halves, -halves], axis=1).reshape(2 * len(halves), count)[:lanes]


def with_free_paths(batch: Batch) -> Batch:
    """Where no data narrow them. The runs of a batch share their shocks."""
    settings = batch.settings
    knots, past, future = {}, {}, {}
    for name in batch.model.drifts:
        _, memory = size_and_memory(batch, name)
        widest = min(float(memory.min()) / KNOTS_IN_A_MEMORY, settings.length / KNOTS_IN_A_RUN)
        knots[name] = knots_of_drift(batch, name, settings.start, settings.output_step, widest)
        shocks = shocks_of(name, settings.seed, settings.replicates, knots[name].count)
        past[name], future[name] = np.hsplit(np.tile(shocks, (batch.size // settings.replicates, 1)), [1])
    return with_paths(batch, knots, past, future)
