"""Which runs a chart shows, and how they are told apart. A run is given by its index in the study."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from reportgen.analysis.core.outcome import Outcome
from reportgen.model.charts import ChartRequest
from reportgen.report.document.chart import PALETTE, SOLID
from reportgen.report.formatter import joined
from reportgen.report.study import SCENARIO, ReportedStudy, symbol_of

MOST_LINES = len(PALETTE)  # More could not be told apart.
TYPED_TO = 1e-6  # A number in a chart row picks a swept one that is within this share of it.

Setting = float | str | None


def setting(run: Outcome, key: str) -> Setting:
    """What a run has for a key by which charts are split or filtered."""
    if key in run.swept:
        return run.swept[key]
    if key == SCENARIO:
        return run.scenario
    if key == "method":
        return run.model.method.name
    if key == "model":
        return run.model.name
    if key == "dt":
        return run.settings.dt
    return run.values.get(key)


def is_selected(request: ChartRequest, run: Outcome) -> bool:
    names = [*request.names, request.against] if request.against else request.names
    return (
        request.scenario in (None, run.scenario)
        and all(_knows(run, name) for name in names)
        and all(_matches(setting(run, key), wanted) for key, wanted in request.only)
    )


def _knows(run: Outcome, name: str) -> bool:
    model = run.model
    return name in run.table or name in model.finals or name in model.left_out or setting(run, name) is not None


def _matches(found: Setting, wanted: float | str) -> bool:
    if isinstance(found, float) and not isinstance(wanted, str):
        return math.isclose(found, wanted, rel_tol=TYPED_TO)
    return str(found).casefold().replace("_", " ") == str(wanted).casefold().replace("_", " ")


def grouped(study: ReportedStudy, indices: Iterable[int], keys: Sequence[str]) -> list[list[int]]:
    """The runs that agree in each of `keys`."""
    groups: dict[tuple[Setting, ...], list[int]] = {}
    for index in indices:
        settings = tuple(setting(study.runs[index], key) for key in keys)
        groups.setdefault(settings, []).append(index)
    return list(groups.values())


def differing_keys(runs: Sequence[Outcome]) -> list[str]:
    swept = dict.fromkeys(key for run in runs for key in run.swept)
    keys = [SCENARIO] if len({run.scenario for run in runs}) > 1 else []
    for key in swept:
        if len({run.swept.get(key) for run in runs}) > 1:
            keys.append(key)
    return keys


def group_name(study: ReportedStudy, run: Outcome, keys: Sequence[str]) -> str:
    """Like the run's name, but also by keys that are not swept in it."""
    parts = [study.run_name(run, keys)]
    for key in keys:
        value = setting(run, key)
        if key == SCENARIO or key in run.swept or value is None:
            continue
        parts.append(
            value if isinstance(value, str) else f"{symbol_of(run, key)} = {study.words(run).number(key, value)}"
        )
    return joined(", ", *parts)


def colour(number: int) -> str:
    return PALETTE[number % len(PALETTE)]


def dash_of_method(run: Outcome, among: Sequence[Outcome]) -> int:
    """Methods mostly agree, and a solid line would hide the one beneath it. Noisy paths stay solid."""
    if run.is_uncertain:
        return SOLID
    models = dict.fromkeys(other.model for other in among)
    methods = list(dict.fromkeys(model.method for model in models))
    return methods.index(run.model.method)
