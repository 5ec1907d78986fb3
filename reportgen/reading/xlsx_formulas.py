"""Formulas typed into a workbook's cells, put into the scenario language.

A formula that the sheet can calculate keeps the meaning it has there: a reference becomes the key's name where that
means the same in every scenario, and otherwise the contents of its cell. One that the sheet cannot calculate, such as
=IF(t < 30, 1, 0.4), is taken as typed. Any other falls back on the value that the sheet shows.
"""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from openpyxl.utils import coordinate_to_tuple

from reportgen import limits
from reportgen.errors import Cell, refusal, sentences
from reportgen.formula.everyday import as_typed
from reportgen.formula.function_names import is_borrowed, with_truths
from reportgen.formula.functions import FUNCTIONS, evaluate
from reportgen.formula.parser import FormulaError, is_reference, parse
from reportgen.formula.to_text import as_text
from reportgen.formula.tree import Name, Node, calls, substitute
from reportgen.reading.headings import ANCHORS, DESCRIPTIVE, role_of
from reportgen.reading.table import SHEET_ERROR, folded, starts_a_remark
from reportgen.text import Text

_A1 = re.compile(r"[A-Za-z]{1,3}[1-9]\d{0,6}")
_SAVE_IT = Text("Open the workbook in Excel or LibreOffice, and save it.")
_STORED_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_TIME_AS_EXCEL_SAVES_IT = re.compile(r"_xleta\.T\b")  # Excel 365 takes a bare t for its function T.
_CATCHES_ERRORS = re.compile(r"\b(?:IFERROR|ISERROR|ISNUMBER)\(", re.IGNORECASE)
_TIME = re.compile(r"(?<![\w\"'.])t(?![\w\"'(!])")
_CALLS_A_FILE = re.compile(r"""\w+\(\s*"?[^,;()]*\.(?:csv|tsv|txt|xlsx|ods)\b""", re.IGNORECASE)  # STEPS(a.csv, x)
_MOST_HOPS = 30  # From cell to cell. It ends a circle of references, well inside Python's limit on recursion.
_KEY_COLUMN = 0


class Address(NamedTuple):
    """From 0, as in a `Cell`."""

    row: int
    column: int

    @classmethod
    def from_a1(cls, text: str) -> Address:
        row, column = coordinate_to_tuple(text.upper())
        return cls(row - 1, column - 1)


def with_formulas_read(
    cells: Mapping[Address, Cell], formulas: Mapping[Address, str], named: Mapping[str, Address], title: str
) -> tuple[list[Cell], list[Text]]:
    """The cells of the sheet `title`, and warnings of formulas that could mean something else.

    `cells` holds what the sheet shows, and `named` its defined names, in lower case.
    """
    reader = _Reader(cells, formulas, named, title)
    remarks = {cell.row for cell in cells.values() if cell.column == _KEY_COLUMN and starts_a_remark(cell)}
    read = [reader.read(address, hops=0) for address in cells if address.row not in remarks]
    return read, reader.doubts


