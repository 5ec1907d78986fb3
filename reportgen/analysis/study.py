"""A solved scenario file. What only some outputs need is worked out when they ask."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from reportgen.analysis.core.outcome import Equilibrium, Outcome, Remark
from reportgen.analysis.core.parameters import constants
from reportgen.analysis.core.trajectory import Curve
from reportgen.analysis.methods.deterministic import quick_curve
from reportgen.formula.functions import DISTRIBUTIONS
from reportgen.scenario.plan import Plan


@dataclass(frozen=True)
class SolvedStudy:
    plan: Plan
    runs: list[Outcome]
    _steady: dict[int, tuple[tuple[Equilibrium, ...], list[Remark]]] = field(default_factory=dict)
    _curves: dict[int, Curve] = field(default_factory=dict)

    def equilibria(self, place: int) -> tuple[tuple[Equilibrium, ...], list[Remark]]:
        """None are given for uncertain inputs, since every sample has its own."""
        from reportgen.analysis.steady_state.equilibria import find_equilibria

        if place not in self._steady:
            run = self.runs[place]
            is_certain = run.model.states and not run.model.requests(DISTRIBUTIONS)
            self._steady[place] = find_equilibria(self.curve(place)) if is_certain else ((), [])
        return self._steady[place]

    def curve(self, place: int) -> Curve:
        """The run's continuous solution; for a random run, the deterministic one."""
        if place not in self._curves:
            run = self.runs[place]
            results = {name: np.array(value) for name, value in run.values.items()}
            if len(self._curves) > 64:
                self._curves.clear()
            self._curves[place] = quick_curve(run.model, run.timing, results | constants(run.model, run.inputs), 1)
        return self._curves[place]
