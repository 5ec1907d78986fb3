"""The unit of any quantity, from those that the file gives."""

from __future__ import annotations

import re
from enum import Enum, auto

from reportgen.formula.discontinuities import LOGICAL
from reportgen.formula.functions import SEARCHES
from reportgen.formula.tree import NEGATE, Call, Name, Node, Number, walk
from reportgen.model.model import Model
from reportgen.text import Text, Words


class Special(Enum):
    SHARE = auto()
    MOMENT = auto()
    DURATION = auto()
    TEST = auto()


Unit = Special | Words

_FIXED: dict[str, Unit] = {
    **dict.fromkeys(["PEAK_TIME", "FIRST_TIME", "SETTLE_TIME", "t", "t_start", "t_end", "burn_in"], Special.MOMENT),
    **dict.fromkeys(["TIME_WHILE", "PERIOD", "dt", "output_step"], Special.DURATION),
    **dict.fromkeys(LOGICAL, Special.TEST),
}
_SCALED = re.compile(r"thousand|million|\bmil|\d", re.IGNORECASE)
_AS_FIRST = ("PEAK", "TROUGH", "FINAL", "AT", "MEAN", "SD", "EQUILIBRIUM", "ERROR", "LAG", "ABS", NEGATE)


def units_of(model: Model) -> dict[str, Unit]:
    units: dict[str, Unit] = {"t": Special.MOMENT, "dt": Special.DURATION}
    _of_quantities(model, units)
    for state, info in model.state_info.items():
        units[state] = _declared(info.description.unit, None) or units[f"{state}(0)"]
    for _ in range(3):  # What flows between two states is counted alike in both.
        for flow in model.flows:
            if len(flow.key.takes) == len(flow.key.gives) == 1:
                a, b = flow.key.states
                units[a], units[b] = units[a] or units[b], units[b] or units[a]
    _of_quantities(model, units)
    return units | {f"{state}(0)": units[f"{state}(0)"] or units[state] for state in model.states}


def _of_quantities(model: Model, units: dict[str, Unit]) -> None:
    for name, quantity in model.quantities.items():
        request = quantity.request
        trees = request.args[request.function in SEARCHES :] if request else [quantity.tree]
        inferred = next(filter(None, (_inferred(tree, units) for tree in trees)), "")
        declared = _declared(quantity.description.unit, quantity.tree)
        if isinstance(declared, Text) and isinstance(inferred, str) and _SCALED.search(inferred):
            declared = inferred  # A model's "beds" would hide that the population is in thousands.
        is_dated = inferred is Special.MOMENT and model.calendar.start
        units[name] = (
            Special.MOMENT if name.startswith("DATE(") or is_dated else declared or _FIXED.get(name) or inferred
        )


def _declared(unit: Words, tree: Node | None) -> Unit:
    """A unit of % marks a share, unless the value has already been multiplied by 100."""
    if unit != "%":
        return unit
    numbers = [node.value for node in (walk(tree) if tree else ()) if isinstance(node, Number) and not node.percent]
    return (
        unit if 100 in numbers or (isinstance(tree, Number) and any(value > 1 for value in numbers)) else Special.SHARE
    )


def _inferred(tree: Node, units: dict[str, Unit]) -> Unit:
    done: dict[Node, Unit] = {}
    for node in walk(tree):
        if isinstance(node, Call):
            done[node] = _of_call(node, [done[arg] for arg in node.args])
        else:
            is_share = isinstance(node, Number) and node.percent
            done[node] = units.get(node.name, "") if isinstance(node, Name) else Special.SHARE if is_share else ""
    return done[tree]


def _of_call(node: Call, args: list[Unit]) -> Unit:
    function = node.function
    if function in _FIXED:
        return _FIXED[function]
    if function in _AS_FIRST:
        return Special.SHARE if function in ("MEAN", "SD") and args[0] is Special.TEST else args[0]
    if function == "-" and args[1] is Special.MOMENT:
        return Special.DURATION
    if function == "*" and Special.SHARE in args:
        other = args[args[0] is Special.SHARE]
        return "" if other in (Special.MOMENT, Special.TEST) else other
    if function in ("+", "-", "MIN", "MAX", "IF"):
        pairs = list(zip(node.args, args, strict=True))[function == "IF" :]
        known = {unit for _, unit in pairs if unit and unit is not Special.TEST}
        if Special.MOMENT in known:
            return Special.MOMENT
        # beta - 5% is no share, but 1 - cut is.
        if Special.SHARE in known and not all(
            unit or (isinstance(arg, Number) and arg.value <= 1) for arg, unit in pairs
        ):
            known.remove(Special.SHARE)
        return next((unit for _, unit in pairs if unit in known), "")
    return ""
