"""Results of random paths come from their events, whatever the table's rows."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import expm

from reportgen.analysis.run_task import run_task
from reportgen.analysis.tasks import tasks_of
from reportgen.scenario.plan import load_plan
from tests.support.office import stored_values
from tests.support.studies import run, values, write

ICU = """
    admit: -> icu  2
    icu ->         icu/4
    icu(0)         8
    t_end          100
    output_step    100
    replicates     1000
"""


@pytest.fixture
def outcome_of(tmp_path):
    def solve(table):
        [task] = tasks_of(load_plan(write(tmp_path / "plan.csv", table)))
        return run_task(task)[0]

    return solve


@pytest.mark.parametrize("method", ["gillespie", "tau_leap"])
def test_the_chance_of_overflow_is_that_of_the_absorbing_chain(method):
    occupied = np.arange(17)
    generator = np.diag(np.full(16, 2.0), 1) + np.diag(occupied[1:] / 4, -1) - np.diag(2 + occupied / 4)
    chance = 1 - expm(100 * generator)[8].sum()
    found = values(f"{ICU}\nmethod  {method}\nover  PEAK(icu) > 16\nby_share  PEAK(icu/16) > 1")
    assert found["over"] == found["by_share"] == approx(chance, abs=4 * math.sqrt(chance * (1 - chance) / 1000))


@pytest.mark.parametrize("method", ["gillespie", "tau_leap", "langevin"])
def test_the_total_of_a_flow_counts_its_events(outcome_of, method):
    outcome = outcome_of(f"{ICU}\nmethod  {method}\nadmitted  TOTAL(admit)\ncost  TOTAL(3*admit)")
    assert outcome.values["admitted"] == approx(200, abs=2.5)
    assert outcome.spread["admitted"].sd == approx(math.sqrt(200), rel=0.1)
    assert outcome.samples["cost"] == approx(3 * outcome.samples["admitted"])


@pytest.mark.parametrize("seed", range(8))
def test_each_result_against_a_very_fine_table_of_the_same_path(outcome_of, seed):
    """Few lanes are followed in blocks and many together; rates may be constant, stepped or smooth in time."""
    chance = np.random.default_rng(seed)
    season = ["1", "IF(t > 4, 2, 1)", "(1 + SIN(t)/2)"][seed % 3]
    level = int(chance.integers(4, 8))
    outcome = outcome_of(f"""
        -> A         {chance.uniform(1, 2):.2f}*{season}
        A -> B       {chance.uniform(0.2, 0.5):.2f}*A
        B ->         0.3*B
        A(0)         3
        B(0)         0
        both         A + B
        t_end        10
        burn_in      2
        output_step  0.0005
        method       gillespie
        replicates   {[2, 20][seed % 2]}
        seed         {seed}
        peak         PEAK(both)
        when         PEAK_TIME(both)
        trough       TROUGH(A - B)
        first        FIRST_TIME(AND(both >= {level}, t > 3.3))
        long         TIME_WHILE(both >= PEAK(both) - 1)
        area         TOTAL(A*t)
        mean         MEAN(B)
        sd           SD(B)
    """)
    t, paths = outcome.table["t"], outcome.ensemble.paths
    for lane, (a, b) in enumerate(zip(paths["A"], paths["B"], strict=True)):
        both = a + b
        holds = t[(both >= level) & (t > 3.3)]
        expected = {
            "peak": both.max(),
            "when": t[both.argmax()],
            "trough": (a - b).min(),
            "first": holds[0] if len(holds) else math.nan,
            "long": 10 * np.mean(both >= both.max() - 1),
            "area": np.trapezoid(a * t, t),
            "mean": b[t >= 2].mean(),
            "sd": b[t >= 2].std(),
        }
        found = {name: outcome.samples[name][lane] for name in expected}
        assert found == approx(expected, rel=5e-4, abs=3e-3, nan_ok=True)


@pytest.mark.slow
def test_a_switch_at_a_swept_time_is_found_in_each_lane():
    table = f"{ICU}\nmethod  gillespie\nday  1.3 to 3.3 step 1\nlong  TIME_WHILE(AND(icu >= 0, t > day))"
    assert run(table).summary["long"].tolist() == approx([98.7, 97.7, 96.7])


def test_a_peak_that_needs_the_past_says_that_it_is_read_from_rows():
    [said] = run(f"{ICU}\nmethod  gillespie\nrise  PEAK(icu - LAG(icu, 7))").warnings
    assert "B9: PEAK(icu - LAG(icu, 7)) has a LAG, so it is read from the table's rows" in said


@pytest.mark.parametrize(("method", "more"), [("langevin", "X -> 2 X  X\nreplicates  200"), ("fokker_planck", "")])
def test_a_tally_changes_nothing_else_in_a_diffusion(method, more):
    table = f"X(0)  3\nt_end  1\nmethod  {method}\nlast  FINAL(X)\n"
    plain = values(f"{table}X ->  X\n{more}")
    tallied = values(f"{table}X -> D  X\n{more}\nD(0)  0\ndead  FINAL(D)")
    assert tallied["last"] == approx(plain["last"], rel=1e-9)
    assert tallied["dead"] == approx(3 if more else 3 - plain["last"], rel=0.2 if more else 1e-9)


def test_a_tally_is_not_pushed_up_by_reflecting_at_zero():
    table = "-> D  0.1\nD(0)  0\nt_end  1\nmethod  langevin\nreplicates  2000\nlast  FINAL(D)"
    assert values(table)["last"] == approx(0.1, abs=4 * math.sqrt(0.1 / 2000))


@pytest.mark.parametrize(
    ("flow", "is_net"),
    [
        ("A -> B  0.5*A - 0.5*B", True),
        ("A -> B  0.5*(A - B)", True),
        ("-> A  50 - A", True),
        ("A -> B  0.01*A*(50 - B)", False),
        ("2 A -> B  0.01*A*(A - 1)", False),
    ],
)
def test_a_net_rate_is_warned_of(flow, is_net):
    said = run(f"{flow}\nB ->  0\nA(0)  40\nB(0)  0\nt_end  1\nmethod  gillespie").warnings
    assert any("B2: the rate of" in each and "is a difference" in each for each in said) == is_net


@pytest.mark.parametrize("replicates", [19, 39])
def test_a_band_holds_nine_tenths_of_new_outcomes(tmp_path, replicates):
    """The ends of many runs' bands, as probabilities under the exact distribution."""
    table = f"""
        -> X        1e4
        X(0)        0
        t_end       1
        dt          1
        method      langevin
        replicates  {replicates}
        again       1 to 240 step 1
        last        FINAL(X) + 0*again
    """
    outcomes = [each for task in tasks_of(load_plan(write(tmp_path / "plan.csv", table))) for each in run_task(task)]
    ends = np.array([(each.spread["last"].p05, each.spread["last"].p95) for each in outcomes])
    below = (1 + np.vectorize(math.erf)((ends - 1e4) / (100 * math.sqrt(2)))) / 2
    assert np.diff(below).mean() == approx(0.9, abs=0.017)


