"""The result functions as formulas over a live sheet's columns."""

from __future__ import annotations

from reportgen.formula import discontinuities
from reportgen.formula.to_text import as_text
from reportgen.formula.tree import COMPARISONS, ZERO, Call, Name, Node, arguments, call
from reportgen.live.grid import NEVER, NEXT, NO_ANSWER, NotLiveError, over, shifted
from reportgen.live.step_columns import Stepper, Track
from reportgen.live.time_column import END, START
from reportgen.text import Text

RISING = 1e-10  # A slope that moves a value by less than this share in a step is rounding noise.
TIE = 1e-6


class LiveResults:
    def __init__(self, stepper: Stepper) -> None:
        self.stepper, self.grid = stepper, stepper.grid
        self.time, self.width = stepper.time, stepper.width
        self.tracked: list[Track] = []  # Those whose cubics a result relies on.

    def track(self, tree: Node) -> Track:
        self.tracked.append(self.stepper.track(tree, as_text(tree)))
        return self.tracked[-1]

    def formula(self, node: Call) -> Node:
        match node.function, node.args:
            case "PEAK", [tree]:
                return self.peak(tree)[0]
            case "PEAK_TIME", [tree]:
                return self.peak(tree)[1]
            case "TROUGH", [tree]:
                return -self.peak(-tree)[0]
            case "FINAL", [tree]:
                return self.final(tree)
            case "AT", [tree, time]:
                return self.at(tree, self.stepper.read(time, self.stepper.row))
            case "TOTAL", [tree]:
                return self.total(tree)
            case "MEAN", [tree]:
                return self.mean(tree)
            case "SD", [tree]:
                mean = self.grid.working(f"MEAN({as_text(tree)})", self.mean(tree))
                return call("SQRT", call("MAX", 0, self.mean((tree - mean) ** 2)))
            case "FIRST_TIME", [test]:
                return self.first_time(test)
            case "TIME_WHILE", [test]:
                return self.time_while(test)
        raise NotLiveError

    def final(self, tree: Node) -> Node:
        column = self.grid.column(as_text(tree), self.stepper.read(tree, self.stepper.row))
        return call("INDEX", shifted(column, ":"), self.grid.rows)

    def at(self, tree: Node, time: Node) -> Node:
        row = self.grid.working(
            Text("Row of {name}", name=as_text(tree)), self.stepper.row_at(time + 1e-12 * (END - START))
        )
        width, share = self.stepper.place_in(row, time)
        value = (
            self.track(tree).in_row(row, self.grid).value(width, self.grid.working(Text("share of the step"), share))
        )
        return call("IF", call(">", time, END), NO_ANSWER, value)

    def peak(self, tree: Node) -> tuple[Node, Node]:
        """Each row offers its highest point, unless the next row starts there and is still rising."""
        grid, track, name = self.grid, self.track(tree), as_text(tree)
        crest: Node = grid.column(name, track.start)
        share: Node = ZERO
        if track.start_slope != ZERO or track.end != track.start:
            noise = RISING * call("ABS", track.start)
            rises, still_rises = (
                call(">", self.width * slope, noise) for slope in (track.start_slope, track.end_slope)
            )
            a, b, c = track.terms(self.width)
            top = call("MIN", 1, a / call("MAX", a, call("SQRT", call("MAX", 0, b**2 - 3 * a * c)) - b))
            share = grid.column(
                Text("share of the step to the top of {name}", name=name),
                call("IF", rises, call("IF", still_rises, 1, top), 0),
            )
            goes_on = call("AND", rises, still_rises, call(">=", shifted(crest, NEXT), track.end - noise))
            lowest = grid.working(Text("Lowest {name}", name=name), over("MIN", crest))
            crest = grid.column(
                Text("top of {name}", name=name), call("IF", goes_on, lowest, track.value(self.width, share))
            )
        highest = grid.working(Text("Highest {name}", name=name), over("MAX", crest))
        is_top = call(">=", crest, highest - (TIE if self.stepper.scheme != "discrete" else 0) * call("ABS", highest))
        when = grid.column(
            Text("time of the top of {name}", name=name), call("IF", is_top, self.time + share * self.width, END)
        )
        return highest, over("MIN", when)

    def total(self, tree: Node) -> Node:
        track, width = self.track(tree), self.width
        area = width * ((track.start + track.end) / 2 + width * (track.start_slope - track.end_slope) / 12)
        return over("SUM", self.grid.column(Text("area under {name}", name=as_text(tree)), area))

    def mean(self, tree: Node) -> Node:
        if "burn_in" not in self.stepper.model.quantities:
            return self.total(tree) / (END - START)
        since = Name("burn_in")
        return self.total(call("IF", call(">=", Name("t"), since), tree, 0)) / (END - call("MAX", START, since))

    def crossing(self, test: Node) -> tuple[Node, Node, Node]:
        """Whether the test holds at each end of a step, and how far across the step it changes."""
        stepper = self.stepper
        truth = test if arguments(stepper.graph.resolved(test), *discontinuities.LOGICAL) else call("<>", test, 0)
        is_discrete = stepper.scheme == "discrete"
        before, after = (
            stepper.read(truth, stepper.row if is_discrete else end) for end in (stepper.start, stepper.end)
        )
        shares = []
        for node in (
            discontinuities.jumps(stepper.graph, [test], stepper.moving) if stepper.scheme != "discrete" else []
        ):
            if node.function not in COMPARISONS[:4]:
                raise NotLiveError
            track = self.track(discontinuities.jump_guard(node))
            crosses = call("<>", call("SIGN", track.start), call("SIGN", track.end))
            share: Node = track.start / (track.start - track.end)
            for _ in range(2):  # Newton's method on the step's cubic.
                gradient = track.gradient(self.width, share)
                better = call("MAX", 0, call("MIN", 1, share - track.value(self.width, share) / gradient))
                refined = call("IF", crosses, call("IF", call("=", gradient, 0), share, better), 0)
                share = self.grid.column(Text("share of the step to the crossing"), refined)
            shares.append(share)
        return before, after, shares[0] if len(shares) == 1 else call("MAX", 0, *shares)

    def first_time(self, test: Node) -> Node:
        before, after, share = self.crossing(test)
        never = END + (END - START)
        moment = call("IF", before, self.time, call("IF", after, self.time + share * self.width, never))
        first = self.grid.working(as_text(test), over("MIN", self.grid.column(Text("time at which it holds"), moment)))
        return call("IF", call(">", first, END), NEVER, first)

    def time_while(self, test: Node) -> Node:
        before, after, share = self.crossing(test)
        held = call("IF", before, call("IF", after, 1, share), call("IF", after, 1 - share, 0))
        return over("SUM", self.grid.column(Text("time for which it holds"), self.width * held))
