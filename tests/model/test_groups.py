"""Grouped rows against closed forms and the same rows written by hand, and the mistakes that are made in them."""

import math

import numpy as np
import pytest
from pytest import approx

from reportgen.scenario.plan import load_plan
from tests.support.cases import slow
from tests.support.studies import invoke, refusal, run, run_bytes, values, write

DECAY = """
    groups: age  young, old
    X[age](0)    100
    k[age]       0.1
    k[old]       0.2
    X[age] ->    k[age]*X[age]
    t_end        5
    left         FINAL(X)
"""
MATRIX = """
    groups: age      a, b
    m[age, age]      1
    m[a, b]          2
    m[b, age]        3
    m[b, b]          4
    w[a]             10
    w[b]             100
    t_end            1
"""
SIR = """
    groups: age                  young, old
    S[age](0)                    400
    I[age](0)                    5
    R[age](0)                    0
    beta[age]                    0.0006
    beta[old]                    0.0003
    infection: S[age] -> I[age]  beta[age]*S[age]*I
    I[age] -> R[age]             I[age]/5
    t_end                        40
"""
SIR_BY_HAND = """
    S1(0)     400
    S2(0)     400
    I1(0)     5
    I2(0)     5
    R1(0)     0
    R2(0)     0
    I         I1 + I2
    a: S1 -> I1  0.0006*S1*I
    b: S2 -> I2  0.0003*S2*I
    I1 -> R1  I1/5
    I2 -> R2  I2/5
    infection  a + b
    t_end     40
"""


def left(young=0.1, old=0.2):
    return approx(100 * math.exp(-5 * young) + 100 * math.exp(-5 * old), rel=1e-6)


def quietly(*tables, **files):
    study = run(*tables, **files)
    assert not study.warnings
    return study


def only_warning(*tables, **files):
    [warning] = run(*tables, **files).warnings
    return warning


def test_a_member_wins_wherever_its_row_stands():
    [one] = quietly("k[old]  0.2", DECAY, "started  X(0)").runs
    assert one.values["left"] == left()
    assert one.values["started"] == 200
    assert list(one.table)[1:] == ["X[young]", "X[old]", "X"]


@pytest.mark.parametrize(
    "member", ["0-4", "65+", "80 and over", "1", "Niños", "18 to 64", "<5", ">=65", "1.500", "05/06", "15-03-20", "a:b"]
)
def test_members_may_be_spelt_freely(member):
    rows = DECAY.replace("old", member) + f"\nX[{member}] -> X[young]  0*X[{member}]\nchart: Its  X[{member}] [log]"
    found = quietly(rows, f"its  FINAL(X[{member}])").runs[0].values
    assert found["left"] == left()
    assert found["its"] == approx(100 / math.e, rel=1e-6)


def test_a_spanish_file():
    text = (
        'name;valor\ngrupos: edad;"1; 2"\ngrupos: zona;1, 100\n"x[edad; zona](0)";1,5\nx[2,100](0);2,5\n'
        '"x[edad;zona] ->";"0,5*x[edad; zona]"\nt_end;2\nsuma;"SUMA(x[*;100](0))*0,5"\notra;MAX(x[1,100](0), 1)\n'
    )
    found = run_bytes(text).runs[0].values
    assert (found["suma"], found["otra"], found["x(0)"]) == (2, 1.5, 7)


def test_a_comma_between_members_is_no_decimal_mark():
    rows = "groups: g  1, 2\nm[g, g]  1.500\nt_end  1\nboth  m[1,2] + m[2,1]"
    assert values(rows)["both"] == 3


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("m[a, b]", 2),
        ("SUM(m[a, *]*w[*])", 210),
        ("SUM(m[*, a]*w[*])", 310),
        ("SUM(w[*]/SUM(w[*]))", 1),
        ("SUM(w[*], 5, m[b, *])", 122),
        ("SUM(w[a], w[b], 1)", 111),
        ("SUM(IF(w[*] > 50, ROUND(m[a, *]/3, 1), 0))", 0.7),
        ("EIGENVALUE(m[age, *])", (5 + math.sqrt(33)) / 2),
        ("EIGENVALUE(w[age]*m[age, *]/w[*])", (5 + math.sqrt(33)) / 2),
    ],
)
def test_sums(formula, expected):
    assert values(MATRIX, "both  w[a] + m[a, a]", f"x  {formula}")["x"] == approx(expected)


