"""How the runs were solved, and how well."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

from reportgen import resources
from reportgen.analysis.core.outcome import Outcome
from reportgen.analysis.core.run_settings import is_sampled
from reportgen.errors import abridged
from reportgen.formula.functions import DISTRIBUTIONS
from reportgen.language import Language
from reportgen.model.methods import Method, Step
from reportgen.report.convergence import known_error
from reportgen.report.document.sections import Fact, MethodFacts
from reportgen.report.prose.fitting import how_fitted
from reportgen.report.prose.labelled import with_labels
from reportgen.report.study import ReportedStudy
from reportgen.text import Text

MOST_LISTED = 8  # Steps or seeds, on one line.
LEAST_ERROR_CLAIMED = 1e-13  # Rounding alone may come to this.
ERROR_DIGITS = 2


def method_facts(study: ReportedStudy, more: Iterable[Fact] = ()) -> MethodFacts:
    by_method: dict[Method, list[Outcome]] = {}
    for run in study.runs:
        by_method.setdefault(run.model.method, []).append(run)
    facts: list[Fact] = []
    for method, runs in by_method.items():
        facts += _of_method(method, runs, study.say)
    if fitting := how_fitted(study.runs):
        labelled = (with_labels(study.words(study.runs[0]), sentence) for sentence in fitting)
        facts.append(Fact(study.say(Text("Fit")), study.sentences(*labelled)))
    facts += _of_sampling([run for run in study.runs if is_sampled(run.model)], study.say)
    if not all(map(study.lists_equilibria, study.runs)):
        left_out = Text(
            "Not sought, since the model has so many members. For where a state is heading, add a row such as "
            "EQUILIBRIUM(x)."
        )
        facts.append(Fact(study.say(Text("Equilibria")), study.say(left_out)))
    facts += more
    facts.append(Fact(study.say(Text("Made with")), f"reportgen {resources.version()}"))
    return MethodFacts(tuple(facts))


def _of_method(method: Method, runs: list[Outcome], say: Language) -> Iterator[Fact]:
    is_closed_form = method.is_adaptive and not any(run.model.states for run in runs)
    if not is_closed_form:
        yield Fact(method.name, f"{say(method.description)}.")
    if any(run.accuracy.was_stiff for run in runs):
        yield Fact(say(Text("Stiffness")), say(Text("The problem is stiff, and the implicit method was used.")))
    if method.step is Step.FIXED:
        steps = sorted({run.settings.dt for run in runs if run.settings.dt}, reverse=True)
        yield Fact(say(Text("Step, dt")), _listed(map(say.number, steps)))
    if errors := [error for run in runs if (error := known_error(run)) is not None]:
        yield Fact(say(Text("Accuracy")), say(_accuracy(method, max(errors), say)))
    elif is_closed_form:
        yield Fact(say(Text("Accuracy")), say(Text("Every series is a closed form, exact but for rounding.")))


def _accuracy(method: Method, error: float, say: Language) -> Text:
    if not method.is_adaptive:
        share = say.percent(error, ERROR_DIGITS)
        return Text("Greatest error against 'auto': {share} of a state's range.", share=share)
    power_of_ten = 10.0 ** math.ceil(math.log10(max(error, LEAST_ERROR_CLAIMED)))
    bound = say.number(power_of_ten, digits=1)
    return Text("Estimated relative error below {error}, from solving again at another tolerance.", error=bound)


def _of_sampling(runs: list[Outcome], say: Language) -> Iterator[Fact]:
    if not runs:
        return
    counts = "; ".join(map(say.number, sorted({run.settings.replicates for run in runs})))
    if any(run.model.requests(DISTRIBUTIONS) for run in runs):
        counts = say(Text("{count}, with uncertain inputs drawn by Latin hypercube", count=counts))
    yield Fact(say(Text("Replicates")), counts)
    yield Fact(say(Text("Seed")), _listed(map(str, sorted({run.settings.seed for run in runs}))))


def _listed(items: Iterable[str]) -> str:
    return "; ".join(abridged(list(items), MOST_LISTED))
