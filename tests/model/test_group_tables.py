"""TABLE: a number for each member, from a file in any order and dialect."""

import pytest

import reportgen
from tests.support.studies import refusal, run, write

COLUMN = """
    groups: age  0-4, 5-9, Niños
    N[age]       TABLE(people.csv, population)
    all          SUM(N[*])
    t_end        1
"""
PEOPLE = "age,population\n5-9,20\nNiños,300\n0-4,1\n"
MATRIX = """
    groups: age  1, 2
    m[age, age]  TABLE(m.csv)
    one          m[1, 2]
    t_end        1
"""


def found(*tables, **files):
    study = run(*tables, **files)
    assert not study.warnings
    return study.runs[0].values


@pytest.mark.parametrize(
    "people",
    [
        PEOPLE,
        "Census of 2027\ncode;Edad;Population\n7;NINOS;300,0\n8;0 – 4;1\n9;5-9;20\n;Total;321\nSource: made up\n",
        "population\tage\n1\t0-4\n20\t5-9\n300\tNiños\n",
    ],
)
def test_a_column(people):
    numbers = found(COLUMN, people=people)
    assert [numbers[f"N[{member}]"] for member in ("0-4", "5-9", "Niños")] == [1, 20, 300]


@pytest.mark.parametrize("matrix", [",2,1\n2,4,3\n1,2,1\n", "from/to;1;2\n1;1;2,0\n2;3;4\n", "1,1,2\n01,1,2\n02,3,4\n"])
def test_a_matrix(matrix):
    numbers = found(MATRIX, m=matrix)
    assert [numbers[f"m[{row}, {column}]"] for row in "12" for column in "12"] == [1, 2, 3, 4]


def test_a_matrix_with_no_corner_cell_is_told_so():
    assert "Insert an empty cell before it" in refusal(MATRIX, m="1,2\n1,1,2\n2,3,4\n")


@pytest.mark.parametrize(
    ("call", "table"),
    [
        ("TABLE(m.csv)", "age,n,s\n1,1,2\n2,3,4\n"),
        ("TABLE(m.csv)", ",2,1\nn,3,1\ns,4,2\n"),
        ("TABLE(m.csv, x)", "zone,years,x\nn,1,1\ns,1,2\nn,2,3\ns,2,4\n"),
    ],
)
def test_two_kinds_either_way_round_or_as_a_list(call, table):
    numbers = found(f"groups: age  1, 2\ngroups: place  n, s\nm[age, place]  {call}\nx  m[1, n]\nt_end  1", m=table)
    assert [numbers[f"m[{age}, {place}]"] for age in "12" for place in "ns"] == [1, 2, 3, 4]


def test_a_matrix_as_a_list_has_its_rows_first():
    assert found(MATRIX, "m[age, age]  TABLE(m.csv, n)", m="from,to,n\n1,1,1\n2,1,3\n1,2,2\n2,2,4\n")["one"] == 2


def test_where_filters_the_files_that_have_its_column():
    people = "region,age,population\n" + "".join(f"{r},{a},{a * n}\n" for r, n in (("n", 1), ("s", 10)) for a in (1, 2))
    rows = MATRIX, "N[age]  TABLE(people.csv, population)", "all  SUM(N[*])"
    files = {"people": people, "m": ",1,2\n1,1,2\n2,3,4\n"}
    study = run(*rows, "where: region  n | s", **files)
    assert ([each.values["all"] for each in study.runs], list(study.warnings)) == ([3, 30], [])
    assert "more than one row for '1'" in refusal(*rows, **files)
    assert "regio" in refusal(*rows, "where: regio  n", **files)


def test_a_member_with_its_own_row_need_not_be_in_the_file():
    assert found(COLUMN, "N[0-4]  7", people=PEOPLE.replace("0-4,1\n", ""))["all"] == 327


def test_one_value_needs_no_groups():
    rows = "t_end  1\nN  TABLE(people.csv, population)\nx  2*N"
    assert found(rows, "where: age  5-9", people=PEOPLE)["x"] == 40
    assert "more than one row" in refusal(rows, people=PEOPLE)


def test_a_row_that_is_no_member_is_left_out_with_a_warning():
    [warning] = run(COLUMN, people=PEOPLE + "10-14,4000\n").warnings
    assert "people.csv also has '10-14'" in warning


@pytest.mark.parametrize(
    ("people", "phrases"),
    [
        (PEOPLE.replace("5-9", "5 to 9"), ["B3", "no row for '5-9'", "'5 to 9'"]),
        (PEOPLE.replace("5-9", "05-sep"), ["B3", "A2", "turned a range into a date"]),
        (PEOPLE.replace("5-9", "2026-09-05"), ["B3", "turned a range into a date"]),
        (PEOPLE + "5-9,7\n", ["B3", "A2 and A5"]),
        (PEOPLE.replace("20", "many"), ["people.csv, B2", "not a number"]),
        (PEOPLE.replace("20", ""), ["people.csv, B2", "empty"]),
        (PEOPLE.replace("20", "20,5"), ["people.csv, C2"]),
        (PEOPLE.replace("population", "populaton"), ["B3", "Did you mean 'populaton'"]),
        ("age,population\n", ["B3", "no rows"]),
    ],
)
def test_mistakes_in_a_column(people, phrases):
    message = refusal(COLUMN, people=people)
    assert [phrase for phrase in phrases if phrase not in message] == [], message


@pytest.mark.parametrize(
    ("matrix", "phrase"),
    [
        (",1,3\n1,1,2\n2,3,4\n", "no column for '2'"),
        (",1,2\n1,1,2\n3,3,4\n", "no row for '2'"),
        (",1,2,2\n1,1,2,2\n2,3,4,4\n", "heads both C1 and D1"),
        (",1,2\n1,1,2\n2,3,4\n2,3,4\n", "more than one row for '2'"),
        ("1,2\n5,6\n7,8\n", "has no"),
        ("1,2\n1,2\n2,1\n", "has no"),
    ],
)
def test_mistakes_in_a_matrix(matrix, phrase):
    assert phrase in refusal(MATRIX, m=matrix)


def test_a_column_of_codes_is_not_taken_for_the_members():
    rows = "groups: age  1, 2\nN[age]  TABLE(p.csv, n)\nx  N[1]\nt_end  1"
    assert found(rows, p="id,Age,n\n2,1,10\n1,2,20\n")["x"] == 10
    assert "'id' or 'years'" in refusal(rows, p="id,years,n\n2,1,10\n1,2,20\n")


def test_a_table_must_suit_its_key():
    assert "Name the column too" in refusal(COLUMN, "N[age]  TABLE(people.csv)", people=PEOPLE)
    assert "For a matrix" in refusal(MATRIX, "m[age, age]  TABLE(m.csv, x)", m="age,x\n1,5\n2,6\n")
    assert "no such file" in refusal(COLUMN)


def test_tables_travel_in_the_workbook(tmp_path):
    files = {"people.csv": "code,age,population\na,2,20\nb,1,1\n", "m.csv": ",2,1\n2,4,3\n1,2,1\n"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    rows = MATRIX, "N[age]  TABLE(people.csv, population)", "x  SUM(m[1, *]*N[*])"
    [workbook] = reportgen.run(write(tmp_path / "plan.csv", *rows)).write(tmp_path / "out", formats="xlsx")
    assert reportgen.run(workbook).runs[0].values["x"] == 41
