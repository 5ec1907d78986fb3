"""Every shipped study, built once by the real command: its known answers, its workbook and its page."""

import json
import math
import os
import subprocess
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

from reportgen import resources
from tests.support.office import changed_cells, stored_values
from tests.support.pages import page_faults
from tests.support.studies import command
from tests.support.workbook_checks import faults

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("shipped")]

NAMES = resources.names_in(resources.EXAMPLES)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reports")
    done = command("build", resources.EXAMPLES, "--format", "xlsx,html,json", "--out", folder)
    assert done.returncode == 0, done.stderr
    return folder


@pytest.fixture(scope="module")
def recalculated(built, office):
    return dict(zip(NAMES, office.recalculated(*(built / f"{name}.xlsx" for name in NAMES)), strict=True))


@pytest.fixture(scope="module")
def validated(built, validator):
    quicker = os.environ | {"DOTNET_TieredPGO": "0", "DOTNET_gcConcurrent": "0", "DOTNET_GCgen0size": "0x10000000"}

    def validate(name):
        return subprocess.run([validator, built / f"{name}.xlsx"], capture_output=True, text=True, env=quicker)

    with ThreadPoolExecutor(2) as pool:
        return dict(zip(NAMES, pool.map(validate, NAMES), strict=True))


@pytest.fixture(scope="module")
def documents(built):
    return {name: json.loads((built / f"{name}.json").read_bytes()) for name in NAMES}


@pytest.fixture(scope="module")
def runs(documents):
    """Finds a study's runs that have the given values. Each is one flat dictionary, in which S(0) is spelt S_0."""

    def flattened(run):
        return {key.replace("(0)", "_0"): value for key, value in (run | run["values"]).items()}

    def matching(name, **wanted):
        every = map(flattened, documents[name]["runs"])
        return [run for run in every if all(run[key] == approx(value) for key, value in wanted.items())]

    return matching


def closing_by_scipy(close_at):
    """The most patients, the days closed and the closures."""

    def rates(t, x, closed):
        infections = (0.3 if closed else 1) * 0.4 * x[0] * x[2] / 500_000
        return [-infections, infections - x[1] / 3, x[1] / 3 - x[2] / 5, 0.03 * x[2] / 5 - x[3] / 7]

    def switch(t, x, closed):
        return 60 - x[3] if closed else x[3] - close_at

    switch.terminal, switch.direction = True, 1
    time, state, closed, peak, spells = 0, [499_950, 0, 50, 0], False, 0, []
    while time < 365:
        solved = solve_ivp(
            rates, (time, 365), state, "DOP853", dense_output=True, events=switch, args=(closed,), rtol=1e-11, atol=1e-9
        )
        peak = max(peak, solved.sol(np.linspace(time, solved.t[-1], 100_000))[3].max())
        spells += [solved.t[-1] - time] if closed else []
        time, state, closed = solved.t[-1], solved.y[:, -1], not closed
    return peak, sum(spells), len(spells)


def test_close_and_reopen(runs):
    in_time, at_200 = runs("close_and_reopen")
    for run in (in_time, at_200):
        assert (run["peak_ward"], run["days_closed"], run["closures"]) == approx(closing_by_scipy(run["close_at"]))
    assert at_200["peak_ward"] > 250 == approx(in_time["peak_ward"])


def test_repeated_doses(runs):
    """Against the sum of what is left of each dose."""
    times = np.linspace(0, 120, 240_001)
    for run in runs("repeated_doses"):
        ages = times[:, None] - np.arange(0, 120, run["interval"])
        level = 1000 * run["interval"] / 24 / 40 * (0.5 ** (ages / 10) * (ages >= 0)).sum(axis=1)
        judged = level[times >= 48]
        assert (run["highest"], run["last_trough"]) == approx((level.max(), level[-1]))
        assert run["outside"] == approx(72 * np.mean((judged < 10) | (judged > 20)), abs=0.005)
        assert (run["outside"] == 0) == (run["interval"] == 8)


def test_only_the_studies_of_eulers_error_have_warnings(documents):
    warned = [name for name, each in documents.items() if each["warnings"]]
    assert warned == ["coupled_reactions", "euler_vs_rk4", "predator_prey"]


@pytest.mark.parametrize(
    ("name", "phrase"),
    [
        ("coupled_reactions", "gives 107,831 ms"),
        ("final_size", "79.72%"),
        ("goodwin", "oscillates for ever at a = 140, and settles at a = 100"),
        ("herd_immunity", "once 87.5% are immune"),
        ("repeated_doses", "every 8 hours keeps"),
        ("sir_threshold", "15.15 new cases"),
        ("vaccinate_by_age", "“Children first” puts the fewest"),
        ("vaccination", "a coverage of 96.04%"),
    ],
)
def test_the_answer_says_what_is_known(documents, name, phrase):
    assert phrase in " ".join(documents[name]["answer"])


