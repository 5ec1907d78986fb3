"""Files as people and spreadsheets really save them. Here the exact text matters, so it is given as such."""

import csv
import datetime
import io
import re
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
from tests.support.cases import cases
from tests.support.formulas import trees
from tests.support.studies import SIR, SIR_PEAK, refusal, run, run_bytes

CLEAN = """\
name,value
model,sir
N,1000
I(0),1
beta,0.3
gamma,0.125
t_end,200
title,Població i epidèmia
"""
SPANISH = CLEAN.replace(",", ";").replace(".", ",")
LINES = CLEAN.splitlines()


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
WORKBOOK = workbook(ROWS)


def with_beta(cell, text=CLEAN):
    """The file with this text in B5."""
    return re.sub(r"(?m)(?<=^beta.).*", lambda _: cell, text)


@cases(
    "content",
    utf8_with_a_mark=CLEAN.encode("utf-8-sig"),
    utf16=CLEAN.encode("utf-16"),
    utf16_with_no_mark=CLEAN.encode("utf-16-le"),
    windows=CLEAN.encode("cp1252"),
    mac=CLEAN.encode("mac_roman"),
    dos=CLEAN.encode("cp850"),
    cr=CLEAN.replace("\n", "\r"),
    crlf=CLEAN.replace("\n", "\r\n"),
    blank_columns=CLEAN.replace("\n", ",,\n"),
    blank_rows=CLEAN.replace("\n", "\n,\n"),
    trailing_spaces=CLEAN.replace("\n", " \n"),
    tabs=CLEAN.replace(",", "\t"),
    padded_cells=CLEAN.replace(",", " , "),
    each_line_quoted="".join(f'"{line}"\r\n' for line in LINES),
    no_header=CLEAN.removeprefix("name,value\n"),
    values_first="".join(",".join(reversed(line.split(","))) + "\n" for line in LINES),
    labels_first="Plan\nlabel,name,value\n" + "".join(f"Some words,{line}\n" for line in LINES[1:]),
    remarks_around=f"Plan; winter, 2027\nAuthor,someone\n\n{CLEAN}# checked, twice\nRates and sizes\n",
    from_column_b="".join(f",{line}\n" for line in LINES),
    declared_separator="sep=|\n" + CLEAN.replace(",", "|"),
    loosely_typed=with_beta("30 %").replace("1000", '"1,000"').replace("t_end", "T_END").replace("I(0)", "I (0)"),
    typeset=with_beta("０．５ − 2×10⁻¹").replace("1000", "1\u00a0000").replace("gamma", "γ"),
    quoted_decimal_commas=with_beta('"0,3"').replace("0.125", '"0,125"'),
    spanish=SPANISH.replace("1000", "1.000").replace("name;value", "Parámetro;Valor"),
    spanish_formula=with_beta('"=IF(t<0;0,1;0,6*0,5)"', SPANISH),
    commas_told_by_spaces=with_beta("IF(t < 0, 0, 0,3)", SPANISH),
    commas_told_by_a_point=with_beta("MAX(0,1-0.7)", SPANISH),
    commas_told_by_count=with_beta("MAX(0,1,0,3)", SPANISH),
    wide="model,N,I,beta,gamma,t_end,title\nsir,1000,1,0.3,0.125,200,Població i epidèmia\n",
    wide_and_named="región;model;N;I;beta;gamma;t_end;title\nnorte;sir;1000;1;0,3;0,125;200;Població i epidèmia\n",
    workbook=WORKBOOK,
    second_sheet=workbook([["Plan"], [], ["name", "value"], *ROWS], first_sheet="Read me"),
    sheet_formulas=workbook([*ROWS[:3], ["beta", "=B5*2.4"], ["gamma", "=1/8"], *ROWS[5:]]),
)
def test_ordinary_files_give_the_clean_result(content):
    study = run_bytes(content)
    assert study.summary.peak_beds.tolist() == approx([SIR_PEAK], rel=1e-9)
    assert (study.title, study.warnings) == ("Població i epidèmia", [])


def refusal_of(content):
    return refusal(content.encode() if isinstance(content, str) else content)


NO_DECIMALS = with_beta("3/10").replace("0.125", "1/8")
EITHER_MARK = "could have a decimal mark or a thousands mark"
EITHER_COMMA = "A comma between digits could be part of a number, or could separate two."


