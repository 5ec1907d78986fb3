"""Which runs a chart shows, and how they are told apart."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from reportgen.analysis.core.outcome import Outcome
from reportgen.model.charts import ChartRequest
from reportgen.report.document.sections import PALETTE
from reportgen.report.formatter import Voice

Setting = float | str | None


def setting(run: Outcome, key: str) -> Setting:
    if key in run.swept:
        return run.swept[key]
    return {
        "scenario": run.scenario,
        "method": run.model.method.name,
        "model": run.model.name,
        "dt": run.settings.dt,
    }.get(key, run.values.get(key))


def _matches(found: Setting, wanted: float | str) -> bool:
    if isinstance(wanted, str) or not isinstance(found, float):
        return str(found).casefold().replace("_", " ") == str(wanted).casefold().replace("_", " ")
    return math.isclose(found, wanted, rel_tol=1e-6)


def selected(voice: Voice, request: ChartRequest, places: Iterable[int]) -> list[int]:
    names = [*request.names, *filter(None, [request.against])]

    def fits(run: Outcome) -> bool:
        has_names = all(
            name in run.table
            or voice.value_of(run, name) is not None
            or setting(run, name) is not None
            or name in run.model.left_out
            for name in names
        )
        return (
            has_names
            and request.scenario in (None, run.scenario)
            and all(_matches(setting(run, key), value) for key, value in request.only)
        )

    return [place for place in places if fits(voice.runs[place])]


def grouped(voice: Voice, places: Iterable[int], keys: Sequence[str]) -> list[list[int]]:
    groups: dict[tuple[Setting, ...], list[int]] = {}
    for place in places:
        groups.setdefault(tuple(setting(voice.runs[place], key) for key in keys), []).append(place)
    return list(groups.values())


def differing_keys(voice: Voice, places: Sequence[int]) -> list[str]:
    runs = [voice.runs[place] for place in places]
    keys = dict.fromkeys(["scenario", *(key for run in runs for key in run.swept)])
    return [key for key in keys if len({run.scenario if key == "scenario" else run.swept.get(key) for run in runs}) > 1]


def group_name(voice: Voice, run: Outcome, keys: Sequence[str]) -> str:
    """Also names a run by a key that is not swept in it."""
    extra = [(key, setting(run, key)) for key in keys if key != "scenario" and key not in run.swept]
    others = [
        str(value) if isinstance(value, str) else f"{key} = {voice.number(run, key, value)}"
        for key, value in extra
        if value is not None
    ]
    return ", ".join(filter(None, [voice.run_name(run, keys), *others]))


def colour(place: int) -> str:
    return PALETTE[place % len(PALETTE)]


def method_dash(voice: Voice, places: Sequence[int], run: Outcome) -> int:
    """Methods mostly agree, and a solid line would hide the one beneath it. Noisy paths stay solid."""
    methods = list(dict.fromkeys(voice.runs[place].model.method.name for place in places))
    return 0 if run.is_uncertain else methods.index(run.model.method.name)
