"""The measures of a run that a rule may hold on its threshold, where the rule's value is a mixture of both sides."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from reportgen.analysis.core.remarks import LaneRemark, Remark, warning
from reportgen.analysis.core.rules import (
    has_a_rule,
    is_a_named_rule,
    needs_a_tally,
    reads_a_rule,
    reads_the_past,
    tallied,
)
from reportgen.analysis.results.continuous import ContinuousMeasures
from reportgen.analysis.results.thresholds import Ties
from reportgen.formula.functions import Array
from reportgen.formula.to_text import as_text
from reportgen.formula.tree import Call, Node, arguments, call
from reportgen.model.model import Model
from reportgen.text import Text

_AVERAGED = ("TOTAL", "MEAN", "TIME_WHILE")
_UNHARMED = ("PEAK", "PEAK_TIME", "TROUGH", "FIRST_TIME")


def sliding_remarks(model: Model, slides_from: Array) -> Iterator[LaneRemark]:
    """`slides_from` has a time for each lane, or NaN."""
    for lane in np.flatnonzero(np.isfinite(slides_from)).tolist():
        text = Text(
            "From t = {time} a rule holds the run on its own threshold, switching on and off without end. The states "
            "follow the average of its two sides; series that read the rule flicker.",
            time=float(slides_from[lane]),
        )
        yield lane, Remark(text)
        for name in _flickering_results(model):
            text = Text(
                "{cell}: {name} reads a rule that is switching without end, so its value is arbitrary. Use MEAN.",
                cell=model.cell_of(name).shown_address,
                name=name,
            )
            yield lane, warning(text, name)
        for remark in _tests_that_are_rules(model):
            yield lane, remark


def _tests_that_are_rules(model: Model) -> Iterator[Remark]:
    """The user may have meant the time for which the rule acts: most likely so, if the rates use the test by name."""
    for name, quantity in model.quantities.items():
        for test in arguments(quantity.tree, *_AVERAGED):
            if has_a_rule(model, test) and not reads_a_rule(model, test):
                text = Text(
                    "{cell}: {name} takes a state that is held to be exactly on its threshold. For the time in which "
                    "the rule acts, write IF({test}, 1, 0) in place of the test.",
                    cell=quantity.cell.shown_address,
                    name=name,
                    test=as_text(test),
                )
                yield Remark(text, name, is_warning=is_a_named_rule(model, test))


def _flickering_results(model: Model) -> list[str]:
    """Those that read a rule in a way that no average can mend."""
    windows = model.windows.items()
    found = [name for name, (tree, _) in windows if reads_a_rule(model, tree) and reads_the_past(model, tree)]
    for name, quantity in model.quantities.items():
        node = quantity.measure
        if node is None or node.function in _UNHARMED or not any(reads_a_rule(model, arg) for arg in node.args):
            continue
        if node.function not in _AVERAGED or reads_the_past(model, node):
            found.append(name)
    return found


class SlidingMeasures(ContinuousMeasures):
    """An integral is taken as one more state, which the solver averages as it does the others."""

    def ties_in(self, tree: Node) -> dict[Call, Ties]:
        return {} if reads_a_rule(self.trajectory.model, tree) else super().ties_in(tree)

    def integral(self, tree: Node, since: float) -> Array:
        if not needs_a_tally(self.trajectory.model, tree):
            return super().integral(tree, since)
        return tallied(self.trajectory, tree)(np.array(since), np.array(self.settings.end), self.trajectory.lanes)

    def duration(self, test: Node) -> Array:
        if reads_a_rule(self.trajectory.model, test):
            return self.total(call("IF", test, 1, 0))
        return super().duration(test)
