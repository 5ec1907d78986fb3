"""Models by age against SciPy, with the matrix algebra done by numpy."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

from tests.support.cases import slow
from tests.support.studies import HOSPITAL, refusal, run, values


def csv_of(header, rows):
    return "\n".join(",".join(map(str, row)) for row in [header, *rows])


def matrix_file(chance, names, matrix):
    """With its rows and columns shuffled."""
    down, across = chance.permutation(len(names)), chance.permutation(len(names))
    return csv_of(["", *(names[j] for j in across)], ([names[i], *matrix[i, across]] for i in down))


@pytest.mark.parametrize("seed", [0, 1, *map(slow, range(2, 12))])
def test_a_random_model_of_ages_and_places(seed):
    chance = np.random.default_rng(seed)
    ages = list(chance.choice(["0-4", "5 to 17", "65+", "1", "Niños"], chance.integers(2, 5), replace=False))
    places = ["north", "south", "2"][: chance.integers(1, 4)]
    shape = len(ages), len(places)
    people, ageing = chance.integers(1000, 9000, shape), round(chance.uniform(0, 0.02), 4)
    mixing, travel = (chance.uniform(0.1, 1, (size, size)).round(4) for size in shape)
    days, odd = np.full(shape, 5.0), (chance.integers(shape[0]), chance.integers(shape[1]))
    days[odd] = 9
    rows = f"""
        groups: age                 {", ".join(ages)}
        groups: place               {", ".join(places)}
        N[age, place]               TABLE(people.csv, n)
        mixing[age, age]            TABLE(mixing.csv)
        travel[place, place]        TABLE(travel.csv)
        days[age, place]            5
        days[{ages[odd[0]]}, {places[odd[1]]}]  9
        S[age, place](0)            N[age, place]
        I[age, place](0)            N[age, place]/1000
        met[age, place]             SUM(travel[place, *]*I[age, *]/N[age, *])
        new: S[age, place] -> I[age, place]  0.3*S[age, place]*SUM(mixing[age, *]*met[*, place])
        I[age, place] ->            I[age, place]/days[age, place]
        S[{ages[0]}, place] -> S[{ages[1]}, place]  {ageing}*S[{ages[0]}, place]
        t_end                       60
        output_step                 10
    """
    listed = ([place, age, people[i, j]] for i, age in enumerate(ages) for j, place in enumerate(places))
    files = {"mixing": matrix_file(chance, ages, mixing), "travel": matrix_file(chance, places, travel)}
    table = run(rows, people=csv_of(["place", "age", "n"], listed), **files).runs[0].table

    def rates(t, y):
        susceptible, infected = y.reshape(2, *shape)
        new = 0.3 * susceptible * (mixing @ (infected / people) @ travel.T)
        aged = np.zeros(shape)
        aged[0], aged[1] = -ageing * susceptible[0], ageing * susceptible[0]
        return np.ravel([aged - new, new - infected / days])

    exact = solve_ivp(rates, (0, 60), np.ravel([people, people / 1000]), t_eval=table["t"], rtol=1e-10, atol=1e-12).y
    found = [table[f"{state}[{age}, {place}]"] for state in "SI" for age in ages for place in places]
    assert np.array(found) == approx(exact, rel=2e-5)
    assert np.array(table["I"]) == approx(exact[people.size :].sum(axis=0), rel=2e-5)


BY_AGE = """
    model             hospital_by_age
    R0                2
    latent_days       3
    infectious_days   5
    ward_days         7
    start_date        2027-01-01
"""
BEDS = "t_end  300\nicu_share  10%\nward_capacity  150\nicu_capacity  20\nward_occupied  20"


def test_hospital_with_one_age_is_hospital():
    one_age = "groups: age  all\nN[age]  1e5\nI[age](0)  20\nhospitalised[age]  4%\nmixing[age, age]  13"
    plain, grouped = values(HOSPITAL, BEDS), values(BY_AGE, BEDS, one_age)
    results = [name for name in plain if name.startswith(("peak_", "ward_", "icu_", "attack"))]
    assert len(results) > 13
    assert [grouped[name] for name in results] == approx([plain[name] for name in results], rel=1e-6)


@pytest.mark.parametrize("matrix", ["9,6,1 2,8,1.5 1,4.5,3", "0,2,0 0,0,3 1,0,0", "5,0,0 0,4.999,0 0,0,1"])
def test_hospital_by_age_has_the_reproduction_number_that_it_is_given(matrix):
    rows = """
        groups: age        a, b, c
        S[age](0)          20000
        S[b](0)            60000
        I[age](0)          10
        hospitalised[age]  1%
        mixing[age, age]   TABLE(m.csv)
        mixing[a, b]       2 | 7
        t_end              10
        found              REPRODUCTION_NUMBER()
    """
    table = csv_of(["", *"abc"], zip("abc", matrix.split(), strict=True))
    assert [each.values["found"] for each in run(BY_AGE, rows, m=table).runs] == approx([2, 2])


def test_hospital_by_age_takes_beta_in_place_of_the_reproduction_number():
    rows = (
        "groups: age  a, b\nN[age]  1e4\nI[age](0)  5\nhospitalised[age]  1%\nmixing[age, age]  3\nt_end  10\nbeta  0.1"
    )
    assert values(BY_AGE, rows, 'R0  ""')["R0"] == approx(0.1 * 5 * 6)
    assert "Give only one" in refusal(BY_AGE, rows)


@pytest.mark.slow
def test_a_forecast_learns_each_members_rate():
    rows = """
        groups: age       a, b
        X[age](0)         1000
        k[age]            UNIFORM(0, 0.3)
        X[age] ->         k[age]*X[age]
        forecast          3
        data              d.csv
        observed: X[age]  age
    """
    data = csv_of("tab", ([t, *np.round(1000 * np.exp([-0.05 * t, -0.1 * t]))] for t in range(1, 13)))
    found = values(rows, d=data)
    assert [found["k[a]"], found["k[b]"]] == approx([0.05, 0.1], rel=0.05)
