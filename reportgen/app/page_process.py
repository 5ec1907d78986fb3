"""A second process that draws a lone study's page, while this one solves it and writes its workbook.

Loading matplotlib and drawing are a third of a short build.
"""

from __future__ import annotations

import atexit
import gc
import importlib
import sys
from collections.abc import Collection, Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager

from reportgen.app.workers import processes

_DRAWING = "reportgen.render.chart_images"


def is_worth_one(formats: Collection[str], cores: int) -> bool:
    return cores > 1 and "html" in formats and "xlsx" in formats and _DRAWING not in sys.modules


@contextmanager
def page_process() -> Iterator[Executor | None]:
    """None where the system will not start one, and the page is then drawn here."""
    with ExitStack() as stack:
        try:
            executor = stack.enter_context(processes(1))
            executor.submit(_get_ready)
        except (OSError, NotImplementedError):
            yield None
        else:
            yield executor


def _get_ready() -> None:
    gc.set_threshold(50_000)  # As in `cli.main`.
    atexit.register(gc.freeze)
    for module in (_DRAWING, "reportgen.render.html"):
        importlib.import_module(module)
