"""A scenario CSV becomes a live Excel workbook and an HTML report.

The names in `__all__` are the whole public API. Every submodule is private, and may change.
"""

from typing import TYPE_CHECKING

from reportgen.errors import ScenarioError

if TYPE_CHECKING:
    from reportgen.api import Run, Study, run

__all__ = ["Run", "ScenarioError", "Study", "run"]


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'reportgen' has no attribute {name!r}")
    from reportgen import api  # It brings in numpy, which `reportgen --help` should not wait for.

    return getattr(api, name)
