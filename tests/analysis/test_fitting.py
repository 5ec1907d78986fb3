"""FIT against the certified results of NIST's Statistical Reference Datasets, from their far starting values."""

import math

import pytest
from pytest import approx

from tests.support.cases import cases, slow
from tests.support.studies import refusal, run

# The formula, the times, the observations, and for each parameter its start, value and standard error.
NIST = {
    "Misra1a": (
        "b1*(1 - EXP(-b2*t))",
        "77.6 114.9 141.1 190.8 239.9 289 332.8 378.4 434.8 477.3 536.8 593.1 689.1 760",
        "10.07 14.73 17.94 23.93 29.61 35.18 40.02 44.82 50.76 55.05 61.01 66.4 75.47 81.78",
        [(500, 2.3894212918e2, 2.7070075241), (1e-4, 5.5015643181e-4, 7.2668688436e-6)],
    ),
    "BoxBOD": (
        "b1*(1 - EXP(-b2*t))",
        "1 2 3 5 7 10",
        "109 149 149 191 213 224",
        [(1, 2.1380940889e2, 1.2354515176e1), (1, 5.4723748542e-1, 1.0455993237e-1)],
    ),
    "MGH09": (
        "b1*(t^2 + t*b2)/(t^2 + t*b3 + b4)",
        "4 2 1 0.5 0.25 0.167 0.125 0.1 0.0833 0.0714 0.0625",
        "0.1957 0.1947 0.1735 0.16 0.0844 0.0627 0.0456 0.0342 0.0323 0.0235 0.0246",
        [
            (25, 1.9280693458e-1, 1.1435312227e-2),
            (39, 1.9128232873e-1, 1.9633220911e-1),
            (41.5, 1.2305650693e-1, 8.0842031232e-2),
            (39, 1.3606233068e-1, 9.0025542308e-2),
        ],
    ),
    "MGH10": (
        "b1*EXP(b2/(t + b3))",
        " ".join(map(str, range(50, 126, 5))),
        "34780 28610 23650 19630 16370 13720 11540 9744 8261 7030 6005 5147 4427 3820 3307 2872",
        [
            (2, 5.609636471e-3, 1.5687892471e-4),
            (4e5, 6.1813463463e3, 2.3309021107e1),
            (25000, 3.4522363462e2, 7.8486103508e-1),
        ],
    ),
    "Rat43": (
        "b1/(1 + EXP(b2 - b3*t))^(1/b4)",
        " ".join(map(str, range(1, 16))),
        "16.08 33.83 65.8 97.2 191.55 326.2 386.87 520.53 590.03 651.92 724.93 699.56 689.96 637.56 717.41",
        [
            (100, 6.996415127e2, 1.6302297817e1),
            (10, 5.2771253025, 2.0828735829),
            (1, 7.5962938329e-1, 1.9566123451e-1),
            (1, 1.2792483859, 6.8761936385e-1),
        ],
    ),
}


def observations(series, times, values):
    rows = [f"{t},{value}\n" for t, value in zip(times, values, strict=True)]
    return f"t,{series}\n" + "".join(rows)


@pytest.mark.parametrize("name", [slow(name) if name == "MGH10" else name for name in NIST])
def test_nist(name):
    formula, times, observed, parameters = NIST[name]
    table = f"""
        y      {formula}
        data   seen.csv
        t_end  800
    """
    guesses = [f"b{k}  FIT({start})" for k, (start, _, _) in enumerate(parameters, 1)]
    summary = run(table, *guesses, seen=observations("y", times.split(), observed.split())).summary
    for k, (_, value, error) in enumerate(parameters, 1):
        assert (summary[f"b{k}"][0], summary[f"b{k}.se"][0]) == approx((value, error), rel=5e-5)


DECAY = """
    A -> B  k*A
    A(0)    FIT(1e6)
    B(0)    0
    k       FIT(1e-3)
    data    seen.csv
    t_end   40
"""