@cases(
    "content, message",
    empty=("", "plan.csv: The file is empty."),
    point_unsettled=(NO_DECIMALS.replace(",", ";").replace("1000", "1.000"), f"B3: '1.000' {EITHER_MARK}"),
    comma_unsettled=(NO_DECIMALS.replace("1000", '"1,000"'), f"B3: '1,000' {EITHER_MARK}"),
    thousand_or_arguments=(with_beta('"MIN(I, 1,000)"'), f"B5: {EITHER_COMMA}"),
    number_or_arguments=(with_beta('"MIN(I, 1,500)"'), f"B5: {EITHER_COMMA}"),
    decimals_in_normal=(with_beta("NORMAL(2,0,1)", SPANISH), f"B5: {EITHER_COMMA}"),
    decimals_in_min=(with_beta("MIN(1,0,5)", SPANISH), f"B5: {EITHER_COMMA}"),
    decimals_in_if=(with_beta("IF(t<30,0,3,0,1)", SPANISH), f"B5: {EITHER_COMMA}"),
    comma_in_a_formula=(with_beta('"300/1,000"'), "B5: '1,000' could hold a thousands mark"),
    point_in_a_formula=(with_beta("300/1.000", SPANISH), "B5: '1.000' could hold a thousands mark"),
    unclosed_quote=(with_beta('"0.3'), "B5: A quotation mark opens here and is never closed."),
    quote_closed_later=(
        SPANISH + 'description;"Mi plan\ncontacts;50%\nlanguage;"es"\n',
        "B9: A quotation mark opens here and is not closed in this row.",
    ),
    error=(with_beta("#NAME?"), "B5: The cell holds #NAME?: a spreadsheet has tried to calculate it"),
    error_in_spanish=(with_beta("#¿NOMBRE?"), "B5: The cell holds #¿NOMBRE?: a spreadsheet has tried to calculate it"),
    error_as_a_key=(
        CLEAN + "#NAME?,5\n",
        "A9: The key is '#NAME?': a spreadsheet has tried to calculate it. Type it again. "
        "Give a flow that starts with -> a name: 'births: -> S'.",
    ),
    lost_letter=(
        CLEAN.replace("beta", "?"),
        "A5: The key '?' has probably lost a letter such as β when the file was saved. "
        "Spell the name out (beta), or save as 'CSV UTF-8'.",
    ),
    doubtful_date=(CLEAN + "start_date,01/02/2027\n", "B9: The date '01/02/2027' could be day first or month first."),
    key_twice=(CLEAN + "beta,0.4\n", "A9: 'beta' is given twice, in A5 and A9."),
    translated_setting=(SPANISH + "método;euler\n", "A9: 'método' is not a setting. Did you mean 'method'?"),
    date_in_a_workbook=(
        workbook([*ROWS[:4], ["gamma", datetime.date(2026, 1, 8)], *ROWS[5:]]),
        "B5: '2026-01-08' is a date",
    ),
    web_page=("<!DOCTYPE html>\n<p>model,sir</p>", "plan.csv: The file is a web page, not a table."),
    picture=(b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "plan.csv: The file is not a table."),
    damaged=(b"PK\x03\x04 and nothing more", "plan.csv: The file is not an Excel workbook (.xlsx), or it is damaged."),
)
def test_doubtful_files_are_refused_by_their_cell(content, message):
    assert message in refusal_of(content)


@cases(
    "header, beta, cause",
    no_heading=("value", "0,3", "This cell is filled, but stands under no heading."),
    unit=("value,unit", "0,3", "The unit is a bare number, '3'."),
    label=("value,label", "0,3", "B5 and C5 look like one number, 0,3."),
    row_too_long=("value,other", "0,3,", "B5 and C5 look like one number, 0,3."),
    leading_zero=("value,other", "0,03", "B5 and C5 look like one number, 0,03."),
)
def test_a_number_split_by_its_decimal_comma_is_refused(header, beta, cause):
    message = refusal_of(with_beta(beta).replace("value", header))
    assert f"C5: {cause} A decimal comma has probably split the cell before it" in message


def test_a_formula_split_by_its_commas_is_refused():
    first, second = refusal_of(with_beta("IF(t < 9, 0.3, 0.1)")).splitlines()
    assert "B5: The formula ends too soon." in first
    assert 'If a "," has split it across cells, put it between quotation marks.' in first
    assert "C5: This cell is filled, but stands under no heading." in second


