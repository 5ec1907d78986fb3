"""What people type when they mean something else gives the meant result, or a warning that names the cell."""

from pathlib import Path

import pytest

from reportgen.language import ENGLISH
from reportgen.reading.files import read_bytes
from reportgen.scenario.plan import make_plan
from tests.support.studies import FLOWS, HOSPITAL, SIR, SIR_PEAK, as_csv, refusal, run, run_bytes, values

DATED = SIR + "start_date  2027-01-15\n"
CLOSED = "contacts  IF(t >= closure, 50%, 1)"
OWN = FLOWS + "t_end  100\n"
WARD = HOSPITAL + "t_end  100\nward_capacity  1200\n"
UNITS = "name  value  unit"
DERIVATIVES = """
    S(0)   999
    I(0)   1
    dI/dt  0.3*S*I/1000 - I/8
    t_end  200
    worst  PEAK(I)
"""


def plan_of(*tables):
    return make_plan(read_bytes("plan.csv", as_csv(*tables).encode()), "plan", Path())


def warnings_of(*tables):
    return [ENGLISH(warning) for warning in plan_of(*tables).warnings]


@pytest.mark.parametrize(
    ("tables", "start"),
    [
        ((WARD, "ward_occupied  85%"), "B13: 'ward_occupied' is a count, so 85% is read as just 0.85"),
        ((WARD, "ward_occupied  70% | 85%"), "B13: 'ward_occupied' is a count"),
        ((WARD, "ward_capacity  1200 + 10%"), "B12: 'ward_capacity' is a count"),
        ((WARD, "ward_occupied  UNIFORM(70%, 90%)"), "B13: 'ward_occupied' is a count"),
        ((SIR, "I(0)  1%"), "B4: 'I(0)' is a count"),
        ((OWN, "R(0)  30%"), "B6: 'R(0)' is a count"),
        ((OWN, "limit  20%", "over  TIME_WHILE(I > limit)"), "B10: 'limit' is a count"),
        ((OWN, "over  TIME_WHILE(I > 20%)"), "B10: 'I' is a count"),
        ((DERIVATIVES, "dS/dt  -0.3*S*I/1000", "I(0)  1%"), "B3: 'I(0)' is a count"),
        ((DATED, "closure  25/1", CLOSED), "B9: 25/1 is read as arithmetic"),
        ((DATED, "closure  25-1", CLOSED), "B9: 25-1 is read as arithmetic"),
        ((DATED, "closure  1/25", CLOSED), "B9: 1/25 is read as arithmetic"),
        ((DATED, "closure  20 | 5/2", CLOSED), "B9: 5/2 is read as arithmetic"),
        ((SIR, "closure  15/3", CLOSED), "B8: 15/3 is read as arithmetic"),
        ((DATED, "t_end  30/6"), "B7: 30/6 is read as arithmetic"),
        ((DATED, "contacts  IF(t >= 25/1, 50%, 1)"), "B9: 25/1 is read as arithmetic"),
        ((DATED, "then  AT(I, 25-1)"), "B9: 25-1 is read as arithmetic"),
        ((DATED, "told  25/1", "closure  told + 3", CLOSED), "B9: 25/1 is read as arithmetic"),
        ((DATED, "closure  46412", CLOSED), "B9: 46412 is read as a time, but is also a spreadsheet's number"),
        ((SIR, "closure  46412", CLOSED), "B8: 46412 is read as a time"),
        ((DATED, "closure  10 | 46412", CLOSED), "B9: 46412 is read as a time"),
        ((DATED, "t_end  46500"), "B7: 46500 is read as a time"),
        ((DATED, "contacts  IF(t >= 46412, 50%, 1)"), "B9: 46412 is read as a time"),
        ((SIR, "start_date  46402"), "B8: 46402 was read as a spreadsheet's number for the date 2027-01-15"),
        ((DERIVATIVES, "dS  -0.3*S*I/1000"), "A7: 'dS' is an ordinary name, so it does not change S"),
        ((DERIVATIVES, "dSdt  -0.3*S*I/1000"), "A7: 'dSdt' is an ordinary name"),
        ((SIR, "lockdown  IF(t > 30, 50%, 1)"), "A8: nothing uses 'lockdown'"),
        ((SIR, "lockdown  IF(t > 30, beta/2, beta)"), "A8: nothing uses 'lockdown'"),
        ((SIR, "lockdown  IF(I > 100, 50%, 1)"), "A8: nothing uses 'lockdown'"),
        ((SIR, "lockdown  50% | 70%"), "A8: nothing uses 'lockdown'"),
        ((SIR, "lockdown  50%*beta"), "A8: nothing uses 'lockdown'"),
        ((SIR, "lockdown  1/2"), "A8: nothing uses 'lockdown'"),
        ((SIR, "lockdown  50%"), "A8: nothing uses 'lockdown'"),
        ((DATED, "lockdown  2027-02-01"), "A9: nothing uses 'lockdown'"),
        ((SIR, "season  1 + COS(t/58)/5"), "A8: nothing uses 'season'"),
        ((UNITS, SIR, "gamma  8  days"), "B6: 'gamma' is given in 'days', but the model uses it as a rate"),
        ((UNITS, OWN, "b  8  días"), "B8: 'b' is given in 'días', but the model uses it as a rate"),
        (("name  value  label", SIR, "gamma  8  Recovery (days)"), "B6: 'gamma' is given in 'days'"),
        ((UNITS, WARD, "ward_days  0.14  1/day"), "B9: 'ward_days' is given in '1/day', but the model uses it as a du"),
        ((SIR, "method: gillespie"), "A8: 'method: gillespie' was skipped as a title"),
        ((SIR, "Method: tau leap"), "A8: 'Method: tau leap' was skipped as a title"),
        ((SIR, "method gillespie"), "A8: 'method gillespie' was skipped as a title"),
        ((SIR, "contacts: IF(t > 9, 0.5, 1)"), "A8: 'contacts: IF(t > 9, 0.5, 1)' was skipped as a title"),
        ((SIR, "contacts = 50%"), "A8 holds both the key 'contacts' and its value"),
    ],
)
def test_a_slip_gets_one_warning_at_its_cell(tables, start):
    [warning] = warnings_of(*tables)
    assert warning.startswith(start)


