"""What a table means: names, scenarios, sweeps, built-in models, and mistakes."""

import math
from itertools import product

import pandas as pd
from pytest import approx

import reportgen
from tests.support.cases import cases
from tests.support.studies import FLOWS, SIR, SIR_PEAK, as_csv, refusal, run, run_bytes, values


def test_any_word_is_a_name():
    names = "lambda in E K k c1 R β población cèl·lules max np True 人口 जनसंख्या".split()
    table = f"""
        total  {" + ".join(names)} + 0*MAX(max, 1)
        t_end  1
    """
    powers_of_two = [f"{name}  {2**index}" for index, name in enumerate(names)]
    study = run(table, *powers_of_two)
    assert study.runs[0].values["total"] == 2 ** len(names) - 1
    assert not study.warnings


@cases(
    "columns, expected",
    complete=(
        """
        name  value  low
        beta  0.3    0.2
        """,
        ["value", "low"],
    ),
    repeated=(
        """
        name  value  same  low
        beta  0.3    0.30  0.2
        """,
        ["same", "low"],
    ),
    incomplete=(
        """
        name  valor  low
        beta  ""     0.2
        """,
        ["low"],
    ),
    default=(
        """
        name  default  low
        beta  0.3      0.2
        """,
        ["low"],
    ),
    default_alone=(
        """
        name  default
        beta  0.3
        """,
        ["default"],
    ),
)
def test_when_the_shared_column_is_run(columns, expected):
    assert [each.scenario for each in run(SIR, columns).runs] == expected


def test_with_no_shared_column_blanks_take_the_first_with_one_warning():
    study = run_bytes(
        "scenario,model,N,I,beta,gamma,t_end\n"
        "north,sir,1000,1,0.3,0.125,200\n"
        "south,sir,,1,,0.125,200\n"
    )  # fmt: skip
    assert study.summary.peak_beds.tolist() == approx([SIR_PEAK] * 2)
    [warning] = study.warnings
    assert "These blank cells took the value of the first scenario: C3, E3." in warning


def test_the_first_sweep_changes_slowest_and_ends_are_included():
    study = run("""
        a       1 | 2
        method  auto | rk4
        b       0.1 to 0.35 step 0.1
        y       a*b*t
        t_end   1
    """)
    points = study.summary[["a", "method", "b"]].itertuples(index=False)
    assert list(points) == list(product([1, 2], ["auto", "rk4"], [0.1, 0.2, 0.3, 0.35]))


def test_a_sweep_may_hold_formulas_and_change_the_span():
    study = run("""
        k      2
        y      k*t | k*t^2
        t_end  1 to k step 1
        last   FINAL(y)
    """)
    assert study.summary["last"].tolist() == [2, 4, 2, 8]
    assert study.summary.y[3] == "k*t^2"


@cases(
    "inputs",
    r0_for_beta="""
        N      1000
        R0     2.4
        gamma  0.125
    """,
    r0_that_agrees="""
        N      1000
        beta   0.3
        gamma  0.125
        R0     2.4
    """,
    start_for_size="""
        S(0)   999
        beta   0.3
        gamma  0.125
    """,
    state_for_its_start="""
        S      999
        beta   0.3
        gamma  0.125
    """,
    capital_and_percent="""
        N      1000
        Beta   30 %
        gamma  0.125
    """,
    greek="""
        N  1000
        β  0.3
        γ  1/8
    """,
    beta_from_r0="""
        N      1000
        beta   IF(t < 500, R0*gamma, 0)
        gamma  0.125
        R0     2.4
    """,
    flow_by_its_arrow="""
        N       1000
        beta    0.1
        gamma   0.125
        S -> I  0.3*S*I/N
    """,
    flow_by_its_name="""
        N          1000
        beta       0.1
        gamma      0.125
        infection  0.3*S*I/N
    """,
    r_beside_the_state_r="""
        N      1000
        beta   0.3
        gamma  0.125
        r      beta - gamma
    """,
)
def test_ways_to_give_a_models_inputs(inputs):
    table = """
        model  sir
        I(0)   1
        t_end  200
    """
    study = run(table, inputs)
    assert study.summary.peak_beds[0] == approx(SIR_PEAK)
    assert not study.warnings


