import csv
import datetime
import io
import zipfile
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import reportgen
from reportgen import ScenarioError
from reportgen.analysis.tasks import tasks_of
from reportgen.formula.to_text import as_text
from reportgen.reading.files import read_bytes
from reportgen.scenario.plan import make_plan
from tests.support.formulas import trees
from tests.support.studies import SIR, SIR_PEAK, lacking, refusal, run, run_bytes

CLEAN = "name,value\nmodel,sir\nN,1000\nI(0),1\nbeta,0.3\ngamma,0.125\nt_end,200\ntitle,Població i epidèmia\n"
SPANISH = CLEAN.replace(",", ";").replace(".", ",")


def workbook(rows, first_sheet=None):
    book, output = openpyxl.Workbook(), io.BytesIO()
    if first_sheet:
        book.active.append([first_sheet])
    sheet = book.create_sheet() if first_sheet else book.active
    for row in rows:
        sheet.append(row)
    book.save(output)
    return output.getvalue()


ROWS = [
    ["model", "sir"],
    ["N", 1000],
    ["I(0)", 1],
    ["beta", 0.3],
    ["gamma", 0.125],
    ["t_end", 200],
    ["title", "Població i epidèmia"],
]


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252", "mac_roman", "cp850")),
        *(CLEAN.replace("\n", end) for end in ("\r", "\r\n", ",,\n", "\n,\n", " \n")),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        "".join(f'"{line}"\r\n' for line in CLEAN.splitlines()),
        CLEAN.removeprefix("name,value\n"),
        "".join(",".join(line.split(",")[::-1]) + "\n" for line in CLEAN.splitlines()),
        "Plan\nlabel," + CLEAN.replace("\n", "\nSome words,").removesuffix("Some words,"),
        "Plan; winter, 2027\nAuthor,someone\n\n" + CLEAN + "# checked, twice\nRates and sizes\n",
        "".join(f",{line}" for line in CLEAN.splitlines(True)),
        "sep=|\n" + CLEAN.replace(",", "|"),
        CLEAN.replace("1000", '"1,000"').replace("0.3", "30 %").replace("t_end", "T_END").replace("I(0)", "I (0)"),
        CLEAN.replace("1000", "1\u00a0000").replace("0.3", "０．５ − 2×10⁻¹").replace("gamma", "γ"),
        CLEAN.replace("0.3", '"0,3"').replace("0.125", '"0,125"'),
        SPANISH.replace("1000", "1.000").replace("name;value", "Parámetro;Valor"),
        SPANISH.replace("0,3", '"=IF(t<0;0,1;0,6*0,5)"'),
        SPANISH.replace("0,3", "IF(t < 0, 0, 0,3)"),
        SPANISH.replace("0,3", "MAX(0,1-0.7)"),
        SPANISH.replace("0,3", "MAX(0,1,0,3)"),
        "model,N,I,beta,gamma,t_end,title\nsir,1000,1,0.3,0.125,200,Població i epidèmia\n",
        "región;model;N;I;beta;gamma;t_end;title\nnorte;sir;1000;1;0,3;0,125;200;Població i epidèmia\n",
        workbook(ROWS),
        workbook([["Plan"], [], ["name", "value"], *ROWS], first_sheet="Read me"),
        workbook([*ROWS[:3], ["beta", "=B5*2.4"], ["gamma", "=1/8"], *ROWS[5:]]),
    ],
    ids=lambda content: repr(content[:12]),
)
def test_ordinary_files_give_the_clean_result(content):
    study = run_bytes(content)
    assert study.summary.peak_beds.tolist() == approx([SIR_PEAK], rel=1e-9)
    assert (study.title, study.warnings) == ("Població i epidèmia", [])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        (
            CLEAN.replace(",", ";").replace("1000", "1.000").replace("0.3", "3/10").replace("0.125", "1/8"),
            "B3 thousands",
        ),
        (CLEAN.replace("1000", '"1,000"').replace("0.3", "3/10").replace("0.125", "1/8"), "B3 thousands"),
        (CLEAN.replace("0.3", '"MIN(I, 1,000)"'), "B5 thousands"),
        (CLEAN.replace("0.3", '"MIN(I, 1,500)"'), "B5"),
        (CLEAN.replace("0.3", '"300/1,000"'), "B5 thousands"),
        (SPANISH.replace("0,3", "300/1.000"), "B5 thousands"),
        (CLEAN.replace("0.3", "0,3"), "C5 comma"),
        (CLEAN.replace("value", "value,unit").replace("0.3", "0,3"), "C5 comma"),
        (CLEAN.replace("value", "value,label").replace("0.3", "0,3"), "C5 comma"),
        (CLEAN.replace("value", "value,other").replace("0.3", "0,3,"), "C5 comma"),
        (CLEAN.replace("value", "value,other").replace("0.3", "0,03"), "C5 comma"),
        (CLEAN.replace("0.3", "IF(t < 9, 0.3, 0.1)"), "B5 C5 quot"),
        (CLEAN.replace("0.3", '"0.3'), "B5 quotation"),
        *(
            (CLEAN.replace("0.125", text), "B6 date")
            for text in ("08-Jan", "01-ago", "01/08/2026", "2026-01-08", "ene-08", "01/08/26")
        ),
        (CLEAN.replace("0.3", "#NAME?"), "B5 #NAME?"),
        (CLEAN.replace("0.3", "#¿NOMBRE?"), "B5 #¿NOMBRE?"),
        (CLEAN + "#NAME?,5\n", "A9 births"),
        (CLEAN.replace("beta", "?"), "A5 UTF-8"),
        (CLEAN + "start_date,01/02/2027\n", "B9 month"),
        (CLEAN + 'start_date,2027-01-01\ncontacts,"IF(t < 2027-02-01, 1, 0)"\n', "B10 DATE"),
        *(
            (CLEAN + f'start_date,2027-01-01\ncontacts,"{formula}"\n', "B10 DATE")
            for formula in ("IF(t<2027-02-15,1,0.5)", "IF(t<15/02/2027,1,0.5)", "IF(MAX(1,15/02/2027)>t,1,0)")
        ),
        *((SPANISH.replace("0,3", text), "B5 comma") for text in ("NORMAL(2,0,1)", "MIN(1,0,5)", "IF(t<30,0,3,0,1)")),
        ("<!DOCTYPE html>\n<p>model,sir</p>", "web page"),
        (CLEAN + "beta,0.4\n", "A5 A9"),
        *((SPANISH + f"contacts{rest}\n", "A9 separat") for rest in (",0.5", "=0,5", ": 0,5", " 50%", "\t0,5")),
        *((SPANISH + f"start_date;15/01/2027\nx;t < {day}\n", "B10 DATE") for day in ("15/02/27", "15-12-27", "30/06")),
        (SPANISH + 'description;"Mi plan\ncontacts;50%\nlanguage;"es"\n', "B9 quotation"),
        (SPANISH + "método;euler\n", "A9 'method'"),
        (SPANISH.replace("1000", "-5").replace("0,3", "2*(3").replace("200", "-1"), "B3 B5 B7"),
        (workbook([*ROWS[:4], ["gamma", datetime.date(2026, 1, 8)], *ROWS[5:]]), "B5 date"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "table"),
        (b"PK\x03\x04 and nothing more", "damaged"),
    ],
    ids=lambda each: repr(each[:12]),
)
def test_doubtful_files_are_refused_by_their_cell(content, words):
    assert not lacking(refusal(content.encode() if isinstance(content, str) else content), words)


