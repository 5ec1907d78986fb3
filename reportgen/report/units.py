"""The unit of any quantity, from those that the file gives."""

from __future__ import annotations

from collections.abc import Mapping
from enum import Enum, auto

from reportgen.formula import names
from reportgen.formula.discontinuities import LOGICAL
from reportgen.formula.everyday import typed_call
from reportgen.formula.functions import BIFURCATION_POINTS, SEARCHES
from reportgen.formula.tree import NEGATE, Call, Name, Node, Number, arguments, walk
from reportgen.language import is_our_wording
from reportgen.model.model import Model, Quantity
from reportgen.model.settings import TIME_UNITS
from reportgen.reading.table import folded
from reportgen.text import Text, Words, reworded


class Special(Enum):
    """Units that change how a number is written."""

    SHARE = auto()
    MOMENT = auto()
    DURATION = auto()
    TEST = auto()  # Yes or no.


Unit = Special | Words
UNKNOWN = ""

_OF_SETTINGS: dict[str, Unit] = {
    **dict.fromkeys(["t", "t_start", "t_end", "burn_in"], Special.MOMENT),
    **dict.fromkeys(["dt", "output_step"], Special.DURATION),
}
_OF_FUNCTIONS: dict[str, Unit] = {
    **dict.fromkeys(["PEAK_TIME", "FIRST_TIME", "SETTLE_TIME"], Special.MOMENT),
    **dict.fromkeys(["TIME_WHILE", "PERIOD"], Special.DURATION),
    **dict.fromkeys(LOGICAL, Special.TEST),
}
_KEEP_THEIR_UNIT = ("PEAK", "TROUGH", "FINAL", "AT", "MEAN", "SD", "EQUILIBRIUM", "ERROR", "LAG", "ABS", NEGATE)
_ROUNDINGS = ("ROUND", "ROUNDUP", "ROUNDDOWN", "TRUNC", "INT", "MROUND", "FLOOR", "CEILING")
FLOW_PASSES = 3  # A unit goes right down a chain of flows in one pass, and one flow back up it in each.


def units_of(model: Model) -> dict[str, Unit]:
    """Of time, and of each state, quantity, last value and time of a peak."""
    units = {name: _OF_SETTINGS[name] for name in ("t", "dt")}
    _add_quantities(model, units)  # For the initial values, from which the states take theirs.
    _add_states(model, units)
    _add_quantities(model, units)
    for state in model.states:
        units[names.initial(state)] = units[names.initial(state)] or units[state]
    for final, column in model.finals.items():
        units[final] = units.get(final) or units[column]
    return units | dict.fromkeys(model.peak_times, Special.MOMENT)


def unit_of_formula(tree: Node, units: Mapping[str, Unit]) -> Unit:
    return _inferred(tree, dict(units))


def _add_states(model: Model, units: dict[str, Unit]) -> None:
    """What flows between two states is counted alike in both."""
    for state, info in model.state_info.items():
        units[state] = _declared(info.description.unit, None) or units[names.initial(state)]
    keys = [*(flow.key for flow in model.flows), *(change.key for event in model.events for change in event.changes)]
    transfers = [key.states for key in keys if len(key.takes) == len(key.gives) == 1]
    for _ in range(FLOW_PASSES):
        for source, target in transfers:
            units[source] = units[source] or units[target]
            units[target] = units[target] or units[source]


def _add_quantities(model: Model, units: dict[str, Unit]) -> None:
    for name, quantity in model.quantities.items():
        units[name] = _of_quantity(model, quantity, units)


def _of_quantity(model: Model, quantity: Quantity, units: dict[str, Unit]) -> Unit:
    candidates = (_inferred(tree, units) for tree in _trees_in_its_unit(quantity))
    inferred = next(filter(None, candidates), UNKNOWN)
    if model.is_forecast and quantity.name == "as_of":
        return Special.MOMENT
    if quantity.name in model.windows:
        return _added_up(model, _inferred(model.windows[quantity.name][0], units))
    if quantity.is_date or (inferred is Special.MOMENT and model.calendar.start):
        return Special.MOMENT
    declared = _declared(quantity.description.unit, quantity.tree)
    if isinstance(declared, Text) and _is_the_users_own(inferred):
        return inferred  # A built-in model's "beds" would be false if the user counts in thousands, or in percent.
    return declared or _OF_SETTINGS.get(quantity.name) or inferred


