"""Edit Inputs, recalculate in real LibreOffice, and compare with a fresh build."""

import datetime
import math
import zipfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import openpyxl
import pytest
from pytest import approx

import reportgen
from reportgen import resources
from tests.support.cases import slow
from tests.support.office import changed_cells, edited, patched, serial, stored_values, summary
from tests.support.studies import FLOWS, HOSPITAL, SIR, refusal, run, values, write
from tests.support.workbook_checks import faults

pytestmark = pytest.mark.xdist_group("editing")

EPIDEMIC = f"""
    {FLOWS}
    a      0.0004
    t_end  80
    peak   PEAK(I)
    when   PEAK_TIME(I)
    last   FINAL(R)
    first  FIRST_TIME(I > 50)
    over   TIME_WHILE(I > 50)
    area   TOTAL(I)
"""
LOCKDOWN = f"""
    {EPIDEMIC}
    a      0.0004*IF(AND(t >= begin, t < begin + 10), 0.3, 1)
    begin  15
"""
WARDS = f"""
    {HOSPITAL}
    ward_capacity  200
    t_end          200
    begin          2027-02-15
    contacts       IF(t < begin, 1, 90%)
"""
FIXED_STAY = """
    ward(0)            0
    admitted: -> ward  (10 + SIN(t/3))*IF(t < begin, 1, 40%)
    left: ward ->      LAG(admitted, stay, 0)
    stay               7
    begin              15
    t_end              40
    last               FINAL(ward)
    gone               TOTAL(left)
    fullest            PEAK(ward)
"""
DELAYED = """
    x(0)   0.1
    dx/dt  r*x*(1 - LAG(x, delay))
    r      1.5
    delay  1
    t_end  12
    last   FINAL(x)
    top    PEAK(x)
"""
TWO_SCENARIOS = f"""
    name  value  low
    {SIR}
    beta  0.3    0.2
    e     EQUILIBRIUM(S)
"""


@dataclass
class Edit:
    """A study, what is then typed on its Inputs sheet, and the status that the Summary must show."""

    table: str | Path
    typed: dict
    status: str = "Live"
    column: str = "B"

    def built_afresh(self):
        return values(self.table, *(f"{key}  {value}" for key, value in self.typed.items()))


