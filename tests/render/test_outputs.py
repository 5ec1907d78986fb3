import csv
import html
import io
import json
import re
import string
from email import message_from_bytes, policy

import openpyxl
import pytest
from pytest import approx

from reportgen.catalogues import catalogue, catalogue_of_refusals
from reportgen.language import Language
from reportgen.render.workbook import book
from tests.support.cases import cases, slow
from tests.support.messages import messages
from tests.support.office import parts_of, stored_values, summary
from tests.support.pages import page_faults
from tests.support.studies import SIR, SIR_PEAK, document, run, run_bytes
from tests.support.workbook_checks import faults

ALL = "xlsx,html,eml,json,csv"


def written(folder, study, **options):
    """The outputs' paths by their endings, such as ".html" and ".summary.csv"."""
    return {"".join(path.suffixes): path for path in study.write(folder, **options)}


def test_json_is_the_same_bytes_wherever_and_in_whatever_language(tmp_path):
    uncertain = """
        beta   UNIFORM(0.2, 0.4)
        spare  1
        never  FIRST_TIME(I < 0)
    """

    def built_in(language):
        [path] = run(SIR, uncertain).write(tmp_path / language, formats="json", language=language)
        return path.read_bytes()

    english = built_in("en")
    assert english == built_in("ca")
    assert b"tmp" not in english
    [found] = json.loads(english)["runs"]
    assert found["values"]["never"] is None
    assert set(found["spread"]["peak_beds"]) == {"sd", "p05", "p95", "answered"}
    assert list(found["table"])[:5] == ["t", "S", "S.sd", "S.p05", "S.p95"]


def test_a_series_with_no_value_at_an_instant_is_null():
    study = run("""
        y            1/t
        t_end        2
        output_step  1
    """)
    assert document(study)["runs"][0]["table"]["y"] == [None, 1, 0.5]


@cases(
    "name",
    formula="=1+1",
    script="<script>alert(1)</script>",
    mathtext=slow("$5 to $x^{"),
    underscore=slow("_hidden"),
    reserved_sheet=slow("History"),
    forbidden_in_a_sheet="'a/b'[*]",
    other_scripts=slow("北京 مرحبا 😀"),
    our_own_sheet=slow("Inputs"),
    rich_text=slow("<r>x</r>"),
    array_formula=slow("{=A1}"),
    address=slow("A1!$B$2"),
)
def test_users_text_stays_text(tmp_path, name):
    text = io.StringIO()
    rows = [
        ["name", name, "other", "label", "unit"],
        ["title", f"{name}\r\nBcc: a@b.c"],
        ["y", "t", "2*t", name, name],
        ["p", "PEAK(y)", "", name],
        ["t_end", 1, 1],
        [f"chart: {name}", "y"],
    ]
    csv.writer(text).writerows(rows)
    files = written(tmp_path, run_bytes(text.getvalue()), formats=ALL)

    page = files[".html"].read_text("utf-8")
    assert "<script" not in page
    assert name in html.unescape(page)

    message = message_from_bytes(files[".eml"].read_bytes(), policy=policy.default)
    assert message["Subject"].startswith(name)
    assert "Bcc" not in message

    workbook = openpyxl.load_workbook(files[".xlsx"])
    cells = [cell for sheet in workbook for row in sheet.iter_rows() for cell in row if cell.value == name]
    assert cells
    assert {cell.data_type for cell in cells} == {"s"}
    assert not list(faults(files[".xlsx"]))

    first, *_ = csv.DictReader(files[".summary.csv"].read_text("utf-8-sig").splitlines())
    assert first["scenario"] == (f"'{name}" if name.startswith("=") else name)


@pytest.mark.slow
def test_long_words_and_other_scripts_fit_a_phone(tmp_path, browser):
    study = run(f"""
        name        北京  {"n" * 120}
        title       {"W" * 200}
        {"y" * 90}  t   2*t
        t_end       1
    """)
    [page] = study.write(tmp_path, formats="html")
    assert not page_faults(browser, page.read_text("utf-8"))


@pytest.mark.parametrize("code", ["es", "ca"])
def test_every_sentence_is_translated_with_its_placeholders(code):
    def fields(text):
        return {field for _, field, _, _ in string.Formatter().parse(text)} - {None}

    translated = catalogue(code) | catalogue_of_refusals(code)
    assert set(translated) == set(messages())
    assert [message for message, text in translated.items() if fields(text) != fields(message)] == []


@cases("code, headline, month", es=("es", "un máximo de", "mar"), ca=slow("ca", "un màxim de", "març"))
def test_a_whole_report_in_another_language(tmp_path, code, headline, month):
    changes = f"""
        N           1e5
        start_date  2027-01-01
        spare       1
        language    {code}
    """
    files = written(tmp_path, run(SIR, changes), formats=ALL)

    page = re.sub(r"(?s)<style>.*</style>|<[^>]+>", " ", files[".html"].read_text("utf-8"))
    assert re.search(rf"{headline} 21\.85\d .* {month} 2027", page)
    assert "0,125" in page

    cells = [str(value) for (sheet, _), value in stored_values(files[".xlsx"]).items() if sheet != "reportgen"]
    english = re.compile(r"\b(?:the|of|and|is|Run|Time|Value|Peak)\b")
    assert not english.findall(" ".join([html.unescape(page), *cells]))

    header, row, *_ = files[".summary.csv"].read_bytes().decode().split("\r\n")
    assert header.startswith("\ufeffscenario;N;")
    assert ";0,125;" in row


