"""Formulas typed into a workbook's cells, put into the scenario language.

A formula that the sheet can calculate keeps the meaning it has there: a reference becomes the key's name where that
means the same in every scenario, and otherwise the contents of its cell. One that the sheet cannot calculate, such as
=IF(t < 30, 1, 0.4), is taken as typed. Any other falls back on the value that the sheet shows.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace

from openpyxl.utils import coordinate_to_tuple

from reportgen import limits
from reportgen.errors import Cell, refusal
from reportgen.formula.parser import NAME, FormulaError, parse
from reportgen.formula.to_text import as_text
from reportgen.formula.tree import Name, Node, substitute
from reportgen.reading.headings import ANCHORS, DESCRIPTIVE, role_of
from reportgen.reading.table import SHEET_ERROR, folded
from reportgen.text import Text

Place = tuple[int, int]

_ADDRESS = re.compile(r"[A-Za-z]{1,3}[1-9]\d{0,6}")
_KEY = re.compile(rf"{NAME}(\(0\))?")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_TIME_AS_EXCEL_SAVES_IT = re.compile(r"_xleta\.T\b")  # Excel 365 takes a bare t for its function T.
_MOST_HOPS = 30


def with_formulas_read(
    cells: Mapping[Place, Cell], formulas: Mapping[Place, str], named: Mapping[str, Place], title: str
) -> tuple[list[Cell], list[Text]]:
    """The cells, and warnings of formulas that could mean something else."""
    reader = _Reader(cells, formulas, named, title)
    remarks = {row for (row, column), cell in cells.items() if not column and cell.text.startswith("#")}
    remarks -= {row for row in remarks if SHEET_ERROR.match(cells[row, 0].text)}
    return [reader.read(place, 0) for place in cells if place[0] not in remarks], reader.doubts


class _Reader:
    def __init__(
        self, cells: Mapping[Place, Cell], formulas: Mapping[Place, str], named: Mapping[str, Place], title: str
    ):
        self.cells, self.formulas, self.named = cells, formulas, named
        quoted = re.escape(title.replace("'", "''"))
        self.noise = re.compile(rf"\$|_xl[a-z]+\.|'{quoted}'!|\b{re.escape(title)}!")
        self.done: dict[Place, Cell] = {}
        self.doubts: list[Text] = []
        self.keys = {
            row: cell.text for (row, column), cell in cells.items() if not column and _KEY.fullmatch(cell.text)
        }
        self.is_tall = any(folded(key) in ANCHORS for key in self.keys.values())
        self.spelling = {key.casefold(): key for key in self.keys.values()} | {key: key for key in self.keys.values()}
        described = {place[1] for place, cell in cells.items() if role_of(cell) in DESCRIPTIVE}
        self.filled: dict[int, list[int]] = {}
        for row, column in cells:
            if column and column not in described:
                self.filled.setdefault(row, []).append(column)
        self.shared_column = min((columns[0] for columns in self.filled.values()), default=1)

    def read(self, place: Place, hops: int) -> Cell:
        cell = self.cells[place]
        if place not in self.formulas:
            return cell
        if place not in self.done:
            try:
                self.done[place] = self.translated(place, hops)
            except FormulaError as error:
                if not cell.text and hops:
                    raise
                if not cell.text and not self.formulas[place].rstrip(")").endswith('""'):
                    cause = f"The formula has no saved value, and cannot be worked out here. {error.cause}"
                    raise refusal(cell, cause, "Open the workbook in Excel or LibreOffice, and save it.") from None
                self.done[place] = cell
        return self.done[place]

    def translated(self, place: Place, hops: int) -> Cell:
        cell, text = self.cells[place], self.formulas[place]
        if "T" not in self.keys.values():
            text = _TIME_AS_EXCEL_SAVES_IT.sub("t", text)
        text = self.noise.sub("", text)
        if hops > _MOST_HOPS:
            raise FormulaError("It refers to itself, or through too many cells.", "")
        is_data = not self.is_tall and cell.text and not SHEET_ERROR.match(cell.text)
        if is_data or _DATE.match(cell.text):
            return cell
        tree = parse(text)
        targets = {name: target for name in tree.names if (target := self.target(name))}
        if isinstance(tree, Name) and targets and not self.can_name(targets[tree.name], place):
            source = self.read(targets[tree.name], hops + 1)
            return replace(cell, text=source.text, exact=source.exact)
        if len(targets) == len(tree.names):
            tree = parse(text, as_sheet=True)
        elif cell.text and not SHEET_ERROR.match(cell.text) and cell.text != "0":
            return cell  # The sheet knows something that we do not, such as a name on another sheet.
        replacements = {name: self.meaning(name, targets.get(name), place, hops) for name in tree.names}
        self.doubt_time(cell, tree, targets)
        written = as_text(substitute(tree, replacements))
        if len(written) > limits.CELL_CHARACTERS:
            raise FormulaError("With the cells that it refers to, it is past the limit on length.", "")
        return replace(cell, text=written, exact=True)

    def doubt_time(self, cell: Cell, tree: Node, targets: Mapping[str, Place]) -> None:
        """A sheet ignores case, so beside a key T it does not keep which of t and T was typed."""
        if "T" not in self.keys.values():
            return
        for name in sorted(tree.names & {"t", "T"}):
            text = Text(
                "{cell}: a sheet cannot tell time, t, from the key T. It was read as {meant}. To be sure of either, "
                "type the formula as text, without the =.",
                cell=cell.place,
                meant="T" if name in targets else name,
            )
            self.doubts.append(text)

    def target(self, name: str) -> Place | None:
        if name.casefold() in self.named:
            return self.named[name.casefold()] if self.named[name.casefold()] in self.cells else None
        if not _ADDRESS.fullmatch(name):
            return None
        row, column = coordinate_to_tuple(name.upper())
        place = (row - 1, column - 1)
        # A spreadsheet takes the key k1 for the cell K1.
        is_key = name.casefold() in self.spelling and not (place in self.cells and row - 1 in self.keys)
        return place if place in self.cells and not is_key else None

    def can_name(self, target: Place, user: Place) -> bool:
        if not self.is_tall or target[0] == user[0] or target[0] not in self.keys:
            return False
        return (
            self.filled.get(target[0]) == [target[1]] == [self.shared_column]
            or target[1] == user[1] != self.shared_column
        )

    def meaning(self, name: str, target: Place | None, user: Place, hops: int) -> Node:
        if target is None:
            return Name(self.spelling.get(name) or self.spelling.get(name.casefold(), name) if name != "t" else name)
        if self.can_name(target, user):
            return Name(self.keys[target[0]])
        source = self.read(target, hops + 1)
        if _DATE.match(source.text):
            raise FormulaError("It calculates with a date.", "")
        return parse(source.text)