@pytest.mark.parametrize(
    ("delimiter", "text"),
    [
        (",", "2027-02-13"),
        (",", "13/02/2027"),
        (",", "2/13/2027"),
        (",", "13 Feb 2027"),
        (",", '"February 13, 2027"'),
        (";", "13-feb-27"),
        (";", "13.02.2027"),
        (";", '"DATE(2027;2;13)"'),
    ],
)
def test_dates(delimiter, text):
    study = run_bytes(CLEAN.replace(",", delimiter) + f"start_date{delimiter}{text}\n")
    assert study.runs[0].table.date[0] == datetime.datetime(2027, 2, 13)


def test_an_ambiguous_date_is_day_first_with_semicolons():
    assert run_bytes(SPANISH + "start_date;01/02/2027\n").runs[0].table.date[0].month == 2


@pytest.mark.parametrize(
    ("rows", "cell"),
    [
        ("beta = 0 to 1 step 1e-12", "B5"),
        ("beta = 0 to 1 step 1e-3 ; gamma = 0 to 1 step 1e-4", "B6"),
        ("method = rk4 ; dt = 1e-6", "B9"),
        ("output_step = 1e-6", "B8"),
        ("method = gillespie ; replicates = 1e9", "B9"),
        ("beta = 0 to 1 step 1e-3 ; output_step = 1e-3", "B8"),
        ("beta = " + "(" * 3000 + "1" + ")" * 3000, "B5"),
        ("beta = " + "1 + " * 3000 + "1", "B5"),
        ("contacts = IF(MOD(t, 1e-7) < 5e-8, 1, 0)", "B7"),
        (" ; ".join(f"x{k} -> = x{k} ; x{k}(0) = 1" for k in range(600)), "A"),
    ],
    ids=lambda each: each[:20],
)
def test_limits(rows, cell):
    assert not lacking(refusal(f"{SIR} ; {rows}"), f"limit {cell}")


