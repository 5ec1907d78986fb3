"""A table."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True)
class Value:
    """A cell of a table: `text` and `detail` for a reader, `number` for a sheet."""

    text: str = ""
    number: float | datetime | None = None
    is_share: bool = False
    detail: str = ""


BLANK = Value()
DASH = "–"  # For what a run does not have at all.


@dataclass(frozen=True)
class Table:
    title: str
    header: tuple[str, ...]
    rows: tuple[tuple[Value, ...], ...]
    labels: int = 1  # Leading columns that say what a row is.
    note: str = ""
    is_matrix: bool = False  # Then it is set small, and not cut into parts that fit a phone.
