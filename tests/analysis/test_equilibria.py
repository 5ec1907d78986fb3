"""Equilibria, their stability, and reproduction numbers, against closed forms."""

import math

import pytest
from pytest import approx

from tests.support.cases import cases, slow
from tests.support.studies import FLOWS, document, run, values


def seven_digits(number):
    return float(f"{number:.7g}")


def equilibria(*tables):
    """The first run's equilibria, each under the value of its first state; and the notes."""
    found = document(run(*tables))
    by_first_state = {}
    for equilibrium in found["runs"][0]["equilibria"]:
        first, *_ = equilibrium["state"].values()
        by_first_state[seven_digits(first)] = equilibrium
    return by_first_state, " ".join(found["notes"])


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_all_three_states_of_a_bistable_model_at_any_scale(scale):
    found, _ = equilibria(f"""
        dx/dt  x*(x/(0.2*K) - 1)*(1 - x/K)
        K      {scale}
        x(0)   0.3*K
        t_end  1
    """)
    stabilities = {x: each["stability"] for x, each in found.items()}
    assert stabilities == {0: "stable", seven_digits(0.2 * scale): "unstable", scale: "stable"}


def test_the_run_heads_for_its_own_basin_long_after_t_end():
    study = run("""
        dx/dt  x*(x/0.2 - 1)*(1 - x)
        x(0)   0.1999 | 0.2 | 0.2001
        t_end  0.01
        rest   EQUILIBRIUM(x)
    """)
    assert study.summary.rest.tolist() == approx([0, 0.2, 1])


@cases(
    "rates",
    flows="""
        S -> I  S*I/1000
        I -> R  I/8
        R -> S  R/180
    """,
    derivatives="""
        dS/dt  R/180 - S*I/1000
        dI/dt  S*I/1000 - I/8
        dR/dt  I/8 - R/180
    """,
)
def test_conserved_totals_are_taken_out(rates):
    start = """
        S(0)   999
        I(0)   1
        R(0)   0
        t_end  10
    """
    found, _ = equilibria(start, rates)
    assert set(found) == {125, 1000}
    endemic, infection_free = found[125], found[1000]
    assert (endemic["stability"], infection_free["stability"]) == ("stable", "unstable")
    assert len(endemic["eigenvalues"]) == 2
    assert (endemic["state"]["I"], endemic["period"]) == approx((875 / 23.5, 94.6862892758))


def test_of_a_continuum_the_point_reached_is_given():
    found, notes = equilibria(FLOWS, "t_end  1")
    assert list(found) == [0.3360293]
    assert "The steady states form a continuum, so where the run ends depends on where it starts." in notes


def test_inputs_are_held_at_their_final_values():
    found, notes = equilibria("""
        dx/dt  IF(t < 5, 1, 3) - x
        x(0)   0
        t_end  10
    """)
    assert list(found) == [3]
    assert "the inputs that vary in time held at their last values." in notes


@pytest.mark.parametrize(("r", "stability"), [(2.8, "stable"), (3.2, "unstable")])
def test_a_discrete_model_is_judged_as_a_map(r, stability):
    found, _ = equilibria(f"""
        dx/dt   {r}*x*(1 - x) - x
        x(0)    0.2
        method  discrete
        t_end   30
    """)
    point = found[seven_digits(1 - 1 / r)]
    assert (point["stability"], point["period"]) == (stability, 2)
    assert point["eigenvalues"][0] == approx([2 - r, 0])


def test_a_cycle_circles_its_equilibrium():
    brusselator = """
        dx/dt   1 - 4*x + x^2*y
        dy/dt   3*x - x^2*y
        x(0)    0
        y(0)    0
        t_end   5
        centre  EQUILIBRIUM(y)
    """
    assert values(brusselator)["centre"] == approx(3)
    found, _ = equilibria(brusselator)
    assert found[1]["period"] == approx(2 * math.pi / math.sqrt(0.75))


def test_growth_without_end_has_no_equilibrium():
    found = values("""
        dx/dt  x
        x(0)   1
        t_end  1
        rest   EQUILIBRIUM(x)
    """)
    assert math.isnan(found["rest"])


def test_the_threshold_itself_is_neutral():
    table = """
        S -> I  S*I/1e4
        I -> S  I
        I(0)    1e4
        S(0)    0
        t_end   40
        rest    EQUILIBRIUM(I)
    """
    assert values(table)["rest"] == 0
    found, _ = equilibria(table)
    assert found[0]["stability"] == "neutral"


