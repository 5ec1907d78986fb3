"""Defined names that Excel accepts, as near to the user's as they can be."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

from reportgen.formula.functions import FUNCTIONS

# R1C1 is F1C1 in Spanish and Catalan Excel, Z1S1 in German and L1C1 in French.
_ROW_COLUMN = re.compile(r"(?:[RFZLCS]|[RFL]C|ZS)(?:\d.*)?", re.IGNORECASE)
_ADDRESS = re.compile(r"[A-Z]{1,3}\d+", re.IGNORECASE)
_RESERVED = {*FUNCTIONS, "TRUE", "FALSE", "VERDADERO", "FALSO", "CERT", "FALS", "INT", "SUM", "INDEX", "MATCH", "COUNT"}
_RESERVED |= {"PRINT_AREA", "PRINT_TITLES", "DATABASE", "CRITERIA", "EXTRACT", "AUTO_OPEN", "ROUND", "NA"}
_RESERVED |= {"T"}  # A sheet ignores case, and would give a typed t the value of that input.


def _allowed(letter: str) -> bool:
    if letter.isascii():
        return letter.isalnum() or letter == "_"
    return unicodedata.category(letter) in ("Ll", "Lu", "Lo") and ord(letter) < 0xD800


def _acceptable(name: str) -> str:
    name = "".join(letter if _allowed(letter) else "_" for letter in name.replace("(0)", "_0").replace("µ", "μ"))[:200]
    if _ROW_COLUMN.fullmatch(name) or name[0].isdigit():
        return f"_{name}"
    if name.lower().startswith(("solver_", "_xl", "reportgen_")):
        return f"my_{name}"
    return f"{name}_" if _ADDRESS.fullmatch(name) or name.upper() in _RESERVED else name


def defined_names(names: Iterable[str]) -> dict[str, str]:
    """Those that need no change keep their spelling, and no two are equal but for case."""
    found, taken = {}, set()
    for name in sorted(dict.fromkeys(names), key=lambda name: _acceptable(name) != name):
        candidate = base = _acceptable(name)
        for number in range(2, 10_000):
            if candidate.upper().casefold() not in taken:
                break
            candidate = f"{base.removesuffix('_')}_{number}"
        found[name] = candidate
        taken.add(candidate.upper().casefold())
    return found
