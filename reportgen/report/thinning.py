"""Choosing a few of many. Whoever leaves out what a reader would expect must also say so."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeVar

T = TypeVar("T")


def spaced_indices(count: int, most: int) -> list[int]:
    """At most `most`, evenly spread, with the first and the last."""
    if count <= most:
        return list(range(count))
    return sorted({round(step * (count - 1) / (most - 1)) for step in range(most)})


def spaced(items: Sequence[T], most: int) -> list[T]:
    return [items[index] for index in spaced_indices(len(items), most)]
