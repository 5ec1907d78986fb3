"""The charts of a file that asks for none."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from reportgen.analysis.core.outcome import Outcome
from reportgen.formula.tree import Name, arguments
from reportgen.model.charts import ChartRequest, ChartStyle
from reportgen.model.model import Kind
from reportgen.report.formatter import Voice
from reportgen.report.prose.headline import lead_result, shown_results

MOST_SERIES, MOST_GROUPS = 6, 3
DWARFED = 0.02


def _by_size(run: Outcome, names: Sequence[str]) -> list[tuple[str, ...]]:
    """Groups that can share an axis without one flattening another."""
    sizes = {name: float(np.nan_to_num(np.fmax.reduce(np.abs(run.table[name])))) for name in names}
    groups: list[list[str]] = []
    for name in sorted(names, key=lambda name: -sizes[name]):
        if not groups or len(groups[-1]) == MOST_SERIES or 0 < sizes[name] < DWARFED * sizes[groups[-1][0]]:
            groups.append([])
        groups[-1].append(name)
    return [tuple(name for name in names if name in group) for group in groups[:MOST_GROUPS]]


def _watched(run: Outcome) -> list[tuple[str, ...]]:
    """Each series whose peak is a result, with the constants that other results hold it against."""
    model, found = run.model, dict[str, list[str]]()
    measures = [node for quantity in model.quantities.values() if (node := quantity.measure) and node.args]
    for node in measures:
        if node.function in ("PEAK", "PEAK_TIME") and isinstance(node.args[0], Name) and node.args[0].name in run.table:
            found[node.args[0].name] = []
    for node in measures:
        sides = [side.name for side in arguments(node.args[0], "<", "<=", ">", ">=") if isinstance(side, Name)]
        if len(sides) == 2 and sides[0] in run.table and sides[1] in model.shown(Kind.CONSTANT):
            found.setdefault(sides[0], []).append(sides[1])
    return [(name, *dict.fromkeys(levels)) for name, levels in found.items()][:2]


def run_charts(run: Outcome) -> list[ChartRequest]:
    """Series against time, for one run."""
    groups = _by_size(run, run.model.states or run.model.columns)
    watched = [names for names in _watched(run) if len(names) > 1 or names not in groups]
    return [ChartRequest("", names) for names in [*watched, *groups]]


def chosen_charts(voice: Voice) -> Iterator[ChartRequest]:
    first, model = voice.runs[0], voice.runs[0].model
    if model.charts:
        yield from model.charts
    else:
        alone = (("scenario", first.scenario), *first.swept.items())
        requests = run_charts(first)
        if len(voice.runs) > 1 and requests and not _watched(first):
            yield from (ChartRequest("", (name,)) for name in (model.infected or model.states or model.columns)[:2])
        for request in requests:
            if request.names in _watched(first) or len(voice.runs) == 1:
                yield request
            elif len(request.names) > 1:
                yield ChartRequest("", request.names, only=alone)
        swings = not model.method.is_random and any(e.period and e.reached for e in voice.study.equilibria(0)[0])
        if swings and len(model.states) > 1:
            yield ChartRequest(
                "", (model.infected[-1] if model.infected else model.states[1],), against=model.states[0]
            )
    lead = lead_result(voice)
    if model.method.is_random and voice.has_replicates(first):
        yield ChartRequest(
            "", (model.infected[-1] if model.infected else model.states[-1],), style=ChartStyle.DISTRIBUTION
        )
    if lead in first.samples and first.settings.replicates > 1 and not model.charts:
        yield ChartRequest("", (str(lead),), style=ChartStyle.HISTOGRAM)
    counts = {
        key: len({run.swept.get(key) for run in voice.runs})
        for run in voice.runs[:: max(1, len(voice.runs) // 50)]
        for key, value in run.swept.items()
        if not isinstance(value, str)
    }
    if counts and counts[swept := max(counts, key=counts.__getitem__)] > 2 and swept != "dt":
        varying = [name for name in shown_results(voice) if len({voice.value_of(run, name) for run in voice.runs}) > 1]
        yield from (ChartRequest("", (name,), against=swept) for name in varying[:3])
