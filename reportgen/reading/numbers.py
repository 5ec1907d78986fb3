"""Numbers and formulas, with a decimal point or a decimal comma.

Each is read under both marks. Usually only one reading makes sense, or the two agree. Where they differ, as for 1,500
and MAX(1,5), the file's other numbers decide (its *dialect*). If those do not, the cell is refused and never guessed.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

from reportgen.errors import Cell, ScenarioError, quoted, refusal, sentences
from reportgen.formula.parser import FormulaError, number_from, parse
from reportgen.formula.subscripts import without_subscripts
from reportgen.formula.tree import Node, Number, arguments, calls
from reportgen.reading.table import SHEET_ERROR
from reportgen.text import Text

POINT, COMMA = ".", ","
_MARKS = (POINT, COMMA)
_GROUP_SPACES = " \u00a0\u202f\u2009'’"  # 1 000 and 1'000
_LONGEST_NUMBER = 400  # Characters: any float, written out in full. A longer cell goes to the parser of formulas.

_TO_FULL_WIDTH = 0xFEE0  # Unicode repeats the visible ASCII characters so much higher, for East Asian text.
_FULL_WIDTH = {code + _TO_FULL_WIDTH: code for code in range(ord("!"), ord("~") + 1)}
_LOWERED = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")
_TYPOGRAPHY = _FULL_WIDTH | _LOWERED
_RAISED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_POWER = re.compile("⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")

_NUMBER = re.compile(
    rf"""
    (?P<sign>[-+−–]?) [ ]?
    (?P<digits>[0-9.,][0-9.,{_GROUP_SPACES}]*?)
    (?P<exponent>[eE][-+−]?[0-9]+)?
    \s* (?P<percent>%?)
    """,
    re.VERBOSE,
)


def _digits_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    """With a point: 1234.5, 1,234.5 or 1 234.5."""
    leading = "[1-9][0-9]{0,2}"
    whole = rf"[0-9]*|{leading}(?:[{thousands}][0-9]{{3}})+|{leading}(?:[{_GROUP_SPACES}][0-9]{{3}})+"
    return re.compile(rf"(?:{whole})(?:[{decimal}][0-9]*)?")


_DIGITS = {POINT: _digits_pattern(POINT, thousands=COMMA), COMMA: _digits_pattern(COMMA, thousands=POINT)}

# Parts of formulas.
_WITH_DECIMALS = {mark: re.compile(rf"(?<![\w.])[0-9]+[{mark}][0-9]+") for mark in _MARKS}  # 0.25
_COULD_BE_THOUSANDS = {  # 1.500
    mark: re.compile(rf"(?<![\w.,])(?P<number>[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}})(?!\w)") for mark in _MARKS
}
_THOUSANDS_WITH_ZERO = re.compile(r"(?<![\w.])(?P<number>[0-9]{1,3},0[0-9]{2})(?![0-9])")  # 1,050: 050 is no argument.
_THOUSANDS_IN_MIN_OR_MAX = re.compile(  # MIN(x, 1,500): any number of arguments will do, so no count gives it away.
    r"(?:MIN|MAX)\s*\((?:[^()]*,\s*)?(?P<number>[1-9][0-9]{0,2},[0-9]{3})\s*[,)]", re.IGNORECASE
)
_TWO_STYLES_OF_COMMA = re.compile(
    r"""
    \b(?:M[IÍ]N|M[AÁÀ]X|SUMA?|PRODUCT[OE]?|AVERAGE|PROMEDIO|MITJANA|MEDIANA?)\s*\( .*
    (?: ,[ ] [0-9]+,[0-9]+ \s*[,)]      # MIN(x, 0,5)
      | (?<=\() [0-9]+,[0-9]+ ,[ ] )    # MIN(0,5, x)
    """,
    re.IGNORECASE | re.VERBOSE,
)
_COMMA_BETWEEN_DIGITS = re.compile("[0-9],[0-9]")
_COMMA_RUN = re.compile(r"(?<![\w.])[0-9]+(?:,[0-9]+(?![0-9.]))+")  # 2,0,1
_CALL = re.compile(r"[^\W\d]\w*\s*\((?!0\))")  # MAX(, but not an initial value.
_NAME_OF_A_FILE = re.compile(r"\w\.(?:csv|xlsx|ods)\b", re.IGNORECASE)
_HOW_TO_READ_A_FILE = Text(
    "To read a file, write STEPS(file, column), INTERPOLATE(file, column) or TABLE(file, column)."
)
_THREE_NUMBERS = re.compile(r"\d+[./-]\d+[./-]\d+")  # 15.01.2027
_DATE_CHARACTERS = re.compile(r"[\d\s./:T-]*")


@dataclass(frozen=True)
class Dialect:
    decimal: str | None  # The mark that the file's numbers settle on, if they do.
    delimiter: str  # Empty for a workbook.

    @property
    def is_continental(self) -> bool:
        return self.decimal == COMMA or self.delimiter == ";"

    @property
    def usual_mark(self) -> str | None:
        """The settled mark, or else the one that such a file most likely has."""
        if self.decimal is None and self.delimiter in (",", ""):
            return POINT
        return self.decimal


_AS_A_WORKBOOK_STORES_IT = Dialect(POINT, "")


def plain(text: str) -> str:
    """With full-width, lowered and raised characters as a keyboard types them."""
    if text.isascii():
        return text
    return _POWER.sub(lambda power: "^" + power[0].translate(_RAISED), text.translate(_TYPOGRAPHY))


def dialect_of(cells: Iterable[Cell], delimiter: str, recorded: str | None = None) -> Dialect:
    """`recorded` is the mark to fall back on: that of the file which a workbook was built from."""
    marks = {mark for cell in cells if not cell.exact for mark in _marks_shown_by(plain(cell.text))}
    return Dialect(marks.pop() if len(marks) == 1 else recorded, delimiter)


def _marks_shown_by(text: str) -> set[str]:
    """Those that the text uses as a decimal mark beyond doubt."""
    if readings := _number_readings(text):
        return set(readings) if len(readings) == 1 else set()
    text = without_subscripts(text)  # The comma of x[1,2] is no decimal mark.
    if _THREE_NUMBERS.search(text) and _DATE_CHARACTERS.fullmatch(text):
        return set()
    marks = {mark for mark in _MARKS if _WITH_DECIMALS[mark].search(_COULD_BE_THOUSANDS[mark].sub("", text))}
    commas_may_separate = ";" not in text and _CALL.search(text)
    return marks - {COMMA} if commas_may_separate else marks


def is_number(text: str) -> bool:
    return bool(_number_readings(plain(text)))


def read_number(cell: Cell, dialect: Dialect) -> Number | None:
    """The number, if the cell is just a number."""
    readings = _number_readings(plain(cell.text))
    if len(set(readings.values())) < 2:
        return next(iter(readings.values()), None)
    if cell.exact:
        return readings[POINT]
    if dialect.decimal:
        return readings[dialect.decimal]
    if dialect.delimiter == "," and POINT in cell.text:
        return readings[POINT]
    raise _ambiguous(cell)


@lru_cache(maxsize=4096)
def _number_readings(text: str) -> dict[str, Number]:
    """The number under each decimal mark that makes sense of it."""
    match = _NUMBER.fullmatch(text) if len(text) < _LONGEST_NUMBER else None
    if not match or not re.search("[0-9]", match["digits"]):
        return {}
    sign, digits, exponent, percent = match.groups(default="")
    is_negative = sign not in ("", "+")
    readings = {}
    for mark, pattern in _DIGITS.items():
        ungrouped = re.sub(rf"[^0-9{mark}]", "", digits)
        if not pattern.fullmatch(digits) or (exponent and ungrouped != digits):  # Nobody groups the digits of 1,500e3.
            continue
        with suppress(FormulaError):
            size = number_from(ungrouped + exponent, percent=bool(percent))
            readings[mark] = Number(-size.value, size.percent) if is_negative else size
    return readings


def _ambiguous(cell: Cell) -> ScenarioError:
    cause = Text(
        "{text} could have a decimal mark or a thousands mark, and the file's other numbers do not settle it.",
        text=quoted(cell.text),
    )
    unmarked = re.sub("[.,]", "", cell.text)
    hint = Text("Write {unmarked} with no thousands mark, or add a fourth decimal.", unmarked=unmarked)
    return refusal(cell, cause, hint)


def read_formula(cell: Cell, dialect: Dialect, states: Collection[str] = (), part: str | None = None) -> Node:
    """The cell's formula, or `part` of it."""
    if shown := SHEET_ERROR.search(cell.text):
        cause = Text(
            "The cell holds {error}: a spreadsheet has tried to calculate it, and the formula is lost.", error=shown[0]
        )
        hint = Text("Type it again, starting with an apostrophe or a bracket so that it stays text.")
        raise refusal(cell, cause, hint)
    if part is None and (number := read_number(cell, dialect)):
        return number
    text = plain(cell.text if part is None else part).removeprefix("'")
    if cell.exact:
        dialect = _AS_A_WORKBOOK_STORES_IT
    try:
        mark, tree = _chosen_reading(text, dialect, states)
    except FormulaError as error:
        hint = _HOW_TO_READ_A_FILE if _NAME_OF_A_FILE.search(text) else error.hint
        if dialect.delimiter in (",", ";") and any(text.count(a) > text.count(b) for a, b in ("()", "[]")):
            if_split = Text(
                'If a "{delimiter}" has split it across cells, put it between quotation marks.',
                delimiter=dialect.delimiter,
            )
            hint = sentences(hint, if_split)
        raise refusal(cell, error.cause, hint) from None
    if not cell.exact:
        _refuse_thousands(cell, without_subscripts(text), mark, dialect)
    return tree


def _chosen_reading(text: str, dialect: Dialect, states: Collection[str]) -> tuple[str, Node]:
    """The decimal mark that the formula has, and its tree."""
    if not _COMMA_BETWEEN_DIGITS.search(without_subscripts(text)):
        return POINT, parse(text, POINT, states)
    readings = _formula_readings(text, dialect, states)
    mark = _chosen_mark(without_subscripts(text), readings, dialect.usual_mark)
    if mark is None:
        hint = Text(
            "Put a space after each comma that separates arguments, or use ; for them. Leave out thousands marks."
        )
        raise FormulaError(Text("A comma between digits could be part of a number, or could separate two."), hint)
    return mark, readings[mark]


def _formula_readings(text: str, dialect: Dialect, states: Collection[str]) -> dict[str, Node]:
    """The tree under each decimal mark that makes sense of the text."""
    readings = {}
    errors = {}
    marks = [COMMA] if ";" in text else _MARKS  # Where semicolons separate arguments, commas do not.
    for mark in marks:
        try:
            readings[mark] = parse(text, mark, states)
        except FormulaError as error:
            errors[mark] = error
    if not readings:
        raise errors.get(dialect.usual_mark or COMMA, errors[COMMA])
    return readings


def _chosen_mark(text: str, readings: dict[str, Node], usual: str | None) -> str | None:
    """None if it is in doubt."""
    if COMMA not in readings:  # 0.5*S
        return POINT
    if POINT in readings and _chooses_among_one(readings[COMMA]):  # MAX(1,5)
        return POINT
    # Where a comma may be decimal, FLOOR(2,5) is that of 2,5.
    is_a_floor = usual != POINT and POINT in readings and _floors_to_a_step(readings[POINT])
    # A run of an odd number of parts is in doubt: 2,0,1 is as much 2 and 0,1 as it is 2,0 and 1.
    has_odd_run = any(len(run.split(",")) % 2 == 1 for run in _COMMA_RUN.findall(text))
    if POINT not in readings or is_a_floor:  # 0,5*S
        return None if has_odd_run else COMMA

    # From here on it can be read both ways.
    if has_odd_run and usual == COMMA:
        return None
    if readings[POINT] == readings[COMMA]:  # MAX(a, b)
        return POINT
    if usual == POINT and _TWO_STYLES_OF_COMMA.search(text):  # MAX(a, 1,5)
        return None
    return usual


def _chooses_among_one(tree: Node) -> bool:
    """Nobody means MAX of the one number 1,5."""
    return any(len(arguments(node, "MIN", "MAX", "AND", "OR")) == 1 for node in calls(tree))


def _floors_to_a_step(tree: Node) -> bool:
    return any(arguments(node.typed, "FLOOR", "CEILING") for node in calls(tree))


def _refuse_thousands(cell: Cell, text: str, mark: str, dialect: Dialect) -> None:
    """`mark` is the decimal mark that the formula was read with."""
    suspects = []
    if dialect.usual_mark != POINT:
        suspects.append(_COULD_BE_THOUSANDS[POINT])
    if mark == POINT:
        suspects += [_THOUSANDS_WITH_ZERO, _THOUSANDS_IN_MIN_OR_MAX]
    elif dialect.decimal != COMMA and ";" not in text:
        suspects.append(_COULD_BE_THOUSANDS[COMMA])
    for suspect in suspects:
        if match := suspect.search(text):
            cause = Text(
                "{text} could hold a thousands mark, which a formula may not have.", text=quoted(match["number"])
            )
            raise refusal(cell, cause, Text("Leave the mark out; if it is a decimal mark, add a fourth decimal."))