# After these the sheet must agree with the solver.
FOLLOWED = {
    "auto": Edit(EPIDEMIC, {"a": 0.0005, "b": 0.1, "I(0)": 3}),
    "span": Edit(EPIDEMIC, {"t_end": 110}),
    "late": Edit(EPIDEMIC, {"t_end": 20}),
    "never": Edit(EPIDEMIC, {"a": 0.00015}),
    "lockdown": Edit(LOCKDOWN, {"begin": 17.77}),
    "ramp": Edit(
        f"""
        {EPIDEMIC}
        a      0.0004*(1 - 0.5*MIN(1, MAX(0, (t - begin)/7)))
        begin  15
        """,
        {"begin": 12.3},
    ),
    "weekly": Edit(
        f"""
        {EPIDEMIC}
        a  k*IF(MOD(t, 7) < 5, 1, 0.5)
        k  0.0004
        """,
        {"k": 0.00045},
    ),
    "seasonal": Edit(
        f"""
        {EPIDEMIC}
        a  k*(1 + 0.3*SIN(t/5))
        k  0.0004
        """,
        {"k": 0.00045},
    ),
    "euler": Edit(
        f"""
        {EPIDEMIC}
        method  euler
        dt      0.05
        """,
        {"b": 0.15},
    ),
    "rk4": Edit(
        f"""
        {LOCKDOWN}
        method  rk4
        dt      0.25
        """,
        {"b": 0.15, "dt": 0.4},
    ),
    "discrete": Edit(
        f"""
        {EPIDEMIC}
        method  discrete
        new     R - LAG(R, d)
        d       7
        worst   PEAK(new)
        """,
        {"a": 0.0005, "d": 5},
    ),
    "lag": Edit(
        f"""
        {LOCKDOWN}
        new    R - LAG(R, d)
        d      7
        worst  PEAK(new)
        day    PEAK_TIME(new)
        """,
        {"d": 4.4, "begin": 16.1},
    ),
    "fixed_stay": Edit(FIXED_STAY, {"stay": 5.37, "begin": 17.2}),
    "delayed_doses": Edit(f"{DELAYED}\nevery 3 from 0: x  x + 0.2\nwhen t >= 7: x  LAG(x, delay)", {"delay": 0.913}),
    "delayed_feedback": Edit(DELAYED, {"delay": 0.913, "r": 1.6}),
    "delay_by_euler": Edit(f"{DELAYED}\nmethod  euler\ndt  0.005\nt_end  4", {"delay": 0.913}),
    "delay_by_rk4": Edit(f"{DELAYED}\nmethod  rk4\ndt  0.05", {"delay": 0.913}),
    "next_value": Edit(f"{DELAYED}\ndx/dt\nx(t+1)  r*x*(1 - LAG(x, delay, 0))\nr  1.2", {"delay": 2, "t_end": 9}),
    "window": Edit(
        f"""
        {LOCKDOWN}
        new    TOTAL(b*I, d)
        d      7
        worst  PEAK(new)
        day    PEAK_TIME(new)
        """,
        {"d": 4.4, "begin": 16.1},
    ),
    "window_of_a_map": Edit(
        f"""
        {EPIDEMIC}
        method  discrete
        new     TOTAL(b*I, d)
        d       7
        worst   PEAK(new)
        """,
        {"a": 0.0005, "d": 5},
    ),
    "others": Edit(
        f"""
        {EPIDEMIC}
        burn_in  10
        m        MEAN(I)
        s        SD(I)
        low      TROUGH(S)
        mid      AT(I, when/2)
        band     TIME_WHILE(AND(I > 20, S > 300))
        """,
        {"b": 0.11, "burn_in": 12.5},
    ),
    "names": Edit(
        """
        R      2
        c1     3
        K      5
        k      0.5
        mu1    1
        y      c1*K*EXP(-(t - R)^2*k) + -mu1^2
        t_end  9
        peak   PEAK(y)
        when   PEAK_TIME(y)
        """,
        {"R": 3.3, "K": 6, "mu1": 2},
    ),
}
# After these it cannot, and must say so.
FLAGGED = {
    "coarse": Edit(EPIDEMIC, {"a": 0.004}, "Step too coarse"),
    "delay_within_a_step": Edit(DELAYED, {"delay": 0.001}, "Step too coarse"),
    "unstable": Edit(EPIDEMIC, {"a": 0.4}, "Step too coarse"),
    "coarse_euler": Edit(
        f"""
        {EPIDEMIC}
        method  euler
        dt      0.02
        """,
        {"dt": 0.5},
        "Step too coarse",
    ),
    "short": Edit(
        f"""
        {EPIDEMIC}
        method  rk4
        dt      0.25
        """,
        {"t_end": 100},
        "Table too short",
    ),
    "range": Edit(SIR, {"I(0)": 2000}, "Input out of range"),
    "formula": Edit(LOCKDOWN, {"a": "0.0004*IF(t > 3, 0.3, 1)"}, "Out of date"),
    "cycle": Edit(
        f"""
        {EPIDEMIC}
        a     0.0004*IF(MOD(t, 7) < days, 1, 0.5)
        days  5
        """,
        {"days": 4},
        "Out of date",
    ),
    "random": Edit(
        f"""
        {SIR}
        method  gillespie
        """,
        {"beta": 0.4},
        "Out of date",
    ),
    "sought": Edit(
        f"""
        {SIR}
        beta  SEEK(peak_beds = 200, 0.2, 1)
        """,
        {"gamma": 0.1},
        "Out of date",
    ),
}
# These have tests of their own.
OTHERS = {
    "beds": Edit(resources.EXAMPLES / "hospital_beds.csv", {"ki": 0.25}),
    "over_a_date": Edit(WARDS, {"begin": datetime.date(2027, 3, 1)}),
    "over_a_time": Edit(
        f"""
        {WARDS}
        begin  45
        """,
        {"begin": datetime.date(2027, 3, 1)},
    ),
    "scenarios": Edit(TWO_SCENARIOS, {"gamma": "=B11*0.8"}, column="C"),
    "typed": Edit(SIR, {"beta": "=gamma*2+-0.1^2", "N": "=SUM(B9,1999)", "contacts": "=IF(t<30,1,EXP(-(t/900)^2))"}),
}
EDITS = FOLLOWED | FLAGGED | OTHERS
# Each costs seconds to build and recalculate, so `make test` takes only these.
QUICK = ["auto", "lockdown", "coarse", "beds"]


def each_of(edits):
    return pytest.mark.parametrize("name", [name if name in QUICK else slow(name) for name in edits])


@dataclass
class Book:
    built: Path
    edited: Path  # And recalculated.


def build(folder, *tables):
    [path] = run(*tables).write(folder, formats="xlsx")
    return path


def make_books(names, office, folder):
    """A Book for each of these edits. Each table is built once, and one start of LibreOffice serves them all."""
    built, typed = {}, []
    for name in names:
        edit = EDITS[name]
        if edit.table not in built:
            study = reportgen.run(edit.table) if isinstance(edit.table, Path) else run(edit.table)
            [built[edit.table]] = study.write(folder / name, formats="xlsx")
        typed.append(edited(built[edit.table], folder / f"{name}.xlsx", edit.typed, edit.column))
    recalculated = office.recalculated(*typed)
    return {name: Book(built[EDITS[name].table], path) for name, path in zip(names, recalculated, strict=True)}


