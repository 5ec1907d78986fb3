"""What is special in the chart rows of dynamics, such as `portrait y vs x` and `bifurcation x vs r [r = 0 to 4]`."""

from __future__ import annotations

import math
import re
from dataclasses import replace

from reportgen.errors import quoted, refusal
from reportgen.formula.functions import FUNCTIONS, evaluate
from reportgen.model.charts import ChartRequest, ChartStyle
from reportgen.reading.numbers import read_formula
from reportgen.scenario.sources import Entry
from reportgen.text import Text

DYNAMICS_ROW = re.compile(  # In `orbit vs x` the word is the name of a series.
    r"(?P<style>portrait|bifurcation|orbit|cobweb) (?![,;]|vs\b)(?P<rest>.+)", re.IGNORECASE
)
RANGE_OPTION = re.compile(r"(?P<name>[^=]+?) ?= ?(?P<low>.+?) to (?P<high>.+)", re.IGNORECASE)

_EXAMPLES = {
    ChartStyle.PORTRAIT: "portrait I vs S",
    ChartStyle.BIFURCATION: "bifurcation x vs r [r = 0 to 4]",
    ChartStyle.ORBIT: "orbit x vs r [r = 0 to 4]",
    ChartStyle.COBWEB: "cobweb x",
}


def with_range(request: ChartRequest, option: re.Match[str], entry: Entry) -> ChartRequest:
    name = option["name"]
    if name != request.against and name not in request.names:
        cause = Text("{name} is on neither axis, so it takes no range.", name=quoted(name))
        raise refusal(entry.cell, cause, _as_in_the_example(request))
    trees = [read_formula(entry.cell, entry.dialect, part=end) for end in option.group("low", "high")]
    are_numbers = all(not tree.names and tree.functions <= FUNCTIONS.keys() for tree in trees)
    low, high = (float(evaluate(tree, {})) if are_numbers else math.nan for tree in trees)
    if not 0 < high - low < math.inf:
        cause = Text("{option} is not a range.", option=quoted(option[0]))
        raise refusal(entry.cell, cause, Text("Give two numbers, the lower first."))
    return replace(request, x_range=(low, high)) if name == request.against else replace(request, y_range=(low, high))


def check_dynamics_row(request: ChartRequest, entry: Entry) -> None:
    has_its_axes = (request.against is None) == (request.style is ChartStyle.COBWEB)
    has_its_names = len(request.names) == 1 or request.style is ChartStyle.BIFURCATION
    if not (has_its_axes and has_its_names) or request.against in request.names or request.second_key:
        raise refusal(
            entry.cell, Text("These are not the names that this kind of chart needs."), _as_in_the_example(request)
        )
    if request.log_x or request.log_y or request.points:
        cause = Text("This kind of chart has no [log] or [points].")
        raise refusal(entry.cell, cause, _as_in_the_example(request))


def _as_in_the_example(request: ChartRequest) -> Text:
    return Text("Write it as '{example}'.", example=_EXAMPLES[request.style])
