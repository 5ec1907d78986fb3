"""Defined names that Excel accepts, as near to the user's as they can be."""

from __future__ import annotations

import itertools
import re
import unicodedata
from collections.abc import Iterable

from reportgen.formula.functions import FUNCTIONS

LONGEST = 200  # Excel allows 255, and a clash adds a number.
# R1C1 is F1C1 in Spanish and Catalan Excel, Z1S1 in German and L1C1 in French.
_ROW_COLUMN = re.compile(r"(?:[RFZLCS]|[RFL]C|ZS)(?:\d.*)?", re.IGNORECASE)
_ADDRESS = re.compile(r"[A-Z]{1,3}\d+", re.IGNORECASE)
_RESERVED = {
    *FUNCTIONS,
    *("INT", "SUM", "MMULT", "INDEX", "MATCH", "COUNT", "ROUND", "NA"),
    *("TRUE", "FALSE", "VERDADERO", "FALSO", "CERT", "FALS"),
    *("PRINT_AREA", "PRINT_TITLES", "DATABASE", "CRITERIA", "EXTRACT", "AUTO_OPEN"),
    "T",  # A sheet ignores case, and would give a typed t the value of that input.
}
_RESERVED_STARTS = ("solver_", "_xl", "reportgen_")
_FIRST_SURROGATE = 0xD800
# S(0) becomes S_0, and S[old, north] S_old_north. The micro sign is no letter to Excel.
_RESPELT = str.maketrans({**dict.fromkeys(")] ", ""), "µ": "μ"})


def _is_allowed(letter: str) -> bool:
    if letter.isascii():
        return letter.isalnum() or letter == "_"
    return unicodedata.category(letter) in ("Ll", "Lu", "Lo") and ord(letter) < _FIRST_SURROGATE


def _acceptable(name: str) -> str:
    name = "".join(letter if _is_allowed(letter) else "_" for letter in name.translate(_RESPELT))[:LONGEST]
    if _ROW_COLUMN.fullmatch(name) or name[0].isdigit():
        return f"_{name}"
    if name.lower().startswith(_RESERVED_STARTS):
        return f"my_{name}"
    return f"{name}_" if _ADDRESS.fullmatch(name) or name.upper() in _RESERVED else name


def _without_case(name: str) -> str:
    return name.upper().casefold()


def defined_names(names: Iterable[str]) -> dict[str, str]:
    """Those that need no change keep their spelling, and no two are equal but for case."""
    found, taken = {}, set()
    for name in sorted(dict.fromkeys(names), key=lambda name: _acceptable(name) != name):
        base = _acceptable(name)
        numbered = (f"{base.removesuffix('_')}_{number}" for number in itertools.count(2))
        found[name] = next(each for each in itertools.chain([base], numbered) if _without_case(each) not in taken)
        taken.add(_without_case(found[name]))
    return found
