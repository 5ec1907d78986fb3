"""Edit Inputs, recalculate in real LibreOffice, and compare Summary's answer with that of a fresh build."""

import pytest

from tests.support.office import Office, edited, stored_values
from tests.support.studies import HOSPITAL, SIR, document, run
from tests.support.workbook_checks import faults

pytestmark = pytest.mark.slow

REBUILD = "The rest of the answer needs 'reportgen build' on this file."
WARDS = f"{HOSPITAL}\n t_end  200\n ward_capacity  300"
DECAY = """
    name                      value  fast  unit
    start                     1000   ""    mg
    k                         0.5    0.8
    x(0)                      start
    dx/dt                     -k*x
    time_unit                 day
    t_end                     4
    left                      FINAL(x)
    halved                    FIRST_TIME(x < start/2)
    answer:                   "It" leaves {left}, least with {WHICH_LEAST(left)}, and
    answer: ALL(ISNUMBER(halved))  halves {halved[value]: when}.
    answer: otherwise         need not halve.
    respuesta:                That is {left[value]/start[value]: %} in {WHICH(left > 0)}.
"""
EDITS = {
    "peak": (SIR, {"beta": 0.25}),
    "no_outbreak": (SIR, {"beta": 0.1}),
    "dates": (WARDS, {"ward_capacity": 400}),
    "other_test": (WARDS, {"ward_capacity": 9000, "hospitalised": 0.1}),
    "across_runs": (DECAY, {"k": 0.9}),
    "never": (DECAY, {"k": 0.1}),
}


def answer_on(workbook):
    cells = {address: value for (_, address), value in stored_values(workbook, sheets=1).items()}
    return cells["A2"].split("\n")


def built(folder, table, language="en"):
    folder.mkdir(exist_ok=True)
    [workbook] = run(table).write(folder, formats="xlsx", language=language)
    return workbook


def test_the_answer_follows_an_edit(tmp_path, office):
    tables = dict.fromkeys(table for table, _ in EDITS.values())
    books = {table: built(tmp_path / str(number), table) for number, table in enumerate(tables)}
    assert not list(faults(books[DECAY]))
    copies = [edited(books[table], tmp_path / f"{name}.xlsx", typed) for name, (table, typed) in EDITS.items()]
    for (table, typed), workbook in zip(EDITS.values(), office.recalculated(*copies), strict=True):
        rows = [f"{key}  {value}" + ("  0.8" if key == "k" else "") for key, value in typed.items()]
        assert answer_on(workbook) == document(run(table, *rows))["answer"]


def test_what_cannot_follow_gives_way(tmp_path, office):
    table = f"{SIR}\n answer:  It peaks at {{peak_beds}}.\n answer: SETTLES()  It settles."
    workbook = built(tmp_path / "built", table)
    edits = [{"beta": 0.25}, {"beta": -1}, {"answer:": "Other words."}]
    copies = [edited(workbook, tmp_path / f"{number}.xlsx", typed) for number, typed in enumerate(edits)]
    partial, *spoilt = map(answer_on, office.recalculated(*copies))
    assert partial == ["It peaks at 154 beds.", REBUILD]
    assert all(answer[0].startswith("Inputs have been edited") for answer in spoilt)


def test_numbers_and_dates_need_no_format_codes(tmp_path, office):
    table = f"{WARDS}\n answer:  {{peak_ward_time}}; {{attack_rate}}; {{N}}; {{hospitalised/1e9: no unit}}."
    copy = edited(built(tmp_path / "built", table), tmp_path / "edited.xlsx", {"ward_capacity": 1})
    [workbook] = Office(office.program, tmp_path / "profile", locale="es-ES").recalculated(copy)
    assert answer_on(workbook) == ["26 Mar 2027; 79,7%; 100.000; 4E-11."]
