"""The values of constants, as far as they are known before anything is run."""

from __future__ import annotations

import numpy as np

from reportgen.formula.functions import Array, evaluate
from reportgen.formula.tree import Node
from reportgen.model.model import Kind
from reportgen.scenario.variants import Variant


@np.errstate(all="ignore")
def known_value(tree: Node, variant: Variant) -> Array:
    """One value, or one for each run. It is NaN for a series, and for what is drawn, sought or fitted."""
    model = variant.model
    needed = model.reach(tree.names)
    quantities = [each for name, each in model.quantities.items() if name in needed]
    if len(quantities) < len(needed) or any(each.kind is not Kind.CONSTANT or each.request for each in quantities):
        return np.array(np.nan)
    values = dict(variant.numbers)
    for quantity in quantities:
        if quantity.name not in values:
            values[quantity.name] = evaluate(quantity.tree, values)
    return np.asarray(evaluate(tree, values), float)
