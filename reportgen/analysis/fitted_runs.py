"""For a scenario with `fitted_from`: which run of the other scenario each of its runs takes its values from."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np

from reportgen.analysis.core.parameters import constants
from reportgen.errors import listed, refusal
from reportgen.formula.functions import TAKEN
from reportgen.model.model import Model
from reportgen.model.settings import FITTED_FROM
from reportgen.reading.table import folded
from reportgen.scenario.plan import Plan, Scenario, Variant
from reportgen.text import Text

SAME_DIGITS = 12  # So that the 0.3 of a range is the 0.3 of a list.
MOST_NAMED = 8


class FittedRuns:
    """The runs of the scenario that `what_if` names, by their swept values."""

    def __init__(self, plan: Plan, what_if: Scenario) -> None:
        self.what_if = what_if
        names = [scenario.name for scenario in plan.scenarios]
        if what_if.fitted_from not in names:
            cause = Text(
                "The column '{scenario}' only holds what scenarios share, and is not run itself.",
                scenario=what_if.fitted_from,
            )
            hint = Text("Give the fit a column of its own, and name that.")
            raise refusal(what_if.entries[FITTED_FROM].cell, cause, hint)
        position = names.index(what_if.fitted_from)
        self.source = plan.scenarios[position]
        first_run = sum(len(variant.run_indices) for each in plan.scenarios[:position] for variant in each.variants)
        self._runs: dict[Hashable, tuple[int, Model]] = {}
        for variant in self.source.variants:
            for items, run in zip(self._items(self.source, variant), variant.run_indices.tolist(), strict=True):
                self._runs.setdefault(items, (first_run + run, variant.model))

    def matching(self, part: Variant) -> int:
        """The index in the study of the run that agrees with `part`, which is one run, in all that is swept."""
        [items], model, source = self._items(self.what_if, part), part.model, self.source.name
        cell = model.setting_cell(FITTED_FROM)
        if items not in self._runs:
            swept = listed(list(self.source.variants[0].swept), MOST_NAMED)
            cause = Text(
                "'{source}' sweeps {swept}, and none of its runs has the values that this scenario has.",
                source=source,
                swept=swept,
            )
            raise refusal(cell, cause, Text("Give this scenario the same sweep, or one of its values."))
        run, fitted_model = self._runs[items]
        fitted, taken = fitted_model.requests(["FIT"]), model.requests([TAKEN])
        if fitted_model.is_forecast:
            cause = Text("'{source}' is a forecast, which has ranges and no fitted values.", source=source)
            raise refusal(cell, cause, Text("Make this scenario a forecast too, and let it differ only after as_of."))
        if not fitted:
            cause = Text("'{source}' fits nothing.", source=source)
            raise refusal(cell, cause, Text("Name a scenario that has FIT in a cell."))
        for name in taken:
            if name not in fitted:
                cause = Text(
                    "This scenario takes its fit from '{source}', which does not fit '{name}'.",
                    source=source,
                    name=name,
                )
                hint = Text("Give it a value here, or fit it in '{source}'.", source=source)
                raise refusal(model.cell_of(name), cause, hint)
        if not taken:
            cause = Text(
                "This scenario has its own value for all that '{source}' fits: {names}.",
                source=source,
                names=listed(list(fitted), MOST_NAMED),
            )
            raise refusal(cell, cause, Text("Leave those cells blank, or remove fitted_from."))
        return run

    def _items(self, scenario: Scenario, variant: Variant) -> list[tuple[str, ...]]:
        """For each of the variant's runs, what it has for each key that the source sweeps."""
        count, sweeping = len(variant.run_indices), self.source.variants[0]
        values = constants(variant.model, variant.numbers) if sweeping.numbers else {}
        columns = []
        for name in sweeping.swept:
            if name in sweeping.numbers:
                numbers = np.broadcast_to(values.get(name, np.nan), count)
                columns.append([f"{number:.{SAME_DIGITS}g}" for number in numbers.tolist()])
            else:
                columns.append([_text_of(scenario, variant, name)] * count)
        return list(zip(*columns, strict=True)) if columns else [()] * count


def _text_of(scenario: Scenario, variant: Variant, name: str) -> str:
    if name == "method":
        return variant.model.method.name
    typed = scenario.entries[name].text if name in scenario.entries else ""
    return folded(variant.texts.get(name, typed)).removeprefix("=").replace(" ", "")
