"""Data files as they are downloaded: which columns and rows are read, and as what."""

import datetime
import json
import pickle
import random
from unittest import mock

import openpyxl
import pytest
from pytest import approx

import reportgen
from reportgen import limits
from reportgen.app import jobs
from reportgen.language import ENGLISH
from reportgen.model.observed import Scatter
from reportgen.reading import files
from reportgen.scenario.library import Library
from reportgen.scenario.observations import earliest_date
from reportgen.scenario.plan import load_plan
from tests.support.cases import cases
from tests.support.studies import invoke, refusal, run, write

LINE = """
    y           a + b*t
    a           FIT(1)
    b           FIT(1)
    t_end       100
    data        seen.csv
    start_date  2027-01-01
"""
NO_CALENDAR = 'start_date  ""'
BEDS = "observed: y  Beds"
PLACES = """\
date,code,Region name,Beds,tests
2027-01-03T18:00:00,01,North,14,5
2027-01-03T18:00:00,02,"South, Islands",26,6
2027-01-01T17:00:00,01,North,10,7
2027-01-01T17:00:00,02,"South, Islands",20,8
2027-01-02T18:00:00,01,North,12,9
2027-01-02T18:00:00,02,"South, Islands",23,1
2026-12-30T18:00:00,03,Àneu,1,2
"""
NORTH = [(0, 10), (1, 12), (2, 14)]
SOUTH = [(0, 20), (1, 23), (2, 26)]


@pytest.fixture
def plan(tmp_path):
    def load(data, *tables):
        (tmp_path / "seen.csv").write_text(data, "utf-8")
        return load_plan(write(tmp_path / "plan.csv", LINE, *tables))

    return load


def points(plan, scenario=0):
    observed = plan.scenarios[scenario].variants[0].model.observed[0]
    return list(zip(observed.times.tolist(), observed.values.tolist(), strict=True))


def warned(plan):
    return " ".join(map(ENGLISH, plan.warnings))


@cases(
    "data, rows",
    row_numbers=(",date,y\n0,2027-01-03,5\n1,2027-01-10,6\n", ""),
    place_first=("region,date,y\nNorth,2027-01-03,5\nNorth,2027-01-10,6\n", ""),
    code_first=("INE,date,y\n8,2027-01-03,5\n8,2027-01-10,6\n", ""),
    date_last=("y,date\n5,2027-01-03\n6,2027-01-10\n", ""),
    week_number_first=("week,date,y\n53,2027-01-03,5\n1,2027-01-10,6\n", ""),
    days_that_agree=("day,date,y\n2,2027-01-03,5\n9,2027-01-10,6\n", ""),
    iso_weeks=("week,y\n2026-W53,5\n2027-W01,6\n", ""),
    spanish_weeks=("semana;y\n2026-S53;5\n2027-S01;6\n", ""),
    bare_weeks=("year_week,y\n2026-53,5\n2027-01,6\n", ""),
    year_and_week=("any;setmana;y\n2026;53;5\n2027;1;6\n", ""),
    bare_dates=("fecha,y\n20270103,5\n20270110,6\n", ""),
    serial_numbers=("date,y\n46390,5\n46397,6\n", ""),
    zones=("date,y\n2027-01-03T23:30:00-05:00,5\n2027-01-10 00:10:00 UTC,6\n", ""),
    day_first=("Data;Beds\n10/01/2027;6,0\n03/01/2027;5\n", BEDS),
    order_from_another_place=("p,date,y\nA,01/03/2027,5\nA,01/10/2027,6\nB,01/17/2027,7\n", "where: p  A"),
    date_of_download=("updated,week ending,Beds\n2027-02-01,2027-01-03,5\n2027-02-01,2027-01-10,6\n", BEDS),
    named=("from,to,Beds\n2026-12-28,2027-01-03,5\n2027-01-04,2027-01-10,6\n", BEDS + "\nobserved: t  to"),
    no_calendar=("id,day,date,Beds\n1,2,2027-01-03,5\n2,9,2027-01-10,6\n", f"{BEDS}\n{NO_CALENDAR}"),
    titles_totals_and_notes=(
        "Bed report\nUpdated;15/01/2027\n\nArea;Day;Beds\n;;people\nA;03/01/2027;5\nA;10/01/2027;6\nTotal;;11\n\n"
        "1;Provisional figures\nSource: the ministry; 2027\n",
        BEDS,
    ),
    row_of_units=("date,Beds,tests\n,people,-\n2027-01-03,5,1\n2027-01-10,6,1\n", BEDS),
    bracketed_units=("t,y\n(days),(mg)\n2,5\n9,6\n", ""),
    total_in_a_plain_table=("t,y\n2,5\n9,6\nTotal,11\n", ""),
    empty_at_first=("date,Beds\n2027-01-01,\n2027-01-02,NA\n2027-01-03,5\n2027-01-10,6\n", BEDS),
    sum_of_columns=("date,A + B,C\n2027-01-03,4,1\n2027-01-10,2,4\n2027-01-11,,4\n", "observed: y  A + B + C"),
    loose_heading=('Fecha;" Camas  ocupación "\n03/01/2027;5\n10/01/2027;6\n', "observado: y  camas ocupacion"),
    headed_value=('"X","date","value"\n2,"2027-01-03",5\n5,"2027-01-10",6\n', "observed: y  value"),
    two_conditions=(
        "date,p,age,y\n2027-01-03,A,0-14,5\n2027-01-03,A,65+,1\n2027-01-03,B,0-14,2\n2027-01-10,A,0-14,6\n",
        "where: p  A\nwhere: age  0-14",
    ),
)
def test_a_download_is_read_quietly(plan, data, rows):
    read = plan(data, rows)
    assert points(read) == [(2, 5), (9, 6)]
    assert not warned(read)


