"""Printing to a terminal, or to a file in whatever code page the system gives it."""

from __future__ import annotations

import re
import sys
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import click

from reportgen.language import Language
from reportgen.text import Text

_RAISED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_PLAIN_SIGNS = {"−": "-", "–": "-", "×": "x", "·": "*", "±": "+/-", "≤": "<=", "≥": ">=", "≠": "<>", "→": "->"}


def say(text: str, *, err: bool = False) -> None:
    """Print text that may hold a user's own, and so terminal controls."""
    stream = sys.stderr if err else sys.stdout
    harmless = "".join(letter if letter.isprintable() or letter in "\n\u00a0" else " " for letter in text)
    click.echo(_encodable(harmless, getattr(stream, "encoding", None) or "utf-8"), file=stream)


@contextmanager
def progress_bar(steps: int, language: Language) -> Iterator[Callable[[], None]]:
    """Gives the function to call after each step. Only a terminal is shown the bar."""
    if not sys.stderr.isatty():
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TaskProgressColumn, TimeElapsedColumn

    columns = (SpinnerColumn(), language(Text("Building")), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    console = Console(stderr=True, soft_wrap=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=sys.stdout.isatty()) as bar:
        task = bar.add_task("", total=steps)
        yield lambda: bar.advance(task)


def _encodable(text: str, encoding: str) -> str:
    """Redirected on Windows, output is cp1252. There −2×10⁻⁵ must not lose its signs to question marks."""
    if _fits(text, encoding):
        return text
    text = re.sub("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda power: "^" + power[0].translate(_RAISED), text)
    return "".join(letter if _fits(letter, encoding) else _spelt_plainly(letter) for letter in text)


def _fits(text: str, encoding: str) -> bool:
    return text.encode(encoding, "replace").decode(encoding) == text


def _spelt_plainly(letter: str) -> str:
    if letter in _PLAIN_SIGNS:
        return _PLAIN_SIGNS[letter]
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(letter, "")):
        name = greek[2].replace("LAMDA", "LAMBDA")  # Unicode's own spelling.
        return name.lower() if greek[1] == "SMALL" else name.capitalize()
    return unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode() or "?"
