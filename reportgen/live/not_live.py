"""Why a run, or one of its results, is written as values."""

from __future__ import annotations

from enum import Enum, auto


class Obstacle(Enum):
    BUDGET = auto()  # Too many formulas.
    EXCEL_LIMIT = auto()  # A formula is too long or deep, or the columns too many.
    UNSTABLE = auto()  # The steps blow up. Finer ones may not.
    EVENTS_ON_STATES = auto()  # No formula gives their times, so no row can be put at them.
    DELAY = auto()  # One is shorter than a step, or a row reads its own past.
    NO_FORMULA = auto()  # A sheet has no way to work it out, or would overflow, or cannot follow its chaos.


class NotLiveError(Exception):
    def __init__(self, obstacle: Obstacle = Obstacle.NO_FORMULA) -> None:
        super().__init__(obstacle)
        self.obstacle = obstacle
