"""Numbers and formulas, with a decimal point or a decimal comma."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

from reportgen.errors import Cell, ScenarioError, quoted, refusal
from reportgen.formula.parser import FormulaError, number_from, parse
from reportgen.formula.tree import Node, Number, calls
from reportgen.reading.table import SHEET_ERROR

_SPACES = " \u00a0\u202f\u2009'’"
_TYPOGRAPHY = {code + 0xFEE0: code for code in range(0x21, 0x7F)} | {0x2080 + digit: 48 + digit for digit in range(10)}
_RAISED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_PLAIN = re.compile(rf"([-+−–]?) ?([0-9.,][0-9.,{_SPACES}]*?)([eE][-+−]?[0-9]+)?\s*(%?)")
_SPELLINGS = {
    decimal: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{group}][0-9]{{3}})+|[1-9][0-9]{{0,2}}(?:[{_SPACES}][0-9]{{3}})+)(?:[{decimal}][0-9]*)?"
    )
    for decimal, group in (".,", ",.")
}
_COULD_BE_THOUSANDS = {mark: re.compile(rf"(?<![\w.,])[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}(?![\w])") for mark in ".,"}
_MARKED = {mark: re.compile(rf"(?<![\w.])[0-9]+[{mark}][0-9]+") for mark in ".,"}
_COMMA_RUN = re.compile(r"(?<![\w.])[0-9]+(?:,[0-9]+(?![0-9.]))+")
_CALL = re.compile(r"[^\W\d]\w*\s*\((?!0\))")
_DATE_LIKE = re.compile(r"\d+[./-]\d+[./-]\d+")


@dataclass(frozen=True)
class Dialect:
    decimal: str | None  # The mark that the file's numbers settle on, if they do.
    delimiter: str

    @property
    def is_continental(self) -> bool:
        return self.decimal == "," or self.delimiter == ";"

    @property
    def usual_mark(self) -> str | None:
        return self.decimal or ("." if self.delimiter in (",", "") else None)


def plain(text: str) -> str:
    """With full-width, lowered and raised characters as a keyboard types them."""
    if text.isascii():
        return text
    return re.sub("⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda run: "^" + run[0].translate(_RAISED), text.translate(_TYPOGRAPHY))


@lru_cache(maxsize=4096)
def _number_readings(text: str) -> dict[str, Number]:
    """The number under each decimal mark that makes sense of it."""
    match = _PLAIN.fullmatch(text) if len(text) < 400 else None
    if not match or not re.search("[0-9]", match[2]):
        return {}
    sign, digits, exponent, percent = match.groups("")
    readings = {}
    for decimal, spelling in _SPELLINGS.items():
        bare = re.sub(rf"[^0-9{decimal}]", "", digits)
        if spelling.fullmatch(digits) and not (exponent and bare != digits):
            with suppress(FormulaError):
                size = number_from(bare + exponent, percent=bool(percent))
                readings[decimal] = Number(-size.value if sign not in "+" else size.value, size.percent)
    return readings


def is_number(text: str) -> bool:
    return bool(_number_readings(plain(text)))


def _evidence(text: str) -> set[str]:
    if readings := _number_readings(text):
        return set(readings) if len(readings) == 1 else set()
    if _DATE_LIKE.search(text) and not re.search(r"[^\d\s./:T-]", text):
        return set()
    marks = {mark for mark in ".," if _MARKED[mark].search(_COULD_BE_THOUSANDS[mark].sub("", text))}
    return marks if ";" in text or not _CALL.search(text) else marks - {","}


def dialect_of(cells: Iterable[Cell], delimiter: str, recorded: str | None = None) -> Dialect:
    marks = {mark for cell in cells if not cell.exact for mark in _evidence(plain(cell.text))}
    return Dialect(marks.pop() if len(marks) == 1 else recorded, delimiter)


def _ambiguous(cell: Cell, text: str) -> ScenarioError:
    digits = re.sub("[.,]", "", text)
    cause = (
        f"{quoted(text)} could have a decimal mark or a thousands mark, and the file's other numbers do not settle it."
    )
    return refusal(cell, cause, f"Write {digits} with no thousands mark, or add a fourth decimal.")


def read_number(cell: Cell, dialect: Dialect) -> Number | None:
    """The number, if the cell is just a number."""
    readings = _number_readings(plain(cell.text))
    if len(set(readings.values())) < 2:
        return next(iter(readings.values()), None)
    mark = "." if cell.exact or (dialect.decimal is None and dialect.delimiter == "," and "." in cell.text) else None
    if not (mark := mark or dialect.decimal):
        raise _ambiguous(cell, cell.text)
    return readings[mark]


def read_formula(cell: Cell, dialect: Dialect, states: Collection[str] = (), part: str | None = None) -> Node:
    """The cell's formula, or `part` of it."""
    if shown := SHEET_ERROR.search(cell.text):
        cause = f"The cell holds {shown[0]}: a spreadsheet has tried to calculate it, and the formula is lost."
        raise refusal(cell, cause, "Type it again, starting with an apostrophe or a bracket so that it stays text.")
    if part is None and (number := read_number(cell, dialect)):
        return number
    text = plain(cell.text if part is None else part).removeprefix("'")
    if cell.exact:
        dialect = Dialect(".", "")
    try:
        mark, tree = _chosen_reading(text, dialect, states)
    except FormulaError as error:
        hint = error.hint
        if dialect.delimiter in (",", ";") and text.count("(") > text.count(")"):
            hint += f' If a "{dialect.delimiter}" has split it across cells, put it between quotation marks.'
        raise refusal(cell, error.cause, hint) from None
    if not cell.exact:
        _refuse_thousands(cell, text, mark, dialect)
    return tree


