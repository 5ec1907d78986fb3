"""One cell of an OpenDocument sheet: its value, and its formula as Excel would spell it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from xml.etree.ElementTree import Element

from reportgen import limits

OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_LIBREOFFICE_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"

_EARLIEST_DATE = timedelta(days=336)  # From day zero. Before it lies a number, typed where a date once was.
_BREAKS = {f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}
_DURATION = re.compile(r"PT(\d+)H(\d+)M(\d+)(?:\.\d+)?S")
_GRAMMAR = re.compile(r"^\w+:(?==)")  # of:=
_TO_RESPELL = re.compile(r""""[^"]*"|\[(?P<reference>(?:'[^']*'|[^]'])*)\]|;|COM\.MICROSOFT\.""")
_SHEET_BEFORE_CELL = re.compile(r"\$?(?P<sheet>(?:'[^']*')+|[^.:']*)\.")  # $Rates. in $Rates.B2, or the dot of .B2


def value_of(cell: Element, day_zero: datetime) -> object:
    """None if the cell is empty. The text is only what is shown, rounded and in the author's locale."""
    kind = "error" if cell.get(_LIBREOFFICE_TYPE) == "error" else cell.get(f"{OFFICE}value-type")
    if kind in ("float", "percentage", "currency"):
        number = cell.attrib[f"{OFFICE}value"]
        return int(number) if number.removeprefix("-").isdigit() else float(number)
    if kind == "boolean":
        return cell.get(f"{OFFICE}boolean-value") == "true"
    if kind == "date":
        moment = datetime.fromisoformat(cell.attrib[f"{OFFICE}date-value"]).replace(tzinfo=None)
        is_number = abs(moment - day_zero) < _EARLIEST_DATE
        return (moment - day_zero) / timedelta(days=1) if is_number else moment
    if kind == "time" and (clock := _DURATION.fullmatch(cell.get(f"{OFFICE}time-value", ""))):
        return ":".join(part.zfill(2) for part in clock.groups())
    return text_of(cell) or cell.get(f"{OFFICE}string-value") or None


def is_percentage(cell: Element) -> bool:
    return cell.get(f"{OFFICE}value-type") == "percentage"


def text_of(cell: Element) -> str:
    """Its own paragraphs, and not those of a comment or a drawing that is attached to it."""
    pieces = []
    spaces = 0
    for paragraph in cell.findall(f"{_TEXT}p"):
        for piece in _pieces(paragraph):
            if isinstance(piece, int):
                # A few bytes may stand for any number of spaces. One past the limit has the cell refused.
                pieces.append(" " * max(1, min(piece, limits.CELL_CHARACTERS + 1 - spaces)))
                spaces += piece
            else:
                pieces.append(piece)
        pieces.append("\n")
    return "".join(pieces[:-1])


def _pieces(element: Element) -> Iterator[str | int]:
    """Texts, and counts of spaces."""
    yield element.text or ""
    for child in element:
        if child.tag == f"{_TEXT}s":
            yield int(child.get(f"{_TEXT}c", 1))
        elif child.tag in _BREAKS:
            yield _BREAKS[child.tag]
        elif child.tag.startswith(_TEXT):
            yield from _pieces(child)
        yield child.tail or ""


def formula_of(cell: Element) -> str | None:
    """of:=MAX([.B2];[$Rates.B3]) is =MAX(B2,Rates!B3)."""
    formula = cell.get(f"{TABLE}formula")
    return _TO_RESPELL.sub(_respelt, _GRAMMAR.sub("", formula)) if formula else None


def _respelt(match: re.Match[str]) -> str:
    if match["reference"] is not None:
        return _SHEET_BEFORE_CELL.sub(lambda part: f"{part['sheet']}!" if part["sheet"] else "", match["reference"])
    if match[0].startswith('"'):
        return match[0]
    return "," if match[0] == ";" else ""
