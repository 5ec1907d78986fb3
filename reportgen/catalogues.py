"""The translations of our sentences, read from gettext's files."""

from __future__ import annotations

import json
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from reportgen.resources import CATALOGUES

_OF_REFUSALS = "refusals*.po"  # Half of all the sentences, which most builds never need.


def translation(template: str, code: str) -> str:
    if code == "en":
        return template
    return catalogue(code).get(template) or catalogue_of_refusals(code).get(template, template)


@cache
def catalogue(code: str) -> dict[str, str]:
    """All but the refusals."""
    paths = sorted((CATALOGUES / code).glob("*.po"))
    return dict(entry for path in paths if not path.match(_OF_REFUSALS) for entry in entries_in(path))


@cache
def catalogue_of_refusals(code: str) -> dict[str, str]:
    return dict(entry for path in sorted((CATALOGUES / code).glob(_OF_REFUSALS)) for entry in entries_in(path))


def entries_in(path: Path) -> Iterator[tuple[str, str]]:
    """Each sentence and its translation. Ours have no plurals or contexts, and Babel's reader is slow."""
    strings: list[str] = []  # A msgid, its msgstr, the next msgid, and so on.
    for line in path.read_text("utf-8").split("\n"):
        if line.startswith(("msgid ", "msgstr ")):
            strings.append(_unquoted(line.partition(" ")[2]))
        elif line.startswith('"'):
            strings[-1] += _unquoted(line)
    for english, translated in zip(strings[::2], strings[1::2], strict=True):
        if english and translated:
            yield english, translated


def _unquoted(string: str) -> str:
    return str(json.loads(string)) if "\\" in string else string.strip()[1:-1]
