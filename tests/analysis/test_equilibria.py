import math

import pytest
from pytest import approx

from tests.support.studies import FLOWS, document, run, values


def steady(rows):
    """{first state's value: equilibrium}, and the notes."""
    found = document(run(rows))
    listed = {float(f"{next(iter(each['state'].values())):.7g}"): each for each in found["runs"][0]["equilibria"]}
    return listed, " ".join(found["notes"])


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_all_three_states_of_a_bistable_model_at_any_scale(scale):
    found, _ = steady(f"dx/dt = x*(x/(0.2*K) - 1)*(1 - x/K) ; K = {scale} ; x(0) = 0.3*K ; t_end = 1")
    assert {x: each["stability"] for x, each in found.items()} == {
        0: "stable",
        float(f"{0.2 * scale:.7g}"): "unstable",
        scale: "stable",
    }


def test_the_run_heads_for_its_own_basin_long_after_t_end():
    summary = run(
        "dx/dt = x*(x/0.2 - 1)*(1 - x) ; x(0) = 0.1999 | 0.2 | 0.2001 ; t_end = 0.01 ; e = EQUILIBRIUM(x)"
    ).summary
    assert summary.e.tolist() == approx([0, 0.2, 1])


@pytest.mark.parametrize(
    "rows",
    [
        f"{FLOWS} ; R -> S = R/180",
        "S(0) = 999 ; I(0) = 1 ; R(0) = 0 ; dS/dt = R/180 - S*I/1000 ; dI/dt = S*I/1000 - I/8 ; dR/dt = I/8 - R/180",
    ],
)
def test_conserved_totals_are_taken_out(rows):
    found, _ = steady(f"{rows} ; t_end = 10")
    assert set(found) == {125, 1000} and found[1000]["stability"] == "unstable"
    assert (found[125]["stability"], len(found[125]["eigenvalues"])) == ("stable", 2)
    assert (found[125]["state"]["I"], found[125]["period"]) == approx((875 / 23.5, 94.6862892758))


def test_of_a_continuum_the_point_reached_is_given():
    found, notes = steady(f"{FLOWS} ; t_end = 1")
    assert list(found) == [0.3360293] and "continuum" in notes


def test_inputs_are_held_at_their_final_values():
    found, notes = steady("dx/dt = IF(t < 5, 1, 3) - x ; x(0) = 0 ; t_end = 10")
    assert list(found) == [3] and "t_end" in notes


@pytest.mark.parametrize(("r", "stability"), [(2.8, "stable"), (3.2, "unstable")])
def test_a_discrete_model_is_judged_as_a_map(r, stability):
    found, _ = steady(f"dx/dt = {r}*x*(1 - x) - x ; x(0) = 0.2 ; method = discrete ; t_end = 30")
    point = found[float(f"{1 - 1 / r:.7g}")]
    assert (point["stability"], point["period"]) == (stability, 2) and point["eigenvalues"][0] == approx([2 - r, 0])


def test_a_cycle_circles_its_equilibrium():
    rows = "dx/dt = 1 - 4*x + x^2*y ; dy/dt = 3*x - x^2*y ; x(0) = 0 ; y(0) = 0 ; t_end = 5 ; e = EQUILIBRIUM(y)"
    assert values(rows)["e"] == approx(3)
    assert steady(rows)[0][1]["period"] == approx(2 * math.pi / math.sqrt(0.75))


def test_growth_without_end_has_no_equilibrium():
    assert math.isnan(values("dx/dt = x ; x(0) = 1 ; t_end = 1 ; e = EQUILIBRIUM(x)")["e"])


def test_the_threshold_itself_is_neutral():
    rows = "S -> I = S*I/1e4 ; I -> S = I ; I(0) = 1e4 ; S(0) = 0 ; t_end = 40 ; e = EQUILIBRIUM(I)"
    assert values(rows)["e"] == 0 and steady(rows)[0][0]["stability"] == "neutral"