@cases(
    "row, expected",
    name=("where: Region name  North", NORTH),
    comma=("where: Region name  South, Islands", SOUTH),
    case_and_accents=("where: region NAME  aneu", [(-2, 1)]),
    code=("where: code  02", SOUTH),
    code_without_its_zero=("where: code  1", NORTH),
)
def test_where_chooses_a_place(plan, row, expected):
    assert points(plan(PLACES, BEDS, row)) == expected


@cases(
    "data, rows, phrase, expected",
    units=("t,y,z\n1,5,3 mg\n2,6,4 mg\n", "z  2*y", "C2: '3 mg' is not a number", [(1, 5), (2, 6)]),
    units_and_no_series=("t,y,Dose\n1,5,3 mg\n2,6,4 mg\n", "", "'Dose' is skipped", [(1, 5), (2, 6)]),
    suppressed=("t,y\n1,<5\n2,<5\n3,7\n", "", "left out (2 in all)", [(3, 7)]),
    one_slip=("t,y\n1,5\n2,6O\n3,7\n", "", "B3: '6O' is not a number", [(1, 5), (3, 7)]),
    weeks_as_they_stand=("week,y\n1,5\n2,6\n", "", "headed 'week'", [(1, 5), (2, 6)]),
    weeks_converted=("week,Beds\n1,5\n2,6\n", BEDS, "so 1 is t = 7", [(7, 5), (14, 6)]),
    weeks_begin_again=("week,y\n52,5\n1,6\n2,7\n", "time_unit  week", "A3: the weeks", [(1, 6), (2, 7), (52, 5)]),
    own_time_first=("elapsed,date,y\n1,2027-01-01,5\n2.5,2027-01-02,6\n", "", "'observed: t'", [(1, 5), (2.5, 6)]),
    row_number=(",date,y\n0,2027-01-03,5\n1,2027-01-10,6\n", NO_CALENDAR, "'start_date'", [(0, 5), (1, 6)]),
    days_that_disagree=("day,date,y\n1,2027-01-01,5\n2,2027-01-02,6\n", "", "'observed: t'", [(1, 5), (2, 6)]),
    two_dates=(
        "from,to,Beds\n2027-01-01,2027-01-07,5\n2027-01-08,2027-01-14,6\n",
        BEDS,
        "read from 'from', but 'to'",
        [(0, 5), (7, 6)],
    ),
    undated=("date,Beds\n2027-01-02,5\nNC,9\n2027-01-03,6\n", BEDS, "A3: rows with no time", [(1, 5), (2, 6)]),
    revised=("date,Beds\n2027-01-02,5\n2027-01-02,6\n", BEDS, "A3: the date is the same as in A2", [(1, 5), (1, 6)]),
    respelt=("t,p,y\n1,Girona,5\n2,GIRONA,6\n", "where: p  Girona", "have 'GIRONA'", [(1, 5)]),
    places_at_different_hours=(
        "date,p,y\n2027-01-01 06:00,A,5\n2027-01-01 12:00,B,6\n",
        "",
        "'where: p'",
        [(0.25, 5), (0.5, 6)],
    ),
    nothing_fitted=("t,y\n1,5\n", "a  1\nb  2", "B6: the data are drawn beside the model", [(1, 5)]),
    noise_of_nothing=("t,y\n1,5\n", "z  2*y\nnoise: z  counts", "'noise: z' changes nothing", [(1, 5)]),
)
def test_what_is_in_doubt_is_read_with_a_warning(plan, data, rows, phrase, expected):
    read = plan(data, rows)
    assert points(read) == expected
    assert phrase in warned(read)


