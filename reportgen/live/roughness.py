"""What an edit can put inside one step, where an estimate that assumes smoothness would miss it or belittle it."""

from __future__ import annotations

from collections.abc import Sequence

from reportgen.formula import discontinuities
from reportgen.formula.tree import Call, Node, call, total
from reportgen.live.cubic import Cubic
from reportgen.live.sheet_functions import HIGHEST, SUM
from reportgen.live.step_columns import UNTITLED, Moment, Stepper
from reportgen.solvers.common import TINY
from reportgen.text import Text

TERMS_A_COLUMN = 20  # So that one formula stays within Excel's length.
MOST_PHASE = 1.5  # Radians in a step. Past this, the stages may all fall on the same part of a wave.
TIE = 1e-9  # Of the size of a comparison's sides.
GRAZE = 1e-5  # Of the same: a turn so near a threshold gives times that the steps' own error would spoil.


def switches_within(stepper: Stepper, trees: Sequence[Node], moments: Sequence[Moment]) -> Node | None:
    """Not 0 in a row in which the states take `trees` over a jump or a corner. None if they have neither."""
    levels = discontinuities.breaks(stepper.graph, trees, stepper.solved)
    first, *others = moments
    changes = [
        call("IF", call("=", stepper.read(level, first), stepper.read(level, other)), 0, 1)
        for level in levels
        for other in others
    ]
    return _summed(stepper, changes) if changes else None


def _summed(stepper: Stepper, terms: Sequence[Node]) -> Node:
    while len(terms) > TERMS_A_COLUMN:
        groups = [terms[start : start + TERMS_A_COLUMN] for start in range(0, len(terms), TERMS_A_COLUMN)]
        terms = [stepper.grid.column(UNTITLED, total(group)) for group in groups]
    return total(terms)


def error_at_switches(stepper: Stepper, sizes: dict[str, Node]) -> Node | None:
    """RK4 does not stop where a state throws a switch. Its relative error there is how far its stages disagree."""
    switches = switches_within(stepper, stepper.model.rates, stepper.moments) if stepper.states else None
    if switches is None:
        return None
    errors = []
    for state, size in sizes.items():
        k1, k2, k3, k4 = (stage[state] for stage in stepper.stages)
        errors.append((call("ABS", k2 + k3 - k1 - k4) + call("ABS", k3 - k2)) / size)
    error = call("IF", call(">", switches, 0), stepper.width / 3 * _summed(stepper, errors), 0)
    return stepper.grid.over(SUM, stepper.grid.column(Text("error at a switch"), error))


def error_of_a_cubic(stepper: Stepper, tree: Node, cubic: Cubic) -> Node | None:
    """For each row: how far the cubic may be from a formula that jumps or turns a corner inside it."""
    switches = switches_within(stepper, [tree], [stepper.start, stepper.end])
    if switches is None:
        return None
    at_a_jump = call("ABS", cubic.beyond_the_trapezium(stepper.width)) / 2
    at_a_corner = stepper.width * call("ABS", cubic.end_slope - cubic.start_slope) / 12
    return stepper.grid.column(
        Text("error at a switch"),
        call("IF", call(">", switches, 0), stepper.unless_jumping(at_a_jump + at_a_corner), 0),
    )


def grazes(stepper: Stepper, comparison: Call, gap: Cubic) -> Node:
    """A count of the rows in which a test cannot be read: the gap turns near zero, or is lost in rounding."""
    size = total(call("ABS", stepper.read(side, stepper.start)) for side in comparison.args)
    nearest = call("MIN", call("ABS", gap.start), call("ABS", gap.end))
    # The furthest that a turn can go beyond the step's ends: at a corner in its middle.
    turn = stepper.width * call("ABS", gap.end_slope - gap.start_slope) / 4
    turns_near = call("AND", call("<", gap.start_slope * gap.end_slope, 0), call("<", nearest, turn + GRAZE * size))
    is_tied = call("<", call("ABS", gap.start) + call("ABS", gap.end), TIE * size)
    lingers = call("AND", is_tied, call(">", stepper.width, 0))
    doubt = call("IF", call("OR", turns_near, lingers), 1, 0)
    return stepper.grid.over(SUM, stepper.grid.column(Text("too near to tell"), doubt))


def outrun_waves(stepper: Stepper, trees: Sequence[Node]) -> list[Node]:
    """For each wave in time: 1 if it is too quick for the steps, or else 0."""
    found: list[Node] = []
    for node in stepper.graph.calls(trees):
        if node.function in ("SIN", "COS") and stepper.is_of_time_alone(node):
            before, after = (stepper.read(node.args[0], moment) for moment in (stepper.start, stepper.end))
            phases = stepper.grid.column(Text("phase in the step"), call("ABS", after - before))
            found.append(call("IF", call(">", stepper.grid.over(HIGHEST, phases), MOST_PHASE), 1, 0))
    return found


def relative(error: Node, value: Node) -> Node:
    return error / call("MAX", call("ABS", value), TINY)
