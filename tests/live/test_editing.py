"""Edit Inputs, recalculate in real LibreOffice, and compare with a fresh build."""

import datetime
import re
import zipfile

import openpyxl
import pytest
from pytest import approx

import reportgen
from reportgen import resources
from reportgen.live.inputs import serial
from tests.support.office import changed_cells, edited, stored_values, summary
from tests.support.studies import FLOWS, SIR, as_csv, lacking, refusal, run, values, write
from tests.support.workbook_checks import faults

RESULTS = (
    "peak = PEAK(I) ; when = PEAK_TIME(I) ; last = FINAL(R) ; first = FIRST_TIME(I > 50) ; over = TIME_WHILE(I > 50) "
    "; area = TOTAL(I)"
)
EPIDEMIC = f"{FLOWS} ; a = 0.0004 ; t_end = 80 ; {RESULTS}"
LOCKDOWN = f"{EPIDEMIC} ; a = 0.0004*IF(AND(t >= begin, t < begin + 10), 0.3, 1) ; begin = 15"

# Each is a study and an edit, after which the sheet must still be live and agree with the solver.
FOLLOWED = {
    "auto": (EPIDEMIC, {"a": 0.0005, "b": 0.1, "I(0)": 3}),
    "span": (EPIDEMIC, {"t_end": 110}),
    "late": (EPIDEMIC, {"t_end": 20}),
    "never": (EPIDEMIC, {"a": 0.00015}),
    "lockdown": (LOCKDOWN, {"begin": 17.77}),
    "ramp": (f"{EPIDEMIC} ; a = 0.0004*(1 - 0.5*MIN(1, MAX(0, (t - begin)/7))) ; begin = 15", {"begin": 12.3}),
    "weekly": (f"{EPIDEMIC} ; a = k*IF(MOD(t, 7) < 5, 1, 0.5) ; k = 0.0004", {"k": 0.00045}),
    "seasonal": (f"{EPIDEMIC} ; a = k*(1 + 0.3*SIN(t/5)) ; k = 0.0004", {"k": 0.00045}),
    "euler": (f"{EPIDEMIC} ; method = euler ; dt = 0.05", {"b": 0.15}),
    "rk4": (f"{LOCKDOWN} ; method = rk4 ; dt = 0.25", {"b": 0.15, "dt": 0.4}),
    "discrete": (
        f"{EPIDEMIC} ; method = discrete ; new = R - LAG(R, d) ; d = 7 ; worst = PEAK(new)",
        {"a": 0.0005, "d": 5},
    ),
    "lag": (
        f"{LOCKDOWN} ; new = R - LAG(R, d) ; d = 7 ; worst = PEAK(new) ; day = PEAK_TIME(new)",
        {"d": 4.4, "begin": 16.1},
    ),
    "others": (
        f"{EPIDEMIC} ; burn_in = 10 ; m = MEAN(I) ; s = SD(I) ; low = TROUGH(S) ; mid = AT(I, when/2) ; band = "
        "TIME_WHILE(AND(I > 20, S > 300))",
        {"b": 0.11, "burn_in": 12.5},
    ),
    "names": (
        "R = 2 ; c1 = 3 ; K = 5 ; k = 0.5 ; mu1 = 1 ; y = c1*K*EXP(-(t - R)^2*k) + -mu1^2 ; t_end = 9 ; peak = "
        "PEAK(y) ; when = PEAK_TIME(y)",
        {"R": 3.3, "K": 6, "mu1": 2},
    ),
}
FLAGGED = {
    "coarse": (EPIDEMIC, {"a": 0.004}, "Step too coarse"),
    "unstable": (EPIDEMIC, {"a": 0.4}, "Step too coarse"),
    "coarse_euler": (f"{EPIDEMIC} ; method = euler ; dt = 0.02", {"dt": 0.5}, "Step too coarse"),
    "short": (f"{EPIDEMIC} ; method = rk4 ; dt = 0.25", {"t_end": 100}, "Table too short"),
    "range": (SIR, {"I(0)": 2000}, "Input out of range"),
    "formula": (LOCKDOWN, {"a": "0.0004*IF(t > 3, 0.3, 1)"}, "Out of date"),
    "cycle": (f"{EPIDEMIC} ; a = 0.0004*IF(MOD(t, 7) < days, 1, 0.5) ; days = 5", {"days": 4}, "Out of date"),
    "random": (f"{SIR} ; method = gillespie", {"beta": 0.4}, "Out of date"),
    "sought": (f"{SIR} ; beta = SEEK(peak_beds = 200, 0.2, 1)", {"gamma": 0.1}, "Out of date"),
}
HOSPITAL = (
    "model = hospital ; N = 1e5 ; I(0) = 20 ; R0 = 2 ; latent_days = 3 ; infectious_days = 5 ; hospitalised = 4% "
    "; ward_days = 7 ; "
    "ward_capacity = 200 ; start_date = 2027-01-01 ; t_end = 200 ; begin = 2027-02-15 ; contacts = IF(t < begin, "
    "1, 90%)"
)


