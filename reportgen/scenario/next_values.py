"""What cannot stand beside a row such as x(t+1), which makes the model a map with steps of 1."""

from __future__ import annotations

from reportgen.formula.tree import ONE
from reportgen.model.keys import KeyKind
from reportgen.scenario.draft import Draft
from reportgen.scenario.sources import Entry


def check_next_values(draft: Draft) -> None:
    rows = draft.filled(KeyKind.NEXT)
    if not rows:
        return
    first, rates = rows[0], [*draft.filled(KeyKind.DERIVATIVE), *draft.filled(KeyKind.FLOW)]
    if not draft.method.is_map:
        cause = f"{_named(first)} gives a value for each step, which the method '{draft.method.name}' cannot follow."
        draft.problems.add(draft.settings["method"].cell, cause, "Use the method 'discrete', or write a derivative.")
    elif draft.written.get("dt", ONE) != ONE:
        cause = f"{_named(first)} takes steps of 1, so dt cannot be anything else."
        draft.problems.add(draft.settings["dt"].cell, cause, "Leave dt out, and count time in steps.")

    rate_of = {state: rate for rate in rates for state in rate.key.states}
    twice = [row for row in rows if row.key.name in rate_of]
    for row in twice:
        cause = f"'{row.key.name}' has both a next value and {_named(rate_of[row.key.name])}."
        draft.problems.add(row.key_cell, cause, "Use one or the other.")
    if rates and not twice and "method" not in draft.settings:
        cause = f"{_named(first)} goes in steps, but {_named(rates[0])} is a rate in continuous time."
        hint = (
            "To take every rate as a change in one step, add a row 'method' with 'discrete'. To keep time continuous, "
            f"write 'every 1: {first.key.name}'."
        )
        draft.problems.add(first.key_cell, cause, hint)


def _named(entry: Entry) -> str:
    return f"'{entry.key}' ({entry.key_cell.shown_address})"