@pytest.mark.parametrize(
    "tables",
    [
        (WARD, "ward_occupied  85%*ward_capacity"),
        (SIR, "N  100%", "I(0)  1%", "limit  5%", "over  TIME_WHILE(beds > limit)"),
        (SIR, "over  TIME_WHILE(I/N > 5%)"),
        (DATED, "gamma  1/8", "closure  25", CLOSED),
        (DATED, "closure  =1/2", CLOSED),
        (DATED, "closure  50000", CLOSED),
        (DATED, "N  46412"),
        (SIR, "closure  7/2", CLOSED),
        (SIR, "t_end  43200"),
        (SIR, "tenth  10%*N"),
        (DERIVATIVES, "dS/dt  -0.3*S*I/1000", "dI  0.3*S*I/1000 - I/8"),
        (SIR, "early  I(0)*EXP((beta - gamma)*t)", "doubling  LN(2)/(beta - gamma)", "high  IF(I > 100, 1, 0)"),
        (SIR, "lockdown  IF(t > 30, 50%, 1)", "chart: Plan  lockdown"),
        (UNITS, SIR, "beta  0.3  1/day", "D  8  days", "gamma  1/D  per day"),
        (UNITS, SIR, "gamma  1/8  days"),
        (UNITS, SIR, "closure  25  days", "ramp  9  days", "contacts  1 - MIN(1, MAX(0, t - closure)/ramp)/2"),
        (SIR, "Method: as in the paper", "Model: SIR", "Data: from the ministry", "Parameters:", "model inputs"),
    ],
)
def test_a_sound_file_has_no_warning(tables):
    assert warnings_of(*tables) == []


def test_a_key_and_its_value_in_one_cell_are_read():
    assert values(SIR.replace("t_end  200", "t_end = 100"), "last  t_end")["last"] == 100


def test_a_setting_in_one_cell_of_a_model_file_gets_a_warning():
    [warning] = run("model  mine.csv", mine=as_csv(OWN, "method: rk4")).warnings
    assert "mine.csv A10: 'method: rk4' was skipped as a title" in warning


def test_a_setting_in_one_cell_above_the_header_gets_a_warning():
    [warning] = run_bytes("contacts = 50%\n" + as_csv(SIR)).warnings
    assert "A1: 'contacts = 50%' was skipped as a title" in warning