def test_several_columns_with_gaps_and_unsorted_dates_in_spanish():
    def row(day, seen):
        left = 3e7 * math.exp(-0.07 * (day - 1))
        a = f"{left:.4f}" if "A" in seen else ""
        b = f"{3e7 - left:.4f}" if "B" in seen else "NA"
        return f"{day:02}/03/2027;{a};{b};visto".replace(".", ",")

    lines = ["Casos", "fecha;A;B;nota", row(9, "A"), row(2, "AB"), row(9, "B"), row(5, "AB"), row(12, "B")]
    study = run(DECAY, "start_date  2027-03-01", seen="\n".join(lines))
    assert (study.summary.k[0], study.summary["A(0)"][0]) == approx((0.07, 3e7), rel=1e-7)
    assert not study.warnings


def test_parameters_that_only_act_together_are_named():
    table = """
        y      a*b*t + c
        a      FIT(1)
        b      FIT(2)
        c      FIT(0)
        ab     a*b
        data   seen.csv
        t_end  5
    """
    study = run(table, seen=observations("y", [1, 2, 3, 4], [3, 6.1, 8.9, 12]))
    assert "cannot tell a, b apart" in study.warnings[0]
    assert math.isnan(study.summary["a.se"][0])
    assert study.summary["ab.se"][0] == approx(math.sqrt(0.018 / 5))  # That of a straight line's slope.


@cases(
    "data, message",
    after_the_end=("t,A\n1,5\n99,2\n", "seen.csv, A3: This observation is at t = 99, outside the run (0 to 40)."),
    unknown_series=("t,Z\n1,5\n2,2\n", "seen.csv, B1: The column 'Z' is not a series of the model."),
    word=("t,A\n1,5\n2,many\n", "seen.csv, B3: 'many' is not a number."),
    no_heading=("t,A\n1,5,5\n2,2\n", "seen.csv, C2: This cell is filled, but stands under no heading."),
    doubtful_date=(
        "t,A\n01/02/2027,5\n02/02/2027,2\n",
        "seen.csv, A2: The date '01/02/2027' could be day first or month first.",
    ),
)
def test_bad_data_is_refused_by_its_cell(data, message):
    assert message in refusal(DECAY, "start_date  2027-01-01", seen=data)


def test_fewer_observations_than_parameters_are_refused():
    assert "B6: There are fewer observations (1) than parameters to fit (2)." in refusal(DECAY, seen="t,A\n1,5\n")


def test_a_parameter_beside_two_that_act_together_keeps_its_standard_error():
    table = """
        y      a*b*t + c
        a      FIT(1)
        b      FIT(2)
        c      FIT(0)
        data   seen.csv
        t_end  5
    """
    for shift in (0, -0.05):  # The second puts c at zero, where a share of its value is no nudge at all.
        seen = observations("y", [1, 2, 3, 4], [f"{y + shift:.2f}" for y in (3, 6.1, 8.9, 12)])
        study = run(table, seen=seen)
        assert "cannot tell a, b apart" in study.warnings[0]
        assert study.summary["c.se"][0] == approx(math.sqrt(0.018 * 30 / 20))  # That of a straight line's intercept.


@pytest.mark.parametrize("digits", [0, slow(3), slow(9)])
def test_early_growth_gives_the_difference_of_two_rates_and_neither_alone(digits):
    table = """
        model   sir
        N       1.4e9
        I(0)    45
        beta    FIT(1, 0, 10)
        gamma   FIT(0.5, 0, 10)
        growth  beta - gamma
        data    seen.csv
        t_end   12
    """
    counts = [f"{45 * math.exp(0.4 * t):.{digits}f}" for t in range(13)]
    study = run(table, seen=observations("I", range(13), counts))
    assert "cannot tell beta, gamma apart" in study.warnings[0]
    assert study.summary.growth[0] == approx(0.4, rel=1e-4)
    assert study.summary["growth.se"][0] < 1e-4