def build(folder, name, rows, header="value"):
    return reportgen.run(write(folder / f"{name}.csv", rows, header)).write(folder, formats="xlsx")[0]


def with_changes(rows, changes):
    return " ; ".join([rows, *(f"{key} = {value}" for key, value in changes.items())])


@pytest.fixture(scope="module")
def books(office, tmp_path_factory):
    """{name: (as built, edited and recalculated)}. One start of LibreOffice serves them all."""
    folder = tmp_path_factory.mktemp("books")
    built, changed = {}, {}
    for name, (rows, changes, *_) in (FOLLOWED | FLAGGED).items():
        built[name] = build(folder, name, rows)
        changed[name] = {key.replace("(0)", "_0"): value for key, value in changes.items()}
    built["beds"] = reportgen.run(resources.EXAMPLES / "hospital_beds.csv").write(folder, formats="xlsx")[0]
    built["hospital"] = build(folder, "hospital", HOSPITAL)
    built["scenarios"] = build(folder, "scenarios", f"{SIR} ; beta = 0.3 & 0.2 ; e = EQUILIBRIUM(S)", "value low")
    built["day"] = build(folder, "day", f"{HOSPITAL} ; begin = 45")
    built["typed"] = build(folder, "typed", SIR)
    changed |= {
        "beds": {"ki": 0.25},
        "day": {"begin": datetime.date(2027, 3, 1)},
        "hospital": {"begin": datetime.date(2027, 3, 1)},
        "scenarios": {"column": "C", "gamma": "=B11*0.8"},
        "typed": {"beta": "=gamma*2+-0.1^2", "N": "=SUM(B9,1999)", "contacts": "=IF(t<30,1,EXP(-(t/900)^2))"},
    }
    paths = [edited(built[name], folder / f"{name}-edited.xlsx", **changes) for name, changes in changed.items()]
    return {name: (built[name], path) for name, path in zip(changed, office.recalculated(*paths), strict=True)}


@pytest.mark.parametrize("name", FOLLOWED)
def test_results_follow_an_edit_to_four_digits(books, name):
    shown, fresh = summary(books[name][1]), run(with_changes(*FOLLOWED[name]))
    results = [key for key in fresh.runs[0].values if key in shown]
    expected = [value if (value := fresh.runs[0].values[key]) == value else "never" for key in results]
    assert shown["Status"] == ["Live"] and len(results) >= 2
    assert [shown[key][0] for key in results] == [
        each if each == "never" else approx(each, rel=5e-5) for each in expected
    ]
    assert not list(faults(books[name][0]))


@pytest.mark.parametrize("name", FLAGGED)
def test_what_cannot_follow_says_so(books, name):
    assert summary(books[name][0])["Status"][0] in ("Live", "Values")
    assert summary(books[name][1])["Status"] == [FLAGGED[name][2]]


def test_a_peak_that_an_edit_pushes_to_the_end_is_flagged(books):
    def is_flagged(path):
        return any("true peak may come later" in label for label in summary(path))

    assert [is_flagged(path) for path in (*books["late"], books["span"][1])] == [False, True, False]


def test_a_recalculation_is_right_whichever_cell_it_starts_from(books, office, tmp_path):
    """LibreOffice 7.4 can read stale values where neighbouring columns repeat a formula over the same rows."""
    source, paths = edited(books["rk4"][0], tmp_path / "edited.xlsx", **FOLLOWED["rk4"][1]), []
    for cell in ("E5", "J100", "AH100", "AL5"):
        paths.append(tmp_path / f"{cell}.xlsx")
        with zipfile.ZipFile(source) as old, zipfile.ZipFile(paths[-1], "w") as new:
            for name in old.namelist():
                content = old.read(name).decode()
                if name == "xl/worksheets/sheet1.xml":
                    content = re.sub(r'<c r="A1".*?</c>', f'<c r="A1"><f>Baseline!{cell}</f><v>0</v></c>', content)
                new.writestr(name, content)
    fresh = values(with_changes(*FOLLOWED["rk4"]))
    for shown in map(summary, office.recalculated(*paths)):
        assert (shown["peak"][0], shown["over"][0]) == approx((fresh["peak"], fresh["over"]), rel=1e-6)


def test_the_beds_study_follows_and_its_marker_moves(books):
    shown, cells = summary(books["beds"][1]), stored_values(books["beds"][1])
    assert (shown["Peak demand"][0], shown["Time of the peak"][0]) == approx((629.96, 1.84839), rel=1e-5)
    markers = [value for (sheet, _), value in cells.items() if sheet == "Chart data"]
    assert approx(629.96, rel=1e-5) in markers and approx(1.84839, rel=1e-5) in markers


@pytest.mark.parametrize("name", ["hospital", "day"])
def test_a_date_can_be_typed_over_a_date_or_a_time(books, name):
    shown, fresh = summary(books[name][1]), values(f"{HOSPITAL} ; begin = 2027-03-01")
    assert shown["Ward first over capacity"][0] - serial(datetime.datetime(2027, 1, 1)) == approx(
        fresh["ward_full_time"], rel=1e-5
    )
    assert shown["Ward shortfall"][0] == approx(fresh["ward_shortfall"], rel=1e-5) and shown["Status"] == ["Live"]


