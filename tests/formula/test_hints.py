"""A hint leads to what was meant, and a warning comes only where there is a mistake."""

import pytest

from tests.support.studies import FLOWS, HOSPITAL, SIR, refusal, run

OWN = f"""
    {FLOWS}
    t_end  10
"""


@pytest.mark.parametrize(
    ("formula", "hint"),
    [
        ("RAND()", "fill a cell with UNIFORM(low, high)"),
        ("ALEATORIO.ENTRE(1; 6)", "fill a cell with UNIFORM(low, high)"),
        ("VLOOKUP(t, a, 2)", "A formula cannot look in a table."),
        ("TODAY()", "Give a start_date"),
        ("STDEV(I)", "SD(x) is"),
        ("COUNT(I)", "TIME_WHILE"),
        ("LOG2(8)", "Write LOG(x, 2)."),
        ("NPV(a, b)", "is not a function. The manual lists the functions"),
        ("PEEK(I)", "Did you mean PEAK?"),
        ("ROUDN(a, 1)", "Did you mean ROUND?"),
        ("a(1 - b)", "To multiply, write a*(…)"),
        ("SUM(B2:B5)", "list its rows by name"),
        ("IF(t > 1, 2)", "Say what it is otherwise too"),
        ("MEAN(S, I)", "write AVERAGE(a, b)"),
        ("SUM(I)", "write TOTAL(I)"),
        ("PROMEDIO(S + I)", "write MEAN(S + I)"),
        ("a*SI", "Did you mean 'S*I'?"),
        ("aSI", "Did you mean 'a*S*I'?"),
        ("S0", "Did you mean 'S(0)'?"),
        ("Sz", "Add a row that defines 'Sz'."),
        ("I_t", "Did you mean 'I'?"),
        ("R0*b", "If it is the reproduction number, add a row"),
        ("e^a", "write EXP(1)"),
    ],
)
def test_hints_for_formulas(formula, hint):
    message = refusal(OWN, f"x  {formula}")
    assert "B10: " in message
    assert hint in message


def test_another_name_is_not_taken_for_a_misspelling():
    assert "Add a row that defines 'delta'." in refusal(SIR, "x  delta")
    assert "Add a row that defines 'rate2'." in refusal(OWN, "rate1  1 \n x  rate1 + rate2")
    assert "Did you mean 'gamma'?" in refusal(SIR, "x  gama")


def test_the_reproduction_number_is_not_an_initial_value():
    assert "Did you mean 'R0'?" in refusal(HOSPITAL.replace("R0 ", "R_0"), "t_end  10")
    [warning] = run(OWN, "R0  2.5").warnings
    assert "nothing uses 'R0'" in warning


@pytest.mark.parametrize("label", ["Population size", "Tamaño de la población"])
def test_a_label_in_place_of_a_key(label):
    assert "is not a key. Did you mean 'N'?" in refusal(SIR.replace("N   ", f"{label}  "))


def test_other_words_in_place_of_a_key():
    assert "A3: Nothing uses 'Population'. Did you mean 'N'?" in refusal(SIR.replace("N   ", "Population  "))
    assert "Did you mean 't_end'?" in refusal(SIR.replace("t_end", "End time"))
    assert "For a row of the model, use its name: " in refusal(SIR.replace("beta", "Contact rate"))


def test_a_chart_of_two_series_run_together():
    assert "Did you mean 'S, I'?" in refusal(SIR, "chart: Both  SI")


@pytest.mark.parametrize(("formula", "meant"), [("MAX(I)", "PEAK(I)"), ("MIN(S + I)/2", "TROUGH(S + I)")])
def test_the_extreme_of_one_series(formula, meant):
    [warning] = run(OWN, f"x  {formula}").warnings
    assert "B10: " in warning
    assert f"write {meant}." in warning


def test_functions_of_several_values_or_of_a_constant_are_sound():
    assert not run(OWN, "x  MAX(I, 0) + SUM(S, I) + MAX(a) + SUM(a*b) + MAX(PEAK(I))").warnings


def warns_of_an_instant(test):
    table = f"""
        x(0)   0
        -> x   IF({test}, 5, 0)
        week   t/7
        today  FLOOR(t)
        t_end  15
    """
    return any("holds only for an instant" in warning for warning in run(table).warnings)


@pytest.mark.parametrize("test", ["t = 10", "week = 1", "MOD(t, 7) = 0", "t - today = 0.5", "SWITCH(t, 3, 1, 0)"])
def test_an_instant_has_no_effect(test):
    assert warns_of_an_instant(test)


@pytest.mark.parametrize(
    "test",
    [
        *("FLOOR(t) = 10", "INT(week) = 1", "ROUND(t, 0) = 3", "MOD(today, 7) = 0", "MIN(week, 1) = 1"),
        *("(t > 3) = 1", "(t > 3)*week = 0", "IF(week = 0, 0, x/week) > 99"),
    ],
)
def test_a_span_has_one(test):
    assert not warns_of_an_instant(test)
