"""What Excel refuses to open, though LibreOffice and the Open XML validator let it pass."""

from __future__ import annotations

import re

FORMULA_CHARACTERS = 8192
FORMULA_LEVELS = 64
ARGUMENTS = 255
STRING_CHARACTERS = 255  # Of a string inside a formula.
COLUMNS = 16_384
CHART_SERIES = 255
SHEET_NAME = 31
SMALLEST_NUMBER, LARGEST_NUMBER = 2.2251e-308, 9.99999999999999e307  # As written in a formula or typed in a cell.

_QUOTED = re.compile(r""""((?:[^"]|"")*)"|'(?:[^']|'')*'""")  # A "string", whose inside is kept; or a 'sheet name'.
_WITH_EXPONENT = re.compile(r"(?<![\w.$])[0-9.]+E[-+]?[0-9]{3}", re.IGNORECASE)  # 1E-310, but not the cell E310.


def can_hold(number: float) -> bool:
    return number == 0 or SMALLEST_NUMBER <= abs(number) <= LARGEST_NUMBER


def number_in_formula(number: float) -> str:
    """Excel calculates with numbers larger than may be written, and takes smaller ones for 0."""
    if abs(number) < SMALLEST_NUMBER:
        return "0"
    if abs(number) > LARGEST_NUMBER:
        return f"({number / 10:.14E}*10)"
    return repr(number).removesuffix(".0").upper()


def formula_fault(formula: str) -> str | None:
    """Which limit the formula is past, if any."""
    if len(formula) >= FORMULA_CHARACTERS:  # The leading = counts.
        return f"more than {FORMULA_CHARACTERS} characters"
    if any(len(string.replace('""', '"')) > STRING_CHARACTERS for string in _QUOTED.findall(formula)):
        return f"a string of more than {STRING_CHARACTERS} characters"
    code = _QUOTED.sub("", formula)
    if not all(can_hold(float(number)) for number in _WITH_EXPONENT.findall(code)):
        return "a number out of range"
    return _bracket_fault(code)


def _bracket_fault(code: str) -> str | None:
    arguments = [1]  # So far, in each bracket that is open.
    for mark in re.findall("[(),]", code):
        if mark == "(":
            arguments.append(1)
        elif mark == ")":
            arguments.pop()
        else:
            arguments[-1] += 1
        if len(arguments) > FORMULA_LEVELS + 1:
            return f"more than {FORMULA_LEVELS} levels"
        if arguments[-1] > ARGUMENTS:
            return f"more than {ARGUMENTS} arguments"
    return None
