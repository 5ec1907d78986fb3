"""A spreadsheet's everyday functions, against Excel's documented answers and real LibreOffice."""

import math
import pickle
import random

import pytest
import xlsxwriter
from pytest import approx

from reportgen.formula.everyday import EVERYDAY
from reportgen.formula.function_names import ARGUMENT_COUNTS, FUNCTION_BY_NAME
from reportgen.formula.functions import evaluate
from reportgen.formula.parser import FormulaError, parse
from reportgen.formula.to_text import as_maths, as_sheet, as_text
from tests.support.office import stored_values
from tests.support.studies import FLOWS, SIR, SIR_PEAK, refusal, run, run_bytes, values

ANSWERS = """
    ROUND(1.005, 2)  1.01
    ROUND(2.675, 2)  2.68
    ROUND(-2.5)  -3
    ROUND(0.49999999999999, 0)  0
    ROUND(-1250, -2)  -1300
    ROUNDUP(0.1 + 0.2, 1)  0.3
    ROUNDDOWN(0.29, 2)  0.29
    TRUNC(-4.7)  -4
    INT(-4.2)  -5
    INT((0.1 + 0.7)*10)  8
    FLOOR(-2.5, 2)  -4
    FLOOR(-2.5, -2)  -2
    FLOOR(2.5, -2)  nan
    CEILING(-2.5, 2)  -2
    CEILING(-2.5, -2)  -4
    CEILING(3, 0)  0
    MROUND(5, -2)  nan
    CHOOSE(2.9, 1/0, 7)  7
    CHOOSE(3, 1, 2)  nan
    IFS(0, 1, 0, 2)  nan
    SWITCH(3, 1, 10, 99)  99
    IFERROR(MIN(1, 1/0), 7)  7
    IFERROR(1/(1/0), 7)  7
    IFERROR(IF(1/0 > 1, 1, 2), 7)  7
    IFERROR(IF(0, MIN(1, 1/0), 2), 7)  2
    IFERROR(IFERROR(MIN(1, 1/0), 3), 7)  3
    SI.ERROR(RAÍZ(-1); 4)  4
    redondear.más(1.21; 1)  1.3
    MITJANA(POTÈNCIA(2; 3); TRIA(2; 0; 4))  6
    SI(I(1; O(0; 1)); MÀX(1; 2); 0)  2
    INT(0)  0
"""


@pytest.mark.parametrize(("text", "answer"), [line.strip().split("  ") for line in ANSWERS.strip().splitlines()])
def test_excels_answers(text, answer):
    tree = parse(text)
    assert repr(float(evaluate(tree, {}))) == repr(float(answer))
    assert parse(as_text(tree)) == tree


def random_arguments(chance, function):
    def number():
        return chance.choice([chance.randint(-9, 9), chance.randint(-9999, 9999) * 5 / 10 ** chance.randint(1, 4)])

    x, step = number(), chance.choice([0.1, 0.05, 0.25, 2, 5, 7])
    match function:
        case "ROUND" | "ROUNDUP" | "ROUNDDOWN" | "TRUNC":
            return [x, chance.randint(-2, 3)]
        case "FLOOR" | "CEILING" | "MROUND":
            return [x, math.copysign(step, x)]
        case "FLOOR.MATH" | "CEILING.MATH" | "QUOTIENT":
            return [x, step]
        case "CHOOSE" | "SWITCH" | "XOR":
            return [chance.randint(0, 4) for _ in range(chance.randint(3, 6))]
        case "IFS":
            return [chance.randint(0, 1), x, chance.randint(0, 1), step]
        case "POWER":
            return [x or 1, chance.randint(-2, 3)]
        case "ATAN2":
            return [x, number() or 1]
        case "NORMINV":
            return [chance.random(), x, step]
    fewest, most = ARGUMENT_COUNTS[function]
    return [number() or 0.0 for _ in range(chance.randint(fewest, min(most, 6)))]


@pytest.mark.slow
def test_random_calls_agree_with_libreoffice(office, tmp_path):
    """Column A is the sheet's own function, and B what a live sheet has for it."""
    chance = random.Random(3)
    drawn = [(function, random_arguments(chance, function)) for function in EVERYDAY for _ in range(60)]
    texts = [f"{function}({','.join(map(repr, args))})" for function, args in drawn]
    with xlsxwriter.Workbook(tmp_path / "calls.xlsx", {"use_future_functions": True}) as book:
        sheet = book.add_worksheet("F")
        sheet.write(0, 2, "text")
        for row, text in enumerate(texts):
            sheet.write_formula(row, 0, text, None, -999)
            sheet.write_formula(row, 1, as_sheet(parse(text), str), None, -999)
    found = stored_values(*office.recalculated(tmp_path / "calls.xlsx"))
    wrong = []
    for row, text in enumerate(texts, 1):
        theirs = [math.nan if isinstance(value := found["F", f"{column}{row}"], str) else value for column in "AB"]
        if theirs != approx([float(evaluate(parse(text), {}))] * 2, rel=1e-12, abs=1e-12, nan_ok=True):
            wrong.append((text, theirs))
    assert wrong == []


