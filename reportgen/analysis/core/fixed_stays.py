"""The stocks that a delay drains. Each is the difference of two totals, and so has no accuracy of its own near 0."""

from __future__ import annotations

from functools import lru_cache

from reportgen.analysis.core.equations import equations_of
from reportgen.analysis.core.signed_terms import signed_terms
from reportgen.formula.tree import Node
from reportgen.model.lags import delays_of
from reportgen.model.model import Model


@lru_cache(maxsize=32)
def fixed_stays(model: Model) -> tuple[str, ...]:
    """The states whose rate has a term that reads a lag, and that does not shrink with the state."""
    if model.method.is_map or not delays_of(model):
        return ()
    equations = equations_of(model)

    def drains(state: str, term: Node) -> bool:
        return equations.reads(term, delays_of(model)) and not equations.reads(term, [state])

    return tuple(
        state
        for state, rate in zip(model.states, model.rates, strict=True)
        if any(drains(state, term) for _, term in signed_terms(equations, rate))
    )
