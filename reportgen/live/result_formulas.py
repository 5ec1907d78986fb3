"""The result functions as formulas over a live sheet's columns. Each row offers its part, from the step's cubic."""

from __future__ import annotations

from typing import NamedTuple

from reportgen.formula import discontinuities
from reportgen.formula.to_text import as_text
from reportgen.formula.tree import TIME, ZERO, Call, Node, arguments, call
from reportgen.live import roughness
from reportgen.live.cubic import Cubic
from reportgen.live.not_live import NotLiveError
from reportgen.live.references import NEVER, NO_ANSWER
from reportgen.live.sheet_functions import HIGHEST, LOWEST, SUM
from reportgen.live.step_columns import Stepper
from reportgen.live.switch_times import BURN_IN, END, START
from reportgen.text import Text

RISING = 1e-10  # A slope that moves a value by less than this share in a step is rounding noise.
TIE = 1e-6  # Tops closer than the sheet's own error are equal.
TIME_ROUNDING = 1e-12  # Of the span.
NEWTON_STEPS = 2  # From a straight line's crossing, these reach the cubic's to the sheet's accuracy.
_INEQUALITIES = ("<", "<=", ">", ">=")


class Peak(NamedTuple):
    value: Node
    time: Node


class _Crossing(NamedTuple):
    """Whether a test holds at each end of a step, and the share of the step at which it changes."""

    before: Node
    after: Node
    share: Node