def test_too_few_replicates_are_not_said_to_make_a_band(tmp_path):
    study = run(ICU, "replicates  2\nmethod  gillespie\npeak  PEAK(icu)")
    assert (
        "B7: with 2 replicates, a range runs from the lowest to the highest and holds only about 33%" in study.notes[0]
    )
    page, book = (study.write(tmp_path, formats=each)[0] for each in ("html", "xlsx"))
    assert "90% of outcomes" not in page.read_text("utf-8") + str(stored_values(book))


def test_too_few_replicates_are_counted_and_not_called_a_chance(tmp_path):
    study = run(ICU, "replicates  5\nmethod  gillespie\nbeds  9\nfull  FIRST_TIME(icu > beds)")
    [page] = study.write(tmp_path, formats="html")
    assert "5 of only 5 replicates pass the limit of 9" in page.read_text("utf-8")


def test_a_share_of_the_beds_is_met_by_a_whole_number():
    found = values(ICU, "method  gillespie\nshare  TIME_WHILE(icu >= 7%*100)\ncount  TIME_WHILE(icu >= 7)")
    assert found["share"] == found["count"]


def test_a_total_that_cannot_count_events_is_warned_of():
    [said] = run(ICU, "method  gillespie\nlate  TOTAL(IF(t >= 20, admit, 0))").warnings
    assert "B9: TOTAL(IF(t >= 20, admit, 0)) adds up a flow's rate, not its events" in said


@pytest.mark.parametrize(
    ("method", "row", "is_warned"),
    [
        ("gillespie", "admit: -> icu  IF(icu < 10, 2, 0)", False),
        ("tau_leap", "admit: -> icu  IF(icu < 10, 2, 0)", True),
        ("langevin", "admit: -> icu  IF(icu < 10, 2, 0)", True),
        ("tau_leap", "icu(max)  10", False),
        ("langevin", "icu(max)  10", True),
    ],
)
def test_steps_that_overshoot_a_full_ward_are_warned_of(method, row, is_warned):
    said = run(ICU, f"{row}\nmethod  {method}\nt_end  5\nreplicates  20\npeak  PEAK(icu)").warnings
    assert ["overshoot the rule or the bound that holds icu" in each for each in said] == [True] * is_warned