def test_pooled_places_are_named_by_their_words_or_else_their_code(plan):
    assert "'where: Region name'" in warned(plan(PLACES, BEDS))
    assert "'where: code'" in warned(plan("t,code,n,Beds\n1,1,7,5\n1,2,8,6\n2,1,9,7\n2,2,3,8\n", BEDS))


def test_repeated_measurements_with_a_remark_are_no_places(plan):
    assert not warned(plan("t,y,remark\n1,5,\n1,6,cloudy\n2,7,\n2,8,\n"))


def test_timestamps_keep_their_hour_where_it_matters(plan):
    assert points(plan("date,y\n2027-01-01 06:00,5\n2027-01-01 18:00,6\n")) == [(0.25, 5), (0.75, 6)]
    assert points(plan("date,y\n2027-01-01 06:00,5\n2027-01-02 06:00,6\n", "time_unit  hour")) == [(6, 5), (30, 6)]


@cases("delimiter, thousand", spanish=(";", "1.{:03}"), english=(",", '"1,{:03}"'))
def test_counts_that_pass_a_thousand_settle_their_mark(plan, delimiter, thousand):
    counts = ["870", "910", "985", *map(thousand.format, [20, 234, 500])]
    lines = [delimiter.join([str(day), "41.38", count]) for day, count in enumerate(counts)]
    read = plan("\n".join([delimiter.join(["t", "lat", "Beds"]), *lines]), BEDS)
    assert [value for _, value in points(read)] == [870, 910, 985, 1020, 1234, 1500]


