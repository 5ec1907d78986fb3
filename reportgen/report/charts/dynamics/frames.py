"""The part of the plane that a chart shows, and lines and arrows in it. Places are (2, points), and NaN parts lines."""

from __future__ import annotations

import math

import numpy as np

from reportgen.analysis.dynamics.plane import joined_lines
from reportgen.formula.functions import Array
from reportgen.report.document.chart import INK, SOLID, Frame, Mark, Trace
from reportgen.solvers.common import Span

MARGIN = 0.04  # Of the range of the values.
NEAR_ZERO = 0.4  # An axis that comes within this share of its length from 0 goes to 0.
ROUND_STEPS, MOST_STEPS = (1, 2, 5, 10), 12
ROUNDING = 1e-6  # Of a step or a range.

SHAPE = np.array([[1.5], [1.0]])  # Of a usual chart. Arrows are true in any other, with their heads a little skewed.
BARB_ANGLE = 0.45  # Radians.
FINEST = 0.002  # Of the frame's height. Points closer than this are one to the eye.


def span_around(values: Array, margin: float = MARGIN, allowed: Span = (-math.inf, math.inf)) -> Span:
    """With round ends. Its margin stays on the values' side of 0, and within what is allowed."""
    least, greatest = float(np.nanmin(values)), float(np.nanmax(values))
    size = max(abs(least), abs(greatest))
    width = greatest - least if greatest - least > ROUNDING * size else size or 1.0
    low, high = least - margin * width, greatest + margin * width
    if -ROUNDING * width <= least < NEAR_ZERO * width and greatest > 0:
        low = 0.0
    power = 10.0 ** math.floor(math.log10((high - low) / MOST_STEPS))
    step = next(each * power for each in ROUND_STEPS if high - low <= MOST_STEPS * each * power * (1 + ROUNDING))
    low, high = step * math.floor(low / step + ROUNDING), step * math.ceil(high / step - ROUNDING)
    low, high = max(low, min(allowed[0], least)), min(high, max(allowed[1], greatest))
    return (low, high) if low < high else (low, low + width)


def _as_seen(places: Array, frame: Frame) -> Array:
    """In heights of the frame, from its corner."""
    return np.asarray((places - np.array(frame)[:, :1]) / np.diff(frame) * SHAPE)


def _from_seen(seen: Array, frame: Frame) -> Array:
    return np.asarray(seen / SHAPE * np.diff(frame) + np.array(frame)[:, :1])


def trace_of(mark: Mark, places: Array, label: str = "", colour: str = INK, dash: int = SOLID) -> Trace:
    return Trace(mark, places[0], places[1], label, colour, dash)


def visible(line: Array, frame: Frame) -> Array:
    """Without the points that are out of sight, or that the eye could not tell from the one before."""
    if not line.size:
        return line
    seen = _as_seen(line, frame)
    is_finite = np.isfinite(seen[0]) & np.isfinite(seen[1])
    starts, ends = seen[:, :-1], seen[:, 1:]
    is_beyond = (np.maximum(starts, ends) < -FINEST) | (np.minimum(starts, ends) > SHAPE + FINEST)
    may_show = is_finite[:-1] & is_finite[1:] & ~is_beyond.any(axis=0)  # For each segment.
    before, after = np.append(False, may_show), np.append(may_show, False)
    travelled = np.append(0, np.where(may_show, np.hypot(*np.diff(seen)), 0).cumsum()) // FINEST
    is_kept = (before != after) | (before & (np.diff(travelled, prepend=0) > 0))
    parts = np.split(line[:, is_kept], np.flatnonzero((after & ~before)[is_kept])[1:], axis=1)
    return joined_lines([part for part in parts if part.size])


def arrows(places: Array, rates: Array, frame: Frame, length: float, head: float) -> Array:
    """Of one length, centred on `places`. Lengths are shares of the frame's height; with none, they are only heads."""
    directions = rates / np.diff(frame) * SHAPE
    speeds = np.hypot(*directions)
    moves = np.isfinite(speeds) & (speeds > 0)
    along = (directions[0] + 1j * directions[1])[moves] / speeds[moves]
    across, up = _as_seen(places, frame)[:, moves]
    tips = across + 1j * up + along * max(length, head) / 2
    left, right = (tips - head * along * np.exp(1j * side * BARB_ANGLE) for side in (1, -1))
    shaft = [tips - length * along, tips] if length else []
    strokes = np.stack([*shaft, left, tips, right, np.full(len(tips), np.nan)], axis=1).ravel()
    return _from_seen(np.array([strokes.real, np.where(np.isnan(strokes), np.nan, strokes.imag)]), frame)


def heads_along(line: Array, frame: Frame, head: float, spacing: float, most: int) -> Array:
    """Arrowheads on the part of a path that is in sight, about `spacing` apart."""
    seen = _as_seen(line, frame)
    is_in_sight = ((seen >= -FINEST) & (seen <= SHAPE + FINEST)).all(axis=0)
    lengths = np.where(is_in_sight[:-1] & is_in_sight[1:], np.hypot(*np.diff(seen)), 0)
    whole = float(lengths.sum())
    if whole < 3 * head:
        return np.empty((2, 0))
    count = min(most, math.ceil(whole / spacing))
    distances, travelled = (np.arange(count) + 0.5) * min(spacing, whole / count), lengths.cumsum()
    segments = np.searchsorted(travelled, distances)
    chords = np.diff(line)[:, segments]
    places = line[:, segments + 1] - chords * (travelled[segments] - distances) / lengths[segments]
    return arrows(places, chords, frame, 0, head)
