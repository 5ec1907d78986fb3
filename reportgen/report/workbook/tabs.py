"""What a run's sheet is called. A tab holds few letters, and a value that is cut short would read as another."""

from __future__ import annotations

from collections.abc import Iterator

from reportgen.analysis.core.outcome import Outcome
from reportgen.formula import excel_limits
from reportgen.report.study import SELF_EXPLAINING_KEYS, ReportedStudy
from reportgen.text import Text


def tab_name(study: ReportedStudy, run: Outcome) -> str:
    """The fullest name that fits. The sheet's title has all of it."""
    if not run.swept:
        return study.run_name(run)
    return next(name for name in _names(study, run) if len(name) <= excel_limits.SHEET_NAME)


def _names(study: ReportedStudy, run: Outcome) -> Iterator[str]:
    scenario = [study.scenario_name(run.scenario)] if study.has_scenarios else []
    separator = ";" if study.say.decimal_mark == "," else ","
    for equals, between in ((" = ", f"{separator} "), ("=", f"{separator} "), ("=", " ")):
        yield between.join([*scenario, *(_item(study, run, key, equals) for key in run.swept)])

    # By its place on the sheet Sweep, with as many whole items as fit.
    place = next(place for place, each in enumerate(study.solved.every_run, 1) if _is_same_run(each, run))
    number = study.say(Text("Run {number}", number=str(place)))
    parts = [*scenario, *(_item(study, run, key, "=") for key in run.swept)]
    for count in range(len(parts) - 1, 0, -1):
        yield f"{number} ({' '.join(parts[:count])}…)"
        yield f"{number} (…{' '.join(parts[-count:])})"
    yield number


def _item(study: ReportedStudy, run: Outcome, key: str, equals: str) -> str:
    value = run.model.method.name if key == "method" else study.swept_value(run, key)
    return value if key in SELF_EXPLAINING_KEYS or key.startswith("where: ") else f"{key}{equals}{value}"


def _is_same_run(one: Outcome, other: Outcome) -> bool:
    return one is other or (one.scenario == other.scenario and one.swept == other.swept)
