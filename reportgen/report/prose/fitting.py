"""Which noise a fit assumed, in words."""

from __future__ import annotations

from collections.abc import Iterable

from reportgen.analysis.core.outcome import FittedNoise, Outcome
from reportgen.model.observed import Scatter
from reportgen.text import Text


def has_noise_rows(run: Outcome) -> bool:
    return any(observed.noise for observed in run.model.observed)


def how_fitted(runs: Iterable[Outcome]) -> list[Text]:
    """A sentence for each noise, however many runs have it."""
    noises = (noise for run in runs if run.fit for noise in run.fit.noises)
    return list(dict.fromkeys(map(_how_fitted, noises)))


def _how_fitted(noise: FittedNoise) -> Text:
    methods = {
        Scatter.CONSTANT: Text("least squares, for constant noise"),
        Scatter.RELATIVE: Text("least squares on logarithms, for relative noise"),
        Scatter.COUNTS: Text("maximum likelihood, for negative binomial counts"),
    }
    method = methods[noise.scatter]
    if noise.is_given:
        return Text("{series}: {method}, of the size given.", series=noise.series, method=method)
    return Text("{series}: {method}, of a size found from the data.", series=noise.series, method=method)


def size_heading(noise: FittedNoise) -> Text:
    if noise.scatter is Scatter.COUNTS:
        return Text("Noise in {series}, beyond that of Poisson counts", series=noise.series)
    return Text("Noise in {series}, as a standard deviation", series=noise.series)