def test_files_past_a_limit():
    bomb = io.BytesIO(workbook(ROWS))
    with (
        zipfile.ZipFile(bomb, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/big.xml", "w") as part,
    ):
        for _ in range(210):
            part.write(b" " * 10**6)
    for content in (bomb.getvalue(), CLEAN.encode() + b"\n" * 20_000_000, CLEAN.encode() + b"x,1\n" * 300_000):
        assert "limit" in refusal(content)
    assert not lacking(refusal("model = plan.csv ; t_end = 1"), "B2 limit itself")


@pytest.mark.parametrize("key", ["model", "data"])
def test_other_files_are_local_and_never_quoted(key):
    assert "local" in refusal(f"{SIR} ; {key} = https://example.invalid/a.csv")
    message = refusal(f"{SIR} ; {key} = other.csv", other="password:hunter2\nroot,x,hunter2\n")
    assert "other.csv" in message and "hunter2" not in message


@given(
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252", "mac_roman"]),
    st.sampled_from(",;\t"),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.sampled_from(".,"),
    st.booleans(),
    st.lists(st.floats(-1e9, 1e9), min_size=1, max_size=4),
)
def test_a_table_reads_back_the_same_in_any_dialect(encoding, delimiter, end, quoting, mark, wide, numbers):
    rows = [["name", "value"], ["t_end", "0.5"], *([f"año{k}", repr(number)] for k, number in enumerate(numbers))]
    rows = [[key, value.replace(".", mark)] for key, value in rows]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=end, quoting=quoting).writerows(
        zip(*rows, strict=True) if wide else rows
    )
    assert list(run_bytes(text.getvalue().encode(encoding)).runs[0].values.values()) == numbers


def checked_or_refused(content):
    try:
        return len(tasks_of(make_plan(read_bytes("plan.csv", content), "plan", Path("nowhere")))) > 0
    except ScenarioError as error:
        return str(error).startswith("plan.csv")


_WORDS = (
    "name value unit model sir hospital t_end dt method data start_date beta R0 S(0) I dS/dt -> S(min) chart: t 1 0 "
    "0,5 1.000 1e308 2027-01-01 01/02/03 PEAK( FIT( SEEK( LAG( AT( UNIFORM( DATE( t_start replicates master β"
)
PIECES = [*',,,,;\t\n\n\n"#|()=%-.:[]', *_WORDS.split(), " to ", " step ", " vs "]
NOISE = st.lists(st.sampled_from(PIECES), max_size=14).map("".join)


@given(st.binary() | st.lists(st.sampled_from(PIECES)).map("".join).map(str.encode))
def test_any_bytes_are_a_plan_or_a_refusal(content):
    assert checked_or_refused(content)


@given(st.integers(0, len(CLEAN)), st.integers(0, 5), NOISE, st.sampled_from(PIECES), NOISE)
def test_any_edit_of_a_sound_file_is_a_plan_or_a_refusal(place, cut, noise, key, cell):
    extra = io.StringIO()
    csv.writer(extra).writerow([key, cell])
    assert checked_or_refused((CLEAN[:place] + noise + CLEAN[place + cut :]).encode())
    assert checked_or_refused((CLEAN + extra.getvalue()).encode())


@given(st.integers(0, 10**6), st.binary(min_size=1, max_size=4))
def test_any_damage_to_a_workbook_is_a_plan_or_a_refusal(place, noise):
    content = workbook(ROWS)
    place %= len(content)
    assert checked_or_refused(content[:place] + noise + content[place + len(noise) :])


@given(trees(leaves=6), st.sampled_from(["PEAK", "TOTAL", "FIRST_TIME", "SD"]))
def test_any_formula_is_solved_or_refused(tree, result):
    try:
        study = run(f"dx/dt = f ; f = {as_text(tree)} ; x(0) = 0.4 ; y = t ; z = 2 ; t_end = 2 ; r = {result}(f)")
    except ScenarioError as error:
        assert "plan.csv, B" in str(error)
    else:
        assert study.runs[0].table.x.notna().all()


def test_an_input_above_the_header_is_warned_of():
    assert "A1: 'contacts'" in run_bytes("contacts,50%\n" + CLEAN).warnings[0]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("hospitalised,0.8,%", "B8 0.8%"),
        ("burn_in,1,setmanes", "B8 converted"),
        ("gamma,0.9,1/week", "B8 converted"),
        ("hospitalised,0.8%,%", ""),
        ("hospitalised,0.8,", ""),
        ("share,5,%\nhospitalised,share/100,", ""),
        ("stay,1,weeks\ngamma,1/(7*stay),1/day", ""),
        ("gamma,0.1,per day", ""),
    ],
)
def test_a_number_that_leans_on_its_unit_is_warned_of(row, words, tmp_path):
    rows = "name,value,unit\nmodel,sir\nN,1000\nI(0),1\nbeta,0.3\nt_end,20,days\ntime_unit,day\n" + row
    study = run_bytes(rows + "\ngamma,0.1" * ("gamma" not in row))
    assert len(study.warnings) == bool(words) and not lacking(" ".join(study.warnings), words)
    rebuilt = reportgen.run(study.write(tmp_path, formats="xlsx")[0])
    assert len(rebuilt.warnings) == bool(words) and rebuilt.runs[0].values == study.runs[0].values