def test_a_matrix_is_read_by_row_by_diagonal_and_entry_by_entry():
    found = values(MATRIX, "row[age]  SUM(m[age, *]*w[*])", "own[age]  m[age, age]", "twice[age, age]  2*m[age, age]")
    assert [found[name] for name in ("row[a]", "row[b]", "own[b]", "twice[a, b]", "twice[b, a]")] == [210, 430, 4, 4, 6]


def test_both_stars_of_a_matrix_are_its_diagonal_and_a_warning_says_so():
    study = run(MATRIX, "x  SUM(m[*, *]*w[*])")
    assert study.runs[0].values["x"] == 410
    assert "only its diagonal" in study.warnings[0]


def test_two_kinds_and_ageing():
    rows = """
        groups: age                      young, old
        groups: place                    north, south
        x[age, place]                    0
        x[young, place](0)               100
        x[young, south](0)               300
        ageing: x[young, place] -> x[old, place]  0.2*x[young, place]
        t_end                            5
        aged[place]                      TOTAL(ageing[place])
        all_aged                         TOTAL(ageing)
        people                           FINAL(SUM(x[*, *]))
    """
    found, share = quietly(rows).runs[0].values, 1 - 1 / math.e
    assert [found[name] for name in ("aged[south]", "all_aged", "people")] == approx([300 * share, 400 * share, 400])


def test_derivatives_and_flows_both_ways():
    rows = "groups: g  a, 65+\nA[g](0)  1\nB[g](0)  0\nk[g]  1\nk[65+]  3\nt_end  30\nend[g]  FINAL(B[g])"
    by_flows = values(rows, "bind: A[g] <-> B[g]  k[g]*A[g]; B[g]", "net  TOTAL(bind_forward - bind_backward)")
    by_derivatives = values(rows, "dA[g]/dt  B[g] - k[g]*A[g]", "B[g]'  k[g]*A[g] - B[g]")
    assert [by_flows["end[65+]"], by_derivatives["end[65+]"], by_flows["net"]] == approx([0.75, 0.75, 1.25])


@pytest.mark.parametrize("key", ["infection[old]", "S[old] -> I[old]", "infection[old]: S[old] -> I[old]"])
def test_a_members_flow_replaces_the_groups(key):
    found = values(SIR, f"{key}  0", "spared  FINAL(S[old])", "cases  TOTAL(infection[old])")
    assert (found["spared"], found["cases"]) == (400, 0)


@pytest.mark.parametrize("method", ["auto", "gillespie", *map(slow, ["rk4", "tau_leap", "langevin"])])
def test_a_method_gives_what_it_gives_for_rows_written_by_hand(method):
    asked = f"method  {method}\ntop  PEAK(I)\ncases  TOTAL(infection)"
    grouped, by_hand = values(SIR, asked), values(SIR_BY_HAND, asked)
    assert [grouped["top"], grouped["cases"]] == approx([by_hand["top"], by_hand["cases"]], rel=1e-9)


@pytest.mark.parametrize("infected", ["I", "I[age]", "I[*]", "I[young] + I[old]"])
def test_infected_states(infected):
    found = quietly(SIR, f"infected_states  {infected}", "R0  REPRODUCTION_NUMBER()").runs[0].values
    assert found["R0"] == approx(405 * 0.0009 * 5)


def test_events_by_member():
    events = """
        X[age] ->                         0
        V[age](0)                         0
        day[age]                          1
        day[old]                          9
        when t >= day[age]: X[age] -> V[age]  30%*X[age]
        when SUM(V[*]) > 20: V[age]       2*V[age] + k[age]
        every 2: -> V[age]                1
        every 2: -> V[old]                10
        end[age]                          FINAL(V[age])
    """
    found = quietly(DECAY, events).runs[0].values
    assert [found["end[young]"], found["end[old]"], found["left"]] == approx([62.1, 20.2, 170])


def test_a_map_by_member():
    rows = "groups: g  a, 65+\nx[g](0)  1\nx[g](t+1)  2*x[g]\nx[65+](t+1)  x\nt_end  3\nend[g]  FINAL(x[g])"
    found = quietly(rows).runs[0].values
    assert (found["end[a]"], found["end[65+]"]) == (8, 8)


def test_each_member_may_read_its_own_series():
    rows = 'k[old]  ""\nk[age]  STEPS(d.csv, k_[age])'
    assert quietly(DECAY, rows, d="t,k_old,k_young\n0,0.3,0.2\n5,0,0\n").runs[0].values["left"] == left(0.2, 0.3)


