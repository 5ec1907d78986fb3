"""What cannot stand beside a row such as x(t+1), which makes the model a map with steps of 1."""

from __future__ import annotations

from reportgen.formula.tree import ONE
from reportgen.model.keys import KeyKind
from reportgen.scenario.draft import Draft
from reportgen.scenario.sources import Entry
from reportgen.text import Text


def check_next_values(draft: Draft) -> None:
    rows = draft.filled(KeyKind.NEXT)
    if not rows:
        return
    first, rates = rows[0], [*draft.filled(KeyKind.DERIVATIVE), *draft.filled(KeyKind.FLOW)]
    if not draft.method.is_map:
        cause = Text(
            "{row} gives a value for each step, which the method '{method}' cannot follow.",
            row=_named(first),
            method=draft.method.name,
        )
        hint = Text("Use the method 'discrete', or write a derivative.")
        draft.problems.add(draft.settings["method"].cell, cause, hint)
    elif draft.written.get("dt", ONE) != ONE:
        cause = Text("{row} takes steps of 1, so dt cannot be anything else.", row=_named(first))
        draft.problems.add(draft.settings["dt"].cell, cause, Text("Leave dt out, and count time in steps."))

    rate_of = {state: rate for rate in rates for state in rate.key.states}
    twice = [row for row in rows if row.key.name in rate_of]
    for row in twice:
        cause = Text(
            "'{name}' has both a next value and {rate}.", name=row.key.name, rate=_named(rate_of[row.key.name])
        )
        draft.problems.add(row.key_cell, cause, Text("Use one or the other."))
    if rates and not twice and "method" not in draft.settings:
        cause = Text(
            "{row} goes in steps, but {rate} is a rate in continuous time.", row=_named(first), rate=_named(rates[0])
        )
        hint = Text(
            "To take every rate as a change in one step, add a row 'method' with 'discrete'. To keep time "
            "continuous, write 'every 1: {name}'.",
            name=first.key.name,
        )
        draft.problems.add(first.key_cell, cause, hint)


def _named(entry: Entry) -> str:
    return f"'{entry.key}' ({entry.key_cell.shown_address})"
