"""Which scenarios are forecasts, and the span that they have in place of `t_end`.

`forecast`, `as_of` and `history` are ordinary names in any other scenario, so a stored file keeps its own use of them.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

from reportgen.errors import refusal
from reportgen.formula.functions import Array, evaluate
from reportgen.formula.tree import ZERO, Name, Node, call, lift
from reportgen.model.keys import KeyKind
from reportgen.model.model import Kind, Model
from reportgen.scenario.inheritance import Merged, words_in
from reportgen.scenario.sources import Entry
from reportgen.text import Text

KEYS = ("forecast", "as_of", "history")
USUAL_HISTORY_DAYS, USUAL_HISTORY_ROWS = 182, 30  # Whichever is longer.

ROUNDING = 1e-9

_AS_OF = Name("as_of")
# The data are read against the finished model, so it is first built with these.
FIRST_SPAN: dict[str, Node] = {"as_of": ZERO, "t_end": _AS_OF + Name("forecast")}


def is_forecast(merged: Merged) -> bool:
    ahead, end = _filled(merged.entries, "forecast"), _filled(merged.entries, "t_end")
    if ahead is None or ahead.key.kind is not KeyKind.NAME or "forecast" in merged.states:
        return False
    return end is None or (ahead.own and not end.own and _asks_for_one(merged))


def _filled(entries: Mapping[str, Entry], name: str) -> Entry | None:
    return entries[name] if name in entries and entries[name].text else None


def _asks_for_one(merged: Merged) -> bool:
    """As opposed to having a use of its own for the name."""
    entries = merged.entries
    is_read = "forecast" in words_in([*entries.values(), *merged.charts])
    return bool(_filled(entries, "forecast") and _filled(entries, "data")) and not is_read


def beside_an_end(merged: Merged) -> Iterator[Text]:
    if _asks_for_one(merged) and not is_forecast(merged) and "forecast" not in merged.states:
        cell = merged.entries["t_end"].cell.shown_address
        yield Text(
            "{cell}: 'forecast' stands in place of t_end, so with both no forecast is made. Remove t_end.", cell=cell
        )


def last_time_read(model: Model, entries: Mapping[str, Entry]) -> float:
    """A given as_of, so that not even a mistake in a later row is heard of. If it is swept, each run cuts its own."""
    used = model.reach(["as_of"])
    is_swept = any(entries[name].part is not None for name in used if name in entries)
    if not model.is_forecast or not _filled(entries, "as_of") or is_swept:
        return math.inf
    values: dict[str, Array] = {}
    for name, quantity in model.quantities.items():
        if name in used and quantity.kind is Kind.CONSTANT:
            values[name] = evaluate(quantity.tree, values)
    as_of = float(values["as_of"])
    return as_of + ROUNDING * abs(as_of)


def span_of(model: Model, entries: Mapping[str, Entry]) -> dict[str, Node]:
    """What stands for `as_of`, `t_start` and `t_end`, where they are left out. `model` has its observations."""
    observed = [each for each in model.observed if len(each.times)]
    if not observed:
        hint = Text("Add a row 'data' with the name of a file of observations.")
        cause = Text("A forecast has no observations to go on.")
        raise refusal(model.setting_cell("data"), cause, hint, incomplete=True)
    for name in ("forecast", "history"):
        if _filled(entries, name) and _is_a_date(model, name):
            hint = Text("Give a number of {units} from as_of, such as 28.", units=model.calendar.units)
            cause = Text("'{name}' is a date, but it must be a length of time.", name=name)
            raise refusal(model.cell_of(name), cause, hint)
    span = FIRST_SPAN | {"as_of": lift(max(each.times[-1] for each in observed))}
    has_own_start = _filled(entries, "start_date") is not None
    history: Node | None = Name("history") if _filled(entries, "history") else None
    if history is None and model.calendar.start:
        spacing = max(each.spacing for each in observed)
        history = lift(max(USUAL_HISTORY_DAYS / model.calendar.days, USUAL_HISTORY_ROWS * spacing))
    if history is None or (has_own_start and not _is_own(entries, "history")):
        return span

    # A total over a window needs the run to have begun a window before its first observation.
    first = call("MAX", min(each.times[0] for each in observed), _AS_OF - history)
    windows = [window for each in observed for window in model.windows_behind(each.series)]
    return span | {"t_start": first - call("MAX", *windows) if windows else first}


def _is_a_date(model: Model, name: str) -> bool:
    """As opposed to the time between two dates."""
    used = [model.quantities[each] for each in model.reach([name]) if each in model.quantities]
    return sum(each.is_date or each.name == "as_of" for each in used) == 1


def _is_own(entries: Mapping[str, Entry], name: str) -> bool:
    return _filled(entries, name) is not None and entries[name].own