def test_a_scenario_wins_over_its_model_and_may_list_the_members():
    model = "name,value\ngroups: age,\nX[age](0),100\nk[age],0.1\nk[old],0.2\nX[age] ->,k[age]*X[age]\nleft,FINAL(X)\n"
    rows = "model  m.csv\nt_end  5\ngroups: age  young, old"
    assert values(rows, m=model)["left"] == left()
    assert values(rows, "K[young]  0.3", m=model)["left"] == left(young=0.3)
    assert values(rows, "k[age]  0.3", m=model)["left"] == left(0.3, 0.3)
    assert "The model needs 'groups: age'" in refusal("model  m.csv\nt_end  5", m=model)
    assert "Write 'k[age]'" in refusal(rows, "k  0.3", m=model)
    assert "The model has one 'left' for all groups" in refusal(rows, "left[age]  1", m=model)


def test_scenarios_may_differ_in_their_groups():
    study = quietly("name  value  more", DECAY, "groups: age  young, old  young, middle, old", "chart: Each  X[age]")
    assert study.runs[1].values["left"] - 100 * math.exp(-0.5) == left()


def test_a_scenario_skips_the_rows_of_members_that_only_others_list():
    header = "name  value  other"
    study = quietly(header, DECAY, "groups: age  young, old  young, retired", 'k[retired]  ""  0.5')
    assert [each.values["left"] for each in study.runs] == [left(), left(old=0.5)]
    assert "lists 'olf' and not 'old'" in only_warning(header, DECAY, "groups: age  young, old  young, olf")
    assert "not a member" in refusal(header, DECAY, "groups: age  young, old  young", "k[old]  0.2  0.3")


def test_a_sweep_moves_a_whole_group_but_for_members_with_rows():
    study = quietly(DECAY, "k[age]  0.1 | 0.3", "X[old]  100 | 200 to 200 step 1", "chart: Left  left vs k[age]")
    assert [each.values["left"] for each in study.runs[::2]] == [left(), left(young=0.3)]
    assert study.runs[1].values["X(0)"] == 300
    formulas = quietly(DECAY, "k[age]  0.3 | k[old]/2")
    assert [each.values["left"] for each in formulas.runs] == [left(young=0.3), left()]
    starts = quietly(DECAY, "X[age](0)  100 | 50")
    assert [each.values["X(0)"] for each in starts.runs] == [200, 100]


def test_a_search_finds_one_value_for_a_whole_group():
    found = values(DECAY, 'k[old]  ""', "k[age]  SEEK(left = 50, 0, 1)")
    assert [found["k[young]"], found["k[old]"]] == approx([math.log(4) / 5] * 2, rel=1e-5)
    assert values(DECAY, "k[old]  SEEK(FINAL(X[old]) = 50, 0, 1)")["k[old]"] == approx(math.log(2) / 5, rel=1e-5)


@pytest.mark.slow
def test_each_member_is_drawn_on_its_own():
    asked = 'k[old]  ""\nreplicates  400\ngap  (k[old] - k[young])^2'
    assert values(DECAY, asked, "k[age]  UNIFORM(0, 1)")["gap"] == approx(1 / 6, rel=0.2)
    assert values(DECAY, asked, "k[age]  all", "all  UNIFORM(0, 1)")["gap"] == 0
    assert values(DECAY, asked, "replicates  20", "k[age]  DRIFT(0.3, 2)", "gap  FINAL(k[old] <> k[young])")["gap"] == 1


def observations(young="young", old="old"):
    lines = (f"{t},{100 * math.exp(-0.15 * t):.8f},{100 * math.exp(-0.4 * t):.8f}\n" for t in range(1, 6))
    return f"t,{young},{old}\n" + "".join(lines)


@pytest.mark.parametrize(
    ("rows", "data"),
    [
        ("", observations("X[young]", "X[old]")),
        ("observed: X[age]  age\nnoise: X[age]  relative", observations()),
        ("observed: X[age]  n_[age]\nobserved: X[old]  elders", observations("n_young", "elders")),
        ("observed: X  young + old\nobserved: X[old]  old\nnoise: X  5", observations()),
    ],
)
def test_each_member_is_fitted_on_its_own(rows, data):
    found = values(DECAY, 'k[old]  ""', "k[age]  FIT(0.2)", "data  d.csv", rows, d=data)
    assert [found["k[young]"], found["k[old]"]] == approx([0.15, 0.4], rel=1e-4)


