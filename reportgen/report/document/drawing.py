"""A diagram that has been laid out: outlines, lines and lettering. Lengths are in the page's pixels, from top left."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

Point = tuple[float, float]

LETTER_SIZE, LINE_HEIGHT = 13, 16
INK = (31, 58, 95)
STROKE_WIDTH = 1.5


class Shape(Enum):
    BOX = auto()
    CLOUD = auto()
    DOT = auto()
    ARROWHEAD = auto()

    @property
    def shade(self) -> float:
        """Its share of ink, on white."""
        return {Shape.BOX: 0.08, Shape.CLOUD: 0.0}.get(self, 1.0)


class Stroke(Enum):
    """The length of a dash, and of the gap after it."""

    SOLID = (0, 0)
    DASHED = (7, 4)
    DOTTED = (2, 3)


class Alignment(Enum):
    """The share of a text that lies before its x."""

    START = 0.0
    MIDDLE = 0.5
    END = 1.0


class Outline(NamedTuple):
    shape: Shape
    corners: tuple[Point, ...]


class Line(NamedTuple):
    stroke: Stroke
    points: tuple[Point, ...]


class Lettering(NamedTuple):
    """One line of text."""

    text: str
    x: float
    y: float  # Of its middle.
    alignment: Alignment


@dataclass(frozen=True)
class Drawing:
    width: int
    height: int
    lines: tuple[Line, ...]
    outlines: tuple[Outline, ...]  # Drawn over the lines, in turn.
    letterings: tuple[Lettering, ...]
