"""A forecast's working: the data that it used, what it believes after them, and its method."""

from __future__ import annotations

from collections.abc import Iterator

from reportgen import resources
from reportgen.analysis.core.forecast import FoundNoise
from reportgen.analysis.core.outcome import Outcome
from reportgen.language import Language
from reportgen.model.observed import Scatter
from reportgen.report.document.sections import Fact, MethodFacts
from reportgen.report.document.table import DASH, Table, Value
from reportgen.report.formatter import between, joined
from reportgen.report.outlook.results import result_cell
from reportgen.report.outlook.series import Outlook
from reportgen.report.outlook.study import Outlooks
from reportgen.report.outlook.wording import Wording
from reportgen.report.tables.inputs import settings_of_the_working
from reportgen.report.understood import understood
from reportgen.text import Text

NOISE_DIGITS = 2
NOTABLE_PERSISTENCE = 0.05


def data_table(outlooks: Outlooks) -> Table:
    say, rows = outlooks.say, []
    for outlook in outlooks.all:
        if outlook.observed and outlooks.is_first(outlook):
            wording, times = Wording(outlook), outlook.observed.times
            name = joined(": ", outlooks.run_name(outlook) if outlooks.has_many_places else "", wording.label)
            span = between(say, *(wording.time(float(time), with_year=True) for time in (times[0], times[-1])))
            noise = _noise_cell(outlook, outlook.forecast.series[outlook.name].noise)
            rows.append((Value(name), Value(span), Value(say.number(len(times)), len(times)), noise))
    header = (Text("Series"), Text("Span"), Text("Observations"), Text("Scatter about the model"))
    note = Text("Any earlier or later rows of the file are left out.")
    return Table(say(Text("Data used")), tuple(map(say, header)), tuple(rows), labels=2, note=say(note))


def _noise_cell(outlook: Outlook, noise: FoundNoise) -> Value:
    say = outlook.words.say
    share = say.percent(noise.size, NOISE_DIGITS)
    sizes = {
        Scatter.COUNTS: say(Text("{share}, beyond the chance in any count", share=share)),
        Scatter.RELATIVE: share,
        Scatter.CONSTANT: f"± {outlook.words.exact_number(outlook.name, noise.size, NOISE_DIGITS)}",
    }
    lasting = Text("correlation of neighbouring errors: {value}", value=say.number(noise.persistence, NOISE_DIGITS))
    return Value(sizes[noise.scatter], detail=say(lasting) if noise.persistence > NOTABLE_PERSISTENCE else "")


def beliefs_table(outlooks: Outlooks) -> Table | None:
    study, say = outlooks.study, outlooks.say
    runs = [study.runs[indices[0]] for indices in outlooks.pasts.values()]
    scenarios = {scenario.name: scenario for scenario in study.plan.scenarios}
    rows = []
    for name in dict.fromkeys(name for run in runs for name in run.model.listed if name in run.model.beliefs):
        believers = [run for run in runs if name in run.model.beliefs]
        before = dict.fromkeys(understood(scenarios[run.scenario], name, say) for run in believers)
        after = (result_cell(study.words(run), name) if name in run.values else Value(DASH) for run in runs)
        rows.append((Value(study.words(believers[0]).heading(name)), Value(" | ".join(before)), *after))
    if not rows:
        return None
    titles = [study.run_name(run) for run in runs] if len(runs) > 1 else [say(Text("After the data"))]
    note = Text(
        "Medians, with their 90% ranges. The data often settle only a combination of inputs, so do not take one of "
        "these as a measurement."
    )
    header = (say(Text("Input")), say(Text("Before the data")), *titles)
    return Table(say(Text("What is believed after the data")), header, tuple(rows), labels=2, note=say(note))


def method_facts(outlooks: Outlooks) -> MethodFacts:
    say, sentences = outlooks.say, outlooks.study.sentences
    runs = [run for run in outlooks.study.runs if run.forecast]
    counts = " | ".join(map(say.number, sorted({run.settings.replicates for run in runs})))
    seeds = " | ".join(map(str, sorted({run.settings.seed for run in runs})))
    sampling = Text(
        "The model is run into the future {count} times, each with inputs that the data allow. The scatter of the "
        "counts is added to each observed series. The likely figure is the median, and a chance is a share of those "
        "futures.",
        count=counts,
    )
    facts = (
        Fact(say(Text("Forecast")), sentences(sampling, *dict.fromkeys(map(_sampler, runs)))),
        Fact(say(Text("Accuracy")), sentences(*_stepping(runs, say))),
        Fact(say(Text("Seed")), seeds),
        *settings_of_the_working(outlooks.study),
        Fact(say(Text("Made with")), f"reportgen {resources.version()}"),
    )
    return MethodFacts(tuple(fact for fact in facts if fact.text))


def _sampler(run: Outcome) -> Text:
    if run.model.drifts:
        return Text(
            "The inputs and their drift are found by randomised maximum likelihood: each sample is the best "
            "compromise between its own draw from the beliefs and its own noisy copy of the data."
        )
    return Text("The inputs are found by sequential Monte Carlo, which brings in the data by degrees.")


def _stepping(runs: list[Outcome], say: Language) -> Iterator[Text]:
    stepped = [run for run in runs if run.model.states and run.settings.dt]
    for method in dict.fromkeys(run.model.method for run in stepped):
        steps = sorted(run.settings.dt or 0 for run in stepped if run.model.method == method)
        yield Text(
            "Samples are solved by {method}, in steps of {steps}.",
            method="RK4" if method.is_adaptive else method.name,
            steps=between(say, say.number(steps[0], 3), say.number(steps[-1], 3)),
        )
    if errors := [run.accuracy.error for run in stepped if run.accuracy.error]:
        share = say.percent(max(errors), NOISE_DIGITS)
        yield Text("On the samples that were checked against 'auto', the greatest error was {share}.", share=share)
    if any(run.model.states and not run.settings.dt for run in runs):
        yield Text("Samples with no fixed step are solved by 'auto', which chooses its own.")
