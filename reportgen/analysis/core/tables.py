"""Tables that are worked out when first read. Of a long sweep, most outputs read only the results."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from reportgen.analysis.core.trajectory import Trajectory
from reportgen.formula.functions import Array, finite_or_nan
from reportgen.solvers.ode.dense_output import DenseOutput
from reportgen.solvers.ode.step_control import FOLLOWED_TO

WORTH_KEEPING = 4  # A solution more than this many times the size of its table is turned into the table at once.


def tidied(values: Array) -> Array:
    """Below what the solver follows, a number has no meaning and may have either sign."""
    return finite_or_nan(np.where(np.abs(values) < FOLLOWED_TO, 0.0, values))


class BatchTable(Mapping[str, Array]):
    """Each column as (lanes, rows)."""

    def __init__(self, trajectory: Trajectory) -> None:
        self._names = dict.fromkeys(trajectory.model.columns)
        self._columns: dict[str, Array] = {}
        self._trajectory: Trajectory | None = trajectory
        cells = trajectory.size * trajectory.settings.row_count * len(self._names)
        if isinstance(trajectory.solution, DenseOutput) and trajectory.solution.terms.size > WORTH_KEEPING * cells:
            self._fill()

    def _fill(self) -> None:
        if self._trajectory:
            columns = self._trajectory.table(list(self._names), self._trajectory.settings.rows())
            self._columns = {name: tidied(column) for name, column in columns.items()}
            self._trajectory = None

    def __getitem__(self, name: str) -> Array:
        self._fill()
        return self._columns[name]

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


class RunTable(Mapping[str, Array]):
    """One lane of a batch's table, after a column of times."""

    def __init__(self, times: Array, batch: Mapping[str, Array], lane: int) -> None:
        self._times, self._batch, self._lane = times, batch, lane

    def __getitem__(self, name: str) -> Array:
        return self._times if name == "t" else np.asarray(self._batch[name][self._lane])

    def __contains__(self, name: object) -> bool:
        return name == "t" or name in self._batch

    def __iter__(self) -> Iterator[str]:
        return iter(["t", *self._batch])

    def __len__(self) -> int:
        return 1 + len(self._batch)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)  # A worker sends the numbers, not the solution behind them.