@cases(
    "table, infected, number",
    sir=(FLOWS, "I", 8),
    logistic=(
        """
        dI/dt  (b - g)*I - b*I^2/1000
        I(0)   1
        b      0.3
        g      0.1
        """,
        "I",
        3,
    ),
    half_immune_and_switched=(
        """
        S -> I  IF(t < 1, 0.001, 0)*S*I
        I -> R  0.125*I
        S(0)    499
        I(0)    1
        R(0)    500
        """,
        "I",
        4,
    ),
    sis_in_shares=(
        """
        dI/dt  2*I*(1 - I) - 0.5*I
        I(0)   0.1
        """,
        "I",
        4,
    ),
    sis_factored=(
        """
        dI/dt  I*(3*(100 - I)/100 - 2)
        I(0)   5
        """,
        "I",
        1.5,
    ),
    seir=(
        """
        dS/dt  -3*S*I
        dE/dt  3*S*I - E/5
        dI/dt  E/5 - I/2
        S(0)   0.7
        E(0)   0.1
        I(0)   0.2
        """,
        "E + I",
        6,
    ),
    births=(
        """
        ds/dt  0.01*(0.4 - s) - 2*s*i
        di/dt  (2*s - 0.09 - 0.01)*i
        s(0)   0.9
        i(0)   0.1
        """,
        "i",
        8,
    ),
    vector=(
        """
        S -> I  2*S*V
        I -> S  I/2
        U -> V  9*U*I
        V -> U  V
        S(0)    0.9
        I(0)    0.1
        U(0)    1
        V(0)    0
        """,
        "I + V",
        6,
    ),
    water=(
        """
        S -> I  S*W
        I ->    I/2
        -> W    3*I
        W ->    2*W
        S(0)    9
        I(0)    1
        W(0)    5
        """,
        "I + W",
        30,
    ),
    two_groups=(
        """
        A -> X  A*(2*X + Y)
        B -> Y  B*(X + 2*Y)
        X ->    X
        Y ->    Y
        A(0)    0.5
        X(0)    0.5
        B(0)    1
        Y(0)    0
        """,
        "X + Y",
        3,
    ),
)
def test_reproduction_numbers(table, infected, number):
    question = f"""
        infected_states  {infected}
        t_end            5
        r0               REPRODUCTION_NUMBER()
    """
    assert values(table, question)["r0"] == approx(number)


def test_what_was_taken_for_new_infections_is_said():
    study = run("""
        dS/dt            -3*S*I
        dI/dt            3*S*I - I
        S(0)             1
        I(0)             0.01
        infected_states  I
        t_end            5
        r0               REPRODUCTION_NUMBER()
    """)
    assert "these were taken to be the new infections: 3*S*I." in study.notes[0]


@cases(
    "table, value",
    a_well_and_not_the_saddle=(
        """
        dx/dt  v
        dv/dt  x - x^3 - 0.02*v
        x(0)   2
        v(0)   0
        t_end  30
        """,
        1,
    ),
    inside_a_stiff_cycle=slow(
        """
        dx/dt  v
        dv/dt  100*(1 - x^2)*v - x
        x(0)   2
        v(0)   0
        t_end  600
        """,
        0,
    ),
    beside_a_tally=(
        """
        dx/dt      1 - x
        dtally/dt  x
        x(0)       0
        tally(0)   0
        t_end      5
        """,
        1,
    ),
    slow_leak=(
        """
        a -> x  1000*a
        x -> a  1000*x
        x ->    1e-8*x
        a(0)    1
        x(0)    0
        t_end   1e6
        """,
        0,
    ),
)
def test_destinations_that_are_easy_to_mistake(table, value):
    assert values(table, "rest  EQUILIBRIUM(x)")["rest"] == approx(value, abs=1e-9)


def test_a_tally_has_no_equilibrium_of_its_own():
    table = """
        dx/dt      1 - x
        dtally/dt  x
        x(0)       0
        tally(0)   0
        t_end      5
        rest       EQUILIBRIUM(tally)
    """
    assert math.isnan(values(table)["rest"])
    found, notes = equilibria(table)
    assert found[1]["state"] == {"x": 1}
    assert "These keep growing, and are left out of the steady states: tally." in notes


def test_imported_cases_are_set_aside():
    imports = """
        imported: S -> I  0.0001*S
        infected_states   I
        t_end             9
        r0                REPRODUCTION_NUMBER()
    """
    assert values(FLOWS, imports)["r0"] == approx(8)
