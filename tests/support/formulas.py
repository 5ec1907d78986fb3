"""Random formulas over x, y and z."""

from hypothesis import strategies as st

from reportgen.formula.functions import ARITY, FUNCTIONS
from reportgen.formula.tree import COMPARISONS, NEGATE, Call, Name, Number

NAMES = st.sampled_from("xyz").map(Name)
NUMBERS = st.sampled_from([0, 0.5, 1, 2, 3, 7.25, 1e-3]).map(float).map(Number)
# The others are the engine's own, and read what is not a number.
TYPED = tuple(name for name in FUNCTIONS if name in (*ARITY, *COMPARISONS, NEGATE, *"+-*/^"))


def trees(functions=TYPED, leaves=12):
    operators = [name for name in functions if not name.isupper()]

    def extend(children):
        def calling(name):
            arguments = st.lists(children, min_size=FUNCTIONS[name].fewest, max_size=min(3, FUNCTIONS[name].most))
            return arguments.map(lambda listed: Call(name, tuple(listed)))

        return st.sampled_from([*functions, *operators]).flatmap(calling)  # Operators come twice as often.

    return st.recursive(NAMES | NUMBERS, extend, max_leaves=leaves)