def _added_up(model: Model, unit: Unit) -> Unit:
    """Over time: people/day come to people, and a test to the time for which it holds."""
    if unit is Special.TEST:
        return Special.DURATION
    amount, _, per = unit.rpartition("/") if isinstance(unit, str) else ("", "", "")
    is_per_unit_of_time = TIME_UNITS.get(folded(per.strip())) == (model.calendar.unit or "day")
    if isinstance(unit, str) and is_per_unit_of_time and amount.strip() != "1":
        return reworded(unit, lambda text: text.rpartition("/")[0].strip())
    return UNKNOWN


def _is_the_users_own(unit: Unit) -> bool:
    """As opposed to one that the built-in models use, which a starter file repeats in its own language."""
    return isinstance(unit, str) and unit != UNKNOWN and not is_our_wording(unit)


def _trees_in_its_unit(quantity: Quantity) -> tuple[Node, ...]:
    if not quantity.request:
        return (quantity.tree,)
    if quantity.request.function == "DRIFT":
        return ()  # A plain factor.
    if quantity.request.function in SEARCHES:
        return quantity.request.args[1:]  # The first is the goal.
    return quantity.request.args


def _declared(unit: Words, tree: Node | None) -> Unit:
    """A unit of % marks a share, unless the value has already been multiplied by 100."""
    if unit != "%":
        return unit
    return unit if tree and _is_in_hundredths(tree) else Special.SHARE


def _is_in_hundredths(tree: Node) -> bool:
    if isinstance(tree, Number):
        return not tree.percent and tree.value > 1
    return any(isinstance(node, Number) and not node.percent and node.value == 100 for node in walk(tree))


def _inferred(tree: Node, units: dict[str, Unit]) -> Unit:
    found: dict[Node, Unit] = {}
    for node in walk(tree):
        if rounded := arguments(typed_call(node), *_ROUNDINGS):
            found[node] = found.get(rounded[0], UNKNOWN)
        elif isinstance(node, Call):
            found[node] = _of_call(node, [found[arg] for arg in node.args])
        elif isinstance(node, Name):
            found[node] = units.get(node.name, UNKNOWN)
        elif isinstance(node, Number) and node.percent:
            found[node] = Special.SHARE
        else:
            found[node] = UNKNOWN
    return found[tree]


def _of_call(node: Call, units: list[Unit]) -> Unit:
    """`units` are those of its arguments."""
    function = node.function
    if function in _OF_FUNCTIONS:
        return _OF_FUNCTIONS[function]
    if function in ("MEAN", "SD") and units[0] is Special.TEST:
        return Special.SHARE
    if function in (*_KEEP_THEIR_UNIT, *BIFURCATION_POINTS):
        return units[0]
    if function == "-" and units[1] is Special.MOMENT:
        return Special.DURATION
    if function == "*" and Special.SHARE in units:
        whole = units[1] if units[0] is Special.SHARE else units[0]
        return UNKNOWN if whole in (Special.MOMENT, Special.TEST) else whole
    if function in ("+", "-", "MIN", "MAX"):
        return _common_unit(node.args, units)
    if arguments(node.typed, "IFERROR") and units[1] is Special.MOMENT and isinstance(node.args[2], Number):
        return UNKNOWN  # As a date, the 0 that stands for "never" would read as the first day.
    if function == "IF":
        return _common_unit(node.args[1:], units[1:])
    return UNKNOWN


def _common_unit(terms: tuple[Node, ...], units: list[Unit]) -> Unit:
    """Of terms that are added, or chosen among."""
    known = [unit for unit in units if unit and unit is not Special.TEST]
    if Special.MOMENT in known:
        return Special.MOMENT
    # beta - 5% is no share, but 1 - cut is.
    without_unit = [term for term, unit in zip(terms, units, strict=True) if not unit]
    if not all(isinstance(term, Number) and term.value <= 1 for term in without_unit):
        known = [unit for unit in known if unit is not Special.SHARE]
    return known[0] if known else UNKNOWN