class ResultFormulas:
    def __init__(self, stepper: Stepper) -> None:
        self.stepper, self.grid = stepper, stepper.grid
        self.time, self.width = stepper.time, stepper.width
        self.cubics: list[Cubic] = []  # Those that results rely on, whose error the check cell must watch.
        self.corner_errors: list[Node] = []  # Relative errors, where the states take a formula round a corner.
        self.grazes: list[Node] = []  # Each is 0 unless a test is too near its threshold to be read.

    def adopt(self, other: ResultFormulas) -> None:
        """Watch what it does."""
        self.cubics += other.cubics
        self.corner_errors += [each for each in other.corner_errors if each not in self.corner_errors]
        self.grazes += [each for each in other.grazes if each not in self.grazes]

    def _errors_at_corners(self, tree: Node, cubic: Cubic) -> Node | None:
        is_checked = self.stepper.model.method.is_adaptive
        return roughness.error_of_a_cubic(self.stepper, tree, cubic) if is_checked else None

    def formula(self, node: Call) -> Node:
        """Raises NotLiveError for a result that has none."""
        match node.function, node.args:
            case "PEAK", [tree]:
                return self.peak(tree).value
            case "PEAK_TIME", [tree]:
                return self.peak(tree).time
            case "TROUGH", [tree]:
                return -self.peak(-tree).value
            case "FINAL", [tree]:
                return self.final(tree)
            case "AT", [tree, time]:
                return self.at(tree, self.stepper.read(time, self.stepper.row))
            case "TOTAL", [tree]:
                return self.total(tree)
            case "MEAN", [tree]:
                return self.mean(tree)
            case "SD", [tree]:
                mean = self.grid.working(as_text(call("MEAN", tree)), self.mean(tree))
                return call("SQRT", call("MAX", 0, self.mean((tree - mean) ** 2)))
            case "FIRST_TIME", [test]:
                return self.first_time(test)
            case "TIME_WHILE", [test]:
                return self.time_while(test)
        raise NotLiveError

    def cubic(self, tree: Node) -> Cubic:
        self.cubics.append(self.stepper.cubic(tree, as_text(tree)))
        return self.cubics[-1]

    def final(self, tree: Node) -> Node:
        column = self.grid.column(as_text(tree), self.stepper.read(tree, self.stepper.row))
        return self.grid.in_row(column, self.grid.last_row)

    def at(self, tree: Node, time: Node) -> Node:
        found = self.stepper.row_at(time + TIME_ROUNDING * (END - START))
        row = self.grid.working(Text("Row of {name}", name=as_text(tree)), found)
        width, share = self.stepper.position_in(row, time)
        cubic = self.stepper.cubic_in_row(self.cubic(tree), row)
        value = cubic.value(width, self.grid.working(Text("share of the step"), share))
        return call("IF", call(">", time, END), NO_ANSWER, value)

    def peak(self, tree: Node) -> Peak:
        grid, cubic, name = self.grid, self.cubic(tree), as_text(tree)
        top, share = self._top_of_each_step(cubic, name)
        highest = grid.working(Text("Highest {name}", name=name), grid.over(HIGHEST, top))
        if errors := self._errors_at_corners(tree, cubic):
            may_be_the_top = call(">=", call("MAX", top, cubic.start, cubic.end) + errors, highest)
            at_the_top = grid.column(Text("error at a switch"), call("IF", may_be_the_top, errors, 0))
            self.corner_errors.append(roughness.relative(grid.over(HIGHEST, at_the_top), highest))
        tie = 0 if self.stepper.is_map else TIE
        is_highest = call(">=", top, highest - tie * call("ABS", highest))
        time = call("IF", is_highest, self.time + share * self.width, END)
        return Peak(highest, grid.over(LOWEST, grid.column(Text("time of the top of {name}", name=name), time)))

    def _top_of_each_step(self, cubic: Cubic, name: str) -> tuple[Node, Node]:
        """Its value and its share of the step. A step that the next one rises on from offers the lowest value."""
        grid, start = self.grid, self.grid.column(name, cubic.start)
        if cubic.start_slope == ZERO and cubic.end == cubic.start:
            if self.stepper.events:
                lowest = grid.working(Text("Lowest {name}", name=name), grid.over(LOWEST, start))
                start = grid.column(Text("top of {name}", name=name), self.stepper.unless_passing(start, lowest))
            return start, ZERO
        noise = RISING * call("ABS", cubic.start)
        rises = call(">", self.width * cubic.start_slope, noise)
        still_rises = call(">", self.width * cubic.end_slope, noise)
        a, b, c = cubic.terms(self.width)
        # The root of a + 2bx + 3cx², in the form that does not cancel, and at most 1.
        turn = call("MIN", 1, a / call("MAX", a, call("SQRT", call("MAX", 0, b**2 - 3 * a * c)) - b))
        share_to_the_top = call("IF", rises, call("IF", still_rises, 1, turn), 0)
        share = grid.column(Text("share of the step to the top of {name}", name=name), share_to_the_top)
        goes_on = call("AND", rises, still_rises, call(">=", self.stepper.in_next_row(start), cubic.end - noise))
        lowest = grid.working(Text("Lowest {name}", name=name), grid.over(LOWEST, start))
        top = self.stepper.unless_passing(call("IF", goes_on, lowest, cubic.value(self.width, share)), lowest)
        return grid.column(Text("top of {name}", name=name), top), share

    def total(self, tree: Node) -> Node:
        grid, cubic = self.grid, self.cubic(tree)
        area = grid.over(SUM, grid.column(Text("area under {name}", name=as_text(tree)), cubic.area(self.width)))
        if errors := self._errors_at_corners(tree, cubic):
            areas = grid.column(Text("error at a switch"), self.width * errors)
            self.corner_errors.append(roughness.relative(grid.over(SUM, areas), area))
        return area

    def mean(self, tree: Node) -> Node:
        if BURN_IN.name not in self.stepper.model.quantities:
            return self.total(tree) / (END - START)
        return self.total(call("IF", call(">=", TIME, BURN_IN), tree, 0)) / (END - call("MAX", START, BURN_IN))

    def first_time(self, test: Node) -> Node:
        before, after, share = self._crossing(test)
        after_the_end = END + (END - START)
        time = call("IF", before, self.time, call("IF", after, self.time + share * self.width, after_the_end))
        times = self.grid.column(Text("time at which it holds"), self.stepper.unless_passing(time, after_the_end))
        first = self.grid.working(as_text(test), self.grid.over(LOWEST, times))
        return call("IF", call(">", first, END), NEVER, first)

    def time_while(self, test: Node) -> Node:
        before, after, share = self._crossing(test)
        share_held = call("IF", before, call("IF", after, 1, share), call("IF", after, 1 - share, 0))
        return self.grid.over(SUM, self.grid.column(Text("time for which it holds"), self.width * share_held))

    def _crossing(self, test: Node) -> _Crossing:
        stepper = self.stepper
        is_logical = arguments(stepper.graph.resolved(test), *discontinuities.LOGICAL)
        truth = test if is_logical else call("<>", test, 0)
        if stepper.is_map:
            holds = stepper.read(truth, stepper.row)
            return _Crossing(holds, holds, call("MAX", 0))
        before, after = stepper.read(truth, stepper.start), stepper.read(truth, stepper.end)
        shares = [self._share_to(jump) for jump in discontinuities.jumps(stepper.graph, [test], stepper.solved)]
        return _Crossing(before, after, shares[0] if len(shares) == 1 else call("MAX", 0, *shares))

    def _share_to(self, comparison: Call) -> Node:
        """Where in a step its two sides cross, or 0 if they do not. By Newton's method on the cubic of their gap."""
        if comparison.function not in _INEQUALITIES:
            raise NotLiveError
        gap = self.cubic(discontinuities.jump_guard(comparison))
        self.grazes.append(roughness.grazes(self.stepper, comparison, gap))
        crosses = call("<>", call("SIGN", gap.start), call("SIGN", gap.end))
        share = gap.start / (gap.start - gap.end)
        for _ in range(NEWTON_STEPS):
            gradient = gap.gradient(self.width, share)
            better = call("MAX", 0, call("MIN", 1, share - gap.value(self.width, share) / gradient))
            refined = call("IF", crosses, call("IF", call("=", gradient, 0), share, better), 0)
            share = self.grid.column(Text("share of the step to the crossing"), refined)
        return share
