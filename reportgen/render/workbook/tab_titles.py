"""Names cut to fit a sheet's tab. What is cut is whole words, and a sign shows where, so no part reads as a value."""

from __future__ import annotations

import re

CUT = "…"
_BETWEEN_WORDS = re.compile(r"(?<!\d) | (?![\d%])")  # Not the space within 12 500, or before %.


def cut_to(name: str, most: int) -> str:
    """With its last word if there is room, since long names often differ only there."""
    if len(name) <= most:
        return name
    *words, last = _BETWEEN_WORDS.split(name)
    ending = f"{CUT} {last}" if words and len(last) <= most // 2 else CUT
    while words:
        if len(start := " ".join(words).rstrip(",;:= ")) + len(ending) <= most:
            return start + ending
        words.pop()
    return name[: most - len(CUT)].rstrip("0123456789.,") + CUT
