"""A point of a branch of steady states, found by Newton's method across the branch, and all that is known there.

Lengths and directions are measured in *sizes*: each state's own, and a share of the input's range.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from reportgen.analysis.dynamics.family import Family
from reportgen.analysis.steady_state.stability import LARGEST_ROUNDING, OWN_ROUNDING, Stability
from reportgen.formula.functions import Array

ITERATIONS = 8
CONVERGED = 1e-8  # After a correction so small, Newton's method leaves only rounding.
OUTSIDE = (
    1e-8  # A state so little past its bound is on it. The input stops so far short of its ends, which may be poles.
)

# The input is measured by its range, but more finely where it is small.
SIZES_AN_INPUT, FINEST_SHARE = 3, 0.02

NUDGE = 1e-3
SINGULAR, SINGULAR_BESIDE_NEARBY = 1e-11, 1e-3


@dataclass(frozen=True)
class Station:
    point: Array
    tangent: Array  # Of length 1.
    orientation: float  # The sign of the determinant of the slopes and the tangent. It changes where branches cross.
    log_determinant: float
    eigenvalues: Array  # The fastest growing first. For a map, its multipliers.
    growth: Array  # Above 0 for each that grows.
    signs: Array  # Of the growth, and 0 within rounding.
    margin: float  # Below 0 outside the allowed ranges.

    @property
    def unstable_count(self) -> int:
        return int(np.count_nonzero(self.signs > 0))

    @property
    def stability(self) -> Stability:
        if self.signs[0] == 0:
            return Stability.NEUTRAL
        return Stability.UNSTABLE if self.signs[0] > 0 else Stability.STABLE

    @property
    def character(self) -> tuple[bool, float, int, bool]:
        """Something happens between two stations that differ in this."""
        return bool(self.tangent[-1] > 0), self.orientation, self.unstable_count, self.margin < 0


@dataclass(frozen=True)
class Corrector:
    family: Family
    scale: Array  # (free states,): the least size of each.
    period: int = 1  # Of a map's orbit.

    def sizes(self, point: Array) -> Array:
        low, high = self.family.span
        finest = low if low > 0 else FINEST_SHARE * (high - low)
        of_the_input = min(high - low, SIZES_AN_INPUT * abs(point[-1]) + finest)
        return np.append(np.maximum(self.scale, np.abs(point[:-1])), of_the_input)

    def distance(self, one: Array, other: Array) -> float:
        return float(np.linalg.norm((other - one) / self.sizes(one)))

    def station_near(self, guess: Array, heading: Array) -> Station | None:
        """In the plane through `guess` that is square to `heading`. None if Newton's method does not converge."""
        sizes, point, moved = self.sizes(guess), guess, np.inf
        bordered, errors = np.empty((len(guess), len(guess))), np.zeros(len(guess))
        bordered[-1] = heading
        try:
            for _ in range(ITERATIONS):
                errors[:-1], slopes = self.family.residual_at(point, self.period)
                bordered[:-1] = slopes * sizes
                if not (np.isfinite(bordered).all() and np.isfinite(errors).all()):
                    return None
                if moved <= CONVERGED or not errors.any():
                    return self._station(point, slopes, bordered)
                correction = np.linalg.solve(bordered, errors)
                point, moved = point - correction * sizes, np.abs(correction).max()
        except np.linalg.LinAlgError:
            return None
        return None

    def _station(self, point: Array, slopes: Array, bordered: Array) -> Station:
        tangent = np.linalg.inv(bordered)[:, -1]
        orientation, log_determinant = np.linalg.slogdet(bordered)
        eigenvalues = np.linalg.eigvals(slopes[:, :-1]) + (1 if self.family.is_map else 0)
        moduli = np.abs(eigenvalues)
        growth = moduli - 1 if self.family.is_map else eigenvalues.real
        signs = np.sign(growth) * (np.abs(growth) > OWN_ROUNDING * moduli + LARGEST_ROUNDING * moduli.max())
        order = np.argsort(-growth)
        return Station(
            point,
            tangent / np.linalg.norm(tangent),
            float(orientation),
            float(log_determinant),
            eigenvalues[order],
            growth[order],
            signs[order],
            self._margin(point),
        )

    def _margin(self, point: Array) -> float:
        family, sizes, value = self.family, self.sizes(point), float(point[-1])
        states, (lower, upper), (low, high) = family.states_at(point), family.bounds_at(value), family.span
        state_sizes = np.abs(family.moves) @ sizes[:-1]
        moving = state_sizes > 0
        of_states = (np.minimum(states - lower, upper - states)[moving] / state_sizes[moving]).min()
        return float(min(of_states + OUTSIDE, min(value - low, high - value) / sizes[-1] - OUTSIDE))

    def heading_at(self, point: Array) -> Array | None:
        """Along the branch through a steady state. None if there is no one branch: a continuum, or a double root."""
        sizes = self.sizes(point)
        nudge = NUDGE * sizes * np.random.default_rng(0).uniform(0.3, 1, len(point))
        here, nearby = (self.family.residual_at(each, self.period)[1] * sizes for each in (point, point + nudge))
        nearby = np.nan_to_num(nearby, posinf=0, neginf=0)
        rows = np.maximum(np.abs(here), np.abs(nearby)).max(axis=1, keepdims=True)
        if not (np.isfinite(here).all() and rows.all()):
            return None
        _, singular, directions = np.linalg.svd(here / rows)
        least_nearby = np.linalg.svd(nearby / rows, compute_uv=False)[-1]
        is_regular = singular[-1] > max(SINGULAR, SINGULAR_BESIDE_NEARBY * least_nearby)
        return np.asarray(directions[-1]) if is_regular else None