def test_r0_is_taken_at_the_start():
    measures = """
        beta      IF(t < 30, 0.3, 0.1)
        contacts  50%
    """
    assert values(SIR, measures)["R0"] == approx(2.4)


def test_what_the_run_does_not_need_may_have_no_value():
    found = values(SIR, "gamma  0")
    assert math.isnan(found["R0"])
    assert math.isnan(found["herd_immunity"])
    assert found["peak_beds"] == approx(1000)


@cases(
    "changes, result, value",
    seir=(
        """
        model  seir
        sigma  0.2
        t_end  900
        """,
        "attack_rate",
        0.8778,
    ),
    sis=("model  sis", "endemic_I", 1000 * (1 - 1 / 2.4)),
    sirs=(
        """
        model  sirs
        omega  0.01
        """,
        "endemic_I",
        1000 * (1 - 1 / 2.4) * 0.01 / 0.135,
    ),
    vaccinated=(
        """
        model  sir_vital
        mu     0.025
        p      10%
        """,
        "endemic_I",
        1000 * 0.025 / 0.3 * (2 * 0.9 - 1),
    ),
    critical_coverage=(
        """
        model  sir_vital
        mu     0.025
        """,
        "critical_p",
        0.5,
    ),
)
def test_built_in_models(changes, result, value):
    assert values(SIR, changes)[result] == approx(value, rel=1e-4)


def test_a_model_file_may_build_on_another():
    base = """
        model     sir
        gamma     1/days
        days      ""
        capacity  ""
        over      peak_beds - capacity
    """
    table = """
        model  base.csv
        N      1000
        I(0)   1
        beta   0.3
        days   8
        t_end  200
    """
    found = values(table, base=as_csv(base))
    assert found["peak_beds"] == approx(SIR_PEAK)
    assert "over" not in found


@cases(
    "row, message",
    r0_disagrees=(
        "R0  2",
        "B8: 'R0' is 2, but 'beta' (B5) makes it 2.4. Give only one of the two. "
        "If you meant the initial value, write R(0).",
    ),
    size_disagrees=("S(0)  5", "B3: 'N' is 1000, but 'S(0)' (B8) makes it 6."),
    start_misspelt=("I0  1", "A8: Nothing uses 'I0'. Did you mean 'I(0)'?"),
    setting_misspelt=("ouptut_step  1", "A8: Nothing uses 'ouptut_step'. Did you mean 'output_step'?"),
    negative_rate=("gamma  -0.1", "B6: 'gamma' is -0.1, below its minimum of 0."),
    share_above_one=("hospitalised  20", "B8: 'hospitalised' is 20, above its maximum of 1. For a share, write 20%"),
    too_many_infected=("I(0)  2000", "B4: 'S(0)' is -1000, below its minimum of 0. It follows from N (B3), I(0) (B4)."),
    overflow=("beta  9^9^9^9", "B5: 'beta' is not a finite number"),
    name_misspelt=("beta  bta*2", "B5: 'bta' is not defined. Did you mean 'beta'?"),
    result_in_a_rate=(
        "beta  PEAK(I)/1000",
        "B5: The rate 'infection' depends on PEAK(I), which is known only once the run is over.",
    ),
    window_in_a_rate=("contacts  TOTAL(I, 1)/N", "B8: The rate 'infection' depends on TOTAL(I, 1)"),
    derivative_and_flow=("dS/dt  0", "A8: 'S' has both a derivative and the flow 'infection: S -> I'"),
    start_that_varies=("I(0)  t", "B4: 'I(0)' must be a constant, but depends on 't'."),
    unknown_model=("model  sirr", "B2: 'sirr' is not a built-in model or a file name. Did you mean 'sir'?"),
    unknown_method=("method  rk5", "B8: 'rk5' is not a method. Did you mean 'rk4'?"),
    end_before_start=("t_end  -1", "B7: 't_end' is -1. It must be later than t_start"),
    time_defined=("t  1", "A8: 't' is time, so it cannot be defined here."),
    date_with_no_start=("x  DATE(2027, 1, 1)", "B8: A date is used, but the scenario has no start_date."),
    chart_of_nothing=("chart: x  Q", "B8: The chart names 'Q', which is not defined."),
    unknown_chart_option=("chart: x  I [logg]", "B8: 'logg' is not a chart option."),
    sweep_with_no_step=("beta  1 to 2", "B5: The sweep has no step."),
)
def test_a_mistaken_row_is_refused_by_its_cell(row, message):
    assert f"plan.csv, {message}" in refusal(SIR, row)