@pytest.mark.parametrize("sign", [" =", "=", ":", " :="])
def test_a_key_may_end_in_a_sign(sign):
    rows = [line.strip().replace("  ", f"{sign}  ", 1) for line in (DERIVATIVES + "dS/dt  -0.3*S*I/1000").splitlines()]
    assert values(*rows)["worst"] == pytest.approx(SIR_PEAK)


def test_the_keys_of_a_wide_table_may_end_in_a_sign():
    study = run_bytes("name,model:,N =,I(0) =,beta =,gamma =,t_end =\nbase,sir,1000,1,0.3,0.125,200")
    assert study.runs[0].values["peak_beds"] == pytest.approx(SIR_PEAK)


def test_a_title_with_a_colon_above_the_header_stays_a_title():
    assert not run_bytes("Model:,An epidemic\n" + as_csv(SIR)).warnings


BOTH_WAYS = "A(0)  100\nB(0)  0\nkf  3\nkb  1\nt_end  10\nend  FINAL(B)\n"


@pytest.mark.parametrize(
    "row",
    [
        "A <-> B  kf*A; kb*B",
        "A ⇌ B  kf*A, kb*B",
        "swap: A <=> B =  MAX(0; kf)*A; kb*B",
        "A <-> B  1,0*kf*A, 1,0*kb*B",
    ],
)
def test_a_flow_both_ways_is_two_flows(row):
    assert values(BOTH_WAYS, row)["end"] == pytest.approx(75)
    assert [flow.key.arrow for flow in plan_of(BOTH_WAYS, row).scenarios[0].variants[0].model.flows] == [
        "A -> B",
        "B -> A",
    ]


def test_a_flow_both_ways_keeps_its_noise():
    found = values(BOTH_WAYS, "A <-> B  kf*A; kb*B", "method  master", "burn_in  9", "spread  SD(B)")
    assert found["spread"] == pytest.approx((100 * 0.75 * 0.25) ** 0.5, rel=1e-3)


@pytest.mark.parametrize("rates", ["kf*A - kb*B", "kf*A | kb*B", "0,5", "kf*A;", "1; 2; 3"])
def test_a_flow_both_ways_needs_two_rates(rates):
    assert "B8: A flow that runs both ways needs two rates. Write" in refusal(BOTH_WAYS, f"A <-> B  {rates}")


def test_a_flow_both_ways_survives_its_workbook(tmp_path):
    [book] = run(BOTH_WAYS, "swap: A <-> B  kf*A; kb*B").write(tmp_path, formats="xlsx")
    rebuilt = run_bytes(book.read_bytes(), "plan.xlsx")
    assert rebuilt.runs[0].values["end"] == pytest.approx(75)
    assert not rebuilt.warnings


@pytest.mark.parametrize(
    "rows",
    [
        ["beta  0.3  Contact rate"],
        ["N  1000  Población", "gamma  0.125  Recuperación"],
        ["model  sir  Which model", "N  1000  2021 census of the whole town", "beta  0.3  Contacts (per day)"],
    ],
)
def test_a_column_of_prose_is_no_scenario(rows):
    plan = plan_of("name  value  Why", SIR, *rows)
    assert (len(plan.scenarios), plan.warnings) == (1, ())


@pytest.mark.parametrize(
    "slip", ["O.4", "0.4 per day", "twice gamma", "beta times two", "gama", "2*gama", "high", "gamma * contact rate"]
)
def test_a_scenario_with_a_slip_is_refused(slip):
    assert "C5" in refusal("name  value  faster", SIR, f"beta  0.3  {slip}")


def test_a_scenario_with_words_beside_a_number_is_refused():
    assert "C5" in refusal("name  value  faster", SIR, "beta  0.3  a little higher", "gamma  0.125  0.2")


def test_a_wide_table_may_have_a_column_of_prose_but_not_under_an_input():
    wide = "name,model,N,I(0),beta,gamma,t_end,{}\nbase,sir,1000,1,0.3,0.125,200,As last winter"
    assert not run_bytes(wide.format("Why this one")).warnings
    assert "H1: 'contacts' is an input, but its column holds words" in refusal(wide.format("contacts").encode())