def test_a_blank_scenario_cell_can_be_filled_and_a_value_goes_out_of_date(books):
    shown = summary(books["scenarios"][1])
    expected = [values(SIR)["peak_beds"], values(f"{SIR} ; beta = 0.2 ; gamma = 0.1")["peak_beds"]]
    assert shown["Peak demand"] == approx(expected, rel=1e-5) and shown["e"] == ["out of date"] * 2
    assert reportgen.run(books["scenarios"][1]).summary.peak_beds.tolist() == approx(expected)


def test_typed_formulas_are_rebuilt_with_the_meaning_that_the_sheet_gives_them(books):
    fresh = values(f"{SIR} ; beta = 0.26 ; N = 2000 ; contacts = IF(t < 30, 1, EXP(-(t/900)^2))")
    assert reportgen.run(books["typed"][1]).runs[0].values == approx(fresh)


def test_the_control_with_a_wrong_stored_value_is_caught(office, tmp_path):
    with (
        zipfile.ZipFile(build(tmp_path, "right", SIR)) as right,
        zipfile.ZipFile(tmp_path / "wrong.xlsx", "w") as wrong,
    ):
        for part in right.namelist():
            wrong.writestr(part, right.read(part).replace(b"<v>218.97", b"<v>318.97"))
    [again] = office.recalculated(tmp_path / "wrong.xlsx")
    assert ("Summary", "C6") in changed_cells(stored_values(tmp_path / "wrong.xlsx"), stored_values(again))


def test_a_scenario_column_can_be_added(tmp_path):
    book = openpyxl.load_workbook(build(tmp_path, "plan", SIR))
    sheet = book["Inputs"]
    sheet.insert_cols(3)
    sheet["C6"], sheet["C10"] = "half", "=B10/2"
    book.save(tmp_path / "more.xlsx")
    assert reportgen.run(tmp_path / "more.xlsx").summary.set_index("scenario").beta.to_dict() == {
        "value": 0.3,
        "half": 0.15,
    }


def test_a_workbook_carries_its_model_and_data_and_dialect(tmp_path):
    model, data = as_csv("y = a*t + b ; a = ; b = 1"), "t;y\n1;3,5\n2;6\n"
    (tmp_path / "line.csv").write_text(model)
    (tmp_path / "seen.csv").write_text(data)
    (tmp_path / "plan.csv").write_text(
        "name;value\nmodel;line.csv\ndata;seen.csv\na;FIT(1,125)\nt_end;2,5\nb;1 | 1,125\n"
    )
    study = reportgen.run(tmp_path / "plan.csv")
    [book] = study.write(tmp_path / "elsewhere", formats="xlsx", language="ca")
    assert reportgen.run(book).summary.equals(study.summary)


def test_a_workbook_from_a_later_version_is_refused(tmp_path):
    book = openpyxl.load_workbook(build(tmp_path, "plan", SIR))
    book["reportgen"]["A1"] = book["reportgen"]["A1"].value.replace('"format":1', '"format":2')
    book.save(tmp_path / "later.xlsx")
    assert not lacking(refusal((tmp_path / "later.xlsx").read_bytes()), "later Upgrade")


def test_past_the_budget_the_first_scenarios_are_live(tmp_path):
    path = build(
        tmp_path, "many", f"{SIR} ; beta = {' & '.join(str(0.3 + k / 50) for k in range(8))}", " ".join("abcdefgh")
    )
    status = summary(path)["Status"]
    assert status[:3] == ["Live"] * 3 and status[-1] == "Values" and path.stat().st_size < 2e6
    assert "budget" in stored_values(path)["h", "A2"]


def solver_names(path):
    book = openpyxl.load_workbook(path)
    [sheet] = [sheet for sheet in book if "solver_opt" in sheet.defined_names]
    names = {
        name.removeprefix("solver_"): each for name, each in sheet.defined_names.items() if name.startswith("solver_")
    }
    assert all(each.hidden for each in names.values())
    cells = {name: sheet[next(names[name].destinations)[1].replace("$", "")] for name in ("opt", "adj")}
    return sheet, names["typ"].attr_text, cells


def test_solver_maximises_a_closed_form_or_seeks_a_target(books):
    sheet, goal, cells = solver_names(books["beds"][0])
    assert (sheet.title, goal, cells["opt"].data_type, cells["adj"].data_type) == ("Baseline", "1", "f", "n")
    sheet, goal, cells = solver_names(books["typed"][0])
    assert (sheet.title, goal, sheet.cell(cells["adj"].row, 1).value) == ("Inputs", "3", "contacts")


def test_formulas_read_like_their_equations(books):
    sheet = openpyxl.load_workbook(books["auto"][0])["Baseline"]
    slope = next(cell.column for cell in sheet[4] if cell.value == "k1 I")
    assert sheet.cell(5, slope).value == "=a*F5*G5-b*G5"