@pytest.mark.parametrize("date", ["08-Jan", "01-ago", "01/08/2026", "2026-01-08", "ene-08", "01/08/26"])
def test_a_fraction_that_became_a_date_is_refused(date):
    message = refusal_of(CLEAN.replace("0.125", date))
    assert f"B6: '{date}' is a date: a spreadsheet has probably turned a fraction into one." in message


DATED = CLEAN + "start_date,2027-01-01\n"
DATED_IN_SPANISH = SPANISH + "start_date;15/01/2027\n"


@cases(
    "content, date",
    iso=(DATED + 'contacts,"IF(t < 2027-02-01, 1, 0)"', "2027-02-01"),
    iso_with_no_spaces=(DATED + 'contacts,"IF(t<2027-02-15,1,0.5)"', "2027-02-15"),
    slashes=(DATED + 'contacts,"IF(t<15/02/2027,1,0.5)"', "15/02/2027"),
    after_a_comma=(DATED + 'contacts,"IF(MAX(1,15/02/2027)>t,1,0)"', "15/02/2027"),
    short_year=(DATED_IN_SPANISH + "x;t < 15/02/27", "15/02/27"),
    dashes=(DATED_IN_SPANISH + "x;t < 15-12-27", "15-12-27"),
    no_year=(DATED_IN_SPANISH + "x;t < 30/06", "30/06"),
)
def test_a_date_inside_a_formula_is_refused(content, date):
    assert f"B10: '{date}' would be read as arithmetic. Write a date as DATE(" in refusal_of(content)


@pytest.mark.parametrize("row", ["contacts,0.5", "contacts 50%", "contacts\t0,5"])
def test_a_row_with_another_separator_is_refused(row):
    shown = row.replace("\t", " ")
    assert f"A9: '{shown}' is not a key. Put the key and its value in separate cells" in refusal_of(SPANISH + row)


def test_mistakes_come_together_in_the_order_of_their_rows():
    content = with_beta("2*(3", SPANISH).replace("1000", "-5").replace("200", "-1")
    size, rate, end = refusal_of(content).splitlines()
    assert "B3: 'N' is -5, below its minimum of 0." in size
    assert "B5: The formula ends too soon." in rate
    assert "B7: 't_end' is -1." in end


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


@cases(
    "changes, message",
    one_sweep=("beta  0 to 1 step 1e-12", "B5: The sweep asks for more runs than the limit of 100,000."),
    two_sweeps=(
        """
        beta   0 to 1 step 1e-3
        gamma  0 to 1 step 1e-4
        """,
        "B6: The sweeps together go past the limit of 100,000 runs.",
    ),
    steps=(
        """
        method  rk4
        dt      1e-6
        """,
        "B9: The run needs 2e+08 steps, past the limit of 2,000,000.",
    ),
    rows=("output_step  1e-6", "B8: The table would have 2e+08 rows, past the limit of 1,000,000."),
    replicates=(
        """
        method      gillespie
        replicates  1e9
        """,
        "B9: 'replicates' is 1e+09. It must be within the limit of 1,000,000.",
    ),
    cells=(
        """
        beta         0 to 1 step 1e-3
        output_step  1e-3
        """,
        "B8: The tables of all runs and replicates are past the limit of 100,000,000 cells.",
    ),
    nesting=(f"beta  {'(' * 3000}1{')' * 3000}", "B5: The formula is nested deeper than the limit of 64 levels."),
    length=(f"beta  {'1 + ' * 3000}1", "B5: The cell is longer than the limit of 8,000 characters."),
    switches=(
        "contacts  IF(MOD(t, 1e-7) < 5e-8, 1, 0)",
        "B7: The formulas switch or turn more often than the limit of 100,000 times.",
    ),
    states=(
        "\n".join(f"x{k} ->  x{k}\nx{k}(0)  1" for k in range(600)),
        "A1002: The model has more states than the limit of 500.",
    ),
)
def test_limits(changes, message):
    assert message in refusal(SIR, changes)