@cases(
    "data, rows, message",
    no_such_place=(PLACES, "where: Region name  Nort", "B9: No row of seen.csv has 'Nort' under 'Region name'. Did"),
    part_of_a_name=(PLACES, "where: Region name  Islands", "Did you mean 'South, Islands'?"),
    no_such_pair=(PLACES, "where: code  1\nwhere: Region name  Àneu", "B10: No one row of seen.csv has '1' under"),
    no_such_heading=(PLACES, "where: Region  North", "A9: No column of seen.csv is headed 'Region'."),
    misspelt_column=(PLACES, "observed: y  Bed", "B8: No column of seen.csv is headed 'Bed'. Did you mean 'Beds'?"),
    no_such_series=(PLACES, "observed: z  tests", "A9: 'z' is not a series of the model."),
    column_of_text=(PLACES, "observed: y  Region name", "B8: The rows that are read have no number under"),
    heading_twice=("t,Beds,Beds\n1,2,3\n", "", "'Beds' heads both B1 and C1"),
    no_start_date=(PLACES, NO_CALENDAR, "The data begin on 2026-12-30."),
    no_times=("p,Beds\nA,1\nB,2\n", "", "No column holds times or dates."),
    two_times=("month,day,Beds\n1,2,3\n", "", "The times could be under 'month' or 'day'."),
    no_such_day=("date,Beds\n2027-01-01,1\n2027-02-30,2\n", "", "A3: '2027-02-30' is not a time or a date."),
    no_such_week=("week,Beds\n2027-W01,1\n2027-W53,2\n", "", "A3: '2027-W53' is not a time or a date."),
    split_cell=("t,p,Beds\n1,A,5\n2,South, Islands,6\n", "", "D3: This cell is filled, but stands under no heading."),
    negative_count=("t,Beds\n1,5\n2,-1\n", "noise: y  counts", "seen.csv, B3: 'y' is observed as -1"),
    relative_zero=("t,Beds\n2,0\n1,5\n", "noise: y  10%", "seen.csv, B2: 'y' is observed as 0"),
    no_such_noise=(PLACES, "noise: y  relativ", "B9: 'relativ' is not a kind of noise. Did you mean"),
    no_noise=(PLACES, "noise: y  0", "B9: The standard deviation of the noise must be above 0."),
    all_before_the_run=("t,Beds\n-2,5\n-1,6\n", "", "A2: This observation is at t = -2, outside the run"),
)
def test_what_cannot_be_read_is_refused_by_its_cell(data, rows, message):
    assert message in refusal(LINE, BEDS, rows, seen=data)


@cases(
    "text, scatter, size",
    word=("counts", Scatter.COUNTS, None),
    spanish=("Relativo", Scatter.RELATIVE, None),
    catalan=("recomptes", Scatter.COUNTS, None),
    number=("2,5", Scatter.CONSTANT, 2.5),
    percentage=("10%", Scatter.RELATIVE, 0.1),
)
def test_noise(plan, text, scatter, size):
    noise = plan("t,y\n1,5\n", f"noise: y  {text}").scenarios[0].variants[0].model.observed[0].noise
    assert (noise.scatter, noise.size) == (scatter, size)


def test_a_model_may_give_the_noise_of_series_that_are_not_observed(plan, tmp_path):
    write(tmp_path / "base.csv", "z  2*t\nnoise: z  counts\nt_end  5")
    assert not warned(plan("t,y\n1,5\n", "model  base.csv"))


def test_the_words_of_the_new_keys_still_name_inputs_and_flows():
    study = run("Where: the north wing\nobserved: -> x  noise*where\nx(0)  0\nnoise:  2\nwhere: 3\nt_end  1")
    assert study.runs[0].table["x"].iloc[-1] == approx(6)


def test_a_fit_leaves_out_rows_before_the_run():
    study = run(LINE, seen="t,y\n-3,900\n0,1\n1,3\n2,5\n")
    assert study.runs[0].values["b"] == approx(2)
    assert "before the start of the run are left out (1 in all)" in " ".join(study.notes)


def test_places_may_be_swept_or_be_scenarios():
    swept = run(LINE, BEDS, "where: Region name  North | South, Islands", seen=PLACES)
    columns = run("name  value  N  S", LINE, BEDS, 'where: Region name  ""  North  South, Islands', seen=PLACES)
    for study in (swept, columns):
        assert [each.values["b"] for each in study.runs] == approx([2, 3])
        assert not study.warnings


def test_a_blank_condition_is_no_missing_input():
    study = run(LINE, 'where: p  ""\nnoise: y  ""\nobserved: y  ""', seen="t,y\n0,1\n1,3\n2,5\n")
    assert not study.warnings
    assert not study.notes


