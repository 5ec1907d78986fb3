"""Merged cells and further sheets, in both formats of workbook; and .ods as LibreOffice writes it."""

import datetime
import io
import zipfile

import pytest
import xlsxwriter

import reportgen
from reportgen.reading.files import read_bytes
from tests.support.studies import SIR, SIR_PEAK, refusal, run, write

ROWS = [["model", "sir"], ["N", 1000], ["I(0)", 1], ["beta", 0.3], ["gamma", 0.125], ["t_end", 200]]
TABLE = [["name", "value"], *ROWS]
pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("sheets")]  # LibreOffice saves their files, once.

FORMATS = pytest.mark.parametrize("ending", ["xlsx", "ods"])


def workbook(path, sheets, dress=lambda book, sheet: None):
    with xlsxwriter.Workbook(path, {"default_date_format": "dd/mm/yy"}) as book:
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for index, row in enumerate(rows):
                sheet.write_row(index, 0, row)
        dress(book, book.worksheets()[0])
    return path


def merged(book, sheet):
    for area, value in {"A1:E1": "Winter plan", "C6:D6": 0.5, "D7:E7": 0.25, "B9:B10": "50%"}.items():
        sheet.merge_range(area, value, book.add_format())


def typed(book, sheet):
    sheet.write("B8", 0.05, book.add_format({"num_format": "0%"}))
    sheet.write("B4", 1, book.add_format({"num_format": "dd/mm/yy"}))
    sheet.write("B6", 0.125, book.add_format({"num_format": "0.0"}))
    sheet.write_comment("B2", "A comment")
    sheet.set_row(2, options={"level": 1})
    sheet.repeat_rows(0)
    book.define_name("days", "=Rates!$B$1")
    book.worksheets()[2].hide()


@pytest.fixture(scope="module")
def books(office, tmp_path_factory):
    folder = tmp_path_factory.mktemp("books")
    scenarios = [[], ["name", "value", "A", "B", "unit"], *ROWS, ["contacts"], ["hospitalised"]]
    varied = [
        ["name", "value", "same", "slow"],
        *ROWS[:3],
        ["beta", "=MAX(B6*2.4,0.1)"],
        ["gamma", 0, 0.125, "=1/Rates!B1"],
        ["t_end", 200, 200, 200],
        ["hospitalised"],
        [],
        [],
        ["start_date", datetime.date(2027, 1, 15)],
        ["title", "Two  spaces"],
        ["contacts", "=IF(t<500,1,0.5)"],
    ]
    observed = [["t", "I"], [1, 2], [None, 3], [2, 4], [2, 4], [3, 5]]
    notes = [["Model: SIR"], ["beta", "From the survey of contacts"], ["Total", 12]]
    paths = [
        workbook(folder / "merged.xlsx", {"Plan": scenarios}, merged),
        workbook(folder / "typed.xlsx", {"Plan": varied, "Rates": [["gamma", 10]], "Old": TABLE}, typed),
        workbook(folder / "more.xlsx", {"Plan": TABLE, "More": [[], ["contacts", 0.8]]}),
        workbook(folder / "across.xlsx", {"Plan": TABLE, "More": [["scenario", "contacts"], ["low", 0.8]]}),
        workbook(folder / "notes.xlsx", {"Notes": notes, "Plan": TABLE, "Cases": observed, "Empty": []}),
        workbook(folder / "seen.xlsx", {"Cases": observed}, lambda book, sheet: sheet.merge_range("A2:A3", 1, None)),
        *run(SIR, "t_end  20").write(folder, formats="xlsx"),
    ]
    office.convert(office.convert(paths, folder, to="ods")[1:2], folder)  # So that its formulas have saved values.
    return folder


@pytest.mark.slow
@FORMATS
def test_a_merged_value_holds_for_all_that_it_covers(books, ending):
    study = reportgen.run(books / f"merged.{ending}")
    found = [[each.values[name] for name in ("beta", "gamma", "hospitalised")] for each in study.runs]
    assert found == [[0.3, 0.125, 0.5], [0.5, 0.125, 0.5], [0.5, 0.25, 0.5]]
    assert not study.warnings


@pytest.mark.slow
@FORMATS
def test_values_are_read_as_stored_and_formulas_as_the_sheet_means_them(books, ending):
    study = reportgen.run(books / f"typed.{ending}")
    same, slow = (each.values for each in study.runs)
    assert same["peak_beds"] == pytest.approx(0.05 * SIR_PEAK)
    assert (slow["gamma"], slow["beta"]) == pytest.approx((0.1, 0.3))
    assert not study.warnings
    texts = {
        cell.address: cell.text
        for row in read_bytes("x", (books / f"typed.{ending}").read_bytes()).rows
        for cell in row.values()
    }
    assert [texts[each] for each in ("B8", "B11", "B12")] == ["5%", "2027-01-15", "Two  spaces"]


@FORMATS
@pytest.mark.parametrize(("name", "cell"), [("more", "A2"), ("across", "B1")])
def test_rows_on_another_sheet_get_a_warning(books, ending, name, cell):
    [warning] = reportgen.run(books / f"{name}.{ending}").warnings
    assert f"{cell} of the sheet 'More' holds 'contacts'" in warning


@FORMATS
def test_sheets_of_notes_and_observations_get_none(books, ending):
    assert not reportgen.run(books / f"notes.{ending}").warnings


@pytest.mark.slow
@FORMATS
def test_observations_may_share_a_merged_time_and_survive_a_rebuild(books, ending, tmp_path):
    (tmp_path / f"seen.{ending}").write_bytes((books / f"seen.{ending}").read_bytes())
    study = reportgen.run(write(tmp_path / "fit.csv", SIR, "t_end  5", "beta  FIT(0.3)", f"data  seen.{ending}"))
    [book] = study.write(tmp_path / "out", formats="xlsx")
    expected = run(SIR, "t_end  5", "beta  FIT(0.3)", "data  seen.csv", seen="t,I\n1,2\n1,3\n2,4\n2,4\n3,5")
    for each in (study, reportgen.run(book)):
        assert each.runs[0].values["beta"] == pytest.approx(expected.runs[0].values["beta"])


def test_our_own_workbook_may_be_saved_as_ods(books):
    assert reportgen.run(books / "plan.ods").runs[0].values == run(SIR, "t_end  20").runs[0].values


def ods_with(books, old, new):
    output = io.BytesIO()
    with zipfile.ZipFile(books / "more.ods") as source, zipfile.ZipFile(output, "w") as target:
        target.writestr("mimetype", source.read("mimetype"))
        target.writestr("content.xml", source.read("content.xml").decode().replace(old, new, 1))
    return output.getvalue()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("<table:table-row ", '<table:table-row table:number-rows-repeated="999999999" ', "past the limit"),
        ("<table:table-cell ", '<table:table-cell table:number-columns-repeated="999999999" ', "past the limit"),
        (">sir<", '>s<text:s text:c="999999999"/>r<', "B2: The cell is longer than the limit"),
        ("<office:document-content", "<!DOCTYPE a><office:document-content", "is damaged, or has a password"),
        ("</office:body>", "", "is damaged, or has a password"),
    ],
)
def test_an_ods_that_is_too_large_or_damaged_is_refused(books, old, new, words):
    assert words in refusal(ods_with(books, old, new))
