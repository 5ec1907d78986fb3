"""What stands before an equation's formula: dS/dt =, x(t + 1) =, a flow's arrow, or an event's trigger."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from reportgen.formula.tree import ONE, TIME, Node, call
from reportgen.formula.typeset import boxes
from reportgen.formula.typeset.boxes import Row
from reportgen.formula.typeset.setter import Typesetter, joined
from reportgen.model.keys import Key, Side
from reportgen.text import Text

Left = Callable[[Typesetter], Row]  # It is set twice: as plain text, and for the page.

_TRIGGER_WORDS = {"test": Text("when"), "period": Text("every"), "first": Text("from"), "last": Text("until")}
_EQUALS, _COLON, _SPACE = boxes.operator("="), boxes.words(":  "), boxes.words(" ")
_NOTHING = (boxes.upright("∅")._replace(text=""),)  # Few fonts of a sheet or a mail have it.


def of_name(name: str) -> Left:
    return lambda setter: (*setter.symbols.of(name), _EQUALS)


def of_next_value(state: str) -> Left:
    return lambda setter: (*setter.symbols.of(state), *boxes.fenced(setter.row(call("+", TIME, ONE))), _EQUALS)


def of_rate(state: str, *, is_map: bool = False) -> Left:
    def left(setter: Typesetter) -> Row:
        change, symbol = boxes.upright("Δ" if is_map else "d"), setter.symbols.of(state)
        top = (change, boxes.THIN_SPACE, *symbol) if symbol[0].is_word else (change, *symbol)
        bottom = (change, boxes.identifier("t"))
        return (*top, boxes.SLASH, *bottom, _EQUALS) if setter.is_plain else (boxes.fraction(top, bottom), _EQUALS)

    return left


def of_flow(key: Key, name: str) -> Left:
    return lambda setter: (*_arrow(key, setter), _COLON, *(of_name(name)(setter) if name else ()))


def of_event(trigger: Mapping[str, Node | str], key: Key) -> Left:
    def left(setter: Typesetter) -> Row:
        action = (*setter.symbols.of(key.name), boxes.operator("←")) if key.name else (*_arrow(key, setter), _COLON)
        return *trigger_row(trigger, setter), _COLON, *action

    return left


def trigger_row(trigger: Mapping[str, Node | str], setter: Typesetter) -> Row:
    """In the reader's language, with a first time only if it was given."""
    parts = []
    for part, formula in trigger.items():
        row = setter.row(formula) if isinstance(formula, Node) else (boxes.words(formula),)
        parts.append((boxes.words(f"{setter.say(_TRIGGER_WORDS[part])} "), *row))
    return joined(parts, _SPACE)


def _arrow(key: Key, setter: Typesetter) -> Row:
    arrow = boxes.operator("→")._replace(text=f"{' ' if key.takes else ''}→{' ' if key.gives else ''}")
    return *(_side(key.takes, setter) or _NOTHING), arrow, *(_side(key.gives, setter) or _NOTHING)


def _side(side: Side, setter: Typesetter) -> Row:
    terms = []
    for state, count in side:
        how_many = () if count == 1 else (boxes.number(setter.say.number(count, digits=6)), _SPACE)
        terms.append((*how_many, *setter.symbols.of(state)))
    return joined(terms, boxes.operator("+"))
