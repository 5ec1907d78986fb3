"""The cell of an `answer:` row: words, and fields such as `{peak}` and `{share: %, 2 digits}`."""

from __future__ import annotations

import re
from dataclasses import replace

from reportgen.errors import Cell, quoted, refusal
from reportgen.reading.table import folded
from reportgen.scenario.answers.term_reader import TermReader
from reportgen.scenario.answers.terms import Field, Piece
from reportgen.text import Text

_BRACES = re.compile(r"(\{\{|\}\}|\{[^{}]*\}|[{}])")
_BEFORE_OPTIONS = re.compile(r":(?![^[]*\])")  # Not that of [where: region = North].
_DIGITS = re.compile(r"(?P<count>[1-9]|1[0-5]) (?:digits?|cifras?|xifra|xifres)")


def pieces_of(sentence: str, reader: TermReader) -> tuple[Piece, ...]:
    pieces: list[Piece] = []
    for part in filter(None, _BRACES.split(" ".join(sentence.splitlines()))):
        if part in ("{{", "}}"):
            pieces.append(part[0])
        elif part in ("{", "}"):
            hint = Text("Write a field as {peak}. For a brace itself, type it twice.")
            raise refusal(reader.cell, Text("A '{brace}' has no partner.", brace=part), hint)
        elif part.startswith("{"):
            pieces.append(_field(part[1:-1], reader))
        else:
            pieces.append(part)
    return tuple(pieces)


def formulas_in(sentence: str) -> list[str]:
    """As typed, even if they do not parse."""
    return [_BEFORE_OPTIONS.split(part)[0] for part in _BRACES.findall(sentence)]


def _field(text: str, reader: TermReader) -> Field:
    formula, *options = _BEFORE_OPTIONS.split(text)
    if not formula.strip():
        raise refusal(
            reader.cell, Text("A field is empty."), Text("Put the name of a result between the braces: {peak}.")
        )
    field = Field(reader.term(formula))
    for option in re.split("[,;]", ",".join(options)) if options else ():
        field = _with_option(field, " ".join(option.split()), reader.cell)
    return field


def _with_option(field: Field, option: str, cell: Cell) -> Field:
    word = folded(option)
    if match := _DIGITS.fullmatch(word):
        return replace(field, digits=int(match["count"]))
    if word in ("no unit", "sin unidad", "sense unitat"):
        return replace(field, has_unit=False)
    if word in ("no range", "sin rango", "sense rang"):
        return replace(field, has_range=False)
    if word in ("when", "cuando", "quan"):
        return replace(field, says_when=True)
    if word == "%":
        return replace(field, is_share=True)
    hint = Text("After the colon write 'no unit', 'no range', '2 digits', '%' or 'when', with commas between them.")
    raise refusal(cell, Text("{option} is not a way to show a field.", option=quoted(option)), hint)
