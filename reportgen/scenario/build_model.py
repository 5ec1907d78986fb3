"""Merged rows to a checked model.

1. Write grouped rows out as plain ones (`groups/`). Read the settings, and parse each formula (`draft.py`).
2. Check what can be seen in the rows themselves (`row_checks.py`).
3. Settle the inputs that the model defines by each other (`pairs.py`).
4. Take results, lags and dates out of the formulas, as hidden quantities (`definitions.py`).
5. Put the quantities in order, and find which are constants, series and results (`dependencies.py`).
6. Add what is read against the finished model: infected states and observations.

A forecast is built twice, since its span comes from its observations (`forecasts.py`).
"""

from __future__ import annotations

import re
from dataclasses import replace

from reportgen.errors import Cell, ScenarioError, listed, problems_of, quoted, refusal
from reportgen.formula import names
from reportgen.formula.functions import TAKEN
from reportgen.formula.subscripts import Masked
from reportgen.formula.to_text import as_text
from reportgen.formula.tree import Call, call
from reportgen.model.description import NO_DESCRIPTION, Description
from reportgen.model.keys import Key, KeyKind
from reportgen.model.model import Flow, Kind, Model, Quantity, State
from reportgen.model.settings import FITTED_FROM
from reportgen.scenario import forecasts
from reportgen.scenario.chart_rows import read_chart
from reportgen.scenario.definitions import Definitions
from reportgen.scenario.dependencies import Dependencies
from reportgen.scenario.draft import Draft
from reportgen.scenario.event_rows import events_of
from reportgen.scenario.file_conditions import require_headings
from reportgen.scenario.function_checks import check_calls
from reportgen.scenario.groups.lists import states_meant, with_members_listed
from reportgen.scenario.groups.writing_out import written_out
from reportgen.scenario.inheritance import Merged
from reportgen.scenario.library import Library
from reportgen.scenario.observations import earliest_date, observed_series
from reportgen.scenario.pairs import agreement_of, settle_pairs
from reportgen.scenario.row_checks import check_rows
from reportgen.text import Text, Words

_MOST_SUGGESTED = 12
_BETWEEN_STATES = re.compile(r"[\s+,;]+")  # E + I, or E, I


def build_model(merged: Merged, library: Library, file: str) -> Model:
    groups = written_out(merged, library)
    merged = groups.merged if groups else merged
    if not forecasts.is_forecast(merged):
        return _built(Draft(merged, library, file, groups=groups), library)
    first_date = earliest_date(merged.entries, library)
    first_model = _built(Draft(merged, library, file, forecasts.FIRST_SPAN, first_date, groups=groups), library)
    span = forecasts.span_of(first_model, merged.entries)
    return _built(Draft(merged, library, file, span, first_date, groups=groups), library)


def _built(draft: Draft, library: Library) -> Model:
    try:
        return _with_infected_and_observed(_model_of(draft), draft, library)
    except ScenarioError as error:
        problems = [
            replace(problem, where=draft.visible(problem.where)) if isinstance(problem.where, Cell) else problem
            for problem in problems_of(error)
        ]
        raise ScenarioError(*problems) from None


def _model_of(draft: Draft) -> Model:
    check_rows(draft)
    pairs = settle_pairs(draft)
    definitions = _definitions(draft)
    agreements = [agreement_of(pair, draft, definitions) for pair in pairs.given_twice]
    dependencies = Dependencies(draft, definitions)
    dependencies.require_inputs(pairs.not_given)
    draft.problems.raise_any()
    check_calls(draft, definitions, dependencies.kinds)
    draft.problems.raise_any()  # What follows from SUM(I) being a series would only mislead.
    dependencies.check_kinds()
    events = events_of(draft, definitions.trees)
    draft.problems.raise_any()

    left_out = dependencies.left_out()
    quantities = {
        name: _quantity(name, dependencies.kinds[name], draft, definitions)
        for name in dependencies.order
        if name not in left_out
    }
    return Model(
        name=draft.settings["model"].text if "model" in draft.settings else "",
        state_info={state: _state(state, draft) for state in draft.states},
        flows=tuple(Flow(entry.key, draft.visible(entry.cell)) for entry in draft.filled(KeyKind.FLOW)),
        events=events,
        quantities=quantities,
        listed=tuple(name for name in draft.entries if name in quantities and quantities[name].shown),
        setting_cells=_setting_cells(draft),
        method=draft.method,
        calendar=draft.calendar,
        agreements=tuple(agreement for agreement in agreements if left_out.isdisjoint(agreement.sides)),
        charts=tuple(read_chart(entry, None) for entry in draft.merged.charts),
        assumptions=_assumptions(draft.merged),
        left_out=tuple(name for name in draft.entries if name in left_out),
        is_forecast=draft.is_forecast,
    )


