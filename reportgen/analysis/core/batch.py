"""A batch: runs of one model that are solved together, a lane each, and differ only in some numbers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from reportgen.analysis.core.parameters import constants, of_lanes, state_bounds
from reportgen.analysis.core.run_settings import RunSettings
from reportgen.formula import names
from reportgen.formula.functions import Array
from reportgen.model.model import Model
from reportgen.text import Formatted, Text

MOST_LANES, MOST_VALUES = 1000, 10_000_000  # In one deterministic batch: quick, in modest memory.
USUAL_STEPS = 200  # Of the adaptive method, for guessing at memory.
MOST_INPUTS_NAMED = 4


@dataclass(frozen=True)
class Batch:
    model: Model
    settings: RunSettings
    inputs: Mapping[str, Any]  # What is swept, sought or fitted, and quantiles: a number, or one for each lane.
    size: int
    stream: int = 0  # With the seed, this fixes its random numbers.
    histogrammed: frozenset[str] = frozenset()  # The series of which a chart asks for a histogram.

    @property
    def lanes(self) -> Array:
        return np.arange(self.size)

    @cached_property
    def values(self) -> dict[str, Array]:
        """Every constant."""
        return constants(self.model, self.inputs)

    def initial_states(self) -> Array:
        """(states, lanes)"""
        rows = [np.broadcast_to(self.values[names.initial(state)], self.size) for state in self.model.states]
        return np.array(rows).reshape(-1, self.size)

    def state_bounds(self) -> tuple[Array, Array]:
        return state_bounds(self.model, self.values, self.size)

    def part(self, lanes: Array) -> Batch:
        """These lanes, which may repeat."""
        return replace(self, inputs=of_lanes(self.inputs, lanes), size=len(lanes))

    def with_inputs(self, inputs: Mapping[str, Any]) -> Batch:
        return replace(self, inputs={**self.inputs, **inputs})

    def with_step(self, dt: float) -> Batch:
        return replace(self, settings=replace(self.settings, dt=dt))

    def varies(self) -> bool:
        """Whether its lanes are anything but replicates of the same inputs."""
        return any(value.ndim and np.ptp(value) for value in self.values.values())

    def naming_lane(self, words: Text, lane: int) -> Text:
        return naming_lane(words, self.model, self.values, lane)


def naming_lane(words: Text, model: Model, values: Mapping[str, Any], lane: int) -> Text:
    """For a refusal: the words, and in brackets the inputs that tell this lane from the others."""
    varied = [name for name, value in values.items() if np.size(value) > 1 and name in model.listed]
    inputs = tuple(
        Text("{name} = {value}", name=name, value=Formatted(values[name][lane], ".6g"))
        for name in varied[:MOST_INPUTS_NAMED]
    )
    return Text("{words} (with {inputs})", words=words, inputs=inputs) if varied else words


def lanes_at_once(model: Model, settings: RunSettings) -> int:
    """How many lanes make a deterministic batch."""
    steps = max(2 * settings.step_count, USUAL_STEPS) if model.method.is_stepped else USUAL_STEPS
    steps += sum(rows.count_within(settings.span) for rows in set(model.file_series.values()))
    values_a_lane = max(settings.row_count * len(model.columns), steps * len(model.states), 1)
    return max(1, min(MOST_LANES, MOST_VALUES // values_a_lane))
