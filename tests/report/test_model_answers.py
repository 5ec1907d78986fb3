"""What the built-in models say for themselves."""

import re

import pytest

from reportgen import resources
from reportgen.language import LANGUAGES, Language
from reportgen.scenario.answers.sentences import formulas_in
from reportgen.text import Text
from tests.support.cases import cases
from tests.support.messages import messages
from tests.support.studies import HOSPITAL, SIR, document, run

WARDS = f"{HOSPITAL}\n t_end  300"
UNCERTAIN = "ward_capacity  500\n R0  UNIFORM(1.5, 2.5)\n replicates  40"


def said(*tables):
    return document(run(*tables))["answer"]


@cases(
    "rows, opening",
    peak=("", "Demand peaks at 219 beds at t = 41.2."),
    no_outbreak=("beta  0.1", "Demand never rises above the 1 bed needed at the start."),
    cut_short=("t_end  20", "Demand has reached 30 beds by the end of the run."),
    own_rows=("answer:  R0 is {R0}.", "R0 is 2.4."),
    redefined=("peak_beds  PEAK(R)", "Peak demand: 879"),
    long_sweep=("beta  0.2 to 0.3 step 0.01", "Peak demand: from 82 to 219 beds."),
)
def test_an_epidemic(rows, opening):
    assert said(SIR, rows)[0].startswith(opening)


@cases(
    "rows, sentences",
    no_capacity=("", "Ward demand peaks at 491 beds on 26 Mar 2027."),
    room=("ward_capacity  900", "The wards never fill. Ward demand peaks at 491 beds .*, against 900 available."),
    full=("ward_capacity  300", "The wards fill on .* and lack 191 beds at worst. .*"),
    cut_short=("ward_capacity  900\n t_end  40", "The wards have not filled by the end of the run. By the end .*"),
    two_runs=("ward_capacity  300 | 900", ".*300: The wards fill on .*900: The wards never fill."),
    uncertain=(UNCERTAIN, r"The chance that the wards fill is 4\d.*"),
    few_samples=(f"{UNCERTAIN}\n replicates  5", r"The wards fill in \d of the 5 outcomes tried.*"),
    no_sample=(f"{UNCERTAIN}\n ward_capacity  5000", "The wards fill in none of the 40 outcomes tried.*"),
)
def test_a_hospital(rows, sentences):
    assert re.fullmatch(sentences, " ".join(said(WARDS, rows)))


def test_days_over_capacity_are_given_as_the_large_figure_gives_them():
    study = run(WARDS, UNCERTAIN, "name  value  label\n most  PEAK(I)  Most ill")
    mean = study.runs[0].values["ward_days_over"]
    assert f"for {mean:.3g} days on average (" in document(study)["answer"][1]


@pytest.mark.parametrize("code", LANGUAGES)
def test_translations_keep_every_field_and_end_alike(code):
    models = "".join(path.read_text("utf-8") for path in resources.MODELS.glob("*.csv"))
    sentences = [message for message in messages() if "{" in message and message in models]
    assert sentences
    for sentence in sentences:
        translated = Language(code)(Text(sentence))
        assert sorted(formulas_in(translated)) == sorted(formulas_in(sentence))
        assert translated.endswith(".") == sentence.endswith(".")
