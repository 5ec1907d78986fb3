"""The language of a file that has been refused, from as much of it as can be read."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from reportgen import limits
from reportgen.errors import ScenarioError
from reportgen.reading.files import read_file
from reportgen.reading.table import Table, folded
from reportgen.reading.workbook import OwnWorkbookError
from reportgen.scenario.choices import language_code

_ROW = re.compile(r'(?im)^[^\w\n]*language[" ]*[,;\t][,;\t" ]*(\w+)')


def language_of_file(path: Path) -> str:
    """English, if nothing says otherwise."""
    return next(filter(None, map(language_code, _candidates(path))), "en")


def _candidates(path: Path) -> Iterator[str]:
    try:
        table = read_file(path)
    except OwnWorkbookError as error:
        yield error.language
    except ScenarioError:
        with suppress(OSError, ValueError):
            yield from _in_unreadable(path)
    else:
        yield from _beside_the_key(table)
        yield table.language or ""


def _beside_the_key(table: Table) -> Iterator[str]:
    """To its right, and then below it, since the layout itself may be what was refused."""
    for index, row in enumerate(table.rows):
        for column, key in row.items():
            if folded(key.text) == "language":
                yield from (cell.text for place, cell in row.items() if place > column)
                yield from (below[column].text for below in table.rows[index + 1 :] if column in below)
                return


def _in_unreadable(path: Path) -> list[str]:
    """A CSV with an unclosed quotation mark still has its lines."""
    if not path.is_file() or path.stat().st_size > limits.FILE_BYTES:
        return []
    return _ROW.findall(path.read_bytes().decode(errors="ignore"))