@pytest.mark.slow
def test_csv_tables_open_as_numbers_in_a_spanish_spreadsheet(tmp_path, office):
    table = written(tmp_path, run(SIR), formats="csv", language="es")[".summary.csv"]
    [opened] = office.convert([table], tmp_path / "opened", reading="CSV:59,34,76,1,,3082")
    assert approx(SIR_PEAK) in stored_values(opened).values()


@pytest.mark.parametrize(
    ("value", "english", "spanish"),
    [
        (1234567.8, "1,234,568", "1.234.568"),
        (-0.012345678, "−0.01235", "−0,01235"),
        (1.566e-35, "1.566×10⁻³⁵", "1,566×10⁻³⁵"),
        (499.99999, "500", "500"),
    ],
)
def test_numbers(value, english, spanish):
    assert (Language("en").number(value), Language("es").number(value)) == (english, spanish)


def test_a_table_too_long_for_the_workbook_is_not_cut_silently(tmp_path, monkeypatch):
    monkeypatch.setattr(book, "VALUE_BUDGET", 1000)
    study = run("""
        -> X         1
        X(0)         0
        method       gillespie
        t_end        1
        output_step  0.0001
    """)
    [path] = study.write(tmp_path, formats="xlsx")
    assert any("10,001 rows" in label for label in summary(path))


@pytest.mark.parametrize(("step", "is_cut"), [(0.0001, True), (0.001, False)])
def test_a_live_sheet_with_fewer_rows_than_the_table_says_so(tmp_path, step, is_cut):
    study = run(f"""
        x'           1 - x
        x(0)         0
        t_end        1
        output_step  {step}
    """)
    [path] = study.write(tmp_path, formats="xlsx")
    shown = summary(path)
    assert shown["Status"][0] == "Live"
    assert any("--format csv" in label for label in shown) == is_cut


@cases("result, lines", same_for_every_b=("a", 1), apart=("a + b", 3))
def test_lines_that_coincide_are_drawn_as_one(tmp_path, result, lines):
    study = run(f"""
        a         1 | 2 | 3
        b         1 | 2 | 3
        y         b*t
        r         {result} + 0*FINAL(y)
        t_end     1
        chart: R  r vs a
    """)
    files = written(tmp_path, study, formats="xlsx,html")
    chart = parts_of(files[".xlsx"])["xl/charts/chart1.xml"]  # The Summary's, which comes first.
    assert chart.count("<c:ser>") == lines
    assert ("coincide" in files[".html"].read_text("utf-8")) == (lines == 1)


@cases(
    "table",
    nothing="t_end  1",
    only_constants="""
        k      2
        twice  2*k
        t_end  1
    """,
    gaps_on_log_axes="""
        y         SQRT(t - 1)
        t_end     2
        p         PEAK(y)
        chart: a  y [log] [log x]
    """,
    all_zero="""
        y         0*t
        t_end     2
        chart: a  y [log]
        chart: b  y vs y
        chart: c  histogram y
    """,
    no_outbreak=slow(f"""
        {SIR}
        I(0)  0
    """),
    before_excels_dates=slow(f"""
        {SIR}
        start_date  1665-06-01
        time_unit   week
    """),
    hours=slow(f"""
        {SIR}
        start_date  2027-01-01
        time_unit   hour
        t_end       30
    """),
    two_sweeps=slow(f"""
        {SIR}
        beta   0.1 to 0.5 step 0.02
        gamma  0.1 | 0.2
    """),
    models_and_methods=slow(f"""
        {SIR}
        model     sir | sis
        method    auto | gillespie
        chart: a  peak_beds vs method
        chart: b  I vs S
        chart: c  distribution I
    """),
    master=slow(f"""
        {SIR}
        N       30
        method  master
    """),
    uncertain_and_random=slow(f"""
        {SIR}
        beta        NORMAL(0.3, 0.02)
        method      tau_leap
        replicates  20
        chart: a    peak_beds vs beta
    """),
    held_on_a_threshold=slow(f"""
        {SIR}
        contacts  IF(I > 50, 0.2, 1)
    """),
)
def test_unusual_studies_have_sound_outputs(tmp_path, table):
    files = written(tmp_path, run(table), formats="xlsx,html,json,csv")
    assert not list(faults(files[".xlsx"]))
    without_images = re.sub(r'"data:[^"]*"', "", files[".html"].read_text("utf-8"))
    assert not re.search(r"\b(nan|inf|None)\b", without_images)