def _doubtful_comma() -> FormulaError:
    hint = "Put a space after each comma that separates arguments, or use ; for them. Leave out thousands marks."
    return FormulaError("A comma between digits could be part of a number, or could separate two.", hint)


def _chosen_reading(text: str, dialect: Dialect, states: Collection[str]) -> tuple[str, Node]:
    if not re.search("[0-9],[0-9]", text):
        return ".", parse(text, ".", states)
    readings, errors = {}, {}
    for mark in "," if ";" in text else ".,":
        try:
            readings[mark] = parse(text, mark, states)
        except FormulaError as error:
            errors[mark] = error
    if not readings:
        raise errors.get(dialect.usual_mark or ",", errors[","])
    if len(readings) == 2 and any(
        node.function in ("MIN", "MAX", "AND", "OR") and len(node.args) == 1 for node in calls(readings[","])
    ):
        return ".", readings["."]
    # 2,0,1 is as much 2 and 0,1 as it is 2,0 and 1.
    has_odd_run = any(run.count(",") % 2 == 0 for run in _COMMA_RUN.findall(text))
    if has_odd_run and "," in readings and ("." not in readings or dialect.usual_mark == ","):
        raise _doubtful_comma()
    if len(readings) == 1 or readings["."] == readings[","]:
        return next(iter(readings.items()))
    mixed = re.search(r"\b(?:MIN|MAX)\s*\(.*(?:, [0-9]+,[0-9]+\s*[,)]|(?<=\()[0-9]+,[0-9]+, )", text, re.IGNORECASE)
    if dialect.usual_mark is None or (mixed and dialect.usual_mark == "."):
        raise _doubtful_comma()
    return dialect.usual_mark, readings[dialect.usual_mark]


def _refuse_thousands(cell: Cell, text: str, mark: str, dialect: Dialect) -> None:
    doubts = []
    if dialect.usual_mark != ".":
        doubts.append(_COULD_BE_THOUSANDS["."].search(text))
    if mark == "," and dialect.decimal != "," and ";" not in text:
        doubts.append(_COULD_BE_THOUSANDS[","].search(text))
    if mark == ".":
        doubts.append(re.search(r"(?<![\w.])[0-9]{1,3},0[0-9]{2}(?![0-9])", text))
        doubts.append(re.search(r"(?i)(?:MIN|MAX)\s*\((?:[^()]*,\s*)?([1-9][0-9]{0,2},[0-9]{3})\s*[,)]", text))
    if doubt := next(filter(None, doubts), None):
        cause = f"{quoted(doubt[doubt.lastindex or 0])} could hold a thousands mark, which a formula may not have."
        raise refusal(cell, cause, "Leave the mark out; if it is a decimal mark, add a fourth decimal.")