def test_a_scenario_takes_each_members_fit():
    rows = 'name  default  fit  later\nk[old]  ""\nk[age]  ""  FIT(0.2)\nt_end  5  ""  10\nfitted_from  ""  ""  fit'
    study = run(DECAY, rows, "data  d.csv", "observed: X[age]  age", d=observations())
    assert study.runs[1].values["left"] == left(0.3, 0.8)


def test_charts_tell_members_from_options(tmp_path):
    rows = """
        k[old]    0.2 | 0.3
        chart: A  X[age] [log]
        chart: B  X[log]
        chart: C  X[young] vs X[old][k[old] = 0.2]
        chart: D  k, X[*][by k[old]]
    """
    a, b, c, d = load_plan(write(tmp_path / "plan.csv", DECAY, rows)).charts
    assert (a.names, a.log_y, b.names, b.log_y) == (("X[young]", "X[old]"), True, ("X",), True)
    assert (c.names, c.against, c.only) == (("X[young]",), "X[old]", (("k[old]", 0.2),))
    assert (d.names, d.by) == (("k[young]", "k[old]", "X[young]", "X[old]"), ("k[old]",))


def test_the_model_says_what_was_written_out(tmp_path):
    groups = load_plan(write(tmp_path / "plan.csv", SIR)).scenarios[0].variants[0].model.groups
    assert groups.kinds == {"age": ("young", "old")}
    assert groups.totals["infection"] == ("infection[young]", "infection[old]")
    assert groups.family("I -> R") == ["I[young] -> R[young]", "I[old] -> R[old]"]
    assert (groups.members["I[old](0)"].family, groups.members["I[old](0)"].row) == ("I(0)", "I[age](0)")
    assert groups.rows["beta[age]"].gives == ("beta[young]",)


@pytest.mark.parametrize(
    ("rows", "phrases"),
    [
        ("k[olf]  0.2", ["A9", "Did you mean 'old'"]),
        ("k[Old]  0.2", ["A9", "Did you mean 'old'"]),
        ("y  k[olf]", ["B9", "Did you mean 'old'"]),
        ("y[ages]  1", ["A9", "Did you mean 'age'"]),
        ("y  kk[old]", ["B9", "not defined"]),
        ('k[age]  ""', ["B4", "'k[young]' has no value"]),
        ("j[old]  1\ny[age]  j[age]", ["B10", "'j[young]' has no value"]),
        ("j[old]  1\ny  SUM(j[*])", ["B10", "'j[young]' has no value"]),
        ("X[age] -> Y[age]  X[age]", ["'Y[old](0)'", "Likewise for [young]"]),
        ("y  2*k", ["B9", "SUM(k[*])"]),
        ("y  SUM(k)", ["B9", "SUM(k[*])"]),
        ("y  2*k[*]", ["B9", "outside SUM"]),
        ("y  k[age]", ["B9", "has no [age]"]),
        ("y[age]  k[age]/SUM(k[age])", ["B9", "SUM(k[*])"]),
        ("y  k[old, old]", ["B9", "one subscript"]),
        ("y  left[old]", ["B9", "not grouped"]),
        ("y[age]  IF(age = 1, 1, 2)", ["B9", "a kind of group"]),
        ("y[*]  1", ["A9", "cannot hold *"]),
        ("k  1", ["A9", "'k[age]'"]),
        ("X(0)  1", ["A9", "'X[age](0)'"]),
        ("X[age] -> X[age]  1", ["A9", "nothing moves"]),
        ("k [old]  1", ["A9", "no space"]),
        ("t_end[age]  1", ["A9", "the same for all groups"]),
        ("groups: age  young, age", ["B2", "both a member and a kind"]),
        ("groups: age  young, old, old", ["B2", "listed twice"]),
        ("groups: age  05-Sep", ["B2", "a spreadsheet has probably"]),
        ("groups: age  young, old | old", ["B2", "give each a column"]),
        ("groups: size  young, old\nj[old]  1", ["A10", "both 'age' and 'size'"]),
        ("groups: sex  f, m\ny  k[f]", ["B10", "'k[age]'"]),
        ("groups: sex  f, m\nj[age, f]  1\nj[old, sex]  2", ["'j[old, f]' is given twice, in A10 and A11"]),
        ("m[age, age]  k[age]", ["B9", "row or of its column"]),
        ("k[age](max)  0.15", ["B5", "above its maximum"]),
        ("k[age](max)  0.5\nk[age]  0.1 | 0.6", ["B4", "above its maximum"]),
        ("k[age]  SEEK(FINAL(X[age]) = 1, 0, 1)", ["B4", "a search for each member"]),
        ("y  EIGENVALUE(k[*])", ["B9", "takes a matrix"]),
        ("y  EIGENVALUE(2)", ["B9", "takes a matrix"]),
        ("y  2*EIGENVALUE(k[age]*k[*])", ["B9", "must fill its cell"]),
        ("y  EIGENVALUE(k[age]*X[*])", ["B9", "changes during the run"]),
        ("chart: A  X[olf]", ["B9", "X[old]"]),
        ("chart: A  X vs X[age]", ["B9", "one for each member"]),
        ("observed: X[age]  cases", ["B9", "the same column"]),
        ("when X[age] > 1: X[olf]  0", ["A9", "Did you mean 'old'"]),
        ("when X[olf] > 1: X[age]  0", ["A9", "Did you mean 'old'"]),
    ],
)
def test_a_mistake_is_told_once_with_its_cell(rows, phrases):
    message = refusal(DECAY, rows)
    assert "\n" not in message
    assert [phrase for phrase in phrases if phrase not in message] == [], message