def test_every_name_is_that_of_a_function():
    assert set(FUNCTION_BY_NAME.values()) == set(ARGUMENT_COUNTS)


def test_calls_are_shown_as_typed():
    tree = pickle.loads(pickle.dumps(parse("redondear(x/1.5, 2) + FLOOR.MATH(y)")))
    assert as_maths(tree, ",") == "ROUND(x/1,5; 2) + FLOOR.MATH(y)"
    assert as_sheet(parse("ROUND(x)"), str) == "ROUND(x,0)"


def test_nesting_cannot_make_a_formula_enormous():
    with pytest.raises(FormulaError, match="Give parts of it rows of their own"):
        parse("TRUNC(" * 20 + "x" + ")" * 20)


@pytest.mark.parametrize(
    ("rate", "area"),
    [
        ("ROUND(t, 0)", 50),
        ("ROUNDUP(t - 5, 0)^2", 110),
        ("CHOOSE(t/4 + 1, 1, 2, 3)", 18),
        ("IFS(t < 2, 1, t < 3, 5, TRUE, 0)", 7),
        ("SWITCH(INT(t), 3, 5, 0)", 5),
        ("XOR(t > 2, t > 2.001)", 0.001),
        ("IFERROR(SIN(t)/t, 1)", 1.658347594218874),
        ("IFERROR(0*SQRT(t - 4) + 1, 3)", 18),
        ("IFERROR(IF(SQRT(t - 4) > 1, 1, 0), 3)", 17),
        ("IFERROR(x/x, 1)", 10),
        ("IFERROR(IF(x/x > 0, 1, 1), 1)", 10),
        ("IFERROR(0*SQRT(x - 3) + 1, 3)", 12),
        ("1 + INT(x/5)", 15 + 4 * (10 - 5 - 5 / 2 - 5 / 3)),
        ("IF(ROUND(x, 0) < 3, 1, 2)", 17.5),
        ("IF(ROUNDUP(x, 0) < 3, 1, 2)", 18),
        ("IF(TRUNC(x - 2) < 1, 1, 2)", 17),
    ],
)
def test_rates(rate, area):
    study = run(f"x(0)  0 \n dx/dt  {rate} \n t_end  10 \n area  FINAL(x)")
    assert study.runs[0].values["area"] == approx(area, rel=1e-5)
    assert not study.warnings


def test_iferror_stands_in_for_no_answer():
    found = values(
        SIR,
        """
        never   IFERROR(FIRST_TIME(I > 5000), 0)
        soon    IFERROR(FIRST_TIME(I > 50), 0) - FIRST_TIME(I > 50)
        y       IFERROR(1/t, 0)
        first   AT(y, 0)
        worst   ROUND(PEAK(I), 1)
        """,
    )
    assert [found[name] for name in ("never", "soon", "first", "worst")] == [0, 0, 0, round(SIR_PEAK, 1)]


def test_rows_keep_the_names_of_functions():
    found = values(
        """
        sum        2
        round      3
        true       5
        power(0)   7
        dpower/dt  0
        Y(0)       11
        dY/dt      0
        t_end      1
        x          sum*round*true*power(0)*Y(0) + SUM(sum, round) + FALSE
        """
    )
    assert found["x"] == 2315


def test_a_row_before_a_bracket_is_not_taken_for_a_function():
    assert "B3: 'product' is both a row and a function" in refusal("product  2 \n x  product(1 - 3) \n t_end  1")
    assert "a series needs no (t)" in refusal(FLOWS, "t_end  1 \n x  I(t)")


def test_a_decimal_comma_in_floor_stays_one():
    assert run_bytes("name;value\nt_end;1\nx;FLOOR(7,5)\n").runs[0].values["x"] == 7
    assert run_bytes('name;value\nt_end;1\nx;"FLOOR(7,5;2)"\n').runs[0].values["x"] == 6
    assert "could be part of a number" in refusal("t_end  1 \n x  SUM(2, 1,500)")