def test_hospital_beds(runs, built):
    [run] = runs("hospital_beds")
    assert (run["peak_beds"], run["peak_in"], run["peak_time"]) == approx((500, 500, 2 * math.log(2)))
    assert "500 thousand beds, at month 1.39" in (built / "hospital_beds.html").read_text("utf-8")


def test_thresholds(runs):
    assert {run["S_0"]: run["outbreak"] for run in runs("sir_threshold")} == {999: 1, 500: 1, 250: 1, 125: 0, 100: 0}
    assert runs("sir_threshold")[0]["peak"] == approx(615.19, abs=0.005)
    assert runs("sir_threshold", S_0=125)[0]["total"] == approx(15.15, abs=0.005)
    for run in runs("herd_immunity"):  # The final-size equation, with the first cases counted.
        assert run["N"] - run["R_0"] - run["total"] == approx(run["S_0"] * math.exp(-run["total"] / 125), abs=1e-4)
    assert all(run["outbreak"] == (run["R_0"] < 875) for run in runs("herd_immunity", I_0=1))
    assert runs("herd_immunity")[0]["herd_immunity"] == approx(0.875)


def test_waning_immunity_and_interventions(runs):
    for run in runs("waning_immunity", c=1 / 180):
        assert (run["endemic_S"], run["endemic_I"]) == approx((125, 37.234), rel=1e-5)
    baseline, *measures = runs("interventions")[:4]
    assert all(run["peak"] < baseline["peak"] and run["total"] < baseline["total"] for run in measures)


def test_orders_and_final_size(runs):
    for method, order in (("euler", 1), ("rk4", 4)):
        _, coarse, fine = runs("euler_vs_rk4", scenario="SIRS", method=method)
        assert math.log(coarse["error"] / fine["error"], 5) == approx(order, abs=0.05)
    assert [run["total"] for run in runs("final_size", R0=2)] == approx([0.7972, 0.7972], abs=1e-3)
    assert runs("final_size", R0=2)[0]["total"] == approx(0.7972, abs=5e-5)


def test_measles_and_vaccination(runs, documents):
    [run] = runs("measles")
    found = (run["endemic_s"], run["endemic_i"], run["equilibria"][0]["period"], run["period_formula"])
    assert found == approx((0.058847, 0.00036821, 794.7, 770.3), rel=5e-5)
    assert (run["formula_s"], run["formula_i"], run["period_linearised"]) == approx(found[:3])
    assert run["lowest"] == approx(1.566e-35, rel=1e-3, abs=0)
    assert "below one individual" in documents["measles"]["notes"][0]
    for run in runs("vaccination"):
        assert (run["critical_p"], run["first_generation"]) == approx((0.94115, 16.9933 * (1 - run["p"])), rel=1e-5)
    assert run["needed"] == approx(0.94115 / 0.98, rel=1e-5)
    assert run["chain"] == approx(run["chain_limit"], rel=1e-3) == approx(1 / (1 - 16.9933 * 0.02), rel=1e-3)


def test_cycles(runs):
    for a, stability in ((140, "unstable"), (100, "stable")):
        found = [(run["equilibrium"], run["equilibria"][0]["stability"]) for run in runs("goodwin", a=a)]
        assert found == [(approx(a / 16.2), stability)] * 2
    assert runs("goodwin")[0]["onset"] == approx(129.6)  # By Routh and Hurwitz's criterion.
    assert [run["period"] for run in runs("predator_prey", method="rk4")] == approx([0.6302, 0.6383], abs=5e-5)
    for run in runs("predator_prey"):
        assert run["equilibria"][0]["stability"] == "neutral"
        assert run["equilibrium"] == approx(1000)
        if run["method"] == "euler":
            assert run["final_drift"] > 0.1
        else:
            assert abs(run["final_drift"]) < 1e-9


def test_reactions_and_random_numbers(runs):
    run, by_euler = runs("coupled_reactions")
    assert (run["nearly_done"], by_euler["nearly_done"], run["final_C"]) == approx((107_833, 107_831, 1), rel=1e-5)
    assert runs("random_numbers")[0]["last"] == 1043618065


def test_random_epidemics_settle_where_the_equations_do(runs):
    endemic, critical, dying = runs("sis_monte_carlo", N=1e5, method="monte_carlo")
    assert (endemic["level"], critical["table"]["rho"][400], dying["last"]) == approx((1 / 3, 1 / 5, 0), abs=0.01)
    assert runs("sis_monte_carlo", p=0.5, method="rk4")[0]["last"] == approx(1 / 41)
    assert [run["level"] for run in runs("sis_paths", scenario="by_start")] == approx([0.5] * 10, abs=0.03)


