"""Observations that are not what the series that they are matched to stands for. It solves nothing."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from fractions import Fraction
from statistics import NormalDist

import numpy as np

from reportgen.analysis.core.equations import Equations, equations_of
from reportgen.analysis.core.remarks import Remark, warning
from reportgen.analysis.core.signed_terms import signed_terms
from reportgen.analysis.results.flow_sums import flow_weights
from reportgen.formula.tree import Name, Node, arguments
from reportgen.model.model import Model
from reportgen.model.observed import Observed
from reportgen.model.settings import DAYS_IN
from reportgen.text import Text

REPORTING_DAYS = (1, 7, 14, DAYS_IN["month"])  # Counts are published for periods so long.
SAME_PERIOD = 0.1  # As a share. Months differ by nearly this much.
FEWEST_OF_A_RUNNING_TOTAL = 8
REVISED = 0.03  # The share of a running total's steps that may go down, as corrections do.
BEYOND_CHANCE = 1e-5
_PER_UNIT = ("/", " per ", " por ")


def data_doubts(model: Model, observations: Iterable[Observed]) -> list[Remark]:
    checks = (as_a_daily_rate, as_a_running_total, as_totals_of_new_counts)
    found = (next(filter(None, (check(model, each) for check in checks)), None) for each in observations)
    return [remark for remark in found if remark]


def as_a_daily_rate(model: Model, observed: Observed) -> Remark | None:
    """Counts a week apart, matched to a rate per day; and the like in other units."""
    period = _period_counted(model, observed)
    if period is None or not _is_a_rate(model, observed.series):
        return None
    text = Text(
        "{cell}: the observations of {series} are {period} apart, but {series} is a rate for one unit of time. If each "
        "counts all since the last, match them to a row TOTAL({series}, {period}) instead.",
        cell=model.setting_cell("data").shown_address,
        series=observed.series,
        period=period,
    )
    return warning(text, observed.series)


def as_a_running_total(model: Model, observed: Observed) -> Remark | None:
    """Counts that only rise, of a series that only adds up. Measurements with errors of their own would also fall."""
    steps = np.diff(observed.values)
    are_counts = len(observed.values) >= FEWEST_OF_A_RUNNING_TOTAL and (observed.values % 1 == 0).all()
    only_rise = are_counts and (steps < 0).mean() <= REVISED and (steps > 0).sum() >= FEWEST_OF_A_RUNNING_TOTAL / 2
    if not only_rise or not _adds_up(model, observed.series):
        return None
    text = Text(
        "{cell}: the observations of {series} are a running total, so their errors are not independent and the answer "
        "seems surer than it is. Give the new counts of each period, and match them to a row TOTAL(rate, {period}).",
        cell=model.setting_cell("data").shown_address,
        series=observed.series,
        period=_as_typed(observed.spacing),
    )
    return warning(text, observed.series)


def as_totals_of_new_counts(model: Model, observed: Observed) -> Remark | None:
    """Counts that never fall, of a rate or a window, though they rise so slowly that chance would often make them."""
    values, steps = observed.values, np.diff(observed.values)
    is_of_new_counts = _is_a_rate(model, observed.series) or bool(model.windows_behind(observed.series))
    if not is_of_new_counts or (values % 1 != 0).any() or (steps < 0).any() or not steps.any():
        return None
    is_large = values[1:] >= FEWEST_OF_A_RUNNING_TOTAL
    chances_of_no_fall = map(NormalDist().cdf, steps[is_large] / np.sqrt(2 * values[1:][is_large]))
    if math.prod(chances_of_no_fall) > BEYOND_CHANCE:
        return None
    text = Text(
        "{cell}: the observations of {series} never fall, as new counts would by chance, so they look like a running "
        "total. Give the new counts of each period.",
        cell=model.setting_cell("data").shown_address,
        series=observed.series,
    )
    return Remark(text, observed.series, is_warning=True, belongs_in_headline=True)


def _as_typed(period: float) -> str:
    """7, or 1/7. That reads the same with either decimal mark."""
    return str(Fraction(period).limit_denominator(round(DAYS_IN["year"])))


def _period_counted(model: Model, observed: Observed) -> str | None:
    """The time between observations, if it is one for which counts are published, and not the unit of time itself."""
    spacing, days = observed.spacing, DAYS_IN.get(model.calendar.unit or "day", 0.0)
    is_reported = any(abs(spacing * days / period - 1) < SAME_PERIOD for period in REPORTING_DAYS)
    return _as_typed(spacing) if days >= 1 and is_reported and abs(spacing - 1) > SAME_PERIOD else None


def _is_a_rate(model: Model, series: str) -> bool:
    """A flow or a sum of flows; the formula of one written out again; or what its unit calls a rate."""
    equations, tree = equations_of(model), Name(series)
    if series in model.states or equations.reads(tree, list(model.windows)):
        return False
    if flow_weights(model, tree) or _is_per_unit_of_time(model, series):
        return True
    if any(model.quantities[name].tree == tree for rate in model.stepping_rates for name in rate.names):  # dx/dt = new
        return True
    rates = [_factors(equations, term) for rate in model.rates for _, term in signed_terms(equations, rate)]
    terms = [_factors(equations, term) for _, term in signed_terms(equations, _unlagged(model, tree))]
    return all(any(_is_a_multiple(equations, term, rate) for rate in rates) for term in terms)


def _is_per_unit_of_time(model: Model, series: str) -> bool:
    unit = model.description_of(series).unit
    endings = tuple(per + (model.calendar.unit or "day") for per in _PER_UNIT)
    return (unit.template if isinstance(unit, Text) else unit).endswith(endings)


def _unlagged(model: Model, tree: Node) -> Node:
    """A rate that is reported late is still a rate."""

    def present(node: Node) -> Node:
        return model.lags[node.name][0] if isinstance(node, Name) and node.name in model.lags else node

    return equations_of(model).graph.variants([tree], present)[0]


_Factors = Counter[tuple[Node, int]]  # Each with its power, 1 or -1.


def _factors(equations: Equations, tree: Node, power: int = 1) -> _Factors:
    node = equations.graph.resolved(tree)
    if sides := arguments(node, "*", "/"):
        second_power = power if arguments(node, "*") else -power
        return _factors(equations, sides[0], power) + _factors(equations, sides[1], second_power)
    return Counter([(node, power)])


def _is_a_multiple(equations: Equations, term: _Factors, rate: _Factors) -> bool:
    """A rate that is just a state, as in dx/dt = v, does not make that state's multiples rates."""
    others = (factor for factor, _ in term - rate)
    are_constant = not any(equations.reads(factor, ["t", *equations.states]) for factor in others)
    return rate.total() > 1 and rate <= term and are_constant


def _adds_up(model: Model, series: str) -> bool:
    """Whether it reads only states that move one way, as R and N - S do."""
    leaves = equations_of(model).graph.leaves(Name(series))
    if not leaves.isdisjoint(model.retrospects) or _is_a_rate(model, series):
        return False
    read = [state for state in model.states if state in leaves]
    return bool(read) and all(_moves_one_way(model, state) for state in read)


def _moves_one_way(model: Model, state: str) -> bool:
    """What grows by itself does not count: that is a population, which is counted afresh each time."""
    equations, rate = equations_of(model), model.rates[model.states.index(state)]
    if model.state_info[state].has_derivative or state in model.next_values:
        signs = {sign for sign, _ in signed_terms(equations, rate)}
    else:
        signs = {int(np.sign(flow.change(state))) for flow in model.flows} - {0}
    return signs == {-1} or (signs == {1} and not equations.reads(rate, [state]))
