"""The stability of a steady state, from the eigenvalues of its Jacobian with the conserved totals taken out."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum, StrEnum, auto

import numpy as np

from reportgen.analysis.steady_state.newton import BALANCED, AutonomousSystem
from reportgen.formula.functions import Array
from reportgen.text import Text

# A real part is zero if it is under these shares of its own eigenvalue, and of the largest.
OWN_ROUNDING, LARGEST_ROUNDING = 1e-9, 1e-13
SPLIT_ROOT = 1e-6  # Rounding splits a double eigenvalue into a pair, with an imaginary part under this share.
UNSEEN_IMBALANCE = 10 * BALANCED  # With a margin over what Newton's method accepts.
NEARBY_POINTS, FURTHEST_NEARBY = 4, 1e-4  # The distance is a share of each state.
MULTIPLIER_DECIMALS = 10  # To which the size of a map's multiplier is told from 1.


class Stability(StrEnum):
    STABLE = "stable"
    UNSTABLE = "unstable"
    NEUTRAL = "neutral"


class Fate(Enum):
    """What the run does about a steady state."""

    ARRIVES = auto()
    CIRCLES = auto()


@dataclass(frozen=True)
class Equilibrium:
    state: dict[str, float]
    stability: Stability
    eigenvalues: tuple[complex, ...]  # The leading one first. For a map, its multipliers.
    period: float | None  # Of small swings about it.
    behaviour: Text
    fate: Fate | None
    is_on_a_continuum: bool = False
    has_conserved_totals: bool = False  # They are taken out before the eigenvalues are found.

    @property
    def reached(self) -> bool:
        return self.fate is not None

    @property
    def is_circled(self) -> bool:
        return self.fate is Fate.CIRCLES


def judged(
    system: AutonomousSystem, point: Array, step: float | None, fate: Fate | None, *, on_continuum: bool
) -> Equilibrium:
    """`point` is (states,), in the system's first lane. `step` is that of a map."""
    rates = _eigenvalues(system, point)
    if step:
        eigenvalues = 1 + step * rates
        growth = np.round(np.abs(eigenvalues) - 1, MULTIPLIER_DECIMALS)
        frequencies = np.abs(np.angle(eigenvalues)) / step
    else:
        eigenvalues, growth, frequencies = rates, rates.real, np.abs(rates.imag)
    order = np.lexsort([-eigenvalues.imag, -growth])
    rates, eigenvalues, growth, frequencies = rates[order], eigenvalues[order], growth[order], frequencies[order]

    leading = growth[0] if len(growth) else 0.0
    if leading > 0:
        stability = Stability.UNSTABLE
    elif leading < 0 and not on_continuum:
        stability = Stability.STABLE
    else:
        stability = Stability.NEUTRAL
    # A swing shows if it leads, or if it turns faster than it dies away.
    shows = (growth == leading) | ((leading < 0) & (frequencies > np.abs(rates.real)))
    swings = bool(frequencies[shows].any())
    is_saddle = bool((growth < 0).any())
    return Equilibrium(
        state=dict(zip(system.equations.states, (point + 0.0).tolist(), strict=True)),  # Adding 0.0 turns -0.0 to 0.0.
        stability=stability,
        eigenvalues=tuple(eigenvalues.tolist()),
        period=next((2 * math.pi / float(frequency) for frequency in frequencies if frequency), None),
        behaviour=_behaviour(stability, fate, swings=swings, is_saddle=is_saddle, on_continuum=on_continuum),
        fate=fate,
        is_on_a_continuum=bool(on_continuum),
        has_conserved_totals=bool(system.total_counts(0)),
    )


def _eigenvalues(system: AutonomousSystem, point: Array) -> Array:
    """With the parts that are within their error set to zero."""
    free, first_lane = system.free_directions(0), np.zeros(1, int)
    jacobian = system.jacobians(point[:, None], first_lane)[0]
    found = np.linalg.eigvals(free.T @ jacobian @ free).astype(complex)
    sizes = np.abs(found)
    noise = OWN_ROUNDING * sizes + LARGEST_ROUNDING * sizes.max(initial=0)
    noise += system.eigenvalue_noise(point[:, None], first_lane)
    noise += _spread_nearby(system, point, jacobian, found)
    real = np.where(np.abs(found.real) > noise, found.real, 0)
    least_swing = SPLIT_ROOT * sizes + LARGEST_ROUNDING * sizes.max(initial=0)  # A double 0 is split too.
    imaginary = np.where(np.abs(found.imag) > least_swing, found.imag, 0)
    return np.asarray(real + 1j * imaginary)


def _spread_nearby(system: AutonomousSystem, point: Array, jacobian: Array, eigenvalues: Array) -> Array:
    """How far each real part moves among the points that balance as well as this one.

    At a double root they reach to the square root of the rounding error, and the eigenvalue takes either sign.
    """
    if not len(eigenvalues):
        return np.zeros(0)
    free, first_lane, equations = system.free_directions(0), np.zeros(1, int), system.equations
    terms = equations.for_lanes(equations.rounding, system.values)(first_lane)(0.0, point[:, None])
    signs = np.random.default_rng(0).choice([-1, 1], (len(point), NEARBY_POINTS))
    residuals = UNSEEN_IMBALANCE * np.nan_to_num(terms, posinf=0) * signs
    moves = free @ np.linalg.pinv(free.T @ jacobian @ free) @ free.T @ residuals
    furthest = FURTHEST_NEARBY * np.abs(point[:, None])
    nearby = point[:, None] + np.clip(moves, -furthest, furthest)

    others = np.linalg.eigvals(free.T @ system.jacobians(nearby, np.zeros(NEARBY_POINTS, int)) @ free)
    differences = others[:, None, :] - eigenvalues[None, :, None]  # (points, eigenvalues, others)
    nearest = np.take_along_axis(differences, np.abs(differences).argmin(axis=2)[..., None], axis=2)
    return np.asarray(np.abs(nearest.real).max(axis=(0, 2)))


def _behaviour(stability: Stability, fate: Fate | None, *, swings: bool, is_saddle: bool, on_continuum: bool) -> Text:
    if stability is Stability.STABLE:
        return Text("Stable: spirals in") if swings else Text("Stable: settles")
    if stability is Stability.NEUTRAL:
        if on_continuum:
            return Text("Neutral: one of a continuum")
        return Text("Neutral: cycles around it") if swings else Text("Neutral: on the edge of stability")
    if swings:
        return Text("Unstable: spirals out to a cycle") if fate is Fate.CIRCLES else Text("Unstable: spirals out")
    return Text("Unstable: a saddle") if is_saddle else Text("Unstable: moves away")
