"""The inputs of a grouped model that a workbook lays out by member, as a table or a matrix."""

from __future__ import annotations

from dataclasses import dataclass

from reportgen.live.references import InputReference, TableReference

Source = InputReference | TableReference


@dataclass(frozen=True)
class BlockCell:
    text: str = ""  # For a member that no number sets.
    source: Source | None = None
    value: float = 0.0
    is_share: bool = False
    is_its_own: bool = False  # The source is this member's alone, so it can be changed here.


@dataclass(frozen=True)
class Block:
    title: str
    corner: str
    rows: tuple[str, ...]
    columns: tuple[str, ...]
    cells: tuple[tuple[BlockCell, ...], ...]