class _Reader:
    def __init__(
        self, cells: Mapping[Address, Cell], formulas: Mapping[Address, str], named: Mapping[str, Address], title: str
    ) -> None:
        self._cells = cells
        self._formulas = formulas
        self._named = named
        self._noise = _noise_in_formulas(title)
        self._done: dict[Address, Cell] = {}
        self.doubts: list[Text] = []

        # Only a key that a formula can name is of use here. One that is spelt otherwise is read by its contents.
        self._key_in_row = {
            cell.row: cell.text for cell in cells.values() if cell.column == _KEY_COLUMN and is_reference(cell.text)
        }
        keys = self._key_in_row.values()
        self._is_tall = any(folded(key) in ANCHORS for key in keys)
        self._has_key_named_t = "T" in keys
        self._spelling = {key.casefold(): key for key in keys} | {key: key for key in keys}
        self._value_columns = _value_columns_by_row(cells)
        self._last_column = max((address.column for address in cells), default=0) + 1
        self._shared_column = min((columns[0] for columns in self._value_columns.values()), default=1)

    def read(self, address: Address, hops: int) -> Cell:
        """`hops` counts the references that led here."""
        if address not in self._formulas:
            return self._cells[address]
        if address not in self._done:
            try:
                self._done[address] = self._translated(address, hops)
            except FormulaError as error:
                self._done[address] = self._as_shown(address, hops, error)
        return self._done[address]

    def _as_shown(self, address: Address, hops: int, error: FormulaError) -> Cell:
        cell = self._cells[address]
        if cell.text:
            self._doubt_fallback(cell, self._as_typed(self._formulas[address]))
            return cell
        if hops:
            raise error  # The cell that refers to this one may still have a value to show.
        if self._formulas[address].rstrip(")").endswith('""'):
            return cell  # It is blank on purpose, as =IF(B2, 1, "") may be.
        cause = sentences(Text("The formula has no saved value, and cannot be worked out here."), error.cause)
        raise refusal(cell, cause, _SAVE_IT) from None

    def _translated(self, address: Address, hops: int) -> Cell:
        if hops > _MOST_HOPS:
            self._doubt_chain(self._cells[address])
            raise FormulaError(Text("It refers to itself, or through too many cells."), _SAVE_IT)
        cell = self._cells[address]
        has_value = bool(cell.text) and not SHEET_ERROR.match(cell.text)
        text = self._as_typed(self._formulas[address])
        if _STORED_DATE.match(cell.text) or (has_value and not self._is_tall and not _CATCHES_ERRORS.search(text)):
            return cell
        if not has_value and _CALLS_A_FILE.match(text.removeprefix("=")):
            return replace(cell, text=text.removeprefix("="), exact=False)

        tree = self._parsed(text)
        targets = {name: target for name in tree.names if (target := self._target(name))}
        if isinstance(tree, Name) and targets and not self._can_name(targets[tree.name], address):
            source = self.read(targets[tree.name], hops + 1)  # A plain copy, which may be of words or a sweep.
            return replace(cell, text=source.text, exact=source.exact)
        if len(targets) == len(tree.names):
            if has_value and not self._is_tall and not _needs_a_run(tree):
                return cell
            tree = self._parsed(text, as_sheet=True)
        elif has_value and not self._shows_no_real_value(cell, text, tree, targets):
            return cell  # The sheet knows something that we do not, such as a name on another sheet.

        meanings = {
            name: self._meaning_of(targets[name], address, hops) if name in targets else self._as_key(name)
            for name in tree.names
        }
        if has_value and _is_everyday(tree) and not _needs_a_run(tree) and self._reads_words(meanings, targets):
            return cell  # SUM skips a cell of words, and IFERROR catches one.
        self._doubt_time(cell, tree, targets)
        written = as_text(substitute(as_typed(tree), meanings))
        if len(written) > limits.CELL_CHARACTERS:
            raise FormulaError(Text("With the cells that it refers to, it is past the limit on length."), _SAVE_IT)
        return replace(cell, text=written, exact=True)

    def _parsed(self, text: str, *, as_sheet: bool = False) -> Node:
        """A sheet puts in capitals whatever it takes for a function, even the initial value round(0)."""
        started = [key.removesuffix("(0)").upper() for key in self._key_in_row.values() if key.endswith("(0)")]
        return with_truths(parse(text, states=list(filter(is_borrowed, started)), as_sheet=as_sheet), self._spelling)

    def _shows_no_real_value(self, cell: Cell, text: str, tree: Node, targets: Mapping[str, Address]) -> bool:
        """Of a formula with names that are no filled cells of this sheet."""
        others = tree.names - targets.keys()
        if _is_everyday(tree) and all(self._is_blank_cell(name) for name in others):
            return False
        if cell.text == "0":  # It is what a library saves for a formula that it has not calculated.
            return True
        if not _CATCHES_ERRORS.search(text):
            return False
        if _needs_a_run(tree) or "t" in others:
            return True
        # To a sheet a state is an unknown name, so it shows what IFERROR falls back on.
        shown = {name: _number_in(self._cells[target]) for name, target in targets.items()}
        return math.isclose(evaluate(tree, dict.fromkeys(others, math.nan) | shown), _number_in(cell))

    def _is_blank_cell(self, name: str) -> bool:
        is_beside_the_table = _A1.fullmatch(name) and Address.from_a1(name).column <= self._last_column
        return bool(is_beside_the_table) and name.casefold() not in self._spelling

    def _reads_words(self, meanings: Mapping[str, Node], targets: Mapping[str, Address]) -> bool:
        names = (name for target in targets for name in meanings[target].names)
        return any(name.casefold() not in self._spelling for name in names)

    def _doubt_fallback(self, cell: Cell, formula: str) -> None:
        """To a sheet t is an error, so what it saves for IFERROR(LOG(t), 5) is 5."""
        if _CATCHES_ERRORS.search(formula) and _TIME.search(formula) and not self._has_key_named_t:
            text = Text(
                "{cell}: the formula could not be read, so its saved value, {value}, was used at all times. Type it as "
                "text, without the =, to be told why.",
                cell=cell.shown_address,
                value=cell.text,
            )
            self.doubts.append(text)

    def _doubt_chain(self, cell: Cell) -> None:
        text = Text(
            "{cell}: the formula refers to itself, or is reached through more than {limit} cells, so its saved value "
            "was used, and follows no other cell. Use the names of rows, or type a number.",
            cell=cell.shown_address,
            limit=_MOST_HOPS,
        )
        self.doubts.append(text)

    def _as_typed(self, formula: str) -> str:
        if not self._has_key_named_t:
            formula = _TIME_AS_EXCEL_SAVES_IT.sub("t", formula)
        return self._noise.sub("", formula)

    def _target(self, name: str) -> Address | None:
        """The filled cell that a name in a formula refers to."""
        if name.casefold() in self._named:
            address = self._named[name.casefold()]
        elif _A1.fullmatch(name):
            address = Address.from_a1(name)
            if name.casefold() in self._spelling and address.row not in self._key_in_row:
                return None  # A spreadsheet takes the key k1 for the cell K1.
        else:
            return None
        return address if address in self._cells else None

    def _can_name(self, target: Address, user: Address) -> bool:
        """Whether, to the formula at `user`, the key of the target's row means the target in every scenario."""
        if not self._is_tall or target.row == user.row or target.row not in self._key_in_row:
            return False
        if target.column == self._shared_column:
            return self._value_columns.get(target.row) == [target.column]  # No scenario replaces it.
        return target.column == user.column

    def _meaning_of(self, target: Address, user: Address, hops: int) -> Node:
        if self._can_name(target, user):
            return Name(self._key_in_row[target.row])
        source = self.read(target, hops + 1)
        if _STORED_DATE.match(source.text):
            raise FormulaError(Text("It calculates with a date."), _SAVE_IT)
        return parse(source.text)

    def _as_key(self, name: str) -> Name:
        """A sheet may have changed the case of a name."""
        if name == "t":
            return Name(name)
        return Name(self._spelling.get(name) or self._spelling.get(name.casefold(), name))

    def _doubt_time(self, cell: Cell, tree: Node, targets: Mapping[str, Address]) -> None:
        """A sheet ignores case, so beside a key T it does not keep which of t and T was typed."""
        if not self._has_key_named_t:
            return
        for name in sorted(tree.names & {"t", "T"}):
            text = Text(
                "{cell}: a sheet cannot tell time, t, from the key T. It was read as {meant}. To be sure of either, "
                "type the formula as text, without the =.",
                cell=cell.shown_address,
                meant="T" if name in targets else name,
            )
            self.doubts.append(text)


def _needs_a_run(tree: Node) -> bool:
    """Whether it calls a function that no sheet has, such as PEAK."""
    return any(node.function not in FUNCTIONS for node in calls(tree))


def _is_everyday(tree: Node) -> bool:
    return any(node.typed or node.function == "ISNUMBER" for node in calls(tree))


def _number_in(cell: Cell) -> float:
    try:
        return float(cell.text[:-1]) / 100 if cell.text.endswith("%") else float(cell.text)
    except ValueError:
        return math.nan


def _noise_in_formulas(title: str) -> re.Pattern[str]:
    """What means nothing to us: the $ of $B$2, the prefix of _xlfn.CEILING, and the sheet's own name."""
    in_quotes = re.escape(title.replace("'", "''"))
    return re.compile(rf"\$|_xl[a-z]+\.|'{in_quotes}'!|\b{re.escape(title)}!")


def _value_columns_by_row(cells: Mapping[Address, Cell]) -> dict[int, list[int]]:
    descriptive = {cell.column for cell in cells.values() if role_of(cell) in DESCRIPTIVE}
    columns = defaultdict(list)
    for row, column in cells:
        if column != _KEY_COLUMN and column not in descriptive:
            columns[row].append(column)
    return columns
