"""The public Python API."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING
from warnings import warn

from reportgen.analysis.core.outcome import Outcome
from reportgen.analysis.run_study import run_study
from reportgen.analysis.study import SolvedStudy
from reportgen.analysis.tasks import tasks_of
from reportgen.app.workers import run_all, workers
from reportgen.language import ENGLISH, LANGUAGES, Language
from reportgen.report import data
from reportgen.report.prose.remarks import notes_of, warnings_of
from reportgen.report.study import ReportedStudy
from reportgen.resources import FORMATS, USUAL_FORMATS
from reportgen.scenario.plan import load_plan

if TYPE_CHECKING:
    import pandas as pd


class Run:
    """One scenario, at one point of its sweeps."""

    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome

    @property
    def scenario(self) -> str:
        return self._outcome.scenario

    @property
    def swept(self) -> dict[str, float | str]:
        return dict(self._outcome.swept)

    @property
    def method(self) -> str:
        return self._outcome.model.method.name

    @property
    def values(self) -> dict[str, float]:
        """Every constant and result. One with no answer is NaN."""
        return data.values_of(self._outcome)

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row a time, a column a state or series."""
        import pandas as pd

        return pd.DataFrame(data.table_columns(self._outcome))

    def __repr__(self) -> str:
        return f"<Run {self.scenario!r} {self.swept}>"


class Study:
    """A solved scenario file. Made by `run`."""

    def __init__(self, solved: SolvedStudy) -> None:
        self._solved = solved

    @property
    def title(self) -> str:
        return self._reported.say(self._solved.plan.title)

    @cached_property
    def runs(self) -> list[Run]:
        return [Run(outcome) for outcome in self._solved.every_run]

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row a run, a column a constant or result."""
        import pandas as pd

        return pd.DataFrame(data.summary_rows(self._solved))

    @property
    def warnings(self) -> list[str]:
        return warnings_of(self._reported)

    @property
    def notes(self) -> list[str]:
        return notes_of(self._reported)

    @cached_property
    def _reported(self) -> ReportedStudy:
        return ReportedStudy(self._solved, Language(self._solved.plan.language))

    def write(
        self,
        folder: str | os.PathLike[str] = "reports",
        *,
        formats: str | Sequence[str] = USUAL_FORMATS,
        language: str | None = None,
    ) -> list[Path]:
        """Write the outputs, and return their paths. If one cannot be written, raises OSError and changes nothing."""
        from reportgen.app.save import save
        from reportgen.outputs import render

        formats = formats.replace(" ", "").split(",") if isinstance(formats, str) else formats
        if not set(formats) <= set(FORMATS) or language not in (None, *LANGUAGES):
            raise ValueError(f"Formats are {', '.join(FORMATS)}; languages are {', '.join(LANGUAGES)}.")
        plan = self._solved.plan
        products = render(self._solved, formats, language)
        files = {plan.name + ending: content for ending, content in products.files.items()}
        saved = save(Path(folder), files, plan.paths, plan.paths[0] if plan.is_file else None)
        for notice in saved.notices:
            warn(ENGLISH(notice), stacklevel=2)
        return saved.paths

    def _repr_html_(self) -> str:
        """A notebook shows the page. It is in a frame, so that neither's styles reach the other."""
        from html import escape

        from reportgen.outputs import render

        page = render(self._solved, ["html"]).files[".html"].decode()
        style = "width: 100%; height: 900px; border: 0; resize: vertical"
        return f'<iframe title="{escape(self.title)}" sandbox style="{style}" srcdoc="{escape(page)}"></iframe>'

    def __repr__(self) -> str:
        return f"<Study {self.title!r}, runs: {len(self._solved.every_run)}>"


def run(source: str | os.PathLike[str] | pd.DataFrame, *, jobs: int = 1, scheduler: str | None = None) -> Study:
    """Solve a scenario file, a workbook or a DataFrame. Raises ScenarioError if it is refused or cannot be solved."""
    plan = load_plan(source)
    tasks = tasks_of(plan)
    with workers(min(jobs, len(tasks)), scheduler) as executor:
        outcomes = run_study(tasks, partial(run_all, executor))
    return Study(SolvedStudy(plan, outcomes))
