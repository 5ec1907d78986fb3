"""All the steady states of one run, and the stability of each."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from reportgen.analysis.core.equations import dynamics_of
from reportgen.analysis.core.outcome import Equilibrium, Remark
from reportgen.analysis.core.parameters import state_bounds
from reportgen.analysis.core.trajectory import Curve
from reportgen.analysis.steady_state.long_run import destination, held_inputs
from reportgen.analysis.steady_state.newton import Landscape
from reportgen.formula import discontinuities
from reportgen.formula.functions import Array
from reportgen.text import Text

STARTS = 240
MOST_STATES_SEARCHED = 60
MOST_LISTED = 12
SAME = 1e-5


@np.errstate(all="ignore")
def find_equilibria(curve: Curve) -> tuple[tuple[Equilibrium, ...], list[Remark]]:
    model, timing = curve.model, curve.timing
    jumps = discontinuities.jumps(dynamics_of(model).graph, model.rates, model.states)
    if any(jump.function == "MOD" for jump in jumps) and model.method == "discrete":
        return (), []  # A map that wraps round has no neighbourhoods for Newton's method to work in.
    landscape, reached, tallies = destination(curve)
    if not np.isfinite(landscape.anchor).all():
        return (), []
    starts = _starts(landscape)
    found = _distinct(np.hstack([reached, landscape.steady_near(starts, np.zeros(starts.shape[1], int))]), landscape)
    is_reached = np.isfinite(reached).all() & (np.arange(found.shape[1]) == 0)
    continuum = _on_a_continuum(landscape, found)
    kept = np.flatnonzero(
        (~continuum | is_reached) & (landscape.imbalance(found, np.zeros(found.shape[1], int))[1] < 1e-8)
    )
    distance = (np.abs(found - landscape.anchor) / landscape.scale).sum(axis=0)
    kept = kept[np.lexsort([distance[kept], ~is_reached[kept]])]
    step = timing.dt if model.method == "discrete" else None
    listed = tuple(
        _judged(landscape, found[:, k], step, bool(is_reached[k]), bool(continuum[k])) for k in kept[:MOST_LISTED]
    )
    listed = tuple(replace(each, state={s: v for s, v in each.state.items() if s not in tallies}) for each in listed)
    notes = [Text("These keep growing, and are left out of the steady states: {names}.", names=tallies)] * bool(
        tallies and listed
    )
    if continuum.any():
        notes.append(
            Text(
                "The steady states form a continuum, so where the run ends depends on where it starts. The one "
                "that it reaches is given."
            )
            if (continuum & is_reached).any()
            else Text("Some steady states form a continuum that the run does not reach. They are not listed.")
        )
    if len(kept) > MOST_LISTED:
        notes.append(
            Text("There are more steady states than the {count} nearest, which are listed.", count=MOST_LISTED)
        )
    if len(model.states) > MOST_STATES_SEARCHED:
        notes.append(Text("In a model this large, only the steady state that the run heads for is sought."))
    return listed, [*map(Remark, notes), *(held_inputs(model) if listed else [])]


def _starts(landscape: Landscape) -> Array:
    """Near the run, at every common magnitude, at unrelated magnitudes, and on the faces where some states are 0."""
    size, scale, random = len(landscape.anchor), landscape.scale, np.random.default_rng(0)
    count = 0 if size > MOST_STATES_SEARCHED else max(4, min(STARTS, STARTS * 40 // size**2) // 3)
    shape = (size, count)
    common = 10 ** (np.linspace(-9, 12, count) + random.uniform(-1, 1, shape))
    starts = np.hstack(
        [scale * random.uniform(0, 2, shape), scale * common, scale * 10 ** random.uniform(-6, 6, shape)]
    )
    lower, upper = state_bounds(landscape.dynamics.model, landscape.values, 1)
    some = random.random((2, 3 * count)) < 0.3
    starts[some[0] & (random.random(starts.shape) < 0.5)] = 0
    starts[some[1] & (random.random(starts.shape) < 0.6) & (lower < 0)] *= -1
    return np.asarray(np.clip(np.hstack([starts, np.zeros((size, min(count, 1)))]), lower, upper))


def _distinct(points: Array, landscape: Landscape) -> Array:
    kept = np.empty((len(points), 0))
    for point in points.T[np.isfinite(points).all(axis=0)]:
        allowed = SAME * np.abs(point[:, None]) + 1e-13 * landscape.scale
        if not (np.abs(kept - point[:, None]) <= allowed).all(axis=0).any():
            kept = np.column_stack([kept, point])
    return kept


def _on_a_continuum(landscape: Landscape, points: Array) -> Array:
    """Whether a nudge along the flattest free direction leads to another steady state, and not back."""
    count, free = points.shape[1], landscape.free_directions(0)
    if not count or not free.size:
        return np.zeros(count, bool)
    lanes, sizes = np.zeros(count, int), (np.abs(points) + 1e-3 * landscape.scale).T
    matrices = np.concatenate([landscape.jacobians(points, lanes), landscape.conserved[lanes]], axis=1) * sizes[:, None]
    _, singular, rows = np.linalg.svd(np.nan_to_num(matrices / np.abs(matrices).max(axis=2, keepdims=True)))
    flat = np.flatnonzero(singular[:, -1] <= 1e-7)
    nudge, found = 1e-2 * (rows[flat, -1] * sizes[flat]).T, np.zeros(count, bool)
    both = np.tile(flat, 2)
    moved = landscape.steady_near(points[:, both] + np.hstack([nudge, -nudge]), lanes[both], 15) - points[:, both]
    distance = np.linalg.norm(moved / sizes[both].T, axis=0)
    found[both[(distance > 1e-3) & (distance < 0.1)]] = True
    return found


def _judged(landscape: Landscape, point: Array, step: float | None, reached: bool, continuum: bool) -> Equilibrium:
    free = landscape.free_directions(0)
    rates = np.linalg.eigvals(free.T @ landscape.jacobians(point[:, None], np.zeros(1, int))[0] @ free).astype(complex)
    noise = (
        1e-9 * np.abs(rates)
        + 1e-13 * np.abs(rates).max(initial=0)
        + landscape.rate_noise(point[:, None], np.zeros(1, int))
    )
    rates = np.where(np.abs(rates.real) > noise, rates.real, 0) + 1j * np.where(
        np.abs(rates.imag) > 1e-6 * np.abs(rates), rates.imag, 0
    )
    eigenvalues = 1 + step * rates if step else rates
    growth = np.round(np.abs(eigenvalues) - 1, 10) if step else rates.real
    turning = np.abs(np.angle(eigenvalues)) / step if step else np.abs(rates.imag)
    order = np.lexsort([-eigenvalues.imag, -growth])
    eigenvalues, growth, turning = eigenvalues[order], growth[order], turning[order]
    leading = growth[0] if len(growth) else 0.0
    stability = "unstable" if leading > 0 else "stable" if leading < 0 and not continuum else "neutral"
    period = next((2 * math.pi / float(speed) for speed in turning if speed), None)
    turns = bool(turning[(growth == leading) | ((leading < 0) & (turning > np.abs(rates.real[order])))].any())
    behaviour = _behaviour(
        stability, turns=turns, saddle=bool((growth < 0).any()), continuum=continuum, circled=reached
    )
    state = dict(zip(landscape.dynamics.states, (point + 0.0).tolist(), strict=True))
    return Equilibrium(state, stability, tuple(eigenvalues.tolist()), period, behaviour, reached)


def _behaviour(stability: str, *, turns: bool, saddle: bool, continuum: bool, circled: bool) -> Text:
    if stability == "stable":
        return Text("Stable: spirals in") if turns else Text("Stable: settles")
    if stability == "neutral":
        if continuum:
            return Text("Neutral: one of a continuum")
        return Text("Neutral: cycles around it") if turns else Text("Neutral: on the edge of stability")
    if turns:
        return Text("Unstable: spirals out to a cycle") if circled else Text("Unstable: spirals out")
    return Text("Unstable: a saddle") if saddle else Text("Unstable: moves away")