def test_subscripts_need_groups():
    assert "groups: age" in refusal("t_end  1", "k[age]  1")
    assert "'k[*]' is not defined" in refusal("t_end  1", "y  SUM(k[*])")


def test_a_key_or_a_list_that_a_comma_has_split():
    assert "quotation marks" in refusal(b'name,value,unit\nt_end,1\ngroups: age,"a, b"\nm[age, age],1\n')
    assert "quotation marks" in refusal(b"name,value,unit\nt_end,1\ngroups: age,a, b\nm[age],1\n")


def test_limits():
    def members(kind, count):
        return f"groups: {kind}  " + ", ".join(f"{kind}{index}" for index in range(count))

    assert "limit of 200" in refusal("t_end  1", members("a", 201))
    many = "t_end  1", members("a", 100), members("b", 100), "x[a]  1", "y[b]  1"
    assert "A7: Written out for each member, the model has 1,000," in refusal(*many, "z[a, a, b]  1")
    assert "B7: Written out for each member, the formulas" in refusal(*many, "z[a]  SUM(x[*]*y[*])")
    assert "more states than the limit" in refusal(*many, "z[a, b](0)  1")


@pytest.mark.parametrize(
    ("rows", "phrase"),
    [
        ("spare[age]  1", "nothing uses 'spare[age]'"),
        ("cut[age]  IF(t > 2, 50%, 1)", "nothing uses 'cut[age]'"),
        ("X[age] ->  k[age]", "Likewise for [old]"),
        ("name  value  unit\nk[age]  0.1  days\nk[old]", "uses it as a rate"),
        ("name  value  unit\nk[age]  0.1  %", "does not divide by 100"),
        ("k[young]  0.1\nk[age]  1 | 2", "wins over 'k[age]'"),
    ],
)
def test_a_warning_is_given_once(rows, phrase):
    assert phrase in only_warning(DECAY, rows)


def test_a_misspelt_input_of_a_grouped_model_is_refused():
    model = "name,value\ngroups: age,a\nrisk[age],1\nx,SUM(risk[*])\n"
    assert "Did you mean 'risk'" in refusal("model  m.csv\nt_end  1\nriskk[a]  2", m=model)


def test_check_shows_each_row_once(tmp_path):
    write(tmp_path / "plan.csv", SIR, "beta[age]  UNIFORM(0, 0.001)", "w[age]  SUM(beta[*])*beta[age]")
    shown = " ".join(invoke("check", "plan.csv", cwd=tmp_path).stdout.split())
    assert "2 members: young, old" in shown
    assert "SUM(beta[*])·beta[age]" in shown
    assert "for young" in shown
    assert "I[young]" not in shown


def test_an_eigenvalue_follows_a_sweep():
    study = run(MATRIX, "m[a, b]  0 | 2 | 9", "x  EIGENVALUE(m[age, *])", "y  w[a]")
    expected = [max(np.linalg.eigvals([[1, corner], [3, 4]])) for corner in (0, 2, 9)]
    assert [each.values["x"] for each in study.runs] == approx(expected)
