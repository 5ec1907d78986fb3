"""A report reads as a person would have written it."""

import numpy as np
import pytest

from reportgen.language import Language
from reportgen.model.settings import Calendar
from reportgen.report.compose import compose
from reportgen.report.document.sections import Figures, MethodFacts, Notes, Tabulation, Working
from reportgen.report.nouns import agreeing
from reportgen.report.study import ReportedStudy
from reportgen.report.tables.over_time import round_rows
from tests.support.cases import cases
from tests.support.studies import FLOWS, HOSPITAL, run

DECAY = """
    name       value    unit    label
    x(0)       100      people  Waiting
    x ->       k*x
    k          0.1      ""      Leaving rate
    time_unit  day
    t_end      20
    left       FINAL(x)
"""


def reported(*tables, language="en"):
    return ReportedStudy(run(*tables)._solved, Language(language))


def report_of(*tables, language="en"):
    return compose(reported(*tables, language=language))


def table_in(sections, title):
    tables = (each.table for each in sections if isinstance(each, Tabulation))
    return next((table for table in tables if table.title.startswith(title)), None)


def before_the_working(report):
    return report.sections[: report.sections.index(Working())]


def texts(table):
    return [[cell.text for cell in row] for row in table.rows]


@cases(
    "unit, number, code, shown",
    one=("people", "1", "en", "person"),
    nearly_one=("people", "1.2", "en", "people"),
    typed_singular=("day", "5", "en", "days"),
    rate=("camas/día", "1", "es", "cama/día"),
    spanish=("casos", "1", "es", "caso"),
    catalan=("casos", "1", "ca", "cas"),
    unknown=("thousand beds", "1", "en", "thousand beds"),
)
def test_a_unit_agrees_with_its_number(unit, number, code, shown):
    assert agreeing(unit, number, code) == shown


def test_people_come_whole_unless_they_are_few():
    words = reported(DECAY).words_for("left")
    shown = [words.amount("left", value) for value in (615.19, 12.5, 2.71, 1.0, 0.4, 0.00123)]
    assert shown == ["615 people", "13 people", "2.7 people", "1 person", "0.4 people", "0.0012 people"]
    assert words.amount("x(0)", 12.5) == "12.5 people"


def test_notes_use_labels_but_programs_keep_keys():
    study = run(DECAY, 'full  FIRST_TIME(x > 200)\nratio  IF(k > 1, left, NA())  ""  Ratio')
    assert compose(ReportedStudy(study._solved, Language())).section(Notes).remarks == (
        "“Waiting” never goes above 200.",
        "“Ratio” has no answer: it applies only when “Leaving rate” is above 1.",
    )
    assert study.notes[0] == "full has no answer: x never goes above 200."


def test_a_model_words_its_own_lack_of_an_answer():
    study = run(HOSPITAL, "ward_capacity  1e5\nt_end  30")
    for code, sentence in (("en", "The wards never fill."), ("es", "Las plantas nunca se llenan.")):
        assert sentence in compose(ReportedStudy(study._solved, Language(code))).section(Notes).remarks


def test_own_words_are_not_used_when_the_cause_lies_elsewhere():
    rows = """
        name   value                  note
        y      t
        t_end  1
        limit  FINAL(y)/0
        full   FIRST_TIME(y > limit)  If none: It never fills.
    """
    assert "It never fills." not in report_of(rows).section(Notes).remarks


@pytest.mark.parametrize(
    ("key", "label", "name"),
    [
        ("speed", "Leaving rate", "Leaving rate"),
        ("q", "Leaving rate", "q"),
        ("lambda", '""', "λ"),
        ("lambda", "Leaving rate, λ", "λ"),
        ("lambda", "Leaving rate", "Leaving rate"),
    ],
)
def test_runs_are_named_by_label_or_by_symbol(key, label, name):
    study = reported(DECAY, f'k  {key}\n{key}  0.1 | 0.2  ""  {label}')
    assert study.run_name(study.runs[1]) == f"{name} = 0.2"


def test_dates_differ_by_whole_days():
    rows = """
        name        value               late   same
        y           t
        level       10.2                11.1   10.9
        start_date  2027-01-01
        t_end       30
        reached     FIRST_TIME(y > level)
    """
    table = table_in(report_of(rows).sections, "Scenarios compared")
    assert [row[1].detail for row in table.rows] == ["", "1 day later", ""]


