"""A formula has the same value in Python and in real LibreOffice; and names that Excel forbids never reach it."""

import random

import numpy as np
import pytest
import xlsxwriter

from reportgen.formula.functions import FUNCTIONS, evaluate
from reportgen.formula.to_text import as_sheet
from reportgen.formula.tree import Call, Name, Number, walk
from reportgen.live.defined_names import defined_names
from tests.support.formulas import TYPED
from tests.support.office import stored_values
from tests.support.workbook_checks import is_forbidden_name

POINT = {"x": 0.37, "y": -1.9, "z": 4.0}


def random_tree(chance, depth):
    if not depth or chance.random() < 0.15:
        return chance.choice([*map(Name, POINT), *map(Number, (0.0, 1.0, 2.0, 3.0, 0.6))])
    name = chance.choice([*TYPED, *["^", "neg", "-", "/", "*", "IF"] * 4])
    count = chance.randint(FUNCTIONS[name].fewest, min(3, FUNCTIONS[name].most))
    return Call(name, tuple(random_tree(chance, depth - 1) for _ in range(count)))


def is_well_posed(tree):
    """Every part has a moderate value, and none is a rounding error away from a whole number, where jumps lie."""
    parts = np.array([evaluate(node, POINT) for node in walk(tree)])
    if not (np.abs(parts) < 1e6).all():
        return False
    gaps = np.abs(parts - np.rint(parts))
    return not ((gaps > 0) & (gaps < 1e-9)).any()


@pytest.mark.slow
def test_random_formulas_have_the_same_value_in_a_sheet(office, tmp_path):
    chance = random.Random(7)
    candidates = [random_tree(chance, depth=4) for _ in range(2500)]
    trees = list(filter(is_well_posed, candidates))
    with xlsxwriter.Workbook(tmp_path / "formulas.xlsx") as book:
        sheet = book.add_worksheet("F")
        sheet.write_column(0, 1, POINT.values())
        sheet.write(0, 2, "text")
        for row, tree in enumerate(trees):
            sheet.write_formula(row, 0, as_sheet(tree, {"x": "$B$1", "y": "$B$2", "z": "$B$3"}.get), None, -999)
    found = stored_values(*office.recalculated(tmp_path / "formulas.xlsx"))
    assert len(trees) > 1000
    for row, tree in enumerate(trees, 1):
        expected = pytest.approx(float(evaluate(tree, POINT)), rel=1e-9, abs=1e-9)
        assert found["F", f"A{row}"] == expected, as_sheet(tree, str)


@pytest.mark.parametrize("name", "R c S z L Z1S1 RC R0 c1 C1_x mu1 log10 R1C1 TRUE S(0) cèl·lules tau1".split())
def test_forbidden_names_are_changed(name):
    assert is_forbidden_name(name)
    assert not is_forbidden_name(defined_names([name])[name])


def test_names_stay_distinct_and_sound_ones_stay_as_they_are():
    names = defined_names(["S(0)", "K", "k", "beta", "S_0", "población", "k_2"])
    assert len({name.casefold() for name in names.values()}) == 7
    assert [names[each] for each in ("beta", "S_0", "población")] == ["beta", "S_0", "población"]
