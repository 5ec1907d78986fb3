"""From a row of `model/methods.py` to the module here that carries it out."""

from __future__ import annotations

from importlib import import_module
from typing import Protocol, cast

from reportgen.analysis.core.batch import Batch
from reportgen.analysis.core.remarks import Remark
from reportgen.analysis.core.solved import Solved
from reportgen.analysis.core.trajectory import Trajectory
from reportgen.model.methods import AUTO, Method


class Solver(Protocol):
    """What every method's module has."""

    def prepare(self, batch: Batch) -> tuple[Batch, list[Remark]]:
        """Choose a step if one is needed, and refuse work that is past the limits. The remarks are for every run."""

    def solve(self, batch: Batch) -> Solved:
        """The tables, results and remarks of every lane, or a refusal."""


class CurveSolver(Solver, Protocol):
    """What a deterministic method's module also has."""

    def trajectory(self, batch: Batch) -> Trajectory:
        """With no checks. A lane that fails is NaN."""


def solver_of(method: Method) -> Solver:
    return cast(Solver, import_module(f"{__package__}.{method.solver}"))


def quick_trajectory(batch: Batch) -> Trajectory:
    """By the batch's own method, unchecked. For a random method, the deterministic curve."""
    method = AUTO if batch.model.method.is_random else batch.model.method
    return cast(CurveSolver, solver_of(method)).trajectory(batch)