def test_random_integers_are_not_compared():
    rows = """
        name    value            other
        n(0)    1
        n(t+1)  MOD(a*n, 101)
        a       2                3
        t_end   20
        last    FINAL(n)
    """
    table = table_in(report_of(rows).sections, "Scenarios compared")
    assert [(row[1].text, row[1].detail) for row in table.rows] == [(str(a**20 % 101), "") for a in (2, 3)]


def test_both_means_of_a_time_over_a_limit_are_explained():
    report = report_of("y  t\nlimit  UNIFORM(0, 20)\ntime_unit  day\nt_end  10\nover  TIME_WHILE(y > limit)")
    [figure] = report.section(Figures).figures
    assert figure.value == "2.5"
    assert figure.detail.endswith("5 days when it happens at all")


def test_settings_are_told_in_words():
    report = report_of(DECAY, "output_step  0.5")
    inputs = texts(table_in(report.sections, "Inputs"))
    assert inputs[-2:] == [["Leaving rate", "0.1", "k"], ["End of the run (days)", "20", ""]]
    assert ("Time between rows", "0.5") in report.section(MethodFacts).facts


def test_steady_states_are_working_unless_they_are_asked_for():
    unasked = report_of(DECAY)
    assert table_in(before_the_working(unasked), "Equilibria") is None
    assert "conserved" not in table_in(unasked.sections, "Equilibria").note

    asked = report_of(DECAY, "rest  EQUILIBRIUM(x)")
    assert "Eigenvalues" not in table_in(before_the_working(asked), "Equilibria").header
    assert texts(table_in(asked.sections, "Eigenvalues")) == [["Waiting\u00a0=\u00a00", "−0.1"]]


def test_one_kind_of_steady_state_is_told_once():
    table = table_in(report_of(FLOWS, "S(0)  999 | 500 | 250\nt_end  80").sections, "Equilibria")
    assert "Stability" not in table.header
    assert table.note.count("continuum") == 1 and "conserved totals" in table.note


def test_the_series_are_tabulated_at_round_times():
    table = table_in(before_the_working(report_of(DECAY)), "Over time")
    assert table.header == ("Time (days)", "Waiting (people)")
    assert texts(table) == [[str(day), str(round(100 * np.exp(-0.1 * day)))] for day in range(0, 21, 2)]


@cases(
    "times, unit, expected",
    hours=(np.arange(0, 120.5, 0.5), "hour", range(0, 121, 12)),
    ragged_end=(np.arange(0, 84), "", [*range(0, 81, 10), 83]),
    rows_of_a_week=(np.arange(0, 141, 7), "day", range(0, 141, 14)),
    odd_rows=(np.arange(0, 301, 1.5), "", range(0, 301, 30)),
    few=(np.arange(4), "", range(4)),
)
def test_round_times_are_rows_of_the_run(times, unit, expected):
    assert times[round_rows(times, Calendar(unit))].tolist() == list(expected)


def test_only_the_events_that_go_on_are_named():
    study = run("""
        c(0)                0
        c ->                0.1*c
        when t >= 5: -> c   3
        every 2: -> c       1
        t_end               20
        rest                EQUILIBRIUM(c)
    """)
    assert study.warnings[-1].startswith("A5: events go on")


def test_a_trace_of_a_person_is_not_given_digits():
    table = table_in(report_of(DECAY, "t_end  200").sections, "Over time")
    assert texts(table)[-1] == ["200", "under 0.01"]


def test_a_sweep_names_its_key_once_and_its_methods_in_words():
    table = table_in(report_of(DECAY, "method  euler | rk4\ndt  0.5").sections, "Results")
    assert table.header[0] == "Method"
    assert [row[0] for row in texts(table)] == ["Euler", "RK4"]


@cases("until, goes_on", before_the_next=(29, False), at_the_next=(30, True))
def test_a_timetable_goes_on_only_if_it_is_due_again(until, goes_on):
    study = run(f"c(0)  0\nc ->  0.1*c\nevery 10 until {until}: -> c  1\nt_end  25\nrest  EQUILIBRIUM(c)")
    assert any("events go on" in warning for warning in study.warnings) == goes_on
    assert np.isnan(study.runs[0].values["rest"]) == goes_on
