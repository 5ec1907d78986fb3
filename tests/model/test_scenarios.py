import math

import pandas as pd
import pytest
from pytest import approx

import reportgen
from tests.support.studies import FLOWS, SIR, SIR_PEAK, as_csv, lacking, refusal, run, run_bytes, values


def test_any_word_is_a_name():
    names = [
        "lambda",
        "in",
        "E",
        "K",
        "k",
        "c1",
        "R",
        "β",
        "población",
        "cèl·lules",
        "max",
        "np",
        "True",
        "人口",
        "जनसंख्या",
    ]
    rows = " ; ".join(f"{name} = {2**place}" for place, name in enumerate(names))
    study = run(f"total = {' + '.join(names)} + 0*MAX(max, 1) ; {rows} ; t_end = 1")
    assert study.runs[0].values["total"] == 2 ** len(names) - 1 and not study.warnings


@pytest.mark.parametrize(
    ("header", "beta", "expected"),
    [
        ("value low", "0.3 & 0.2", ["value", "low"]),
        ("value same low", "0.3 & 0.30 & 0.2", ["same", "low"]),
        ("valor low", "& 0.2", ["low"]),
        ("default low", "0.3 & 0.2", ["low"]),
        ("default", "0.3", ["default"]),
    ],
)
def test_when_the_shared_column_is_run(header, beta, expected):
    assert [each.scenario for each in run(f"{SIR} ; beta = {beta}", header).runs] == expected


def test_with_no_shared_column_blanks_take_the_first_with_one_warning():
    study = run_bytes("scenario,model,N,I,beta,gamma,t_end\nnorth,sir,1000,1,0.3,0.125,200\nsouth,sir,,1,,0.125,200\n")
    assert study.summary.peak_beds.tolist() == approx([SIR_PEAK] * 2)
    assert len(study.warnings) == 1 and "C3, E3" in study.warnings[0]


def test_the_first_sweep_changes_slowest_and_ends_are_included():
    summary = run("a = 1 | 2 ; method = auto | rk4 ; b = 0.1 to 0.35 step 0.1 ; y = a*b*t ; t_end = 1").summary
    assert list(zip(summary.a, summary.method, summary.b, strict=True)) == [
        (a, m, b) for a in (1, 2) for m in ("auto", "rk4") for b in (0.1, 0.2, 0.3, 0.35)
    ]


def test_a_sweep_may_hold_formulas_and_change_the_span():
    summary = run("k = 2 ; y = k*t | k*t^2 ; t_end = 1 to k step 1 ; last = FINAL(y)").summary
    assert summary["last"].tolist() == [2, 4, 2, 8] and summary.y[3] == "k*t^2"


@pytest.mark.parametrize(
    "rows",
    [
        "beta = ; R0 = 2.4",
        "R0 = 2.4",
        "N = ; S(0) = 999",
        "N = ; S = 999",
        "beta = ; Beta = 30 %",
        "beta = ; gamma = ; β = 0.3 ; γ = 1/8",
        "R0 = 2.4 ; beta = IF(t < 500, R0*gamma, 0)",
        "beta = 0.1 ; S -> I = 0.3*S*I/N",
        "beta = 0.1 ; infection = 0.3*S*I/N",
        "r = beta - gamma",
    ],
)
def test_ways_to_give_a_models_inputs(rows):
    text = "".join(line for line in as_csv(f"{SIR} ; {rows}").splitlines(True) if not line.rstrip().endswith(","))
    study = run_bytes(text)
    assert study.summary.peak_beds[0] == approx(SIR_PEAK) and not study.warnings


def test_r0_is_taken_at_the_start():
    assert values(f"{SIR} ; beta = IF(t < 30, 0.3, 0.1) ; contacts = 50%")["R0"] == approx(2.4)


def test_what_the_run_does_not_need_may_have_no_value():
    found = values(f"{SIR} ; gamma = 0")
    assert math.isnan(found["R0"]) and math.isnan(found["herd_immunity"]) and found["peak_beds"] == approx(1000)


@pytest.mark.parametrize(
    ("rows", "result", "value"),
    [
        ("model = seir ; sigma = 0.2 ; t_end = 900", "attack_rate", 0.8778),
        ("model = sis", "endemic_I", 1000 * (1 - 1 / 2.4)),
        ("model = sirs ; omega = 0.01", "endemic_I", 1000 * (1 - 1 / 2.4) * 0.01 / 0.135),
        ("model = sir_vital ; mu = 0.025 ; p = 10%", "endemic_I", 1000 * 0.025 / 0.3 * (2 * 0.9 - 1)),
        ("model = sir_vital ; mu = 0.025", "critical_p", 0.5),
    ],
)
def test_built_in_models(rows, result, value):
    assert values(f"{SIR} ; {rows}")[result] == approx(value, rel=1e-4)


