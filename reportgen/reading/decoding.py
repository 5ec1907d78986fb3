"""Bytes to text.

A byte order mark settles the encoding. Without one, the bytes are tried as UTF-16 and as UTF-8. Failing those, they
are read in each code page that Excel saves in, and the one that looks most like English, Spanish or Catalan wins.
"""

from __future__ import annotations

import codecs
import re

_MARKS = (  # That of UTF-32 begins with that of UTF-16, so it is tried first.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "mac_roman", "cp850")  # Windows, Macintosh and MS-DOS. The first wins a tie.

_OPENING = 4000  # Characters. A binary file shows what it is from the start,
_UTF16_OPENING = 2000  # Bytes. So does UTF-16.
_SAMPLE = 200_000  # Bytes, from the first that is not ASCII. Scoring a whole large file would take seconds.
_FEW_CONTROLS = 2  # Text may have this many, and a further one in a hundred characters. Random bytes have one in ten.

_SMALL = "áàâäãçéèêëíìîïñóòôöõúùûüß"
_CAPITAL = "ÁÀÄÇÉÈÍÏÑÓÒÖÚÜ"
_LIKELY = re.compile(  # Characters outside ASCII, where they belong.
    rf"""
      (?<=[A-Za-z{_SMALL}{_CAPITAL}])[{_SMALL}] | [{_SMALL}](?=[a-z])   # población, época
    | (?<![a-z])[{_CAPITAL}](?=[A-Za-z]) | (?<=[A-Z])[{_CAPITAL}]       # Época, AÑO
    | (?<=[lL])·(?=[lL])                                                # cèl·lula
    | (?<=[a-zA-Z])’                                                    # l’hospital
    | (?<![A-Za-z])[¿¡«“‘–—µ]                                           # Signs that come before a word,
    | [»”…°ºª€²³±\xa0](?![a-z])                                         # after one,
    | (?<=[\w )])[×÷·](?=[\w (])                                        # and between two factors.
    """,
    re.VERBOSE,
)
_FOREIGN = re.compile(r"[^\x00-\x7f]")
_FOREIGN_BYTE = re.compile(rb"[^\x00-\x7f]")
_OTHER_SCRIPT = re.compile(r"[^\x00-\x7f]{3}")  # Our languages never have three such letters in a row.
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")  # As "surrogateescape" keeps one that is not UTF-8.


def decode(data: bytes) -> tuple[str | None, bool]:
    """The text, or None if these bytes are not text; and whether its encoding is only a guess."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding := marked or _unmarked_utf16(data):
        text, is_guess = data.decode(encoding, "replace"), False
    else:
        text, is_guess = _eight_bit(data.removeprefix(codecs.BOM_UTF8))
    return text if _is_text(text[:_OPENING]) else None, is_guess


def _is_text(opening: str) -> bool:
    return len(_CONTROL.findall(opening)) <= _FEW_CONTROLS + len(opening) // 100


def _unmarked_utf16(data: bytes) -> str | None:
    """In UTF-16, every other byte of Latin text is zero."""
    even, odd = data[0:_UTF16_OPENING:2], data[1:_UTF16_OPENING:2]
    if odd.count(0) > len(odd) / 2 and 0 not in even:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and 0 not in odd:
        return "utf-16-be"
    return None


def _eight_bit(data: bytes) -> tuple[str, bool]:
    if data.isascii():
        return data.decode(), False
    sample = _sample_of(data)
    if _is_mostly_utf8(sample):  # Perhaps with a line added in an older editor.
        return _STRAY_BYTE.sub(_as_on_windows, data.decode("utf-8", "surrogateescape")), False
    readings = {page: sample.decode(page, "replace") for page in _CODE_PAGES}
    scores = {page: len(_LIKELY.findall(reading)) for page, reading in readings.items()}
    best = max(scores, key=scores.__getitem__)
    has_unlikely = scores[best] < len(_FOREIGN.findall(readings[best]))
    return data.decode(best, "replace"), has_unlikely or bool(_OTHER_SCRIPT.search(readings[best]))


def _sample_of(data: bytes) -> bytes:
    foreign = _FOREIGN_BYTE.search(data)
    start = max(foreign.start() - 1, 0) if foreign else 0  # A letter is judged by the one before it.
    return data[start : start + _SAMPLE]


def _is_mostly_utf8(sample: bytes) -> bool:
    text = sample.decode("utf-8", "surrogateescape")
    strays = len(_STRAY_BYTE.findall(text))
    well_formed = len(_FOREIGN.findall(text)) - strays
    return well_formed >= strays


def _as_on_windows(stray: re.Match[str]) -> str:
    return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")