def test_files_past_a_limit():
    bomb = io.BytesIO(WORKBOOK)
    with (
        zipfile.ZipFile(bomb, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/big.xml", "w") as part,
    ):
        for _ in range(210):
            part.write(b" " * 10**6)
    assert "unpacks to more than the limit of 200 MB." in refusal(bomb.getvalue())
    assert "plan.csv: The file is larger than the limit of 20 MB." in refusal_of(CLEAN + "\n" * 20_000_000)
    assert "A200001: The table is past the limit of 200,000 rows" in refusal_of(CLEAN + "x,1\n" * 300_000)


def test_a_model_that_includes_itself_is_refused():
    message = refusal("""
        model  plan.csv
        t_end  1
    """)
    assert "B2: The model includes itself, or goes past the limit of 8 included models." in message


@cases("key, cell", model=("model", "B2"), data=("data", "B8"))
def test_other_files_are_local_and_never_quoted(key, cell):
    address = "https://example.invalid/a.csv"
    assert f"{cell}: '{address}' is not a local file." in refusal(SIR, f"{key}  {address}")
    message = refusal(SIR, f"{key}  other.csv", other="password:hunter2\nroot,x,hunter2\n")
    assert f"{cell}: 'other.csv': This is not a" in message
    assert "hunter2" not in message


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
    writer = csv.writer(text, delimiter=delimiter, lineterminator=end, quoting=quoting)
    writer.writerows(zip(*rows, strict=True) if wide else rows)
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


@pytest.mark.slow
@given(st.integers(0, len(CLEAN)), st.integers(0, 5), NOISE, st.sampled_from(PIECES), NOISE)
def test_any_edit_of_a_sound_file_is_a_plan_or_a_refusal(place, cut, noise, key, cell):
    extra = io.StringIO()
    csv.writer(extra).writerow([key, cell])
    assert checked_or_refused((CLEAN[:place] + noise + CLEAN[place + cut :]).encode())
    assert checked_or_refused((CLEAN + extra.getvalue()).encode())


@given(st.integers(0, 10**6), st.binary(min_size=1, max_size=4))
def test_any_damage_to_a_workbook_is_a_plan_or_a_refusal(place, noise):
    place %= len(WORKBOOK)
    assert checked_or_refused(WORKBOOK[:place] + noise + WORKBOOK[place + len(noise) :])


@pytest.mark.slow
@given(trees(leaves=6), st.sampled_from(["PEAK", "TOTAL", "FIRST_TIME", "SD"]))
def test_any_formula_is_solved_or_refused(tree, result):
    table = f"""
        dx/dt  f
        f      {as_text(tree)}
        x(0)   0.4
        y      t
        z      2
        t_end  2
        r      {result}(f)
    """
    try:
        study = run(table)
    except ScenarioError as error:
        assert "plan.csv, B" in str(error)
    else:
        assert study.runs[0].table.x.notna().all()


def test_an_input_above_the_header_is_warned_of():
    assert "A1: 'contacts'" in run_bytes("contacts,50%\n" + CLEAN).warnings[0]


@cases(
    "changes, messages",
    percent_as_a_unit=(
        """
        gamma         0.1
        hospitalised  0.8  %
        """,
        ["B9: the unit % does not divide by 100, so 'hospitalised' is 0.8 of the whole. If you mean 0.8%, type"],
    ),
    time_in_weeks=(
        """
        gamma    0.1
        burn_in  1  setmanes
        """,
        ["B9: 'burn_in' has the unit 'setmanes', but the time unit is 'day', and nothing is converted."],
    ),
    rate_in_weeks=(
        "gamma  0.9  1/week",
        ["B8: 'gamma' has the unit '1/week', but the time unit is 'day', and nothing is converted."],
    ),
    percent_in_the_cell=(
        """
        gamma         0.1
        hospitalised  0.8%  %
        """,
        [],
    ),
    no_unit=(
        """
        gamma         0.1
        hospitalised  0.8  ""
        """,
        [],
    ),
    percent_converted=(
        """
        gamma         0.1
        share         5  %
        hospitalised  share/100
        """,
        [],
    ),
    weeks_converted=(
        """
        stay   1           weeks
        gamma  1/(7*stay)  1/day
        """,
        [],
    ),
    rate_in_days=("gamma  0.1  per day", []),
)
def test_a_number_that_leans_on_its_unit_is_warned_of(changes, messages, tmp_path):
    with_units = """
        name       value  unit
        model      sir
        N          1000
        I(0)       1
        beta       0.3
        t_end      20     days
        time_unit  day
    """
    study = run(with_units, changes)
    for message, warning in zip(messages, study.warnings, strict=True):
        assert message in warning
    rebuilt = reportgen.run(*study.write(tmp_path, formats="xlsx"))
    assert len(rebuilt.warnings) == len(messages)
    assert rebuilt.runs[0].values == study.runs[0].values