@pytest.fixture(scope="module")
def book_of(office, tmp_path_factory):
    """Finds an edit's Book. The quick ones are made together when first asked for, and so are the rest."""

    @cache
    def batch(is_quick):
        names = [name for name in EDITS if (name in QUICK) == is_quick]
        return make_books(names, office, tmp_path_factory.mktemp("books"))

    return lambda name: batch(name in QUICK)[name]


@pytest.fixture(scope="module")
def sir_book(tmp_path_factory):
    return build(tmp_path_factory.mktemp("sir"), SIR)


@each_of(FOLLOWED)
def test_results_follow_an_edit_to_four_digits(book_of, name):
    shown = summary(book_of(name).edited)
    fresh = {key: value for key, value in FOLLOWED[name].built_afresh().items() if key in shown}
    assert shown["Status"] == ["Live"]
    assert len(fresh) >= 2
    for key, value in fresh.items():
        assert shown[key][0] == ("never" if math.isnan(value) else approx(value, rel=5e-5)), key
    assert not list(faults(book_of(name).built))


@each_of(FLAGGED)
def test_what_cannot_follow_says_so(book_of, name):
    assert summary(book_of(name).built)["Status"][0] in ("Live", "Values")
    assert summary(book_of(name).edited)["Status"] == [FLAGGED[name].status]


@pytest.mark.slow
def test_a_peak_that_an_edit_pushes_to_the_end_is_flagged(book_of):
    def is_flagged(path):
        return any("true peak may come later" in label for label in summary(path))

    assert not is_flagged(book_of("late").built)
    assert is_flagged(book_of("late").edited)
    assert not is_flagged(book_of("span").edited)


@pytest.mark.slow
def test_a_recalculation_is_right_whichever_cell_it_starts_from(book_of, office, tmp_path):
    """LibreOffice 7.4 can read stale values where neighbouring columns repeat a formula over the same rows."""
    edit = FOLLOWED["rk4"]

    def starting_from(cell):
        path = edited(book_of("rk4").built, tmp_path / f"{cell}.xlsx", edit.typed)
        first_cell = f'<c r="A1"><f>Baseline!{cell}</f><v>0</v></c>'
        return patched(path, "xl/worksheets/sheet1.xml", r'<c r="A1".*?</c>', first_cell)

    fresh = edit.built_afresh()
    for path in office.recalculated(*map(starting_from, ("E5", "J100", "AH100", "AL5"))):
        shown = summary(path)
        assert (shown["peak"][0], shown["over"][0]) == approx((fresh["peak"], fresh["over"]), rel=1e-6)


def test_the_beds_study_follows_and_its_marker_moves(book_of):
    peak, peak_time = approx(629.96, rel=1e-5), approx(1.84839, rel=1e-5)
    shown = summary(book_of("beds").edited)
    assert (shown["Peak demand"][0], shown["Time of the peak"][0]) == (peak, peak_time)
    markers = [value for (sheet, _), value in stored_values(book_of("beds").edited).items() if sheet == "Chart data"]
    assert peak in markers
    assert peak_time in markers


@pytest.mark.parametrize("name", ["over_a_date", "over_a_time"])
@pytest.mark.slow
def test_a_date_can_be_typed_over_a_date_or_a_time(book_of, name):
    shown = summary(book_of(name).edited)
    fresh = values(WARDS, "begin  2027-03-01")
    days_until_full = shown["Ward first over capacity"][0] - serial(datetime.date(2027, 1, 1))
    assert days_until_full == approx(fresh["ward_full_time"], rel=1e-5)
    assert shown["Ward shortfall"][0] == approx(fresh["ward_shortfall"], rel=1e-5)
    assert shown["Status"] == ["Live"]


@pytest.mark.slow
def test_a_blank_scenario_cell_can_be_filled_and_a_value_goes_out_of_date(book_of):
    low = """
        beta   0.2
        gamma  0.1
    """
    expected = [values(SIR)["peak_beds"], values(SIR, low)["peak_beds"]]
    shown = summary(book_of("scenarios").edited)
    assert shown["Peak demand"] == approx(expected, rel=1e-5)
    assert shown["e"] == ["out of date"] * 2
    assert reportgen.run(book_of("scenarios").edited).summary.peak_beds.tolist() == approx(expected)