@cases(
    "table, messages",
    circle=(
        f"""
        {SIR}
        beta   2*gamma
        gamma  beta/2
        """,
        ["B5: These are defined by each other in a circle: beta (B5) → gamma (B6)."],
    ),
    input_misspelt=(
        f"""
        {SIR}
        gamma  ""
        gama   0.125
        """,
        ["B6: 'gamma' has no value.", "A8: Nothing uses 'gama'. Did you mean 'gamma'?"],
    ),
    flow_twice=(
        f"""
        {FLOWS}
        S->I   1
        t_end  1
        """,
        ["A9: 'S -> I' is given twice, in A2 and A9. Give each flow its own name"],
    ),
    no_start=(
        """
        dx/dt  1
        t_end  1
        """,
        ["B2: The model needs 'x(0)'."],
    ),
    inputs_missing=(
        """
        model  sir
        N      10
        """,
        [
            "B2: The model needs 'I(0)'.",
            "B2: The model needs 'beta' or 'R0'.",
            "B2: The model needs 'gamma'.",
            "plan.csv: 't_end' is not given.",
        ],
    ),
    bad_formulas=(
        """
        model  sir
        N      1,0,0
        beta   LOG(2)
        gamma  )
        I      1
        t_end  1
        """,
        ["B3: ',' is out of place.", "B4: LOG(x) is base 10 in Excel", "B5: ')' is out of place."],
    ),
)
def test_every_mistake_in_a_table_is_told_at_once(table, messages):
    said = refusal(table)
    assert "plan.csv, " in said
    for message in messages:
        assert message in said


@cases(
    "row, message",
    near_an_input=(
        "contact  IF(t < 30, 1, 0.4)",
        "A8: nothing uses 'contact', so it changes nothing. Did you mean 'contacts'?",
    ),
    other_spelling=(
        "hospitalized  1/5",
        "A8: nothing uses 'hospitalized', so it changes nothing. Did you mean 'hospitalised'?",
    ),
    unused=("spare  3", "A8: nothing uses 'spare'."),
    instant=("contacts  IF(t = 30, 0, 1)", "B8: a test that t equals a value holds only for an instant"),
)
def test_doubtful_rows_get_one_warning(row, message):
    [warning] = run(SIR, row).warnings
    assert message in warning


INPUTS = {"model": "sir", "N": 1000, "I": 1, "beta": 0.3, "gamma": 0.125, "t_end": 200}


@cases(
    "frame",
    name_and_value=pd.DataFrame({"name": ["model", "N", "I(0)", "beta", "gamma", "t_end"], "value": INPUTS.values()}),
    a_row=pd.DataFrame([INPUTS | {"gamma": "1/8"}]),
    a_named_row=pd.DataFrame([INPUTS | {"gamma": "1/8"}], index=["north"]),
    a_named_column=pd.DataFrame({"north": INPUTS}),
)
def test_a_data_frame_in_either_layout(frame):
    assert reportgen.run(frame).summary.peak_beds.tolist() == approx([SIR_PEAK])
