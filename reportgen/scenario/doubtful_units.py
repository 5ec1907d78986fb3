"""A duration given where the rates want a rate, or the reverse: `gamma` as 8 days, where it is 1/8 per day."""

from __future__ import annotations

import re
from collections.abc import Iterator

from reportgen.formula import names
from reportgen.formula.tree import NEGATE, Name, Node, Number, arguments
from reportgen.model.model import Model, Quantity
from reportgen.model.settings import TIME_UNITS
from reportgen.reading.table import folded
from reportgen.scenario.sums import terms_of
from reportgen.text import Text

_DURATION, _RATE = 1, -1  # Powers of time.
_PER = re.compile(r"(?:.*/|(?:.*\s)?(?:per|por|al)\s)\s*(?P<after>\w+)|(?P<before>\w+)\s*\^?\(?(?:[-−]1|⁻¹)\)?")
_UNIT_IN_LABEL = re.compile(r".*(?:[(\[](?P<bracketed>[^()\[\]]+)[)\]]|\b(?:in|en) (?P<last>\w+))")

_Factors = set[tuple[str, int]]  # Inputs with a unit of time, each with 1 if it multiplies and -1 if it divides.


def doubtful_units(model: Model) -> Iterator[Text]:
    powers = {name: power for name, quantity in model.quantities.items() if (power := _power_of_time(quantity))}
    if not any(model.quantities[name].own for name in powers):
        return
    behind: dict[str, _Factors] = {}
    for name, quantity in model.quantities.items():
        behind[name] = {(name, 1)} if name in powers else _factors(quantity.tree, behind)

    # Each term of a rate is per time. One that has only factors that make it a time has one upside down.
    sound: set[str] = set()
    suspect: set[str] = set()
    for term in _terms_of_rates(model):
        factors = _factors(term, behind)
        per_time = {name for name, side in factors if powers[name] * side == _RATE}
        sound |= per_time
        if not per_time:
            suspect.update(name for name, _ in factors)
    for name, quantity in model.quantities.items():
        if name in suspect and name not in sound and quantity.own:
            yield _warning(quantity, powers[name])


def _warning(quantity: Quantity, power: int) -> Text:
    cell, name, unit = quantity.cell.shown_address, quantity.name, _unit_of(quantity)
    if power == _DURATION:
        return Text(
            "{cell}: '{name}' is given in '{unit}', but the model uses it as a rate, and nothing is converted. If it "
            "is a duration, write 1 divided by it; if not, correct the unit.",
            cell=cell,
            name=name,
            unit=unit,
        )
    return Text(
        "{cell}: '{name}' is given in '{unit}', but the model uses it as a duration, and nothing is converted. If it "
        "is a rate, write 1 divided by it; if not, correct the unit.",
        cell=cell,
        name=name,
        unit=unit,
    )


def _unit_of(quantity: Quantity) -> str:
    """Failing a unit, one at the end of the label: 'Infectious period (days)'."""
    unit, label = quantity.description.unit, quantity.description.label
    if not unit and isinstance(label, str) and (match := _UNIT_IN_LABEL.fullmatch(label)):
        return match["bracketed"] or match["last"]
    return unit.template if isinstance(unit, Text) else unit


def _power_of_time(quantity: Quantity) -> int:
    """That which an input's unit claims; 0 if it claims none."""
    if quantity.tree.names:
        return 0
    unit = folded(_unit_of(quantity)).removesuffix("(s)")
    if unit in TIME_UNITS:
        is_inverted = arguments(quantity.tree, "/")[:1] == (Number(1.0),)  # 1/8 with 'days' is 1/(8 days).
        return 0 if is_inverted else _DURATION
    match = _PER.fullmatch(unit)
    return _RATE if match and (match["after"] or match["before"]) in TIME_UNITS else 0


def _terms_of_rates(model: Model) -> Iterator[Node]:
    def is_a_time(state: str) -> bool:
        """Such as a tally of bed-days, whose rate is rightly not per time."""
        unit = folded(str(model.description_of(state).unit))
        return any(word in TIME_UNITS for word in re.findall(r"[a-z]+", unit))

    rates = [flow.key.identity for flow in model.flows if not any(map(is_a_time, flow.key.states))]
    rates += [names.derivative(state) for state in model.states if not is_a_time(state)]
    return iter(terms_of(*(model.quantities[name].tree for name in rates if name in model.quantities)))


def _factors(tree: Node, behind: dict[str, _Factors]) -> _Factors:
    if isinstance(tree, Name):
        return behind.get(tree.name, set())
    if sides := arguments(tree, "/"):
        return _factors(sides[0], behind) | {(name, -side) for name, side in _factors(sides[1], behind)}
    parts = arguments(tree, "*", NEGATE) or [term for term in terms_of(tree) if term is not tree]
    if Name("t") in parts and not arguments(tree, "*"):
        return set()  # In t - onset, the onset is a moment and no factor.
    return set().union(*(_factors(part, behind) for part in parts))