@pytest.mark.slow
def test_typed_formulas_are_rebuilt_with_the_meaning_that_the_sheet_gives_them(book_of):
    meant = """
        beta      0.26
        N         2000
        contacts  IF(t < 30, 1, EXP(-(t/900)^2))
    """
    assert reportgen.run(book_of("typed").edited).runs[0].values == approx(values(SIR, meant))


@pytest.mark.slow
def test_the_control_with_a_wrong_stored_value_is_caught(sir_book, office, tmp_path):
    path = tmp_path / "wrong.xlsx"
    with zipfile.ZipFile(sir_book) as right, zipfile.ZipFile(path, "w") as wrong:
        for part in right.namelist():
            wrong.writestr(part, right.read(part).replace(b"<v>218.97", b"<v>318.97"))
    [again] = office.recalculated(path)
    assert ("Summary", "C6") in changed_cells(stored_values(path), stored_values(again))


@pytest.mark.slow
def test_a_scenario_column_can_be_added(sir_book, tmp_path):
    book = openpyxl.load_workbook(sir_book)
    sheet = book["Inputs"]
    sheet.insert_cols(3)
    sheet["C6"], sheet["C10"] = "half", "=B10/2"
    book.save(tmp_path / "more.xlsx")
    rates = {each.scenario: each.values["beta"] for each in reportgen.run(tmp_path / "more.xlsx").runs}
    assert rates == {"value": 0.3, "half": 0.15}


def test_a_workbook_carries_its_model_and_data_and_dialect(tmp_path):
    model = """
        y  a*t + b
        a  ""
        b  1
    """
    write(tmp_path / "line.csv", model)
    (tmp_path / "seen.csv").write_text("t;y\n1;3,5\n2;6\n")
    in_spanish = ["name;value", "model;line.csv", "data;seen.csv", "a;FIT(1,125)", "t_end;2,5", "b;1 | 1,125"]
    (tmp_path / "plan.csv").write_text("\n".join(in_spanish))
    study = reportgen.run(tmp_path / "plan.csv")
    [book] = study.write(tmp_path / "elsewhere", formats="xlsx", language="ca")
    assert reportgen.run(book).summary.equals(study.summary)


def test_a_workbook_from_a_later_version_is_refused(tmp_path):
    line = """
        y      t
        t_end  1
    """
    book = openpyxl.load_workbook(build(tmp_path, line))
    book["reportgen"]["A1"] = book["reportgen"]["A1"].value.replace('"format":1', '"format":2')
    book.save(tmp_path / "later.xlsx")
    message = refusal((tmp_path / "later.xlsx").read_bytes())
    assert "A later version of reportgen wrote this workbook. Upgrade reportgen." in message


@pytest.mark.slow
def test_past_the_budget_the_last_scenarios_share_a_sheet(tmp_path):
    scenarios = """
        name  a    b     c     d     e     f    g     h
        beta  0.3  0.32  0.34  0.36  0.38  0.4  0.42  0.44
    """
    path = build(tmp_path, SIR, scenarios)
    status = summary(path)["Status"]
    assert status[:3] == ["Live"] * 3
    assert status[-1] == "Values"
    assert "live on the sheet 'Chosen run'" in stored_values(path)["h", "A2"]
    assert path.stat().st_size < 2e6


MAXIMISE, REACH_A_VALUE = "1", "3"  # As Excel's Solver stores its goal.


def solver_setup(path):
    """The sheet on which Excel's Solver is set up, its goal, its objective cell and the cell that it changes."""
    [sheet] = [sheet for sheet in openpyxl.load_workbook(path) if "solver_opt" in sheet.defined_names]
    names = sheet.defined_names
    assert all(each.hidden for name, each in names.items() if name.startswith("solver_"))

    def cell_of(name):
        _, address = next(names[name].destinations)
        return sheet[address.replace("$", "")]

    return sheet, names["solver_typ"].attr_text, cell_of("solver_opt"), cell_of("solver_adj")


@pytest.mark.slow
def test_solver_maximises_a_closed_form(book_of):
    sheet, goal, objective, changed = solver_setup(book_of("beds").built)
    assert (sheet.title, goal) == ("Baseline", MAXIMISE)
    assert (objective.data_type, changed.data_type) == ("f", "n")  # A formula and a number.


@pytest.mark.slow
def test_solver_seeks_a_target_by_changing_an_input(sir_book):
    sheet, goal, _, changed = solver_setup(sir_book)
    assert (sheet.title, goal) == ("Inputs", REACH_A_VALUE)
    assert sheet.cell(changed.row, 1).value == "contacts"


def test_formulas_read_like_their_equations(book_of):
    sheet = openpyxl.load_workbook(book_of("auto").built)["Baseline"]
    slope = next(cell.column for cell in sheet[4] if cell.value == "k1 I")
    assert sheet.cell(5, slope).value == "=a*F5*G5-b*G5"
