"""Bytes to text."""

from __future__ import annotations

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "mac_roman", "cp850")
_SMALL, _CAPITAL = "áàâäãçéèêëíìîïñóòôöõúùûüß", "ÁÀÄÇÉÈÍÏÑÓÒÖÚÜ"
_LIKELY = re.compile(
    rf"(?<=[A-Za-z{_SMALL}{_CAPITAL}])[{_SMALL}]|[{_SMALL}](?=[a-z])|(?<![a-z])[{_CAPITAL}](?=[A-Za-z])"
    rf"|(?<=[A-Z])[{_CAPITAL}]|(?<=[lL])·(?=[lL])|(?<=[a-zA-Z])’|(?<![A-Za-z])[¿¡«“‘–—µ]|[»”…°ºª€²³±\xa0](?![a-z])"
    r"|(?<=[\w )])[×÷·](?=[\w (])"
)
_FOREIGN = re.compile(r"[^\x00-\x7f]")
_ESCAPED = re.compile("[\udc80-\udcff]")
_SAMPLE = 200_000


def decode(data: bytes) -> tuple[str | None, bool]:
    """The text, or None if these bytes are not text; and whether its encoding is only a guess."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    if encoding:
        text, guessed = data.decode(encoding, "replace"), False
    else:
        text, guessed = _eight_bit(data.removeprefix(codecs.BOM_UTF8))
    controls = len(re.findall("[\x00-\x08\x0e-\x19\x1c-\x1f]", text[:4000]))
    return (None if controls > 2 + len(text[:4000]) // 100 else text), guessed


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[:2000:2], data[1:2000:2]
    if odd.count(0) > len(odd) / 2 and not even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 and not odd.count(0) else None


def _eight_bit(data: bytes) -> tuple[str, bool]:
    text = data.decode("utf-8", "surrogateescape")
    strays = len(_ESCAPED.findall(text[:_SAMPLE]))
    if len(_FOREIGN.findall(text[:_SAMPLE])) >= 2 * strays:
        # UTF-8, perhaps with a line added in an older editor.
        return _ESCAPED.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), text), False
    readings = [data[:_SAMPLE].decode(page, "replace") for page in _CODE_PAGES]
    scores = [len(_LIKELY.findall(reading)) for reading in readings]
    best = scores.index(max(scores))
    other_script = re.search(r"[^\x00-\x7f]{3}", readings[best])
    doubtful = bool(other_script) or scores[best] < len(_FOREIGN.findall(readings[best]))
    return data.decode(_CODE_PAGES[best], "replace"), doubtful