def test_noise_falls_with_the_root_of_the_population(runs):
    def endemic_noise(size):
        return np.mean([run["noise"] for run in runs("sis_paths", scenario="by_rate", N=size) if run["lambda"] > 1])

    assert endemic_noise(1e3) / endemic_noise(1e4) == approx(math.sqrt(10), rel=0.3)


def test_the_phase_diagram(runs):
    def level_of_ten(method):
        return np.mean([run["level"] for run in runs("sis_phase_diagram", N=10, method=method)[60:]])

    noisiest = max(runs("sis_phase_diagram", N=1000, method="gillespie"), key=lambda run: run["noise"])
    assert 1 < noisiest["lambda"] <= 1.75
    assert level_of_ten("gillespie") - level_of_ten("langevin") > 0.01


def test_three_methods_give_one_distribution(runs):
    for run, allowed in zip(runs("sis_distribution"), (1e-3, 0.01, 0.3), strict=True):
        assert (run["mean"], run["sd"]) == approx((48.930, 7.234), abs=allowed)


def test_planning(runs):
    [school] = runs("boarding_school")
    assert (school["beta"], school["gamma"]) == approx((1.669, 0.443), abs=5e-4)
    planned, enough = runs("winter_plan")
    assert planned["ward_overflows"] == planned["spread"]["ward_full_time"]["answered"] > 0.5
    assert (enough["peak_ward"], enough["ward_overflows"]) == (approx(350), 0)
    assert enough["cut"] > planned["cut"]


@pytest.mark.parametrize("name", NAMES)
def test_recalculating_changes_no_cell_and_gives_no_error(built, recalculated, name):
    before, after = stored_values(built / f"{name}.xlsx"), stored_values(recalculated[name])
    assert not list(changed_cells(before, after).items())[:5]
    errors = {
        (sheet, value)
        for (sheet, _), value in after.items()
        if isinstance(value, str) and value.startswith(("#", "Err:"))
    }
    assert errors <= {("Chart data", "#N/A")}


@pytest.mark.parametrize("name", NAMES)
def test_workbooks_are_valid(built, validated, name):
    assert validated[name].returncode == 0, validated[name].stdout[:2000]
    assert not list(faults(built / f"{name}.xlsx"))


@pytest.mark.parametrize("name", [*NAMES, "index"])
def test_pages_in_a_browser(built, browser, name):
    assert not page_faults(browser, (built / f"{name}.html").read_text("utf-8"))


def test_the_index_links_every_report_and_workbook(built):
    index = (built / "index.html").read_text("utf-8")
    assert [name for name in NAMES if f"./{name}.html" not in index or f"./{name}.xlsx" not in index] == []
    assert index.count("<img") == len(NAMES)


@pytest.mark.parametrize(
    ("scenario", "order"),
    [("Old first", [2, 1, 0]), ("Adults first", [1, 2, 0]), ("Children first", [0, 2, 1]), ("No vaccine", [])],
)
def test_vaccinate_by_age(documents, scenario, order):
    """Here those who await a dose are a compartment of their own, where the study takes a share of the susceptible."""
    people, risk = np.array([90e3, 310e3, 100e3]), np.array([0.004, 0.008, 0.06])
    mixing = np.array([[8, 6.2, 0.8], [1.8, 8, 1.2], [0.72, 3.72, 2.5]])
    beta = 1.5 / (4 * max(np.linalg.eigvals(mixing * people[:, None] / people).real))

    def rates(t, y, doses):
        susceptible, exposed, infected, undosed, _ = y.reshape(5, 3)
        new = beta * susceptible * (mixing @ (infected / people))
        dosed = doses * susceptible / undosed
        return np.concatenate([-new - dosed, new - exposed / 2, exposed / 2 - infected / 4, -doses, new])

    y, time = np.concatenate([people - people / 5000, np.zeros(3), people / 5000, people, np.zeros(3)]), 0
    for age in [*order, None]:
        end, doses = (500, np.zeros(3)) if age is None else (time + 0.7 * people[age] / 2000, 2000 * np.eye(3)[age])
        y, time = solve_ivp(rates, (time, end), y, args=(doses,), rtol=1e-10, atol=1e-10).y[:, -1], end
    found = {run["scenario"]: run["values"] for run in documents["vaccinate_by_age"]["runs"]}
    assert [found[scenario]["admitted"], found[scenario]["cases"]] == approx([risk @ y[12:], y[12:].sum()], rel=1e-5)
    assert min(found, key=lambda name: found[name]["admitted"]) == "Children first"
