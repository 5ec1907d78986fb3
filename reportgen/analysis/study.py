"""A solved scenario file. What only some outputs need is worked out when they ask."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from reportgen.analysis.core.batch import Batch
from reportgen.analysis.core.forecast import Record
from reportgen.analysis.core.outcome import Outcome
from reportgen.analysis.core.trajectory import Trajectory
from reportgen.analysis.methods.registry import quick_trajectory
from reportgen.analysis.steady_state.equilibria import SteadyStates, find_equilibria
from reportgen.analysis.telling_runs import TellingRuns
from reportgen.scenario.plan import Plan

TRAJECTORIES_KEPT = 64


@dataclass(frozen=True)
class SolvedStudy:
    plan: Plan
    every_run: list[Outcome]  # With those of a sweep that could not be solved.
    found_records: Mapping[int, Record] | None = None  # If workers have already made them.
    _steady_states: dict[int, SteadyStates] = field(default_factory=dict)
    _trajectories: dict[int, Trajectory] = field(default_factory=dict)

    @cached_property
    def runs(self) -> list[Outcome]:
        """Those that were solved. The index of a run is its place here."""
        return [run for run in self.every_run if run.failure is None]

    @cached_property
    def failed_runs(self) -> list[Outcome]:
        return [run for run in self.every_run if run.failure]

    @cached_property
    def telling(self) -> TellingRuns:
        return TellingRuns(self.plan, self.runs, self.every_run)

    @cached_property
    def records(self) -> Mapping[int, Record]:
        """Of the forecasts, by the index of the run. A what-if has none of its own, nor has one with too few data."""
        if self.found_records is not None or not any(run.forecast for run in self.runs):
            return self.found_records or {}
        from reportgen.analysis.inference.forecast.record import records_of, repeats_of, run_repeat

        repeats = repeats_of(self.runs)
        return records_of(self.runs, repeats, [run_repeat(repeat) for repeat in repeats])

    def equilibria(self, index: int) -> SteadyStates:
        """Of one run. None are given for uncertain inputs, since every sample has its own."""
        if index not in self._steady_states:
            model = self.runs[index].model
            has_its_own = model.states and not model.has_uncertain_inputs
            self._steady_states[index] = (
                find_equilibria(self.trajectory(index)) if has_its_own else SteadyStates((), [])
            )
        return self._steady_states[index]

    def trajectory(self, index: int) -> Trajectory:
        """One run, solved again so that it can be read between its rows. For a random run, the deterministic curve."""
        if index not in self._trajectories:
            if len(self._trajectories) > TRAJECTORIES_KEPT:
                self._trajectories.clear()
            run = self.runs[index]
            batch = Batch(run.model, run.settings, run.inputs, size=1)
            results = {name: np.array(value) for name, value in run.values.items() if name not in batch.values}
            self._trajectories[index] = quick_trajectory(batch).with_values(results)
        return self._trajectories[index]