def _with_infected_and_observed(model: Model, draft: Draft, library: Library) -> Model:
    problems = draft.problems
    if draft.groups:
        groups = draft.groups.groups_of(model)
        model = replace(
            model, groups=groups, charts=tuple(with_members_listed(each, [groups]) for each in model.charts)
        )
    with problems.gathering():
        model = replace(model, infected=_infected(model, draft))
    with problems.gathering():
        until = forecasts.last_time_read(model, draft.entries)
        model = replace(model, observed=observed_series(model, draft.entries, library, until))
    problems.raise_any()
    require_headings(draft.entries, library)
    return model


def _setting_cells(draft: Draft) -> dict[str, Cell]:
    entries = dict(draft.settings)
    if draft.is_forecast:
        entries |= {entry.key.name: entry for entry in draft.filled(KeyKind.NAME) if entry.key.name in forecasts.KEYS}
        entries["t_end"] = entries["forecast"]
    return {name: draft.visible(entry.cell) for name, entry in entries.items()}


def _definitions(draft: Draft) -> Definitions:
    keys = {name: entry.key for name, entry in draft.entries.items()}
    definitions = Definitions(draft.states, draft.calendar, draft.written, keys)
    for name, tree in draft.written.items():
        with draft.problems.gathering():
            definitions.add(name, tree, draft.cell_of(name))
    return definitions


def _quantity(name: str, kind: Kind, draft: Draft, definitions: Definitions) -> Quantity:
    entry = draft.entries.get(name)  # A hidden quantity has none.
    return Quantity(
        name,
        definitions.trees[name],
        kind,
        draft.visible(definitions.cells[name]),
        key=entry.key if entry else None,
        shown=entry is not None and _is_shown(entry.key),
        own=entry is not None and entry.own,
        description=entry.description if entry else NO_DESCRIPTION,
        request=_request(name, draft, definitions),
        is_date=name in definitions.dates,
    )


def _request(name: str, draft: Draft, definitions: Definitions) -> Call | None:
    request = definitions.requests.get(name)
    if request and request.function == "FIT" and FITTED_FROM in draft.settings:
        return Call(TAKEN, request.args)
    return request


def _is_shown(key: Key) -> bool:
    is_named_flow = key.kind is KeyKind.FLOW and bool(key.name)
    return is_named_flow or key.kind in (KeyKind.NAME, KeyKind.INITIAL)


def _state(name: str, draft: Draft) -> State:
    derivative = draft.entries.get(names.derivative(name))
    has_derivative = derivative is not None and bool(derivative.text)
    return State(name, draft.state_cell(name), _state_description(name, draft.merged), has_derivative)


def _state_description(state: str, merged: Merged) -> Description:
    """That of the row S, filled out from the row S(0)."""

    def description_of(name: str) -> Description:
        return merged.entries[name].description if name in merged.entries else NO_DESCRIPTION

    return description_of(state).over(description_of(names.initial(state)).of_series())


def _assumptions(merged: Merged) -> Words:
    entry = merged.model_entries.get("description")
    if entry is None:
        return ""
    return Text(entry.text) if entry.built_in else entry.text


def _infected(model: Model, draft: Draft) -> tuple[str, ...]:
    entry = draft.settings.get("infected_states")
    if entry is None:
        if number := model.quantities.get(as_text(call("REPRODUCTION_NUMBER"))):
            cause = Text("REPRODUCTION_NUMBER() needs to know which states are infected.")
            raise refusal(number.cell, cause, Text("Add a row 'infected_states', such as E + I."), incomplete=True)
        return ()
    masked = Masked(entry.text.strip("=+ "))
    typed = map(masked.restored, _BETWEEN_STATES.split(masked.text))
    infected = tuple(dict.fromkeys(state for name in typed for state in states_meant(name, model.groups)))
    for name in infected:
        if name not in model.states:
            cause = Text("{name} is not a state.", name=quoted(name))
            hint = Text("Choose from {choices}.", choices=listed(model.states, _MOST_SUGGESTED))
            raise refusal(entry.cell, cause, hint)
    return infected
