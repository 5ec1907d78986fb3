"""Square brackets that choose runs, as in `[lockdown]` and `[a = 140, method = euler]`."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from reportgen.reading.table import folded
from reportgen.scenario.variants import Scenario

SCENARIO = "scenario"
TYPED_TO = 1e-6  # A typed number picks a swept one that is within this share of it.

Setting = float | str
Settings = Mapping[str, Setting]  # What tells a run from the others: its scenario, method and swept values.


class Condition(NamedTuple):
    key: str
    value: Setting  # As the runs have it.


Choice = tuple[Condition, ...]


def settings_of_runs(scenarios: Sequence[Scenario]) -> Iterator[Settings]:
    for scenario in scenarios:
        for variant in scenario.variants:
            shared = {SCENARIO: scenario.name, "method": variant.model.method.name, **variant.texts}
            for run in range(len(variant.run_indices)):
                yield shared | {name: float(values[run]) for name, values in variant.numbers.items()}


def is_meant(setting: Setting, typed: Setting) -> bool:
    if isinstance(setting, str) or isinstance(typed, str):
        return _spelling(setting) == _spelling(typed)
    return math.isclose(setting, typed, rel_tol=TYPED_TO)


def _spelling(setting: Setting) -> str:
    return "".join(folded(str(setting)).replace("_", " ").split())


def chosen_runs(runs: Sequence[Settings], choice: Choice) -> list[int]:
    """Of two conditions on one key, the later holds."""
    wanted = dict(choice).items()
    return [index for index, run in enumerate(runs) if all(run.get(key) == value for key, value in wanted)]


def narrowed(runs: Sequence[Settings], outer: Choice, inner: Choice) -> Choice:
    """The outer choice gives way where the two leave no run, as when another scenario has other sweeps."""
    both = (*outer, *inner)
    return both if outer and chosen_runs(runs, both) else inner or outer


def setting_text(setting: Setting) -> str:
    return setting if isinstance(setting, str) else f"{setting:.7g}"


def choice_text(choice: Choice) -> str:
    return f"[{', '.join(f'{key} = {setting_text(value)}' for key, value in choice)}]" if choice else ""
