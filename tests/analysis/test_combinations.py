"""Events, delays, series from files and groups, alone and together, under every analysis and method.

Each model is linear in its input `a`, so one known total gives the answer to every question.
"""

import re

import numpy as np
import pytest

from tests.support.cases import slow
from tests.support.forecasts import forecast_of, quantiles, timed
from tests.support.studies import document, refusal, run, values

WEATHER = "t,warmth\n0,1\n4,3\n10,3\n20,3\n"
BASE = "a  10\n last  FINAL(x)\n t_end  10"
# Each with x(10) and x(12), for a = 1.
MODELS = {
    "events": ("x(0)  0\n -> x  a\n every 3 from 1: -> x  20\n when t >= 6: x ->  40", (10, 40), (12, 40)),
    "delay": ("x(0)  0\n arrivals: -> x  a*t\n x ->  LAG(arrivals, 4, 0)", (32, 0), (40, 0)),
    "series": ("x(0)  0\n warmth  STEPS(weather.csv, warmth)\n -> x  a*warmth", (22, 0), (28, 0)),
    "groups": (
        "groups: age  young, old\n x[age](0)  0\n k[age]  1\n k[old]  2\n -> x[age]  a*k[age]",
        (30, 0),
        (36, 0),
    ),
    "all but delay": (
        "groups: age  young, old\n x[age](0)  0\n warmth  STEPS(weather.csv, warmth)\n -> x[age]  a*warmth\n"
        "when t >= 5: -> x[age]  7",
        (44, 14),
        (56, 14),
    ),
    "all": (
        "groups: age  young, old\n x[age](0)  0\n warmth  STEPS(weather.csv, warmth)\n shut(0)  0\n"
        "arrivals[age]: -> x[age]  a*warmth*(1 - shut/2)\n x[age] ->  LAG(arrivals[age], 7, 0)\n"
        "when t >= 5: shut  1\n when t >= 5: -> x[age]  7",
        (2 * (1 + 3 + 7.5), 14),
        (2 * 10.5, 14),
    ),
}
every_model = pytest.mark.parametrize("name", [slow(name) for name in MODELS])


def last(name, a):
    slope, offset = MODELS[name][1]
    return slope * a + offset


def table_of(name, *rows):
    return "\n".join([BASE, MODELS[name][0], *rows])


@pytest.mark.parametrize("name", ["all", *(slow(name) for name in MODELS if name != "all")])
def test_a_sweep(name):
    study = run(table_of(name, "a  1 to 12 step 1"), weather=WEATHER)
    assert study.summary["last"].tolist() == pytest.approx([last(name, a) for a in range(1, 13)], rel=1e-6)


@every_model
def test_a_search(name):
    assert values(table_of(name, f"a  SEEK(last = {last(name, 7)}, 1, 20)"), weather=WEATHER)["a"] == pytest.approx(
        7, rel=1e-5
    )


@every_model
def test_a_fit(name):
    table = table_of(name, "a  FIT(3, 1, 20)", "data  data.csv")
    assert values(table, weather=WEATHER, data=timed("x", [10, 10], [last(name, 7)] * 2))["a"] == pytest.approx(
        7, rel=1e-5
    )


@every_model
def test_uncertain_inputs(name):
    [found] = document(run(table_of(name, "a  UNIFORM(5, 15)", "replicates  40"), weather=WEATHER))["runs"]
    assert found["values"]["last"] == pytest.approx(last(name, found["values"]["a"]), rel=1e-6)


@every_model
def test_a_forecast(name):
    truth = run(table_of(name, "a  7", "output_step  2"), weather=WEATHER).runs[0].table
    table = table_of(name, 't_end  ""', "forecast  2", "a  NORMAL(10, 3)", "noise: x  1", "replicates  60")
    study = forecast_of(table, data=timed("x", truth["t"], truth["x"]), weather=WEATHER)
    slope, offset = MODELS[name][2]
    assert quantiles(study["runs"][0], "x")[2] == pytest.approx([7 * slope + offset], abs=0.6)
    assert not study["warnings"]


@pytest.mark.parametrize("method", ["gillespie", slow("tau_leap"), slow("langevin")])
@pytest.mark.parametrize("name", ["all but delay", *map(slow, ["events", "series", "groups"])])
def test_a_random_method(name, method):
    found = values(table_of(name, f"method  {method}", "replicates  200"), weather=WEATHER)
    assert found["last"] == pytest.approx(last(name, 10), abs=4 * np.sqrt(last(name, 10) / 200))


@pytest.mark.parametrize(("name", "method"), [("all", "gillespie"), ("delay", "langevin"), ("events", "master")])
def test_what_cannot_be_combined_is_refused_by_its_cell(name, method):
    message = refusal(table_of(name, f"method  {method}"), weather=WEATHER)
    assert f"'{method}'" in message and re.search(r"plan.csv, [AB]\d", message)