def test_a_model_file_may_build_on_another():
    base = "name,value\nmodel,sir\ngamma,1/days\ndays,\ncapacity,\nover,peak_beds - capacity\n"
    found = values("model = base.csv ; N = 1000 ; I(0) = 1 ; beta = 0.3 ; days = 8 ; t_end = 200", base=base)
    assert found["peak_beds"] == approx(SIR_PEAK) and "over" not in found


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (f"{SIR} ; R0 = 2", "B8 R0 beta R(0)"),
        (f"{SIR} ; S(0) = 5", "N S(0)"),
        (f"{SIR} ; beta = 2*gamma ; gamma = beta/2", "B5 B6 circle"),
        (f"{SIR} ; gamma = ; gama = 0.125", "A8 gamma"),
        (f"{SIR} ; I0 = 1", "A8 I(0)"),
        (f"{SIR} ; ouptut_step = 1", "A8 output_step"),
        (f"{SIR} ; gamma = -0.1", "B6 gamma minimum"),
        (f"{SIR} ; hospitalised = 20", "B8 20%"),
        (f"{SIR} ; I(0) = 2000", "S(0) B4"),
        (f"{SIR} ; beta = 9^9^9^9", "B5 finite"),
        (f"{SIR} ; beta = bta*2", "B5 'bta'"),
        (f"{SIR} ; beta = PEAK(I)/1000", "PEAK(I) over"),
        (f"{SIR} ; contacts = LAG(I, 1)/N", "LAG"),
        (f"{SIR} ; dS/dt = 0", "A8 flow"),
        (f"{SIR} ; I(0) = t", "B4 constant"),
        (f"{SIR} ; model = sirr", "B2 'sir'"),
        (f"{SIR} ; method = rk5", "B8 'rk4'"),
        (f"{SIR} ; t_end = -1", "B7 t_start"),
        (f"{SIR} ; t = 1", "A8 time"),
        (f"{SIR} ; x = DATE(2027, 1, 1)", "B8 start_date"),
        (f"{SIR} ; chart: x = Q", "B8 'Q'"),
        (f"{SIR} ; chart: x = I [logg]", "B8 logg"),
        (f"{SIR} ; beta = 1 to 2", "B5 step"),
        (f"{FLOWS} ; S->I = 1 ; t_end = 1", "A2 A9 name"),
        ("dx/dt = 1 ; t_end = 1", "B2 x(0)"),
        ("model = sir ; N = 10", "t_end I(0) gamma beta"),
        ("model = sir ; N = 1,0,0 ; beta = LOG(2) ; gamma = ) ; I = 1 ; t_end = 1", "B3 B4 B5"),
    ],
)
def test_mistakes_are_refused_by_their_cell(rows, words):
    assert not lacking(refusal(rows), f"plan.csv {words}")


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("contact = IF(t < 30, 1, 0.4)", "A8 contacts"),
        ("hospitalized = 1/5", "hospitalised"),
        ("spare = 3", "A8 spare"),
        ("contacts = IF(t = 30, 0, 1)", "instant"),
    ],
)
def test_doubtful_rows_get_one_warning(row, words):
    [warning] = run(f"{SIR} ; {row}").warnings
    assert not lacking(warning, words)


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame(
            {"name": ["model", "N", "I(0)", "beta", "gamma", "t_end"], "value": ["sir", 1000, 1, 0.3, 0.125, 200]}
        ),
        pd.DataFrame([{"model": "sir", "N": 1000, "I": 1, "beta": 0.3, "gamma": "1/8", "t_end": 200}]),
        pd.DataFrame([{"model": "sir", "N": 1000, "I": 1, "beta": 0.3, "gamma": "1/8", "t_end": 200}], index=["north"]),
        pd.DataFrame({"north": {"model": "sir", "N": 1000, "I": 1, "beta": 0.3, "gamma": 0.125, "t_end": 200}}),
    ],
)
def test_a_data_frame_in_either_layout(frame):
    assert reportgen.run(frame).summary.peak_beds.tolist() == approx([SIR_PEAK])
