"""A chart row's marks, as lines across a heat map."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from reportgen.formula.to_text import as_maths
from reportgen.model.charts import Overlay, OverlayKind
from reportgen.report.charts.overlay_values import name_in, value_in, with_dates_as_times
from reportgen.report.document.sweeps import HeatMap, Rule
from reportgen.report.lattices import Lattice
from reportgen.text import Text


def with_rules(heat_map: HeatMap, lattice: Lattice, overlays: Sequence[Overlay]) -> HeatMap:
    marks = [overlay for overlay in overlays if overlay.kind is OverlayKind.MARK]
    remarks = [Text("Only marks are drawn over a heat map.")] if len(marks) < len(overlays) else []
    rules = []
    for mark in marks:
        place, label = _place(lattice, mark), _label(lattice, mark)
        if math.isnan(place):
            remarks.append(Text("Not drawn: {what}. It has no value within this chart, or too many.", what=label))
        else:
            rules.append(Rule(place, mark.is_on_x, label))
    return replace(heat_map, rules=tuple(rules), caption=lattice.study.sentences(heat_map.caption, *remarks))


def _place(lattice: Lattice, mark: Overlay) -> float:
    """In cells. NaN unless every run that was solved has the same value for it, and that lies within the sweep."""
    if mark.is_on_x:
        items = [run.swept[lattice.across[0]] for run in lattice.runs[0]]
    else:
        items = [row[0].swept[lattice.down] for row in lattice.runs]
    tree = with_dates_as_times(lattice.first, mark.formulas[0])
    runs = [run for row in lattice.runs for run in row if not run.failure]
    values = [value_in(run, tree) for run in (runs if tree.names else runs[:1])]
    if not values or any(isinstance(item, str) for item in items) or not np.allclose(values, values[0], atol=0):
        return math.nan
    return float(np.interp(values[0], np.array(items), range(len(items)), left=math.nan, right=math.nan))


def _label(lattice: Lattice, mark: Overlay) -> str:
    words, [tree] = lattice.study.words(lattice.first), mark.formulas
    if mark.label:
        return words.say(mark.label)
    if "DATE" in tree.functions:
        return words.number("t", value_in(lattice.first, with_dates_as_times(lattice.first, tree)))
    return words.label(name_in(tree)) if name_in(tree) else as_maths(tree, words.say.decimal_mark)
