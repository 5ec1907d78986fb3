"""Typeset formulas mean what was typed, and look as a book's do."""

import random
import re

import numpy as np
import pytest

from reportgen.formula.functions import FUNCTIONS, evaluate
from reportgen.formula.parser import parse
from reportgen.formula.to_text import as_text
from reportgen.formula.tree import NEGATE, Call, Name, Number
from reportgen.formula.typeset.boxes import WIDEST_BOX, as_mathml, as_plain
from reportgen.formula.typeset.setter import Typesetter
from reportgen.formula.typeset.symbols import Symbols
from reportgen.language import Language
from tests.support.mathml import from_mathml, from_plain

LEAVES = [*map(Name, ["x", "y", "z", "length_of_stay"]), *map(Number, [2.0, 0.5, -3.0, 2.5e-7]), Number(0.3, True)]
CALLS = [*"+-*/" * 4, "^", NEGATE, NEGATE, "<", ">=", "IF", "AND", "OR", "NOT", "EXP", "SQRT", "ABS", "MIN", "LOG10"]


def typeset(tree, code="en", *, is_plain=False):
    tree = parse(tree) if isinstance(tree, str) else tree
    return Typesetter(Symbols(tree.names, {"N": ("age",)}), Language(code), {}, is_plain).row(tree)


def random_tree(chance, depth):
    if depth == 0 or chance.random() < 0.15:
        return chance.choice(LEAVES)
    function = chance.choice(CALLS)
    count = max(FUNCTIONS[function].fewest, min(2, FUNCTIONS[function].most))
    return Call(function, tuple(random_tree(chance, depth - 1) for _ in range(count)))


@pytest.mark.parametrize("depth, count", [(2, 150), (3, 100), (6, 10), pytest.param(4, 2000, marks=pytest.mark.slow)])
def test_what_is_printed_reads_back_to_the_same_value(depth, count):
    chance, generator = random.Random(depth), np.random.default_rng(depth)
    values = {name: generator.uniform(-1, 3, 12) for leaf in LEAVES for name in leaf.names}
    for _ in range(count):
        tree = random_tree(chance, depth)
        expected, row = evaluate(tree, values), typeset(tree)
        assert max(box.width for box in row) <= WIDEST_BOX
        for read in (from_mathml(as_mathml(row)), from_plain(as_plain(typeset(tree, is_plain=True)))):
            expected, found = np.broadcast_arrays(expected, evaluate(parse(read), values))
            known = np.isfinite(expected)
            assert found[known] == pytest.approx(expected[known], rel=1e-6), (as_text(tree), read)


@pytest.mark.parametrize(
    "typed, plain",
    [
        ("beta*S*I/N1", "β·S·I/N₁"),
        ("a + (b + c) - (d*f) - (g - h)", "a + b + c − d·f − (g − h)"),
        ("-a*b + -c", "−a·b + (−c)"),
        ("a/b/c", "a/(b·c)"),
        ("x^2*y^-1*z^n*(-x)^0.5", "x²·y⁻¹·z^n·(−x)^0.5"),
        ("IFS(t < 1, 2, t < 3, 4, TRUE(), 5)", "2 if t < 1; 4 if t < 3; 5 otherwise"),
        ("IFS(t < 1, 2, t < 3, 4)", "2 if t < 1; 4 if t < 3"),
        ("k*IF(AND(a > 0, b <> 1), 80%, 1)", "k·(80% if a > 0 and b ≠ 1; 1 otherwise)"),
        ("LAG(x, tau) + LAG(x, a + b) + LAG(x*y, 1)", "x(t − τ) + x(t − (a + b)) + LAG(x·y, 1)"),
        ("LAG(t, 1)", "LAG(t, 1)"),
        ("N1 + N_1 + beta + β + gamma", "N1 + N_1 + beta + β + γ"),
        ("1e-7*1234567.125", "10⁻⁷·1\u00a0234\u00a0567.125"),
    ],
)
def test_the_plain_form(typed, plain):
    assert as_plain(typeset(typed, is_plain=True)) == plain


def test_numbers_and_words_are_the_readers():
    plain = as_plain(typeset("IF(t > 1.5, MAX(0.25, x), 12.5%)", "es", is_plain=True))
    assert plain == "max(0,25; x) si t > 1,5; 12,5\u00a0% en otro caso"


@pytest.mark.parametrize(
    "typed, seen",
    [
        ("(a + b)/(c*d)", "mfrac a + b c d"),
        ("a/b*c/d", "mfrac a b · mfrac c d"),
        ("2*(1/x)", "2 · mfrac 1 x"),
        ("EXP(-t/tau)", "msup e − t / τ"),
        ("e*EXP(x)", "e · exp ( x )"),
        ("SQRT(k_on + R0)", "msqrt msub k on + msub R 0"),
        ("k*(t - 1)", "k · ( t − 1 )"),
        ("k*SUM(N[*]) + 1", "k munder ∑ age′ msub N age′ + 1"),
        ("SUM(N[*] + 1)*k", "( munder ∑ age′ ( msub N age′ + 1 ) ) · k"),
        ("IF(a, 1, IF(b, 2, 3))", "{ mtable 1 if a 2 if b 3 otherwise"),
    ],
)
def test_the_stacked_form(typed, seen):
    markup = re.sub(r"<(mfrac|msup|msub|msqrt|munder|mtable)>", r" \1 ", "".join(as_mathml(typeset(typed))))
    assert re.sub("<[^>]+>|\u2062", " ", markup).split() == seen.split()
