"""What a fit's data say of each direction in the space of parameters, and so of any number that follows from them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from reportgen.formula.functions import Array

UNSEEN_SHARE = 1e-3  # A quantity has no standard error if more of its slope than this lies where the data are blind.


@dataclass(frozen=True)
class Sensitivity:
    """At the best fit. Matrices have a row a parameter."""

    point: Array
    trials: Array  # Points, a row each: with each parameter nudged up, then with each nudged down.
    widths: Array  # The distance between each pair of those.
    effects: Array  # How far a unit of each parameter moves the predictions, in units of their noise.
    factors: Array  # Columns L, such that the covariance is scale² L Lᵀ.
    blind: Array  # Orthonormal columns, in units of equal effect: the directions of which the data say nothing.
    leverages: Array  # Of each observation. They add up to the number of parameters.
    scale: float = 1.0  # The noise, as a multiple of that by which the observations were weighed.

    def correlations(self) -> Array:
        directions = self.factors / np.linalg.norm(self.factors, axis=1, keepdims=True)
        return np.asarray(directions @ directions.T)

    def is_blind_to(self, slopes: Array) -> bool:
        is_idle = self.effects == 0
        if slopes[is_idle].any():
            return True
        scaled = slopes / np.where(is_idle, 1, self.effects)
        return bool(np.linalg.norm(scaled @ self.blind) > UNSEEN_SHARE * np.linalg.norm(scaled))

    def standard_errors(self, names: Iterable[str], in_trials: Mapping[str, Array]) -> dict[str, float]:
        """By their slopes, of those that follow from the parameters. NaN where the data do not determine one."""
        errors = {}
        for name in names:
            above, below = np.split(np.broadcast_to(in_trials[name], len(self.trials)), 2)
            slopes = (above - below) / self.widths
            if self.is_blind_to(slopes):
                errors[name] = np.nan
            elif slopes.any():
                errors[name] = self.scale * float(np.linalg.norm(slopes @ self.factors))
        return errors
