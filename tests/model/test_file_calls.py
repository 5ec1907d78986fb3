"""The cells that name a file and one of its columns."""

import pytest

from reportgen.errors import Cell, ScenarioError
from reportgen.scenario.file_calls import FileCall, file_call_in, respelt_outside_names, split_outside_names


def read(text):
    return file_call_in(text, Cell("study.csv", 1, 1, text))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("STEPS(weather.csv, temp)", ("STEPS", "weather.csv", "temp")),
        (
            "= interpolate ( dades/any 2.027.csv ; Taxa d'ingrés )",
            ("INTERPOLATE", "dades/any 2.027.csv", "Taxa d'ingrés"),
        ),
        ("STEPS(weather (1).csv,Temp (°C, max))", ("STEPS", "weather (1).csv", "Temp (°C, max)")),
        ('STEPS("a, b; c.csv", "1) 0 to 4 | 5")', ("STEPS", "a, b; c.csv", "1) 0 to 4 | 5")),
        ("ESCALONES(“a.csv”; 'l'aigua, 2')", ("STEPS", "a.csv", "l'aigua, 2")),
        ("TABLE(contacts.csv)", ("TABLE", "contacts.csv", None)),
        ("TAULA(people.csv; 2027)", ("TABLE", "people.csv", "2027")),
    ],
)
def test_names_are_read_as_typed(text, expected):
    assert read(text) == FileCall(*expected)


@pytest.mark.parametrize("text", ["steps(0)", "table(0)*MAX(a, b)", "steps*2", "timetable(1)", "ésteps(1)"])
def test_rows_may_have_the_same_names(text):
    assert read(text) is None


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("2*STEPS(a.csv, x)", "must fill its cell"),
        ("STEPS(a.csv, x)*STEPS(a.csv, y)", "must fill its cell"),
        ("STEPS(a.csv", "no closing bracket"),
        ("STEPS(a.csv)", "heading of one of its columns"),
        ("TABLE(a.csv, x, y)", "in quotes"),
        ("TABLE()", "name of a file"),
    ],
)
def test_mistakes_are_refused(text, phrase):
    with pytest.raises(ScenarioError, match=phrase):
        read(text)


def test_a_sweep_is_split_between_calls_and_never_inside_one():
    assert split_outside_names("STEPS(a.csv, x|y)|STEPS(b.csv, x)|3", "|") == [
        "STEPS(a.csv, x|y)",
        "STEPS(b.csv, x)",
        "3",
    ]


def test_a_starter_in_another_language_respells_no_name():
    respelt = respelt_outside_names('STEPS(a 1.5.csv, "x, 2.5") | 0.5', lambda text: text.replace(".", ","))
    assert respelt == 'STEPS(a 1.5.csv, "x, 2.5") | 0,5'
