"""The cases that a portrait, a cobweb or a diagram is drawn for: one for each set of equations among the runs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from reportgen.analysis.core.outcome import Outcome
from reportgen.analysis.core.parameters import bounds_of, constants
from reportgen.analysis.dynamics.diagram import Diagram, diagram_of, setup_for
from reportgen.analysis.dynamics.family import PROBES
from reportgen.analysis.dynamics.maps import MapCurve, orbits_of
from reportgen.analysis.dynamics.setup import Setup, UnsuitableError, require_autonomous, states_without_effect_on
from reportgen.analysis.dynamics.special_points import Change
from reportgen.model.charts import ChartRequest, ChartStyle
from reportgen.report.study import SCENARIO, ReportedStudy
from reportgen.report.thinning import spaced
from reportgen.solvers.common import Span
from reportgen.text import Text

MOST_CASES = 6  # Of one row. Each takes a second or two.
MOST_SETUPS = 60  # Of a longer sweep, only so many runs are compared.
ROWS_KEPT = 16


@dataclass(frozen=True)
class Case:
    setup: Setup
    indices: tuple[int, ...]  # Of its runs.
    name: str  # What tells it from the row's other cases.
    span: Span  # Of the input, if one is varied.

    @property
    def diagram(self) -> Diagram:
        return diagram_of(self.setup, self.span)


@dataclass(frozen=True)
class Cases:
    drawn: tuple[Case, ...]
    notes: tuple[Text, ...]  # On what is left out.


@lru_cache(maxsize=ROWS_KEPT)
def cases_of(study: ReportedStudy, request: ChartRequest, indices: tuple[int, ...]) -> Cases:
    cell = request.cell.shown_address if request.cell else ""
    reasons: dict[Text, None] = {}
    by_setup: dict[Setup, list[int]] = {}
    for index in indices:
        try:
            by_setup.setdefault(_setup(request, study.runs[index]), []).append(index)
        except UnsuitableError as error:
            reasons[error.reason] = None

    span = _span(study, request, [study.runs[index] for group in by_setup.values() for index in group])
    alike: dict[object, list[Setup]] = {}
    for setup in spaced(list(by_setup), MOST_SETUPS):
        likeness = setup.likeness(
            request.names, span[0] + PROBES[0] * (span[1] - span[0]), with_start=request.style is ChartStyle.ORBIT
        )
        alike.setdefault(likeness, []).append(setup)
    groups = [sorted(index for setup in setups for index in by_setup[setup]) for setups in alike.values()]
    keys = _telling_keys(study, groups)

    cases = []
    for setups, group in spaced(list(zip(alike.values(), groups, strict=True)), MOST_CASES):
        case = Case(setups[0], tuple(group), study.run_name(study.runs[group[0]], keys), span)
        try:
            _require_drawable(request, case)
            cases.append(case)
        except UnsuitableError as error:
            reasons[error.reason] = None

    if cases:
        notes = [
            Text("{cell}: some runs are left out of this chart: {reason}.", cell=cell, reason=each) for each in reasons
        ]
    else:
        notes = [Text("{cell}: this chart is left out: {reason}.", cell=cell, reason=each) for each in reasons]
    if cases and (len(groups) > MOST_CASES or len(by_setup) > MOST_SETUPS):
        shown = sum(len(case.indices) for case in cases)
        text = Text(
            "{cell}: this chart is drawn for {shown} of {count} runs. Choose some, as in [R0 = 2].",
            cell=cell,
            shown=shown,
            count=len(indices),
        )
        notes.append(text)
    return Cases(tuple(cases), tuple(notes))


def _setup(request: ChartRequest, run: Outcome) -> Setup:
    model, style, inputs = run.model, request.style, dict(run.inputs)
    require_autonomous(model)
    if style is ChartStyle.PORTRAIT and model.method.is_map:
        raise UnsuitableError(Text("a map moves in steps, and has no directions. Try 'cobweb' or 'orbit'"))
    if style in (ChartStyle.COBWEB, ChartStyle.ORBIT) and not model.method.is_map:
        raise UnsuitableError(Text("it is for a map, with a row such as x(t+1). Try 'portrait' or 'bifurcation'"))
    if style is ChartStyle.COBWEB and request.names[0] not in model.states:
        raise UnsuitableError(Text("{name} is not a state", name=request.names[0]))
    if request.against and style is not ChartStyle.PORTRAIT:
        setup, shown = setup_for(model, inputs, run.settings.dt, request.against), request.names
    else:
        shown = (*request.names, request.against) if request.against else request.names
        setup = Setup.of(model, inputs, run.settings.dt, states_without_effect_on(model, shown))
    setup.require_readable(shown)
    return setup


def _require_drawable(request: ChartRequest, case: Case) -> None:
    if request.style is ChartStyle.COBWEB:
        MapCurve(case.setup, request.names[0])
    elif request.style is ChartStyle.BIFURCATION and not case.diagram.pieces:
        low, high = case.span
        raise UnsuitableError(
            Text("no steady state is found for {name} from {low} to {high}", name=request.against, low=low, high=high)
        )
    elif request.style is ChartStyle.ORBIT and orbits_of(case.setup, case.span).blows_up.all():
        raise UnsuitableError(Text("the run blows up for every value of {name} in the range", name=request.against))


def _span(study: ReportedStudy, request: ChartRequest, runs: Sequence[Outcome]) -> Span:
    """That of the row; or of the input's sweep; or from 0 to twice its value, within its allowed range."""
    name = request.against
    if name is None or request.style is ChartStyle.PORTRAIT or not runs:
        return 0.0, 0.0
    if request.x_range:
        return request.x_range
    values = [value for run in runs if math.isfinite(value := run.values[name])] or [0.0]
    scenarios = {run.scenario for run in runs}
    failed = (run.swept.get(name) for run in study.solved.failed_runs if run.scenario in scenarios)
    values += [value for value in failed if isinstance(value, float)]  # Past a fold, a run may well blow up.
    if min(values) < max(values):
        return min(values), max(values)
    low, high = sorted([0.0, 2 * values[0]]) if values[0] else (-1.0, 1.0)
    lower, upper = bounds_of(runs[0].model, name, constants(runs[0].model, runs[0].inputs))
    return (max(low, float(lower)), min(high, float(upper))) if lower < upper else (low, high)


def _telling_keys(study: ReportedStudy, groups: list[list[int]]) -> list[str]:
    """Those that are the same within each group, but not in all."""

    def settings(key: str, group: list[int]) -> set[object]:
        return {study.runs[index].scenario if key == SCENARIO else study.runs[index].swept.get(key) for index in group}

    swept = dict.fromkeys(key for group in groups for key in study.runs[group[0]].swept)
    keys = [key for key in (SCENARIO, *swept) if len({frozenset(settings(key, group)) for group in groups}) > 1]
    return [key for key in keys if all(len(settings(key, group)) == 1 for group in groups)] or keys


def name_of_change(change: Change, case: Case) -> Text:
    return {
        Change.FOLD: Text("Fold"),
        Change.CROSSING: Text("Crossing"),
        Change.PITCHFORK: Text("Pitchfork"),
        Change.HOPF: Text("Neimark–Sacker point") if case.setup.step else Text("Hopf point"),
        Change.DOUBLING: Text("Period doubling"),
        Change.CORNER: Text("Corner of the rates"),
    }[change]