def test_a_workbook_as_data(tmp_path):
    book = openpyxl.Workbook()
    day = datetime.datetime(2027, 1, 3)
    for row in [["Beds by area"], ["Area", "Date", "Beds"], ["A", day, 1.125], [None, day.replace(day=10), 2]]:
        book.active.append(row)
    book.active.append(["B", day, 9])
    book.active.merge_cells("A3:A4")
    book.save(tmp_path / "seen.xlsx")
    read = load_plan(write(tmp_path / "plan.csv", LINE, BEDS, "data  seen.xlsx\nwhere: Area  A"))
    assert points(read) == [(2, 1.125), (9, 2)]


def test_the_earliest_date_is_that_of_any_place(plan, tmp_path):
    def earliest(*arguments):
        read = plan(*arguments)
        return earliest_date(read.scenarios[0].entries, Library(tmp_path, read.source.layout.table))

    assert earliest(PLACES, BEDS, "where: code  1") == datetime.datetime(2026, 12, 30)
    assert earliest("year,week,y\n2027,1,5\n2026,1,6\n") == datetime.datetime(2026, 1, 4)
    assert earliest("t,y\n1,5\n") is None


def test_a_rebuild_needs_no_data_file_until_it_asks_for_other_rows(tmp_path):
    data = "p;date;secret;Beds\nA;02/01/2027;0,5;1,125\nA;03/01/2027;hidden;2,125\nB;02/01/2027;1;7\nB;03/01/2027;1;9\n"
    (tmp_path / "seen.csv").write_text(data)
    scenario = write(tmp_path / "plan.csv", LINE, BEDS, "where: p  A\nnoise: y  2,5")
    [path] = reportgen.run(scenario).write(tmp_path / "out", formats="xlsx")
    assert "secret" not in json.dumps(load_plan(path).excerpts)
    assert points(load_plan(path)) == [(1, 1.125), (2, 2.125)]

    book = openpyxl.load_workbook(path)
    next(row[1] for row in book["Inputs"].iter_rows() if row[0].value == "where: p").value = "B"
    book.save(path)
    with pytest.raises(reportgen.ScenarioError, match="holds only the rows and columns"):
        load_plan(path)
    (path.parent / "seen.csv").write_text(data)
    assert points(load_plan(path)) == [(1, 7), (2, 9)]
    assert "seen.csv was read again" in warned(load_plan(path))


def test_check_lists_the_rows(plan, tmp_path):
    plan(PLACES, BEDS, "where: code  01 | 02")
    lines = [" ".join(line.split()) for line in invoke("check", tmp_path / "plan.csv").output.splitlines()]
    assert "B8 observed: y observed Beds" in lines
    assert "B9 where: code where 01 | 02" in lines


def test_a_long_download_is_parsed_once_and_little_of_it_is_kept(tmp_path):
    chance = random.Random(1)
    rows = [(day, place, chance.randrange(10**6)) for day in range(90) for place in range(30)]
    chance.shuffle(rows)
    lines = (f"{day},P{place},{beds}," + "x" * 200 + ",0" * chance.randrange(3) for day, place, beds in rows)
    (tmp_path / "a_download.csv").write_text("\n".join(["day,p,Beds,note,u,v", *lines]))
    places = 'name  default  P3  P17\nwhere: p  ""  P3  P17\ndata  a_download.csv'
    write(tmp_path / "plan.csv", LINE, BEDS, places)
    with (
        mock.patch.object(files, "read_packed", wraps=files.read_packed) as as_data,
        mock.patch.object(jobs, "load_plan", wraps=load_plan) as as_scenario,
    ):
        [job] = jobs.plan_jobs([tmp_path])
    assert (as_data.call_count, as_scenario.call_count) == (1, 1)
    assert points(job.plan, 1) == sorted((day, beds) for day, place, beds in rows if place == 17)
    assert len(pickle.dumps(job.plan)) < 50_000


@cases("limit, phrase", rows=("DATA_ROWS", "past the limit of 3 rows"), size=("DATA_BYTES", "larger than the limit"))
def test_a_data_file_has_limits_of_its_own(monkeypatch, limit, phrase):
    monkeypatch.setattr(limits, limit, 3)
    assert phrase in refusal(LINE, BEDS, seen=PLACES)