@pytest.mark.parametrize(
    ("rows", "infected", "number"),
    [
        (FLOWS, "I", 8),
        ("dI/dt = (b - g)*I - b*I^2/1000 ; I(0) = 1 ; b = 0.3 ; g = 0.1", "I", 3),
        (f"{FLOWS} ; a = IF(t < 1, 0.001, 0) ; R(0) = 500 ; S(0) = 499", "I", 4),
        ("dI/dt = 2*I*(1 - I) - 0.5*I ; I(0) = 0.1", "I", 4),
        ("dI/dt = I*(3*(100 - I)/100 - 2) ; I(0) = 5", "I", 1.5),
        ("dS/dt = -3*S*I ; dE/dt = 3*S*I - E/5 ; dI/dt = E/5 - I/2 ; S(0) = 0.7 ; E(0) = 0.1 ; I(0) = 0.2", "E + I", 6),
        ("ds/dt = 0.01*(0.4 - s) - 2*s*i ; di/dt = (2*s - 0.09 - 0.01)*i ; s(0) = 0.9 ; i(0) = 0.1", "i", 8),
        (
            "S -> I = 2*S*V ; I -> S = I/2 ; U -> V = 9*U*I ; V -> U = V ; S(0) = 0.9 ; I(0) = 0.1 ; U(0) = 1 ; "
            "V(0) = 0",
            "I + V",
            6,
        ),
        ("S -> I = S*W ; I -> = I/2 ; -> W = 3*I ; W -> = 2*W ; S(0) = 9 ; I(0) = 1 ; W(0) = 5", "I + W", 30),
        (
            "A -> X = A*(2*X + Y) ; B -> Y = B*(X + 2*Y) ; X -> = X ; Y -> = Y ; A(0) = 0.5 ; X(0) = 0.5 ; B(0) "
            "= 1 ; Y(0) = 0",
            "X + Y",
            3,
        ),
    ],
)
def test_reproduction_numbers(rows, infected, number):
    assert values(f"{rows} ; infected_states = {infected} ; t_end = 5 ; r0 = REPRODUCTION_NUMBER()")["r0"] == approx(
        number
    )


def test_what_was_taken_for_new_infections_is_said():
    rows = "dS/dt = -3*S*I ; dI/dt = 3*S*I - I ; S(0) = 1 ; I(0) = 0.01 ; infected_states = I ; t_end = 5"
    assert "3*S*I" in run(f"{rows} ; r0 = REPRODUCTION_NUMBER()").notes[0]


@pytest.mark.parametrize(
    ("rows", "value"),
    [
        (
            "dx/dt = v ; dv/dt = x - x^3 - 0.02*v ; x(0) = 2 ; v(0) = 0 ; t_end = 30",
            1,
        ),  # Not the saddle between the wells.
        ("dx/dt = v ; dv/dt = 100*(1 - x^2)*v - x ; x(0) = 2 ; v(0) = 0 ; t_end = 600", 0),
        ("dx/dt = 1 - x ; dtally/dt = x ; x(0) = 0 ; tally(0) = 0 ; t_end = 5", 1),
        ("a -> x = 1000*a ; x -> a = 1000*x ; x -> = 1e-8*x ; a(0) = 1 ; x(0) = 0 ; t_end = 1e6", 0),
    ],
)
def test_destinations_that_are_easy_to_mistake(rows, value):
    assert values(f"{rows} ; e = EQUILIBRIUM(x)")["e"] == approx(value, abs=1e-9)


def test_a_tally_has_no_equilibrium_of_its_own():
    rows = "dx/dt = 1 - x ; dtally/dt = x ; x(0) = 0 ; tally(0) = 0 ; t_end = 5 ; e = EQUILIBRIUM(tally)"
    found, notes = steady(rows)
    assert math.isnan(values(rows)["e"]) and found[1]["state"] == {"x": 1} and "keep growing" in notes


def test_with_imported_cases_there_is_no_infection_free_state():
    rows = f"{FLOWS} ; imported: S -> I = 0.0001*S ; infected_states = I ; t_end = 9 ; r0 = REPRODUCTION_NUMBER()"
    assert math.isnan(values(rows)["r0"])
