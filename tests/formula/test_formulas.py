import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from reportgen.formula.calculus import derivative
from reportgen.formula.functions import evaluate
from reportgen.formula.graph import Graph
from reportgen.formula.parser import FormulaError, parse
from reportgen.formula.to_python import Program
from reportgen.formula.to_text import as_sheet, as_text
from reportgen.formula.tree import ONE, Name
from reportgen.language import ENGLISH
from tests.support.cases import cases
from tests.support.formulas import trees

POINT = {"x": np.array(0.37), "y": np.array(-1.9), "z": np.array(4.0)}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("6/3/2", 1),
        ("2^-1", 0.5),
        ("=1 - 2 - 3", -4),
        ("5.6%", 0.056),
        ("(2 + 3)%", 0.05),
        ("MOD(-1, 3)", 2),
        ("log(8, 2)", 3),
        ("(1 < 2) + (2 <> 2)", 1),
        ("IF(0, 1/0, 7)", 7),
        ("0.5 − 2×0.25", 0),
        ("0^0", 1),
        ("CEILING(-4.6) + FLOOR(-4.6)", -9),
        ("AND(1, 2) + OR(0, 0) + NOT(0)", 2),
        ("MIN(3; 1; 2)", 1),
        ("NORMSINV(0.5)", 0),
    ],
)
def test_values(text, value):
    assert evaluate(parse(text), {}) == pytest.approx(value, rel=1e-15)


@pytest.mark.parametrize("text", ["IF(x > 1, 1, 0)", "MAX(x, 0)", "x^0", "NOT(x)", "OR(x, 1)", "x = x"])
def test_no_answer_is_passed_on(text):
    assert math.isnan(evaluate(parse(text), {"x": np.array(np.nan)}))


@cases(
    "text, message",
    log_with_no_base=("LOG(2)", "LOG(x) is base 10 in Excel and base e in Python. Write LN(x)"),
    no_operator=("2 x", "An operator is missing before 'x'."),
    chained=("1 < x < 2", "Comparisons cannot be chained. Write AND("),
    unclosed=("(1", "The formula ends too soon. Look for a missing value or closing bracket."),
    misspelt=("SQTR(2)", "'SQTR' is not a function. Did you mean SQRT?"),
    attribute=("x.real", "'.' has no meaning in a formula."),
    python=("__import__('os')", "An apostrophe has no meaning in a formula."),
    too_deep=("(" * 99 + "1" + ")" * 99, "nested deeper than the limit of 64 levels."),
    too_long=("1" + "+1" * 999, "chains more operations than the limit of 200."),
    too_large=("1e999", "'1e999' is too large a number."),
    lost_letter=(
        "?*2",
        "was probably lost when the file was saved. Spell the name out (beta), or save as 'CSV UTF-8'.",
    ),
)
def test_mistakes_are_explained(text, message):
    with pytest.raises(FormulaError) as caught:
        parse(text)
    assert message in f"{ENGLISH(caught.value.cause)} {ENGLISH(caught.value.hint)}"


def test_a_state_may_share_a_function_name():
    assert parse("total(0)", states={"total"}) == Name("total(0)")
    assert evaluate(parse("EXP(0)"), {}) == 1


@pytest.mark.parametrize(
    ("text", "formula"),
    [
        ("-x^2", "-(x^2)"),
        ("(-x)^2", "(-x)^2"),
        ("2^3^2", "2^(3^2)"),
        ("(x > 1)*2", "IF(x>1,1,0)*2"),
        ("FLOOR(x)", "INT(x)"),
    ],
)
def test_a_sheet_gets_its_own_precedence(text, formula):
    assert as_sheet(parse(text), str) == formula


@given(trees())
def test_written_trees_parse_back(tree):
    assert parse(as_text(tree)) == tree


@given(trees())
@example(parse("AND(x)^ASIN(z)"))
@example(parse("ASIN(z)^(x - x)"))
def test_floats_and_arrays_agree(tree):
    program = Program(Graph({}), [tree], ["x", "y"])
    expected = float(evaluate(tree, POINT))
    on_floats = program.on_floats(POINT)(0.0, [0.37, -1.9])[0]
    on_arrays = program.on_arrays(POINT)(0.0, np.array([[0.37], [-1.9]]))[0, 0]
    assert [on_floats, on_arrays] == pytest.approx([expected] * 2, rel=1e-9, abs=1e-12, nan_ok=True)


@pytest.mark.parametrize(
    "text",
    [f"{name}(x*x)" for name in "EXP LN LOG10 SQRT ABS SIN COS TAN ASIN ACOS ATAN SINH COSH TANH NORMSINV".split()]
    + ["x^x", "y/x", "LOG(z*x, x)", "MOD(9*x, x + 1)", "MIN(x^2, z)", "MAX(y, -x, x^3)", "IF(x > y, x^3, x)"],
)
def test_derivatives_match_differences(text):
    tree = parse(text)
    above, below = (evaluate(tree, POINT | {"x": POINT["x"] + step}) for step in (1e-6, -1e-6))
    assert evaluate(derivative(tree, {"x": ONE}), POINT) == pytest.approx((above - below) / 2e-6, rel=1e-7)


PIECES = st.sampled_from([*"()+-*/^%,;<>=.e190 xβ", "IF(", "PEAK(", "(0)", "²", "٣"]) | st.characters()


@given(st.lists(PIECES).map("".join), st.sampled_from(".,"))
def test_any_text_is_a_tree_or_a_refusal(text, mark):
    try:
        tree = parse(text, mark)
    except FormulaError as error:
        assert error.cause
        assert error.hint
    else:
        states = {name.removesuffix("(0)") for name in tree.names if name.endswith("(0)")}
        assert parse(as_text(tree), states=states) == tree
