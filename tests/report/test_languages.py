"""The user's own words, in several languages."""

import json
import re

import openpyxl
import pytest

import reportgen
from reportgen import resources
from reportgen.language import Language
from reportgen.scenario.translations import holds_words
from tests.support.studies import refusal, run

PLAN = """
    name             value       treated      unit    label     unit_es   label_es    label (ca)
    title            Outbreak    ""           ""      ""        ""        Brote       Brot
    description      How long?   ""           ""      ""        ""        ¿Cuánto?    ""
    name_es          ""          tratamiento
    I(0)             100         ""           cases   Infected  enfermos  Infectados  Infectats
    I ->             I/days
    days             8           5
    t_end            30
    left             FINAL(I)    ""           ""      Still ill  ""       Siguen mal
    chart: Recovery  I           ""           ""      ""        ""        Mejoría     Millora
"""
ENGLISH = ["Outbreak", "How long?", "treated", "cases", "Infected", "Still ill", "Recovery"]
SPANISH = ["Brote", "¿Cuánto?", "tratamiento", "enfermos", "Infectados", "Siguen mal", "Mejoría"]


def page_of(study, folder, language):
    [page] = study.write(folder, formats="html", language=language)
    return page.read_text("utf-8")


def shown(words, text):
    return [each for each in words if each in text]


def test_a_page_is_whole_in_one_language(tmp_path):
    study = run(PLAN)
    page = page_of(study, tmp_path, "es")
    assert (shown(SPANISH, page), shown(ENGLISH, page), study.warnings) == (SPANISH, [], [])


def test_what_has_no_translation_stays_as_it_is(tmp_path):
    words = ["Brot", "How long?", "treated", "Infectats", "Still ill", "Millora"]
    assert shown(words, page_of(run(PLAN), tmp_path, "ca")) == words


def test_programs_get_the_names_of_the_header(tmp_path):
    study = run(PLAN, "language  es")
    [path] = study.write(tmp_path, formats="json")
    assert [each["scenario"] for each in json.loads(path.read_text("utf-8"))["runs"]] == ["value", "treated"]
    assert study.title == "Brote"


@pytest.mark.slow
def test_a_workbook_is_in_one_language_and_remembers_the_others(tmp_path):
    [path] = run(PLAN).write(tmp_path, formats="xlsx", language="es")
    book = openpyxl.load_workbook(path)
    visible = [sheet for sheet in book if sheet.sheet_state == "visible"]
    text = " ".join(str(value) for sheet in visible for row in sheet.values for value in row)
    assert (shown(SPANISH, text), shown(ENGLISH, text)) == (SPANISH, [])

    assert shown(ENGLISH, page_of(reportgen.run(path), tmp_path, "en")) == ENGLISH
    inputs = next(sheet for sheet in visible if any("Brote" in row for row in sheet.values) and sheet is not visible[0])
    next(cell for row in inputs.rows for cell in row if cell.value == "Brote").value = "Otro título"
    book.save(tmp_path / "edited.xlsx")
    assert shown(["Outbreak", "Otro título"], page_of(reportgen.run(tmp_path / "edited.xlsx"), tmp_path, "en")) == [
        "Otro título"
    ]


def test_an_input_that_is_named_like_a_row_of_names_stays_an_input():
    assert run("case_es  3\n t_end  1\n twice  2*case_es").runs[0].values["twice"] == 6


def test_a_translation_needs_no_original(tmp_path):
    study = run("name  value  label_es\n x  t  Distancia\n t_end  1")
    assert "Distancia" in page_of(study, tmp_path, "es")


@pytest.mark.parametrize("name", resources.names_in(resources.EXAMPLES))
@pytest.mark.parametrize("code", ["es", "ca"])
def test_every_shipped_study_is_whole_in_each_language(name, code):
    header, *rows = resources.rows_of(resources.EXAMPLES / f"{name}.csv")
    lacking = []
    for row in (dict(zip(header, cells, strict=True)) for cells in rows):
        has_words = row.get("label") or holds_words(row["name"]) or row["name"].startswith("chart:")
        has_a_worded_unit = re.search("[a-z]{3}", row.get("unit", ""))
        needed = {"label": has_words, "unit": has_a_worded_unit, "note": row.get("note")}
        lacking += [
            (row["name"], kind) for kind, is_needed in needed.items() if is_needed and not row.get(f"{kind}_{code}")
        ]
    assert lacking == []


AGES = """
    name          value          label     label_es
    groups: age   young, old     Age       Edad
    name_es: age  jóvenes, mayores
    x[age](0)     1              Ill       Enfermos
    x[old](0)     3              Ill (old)  Enfermos (mayores)
    x[age] ->     x[age]/5
    t_end         3
    left[age]     FINAL(x[age])  Left      Quedan
"""


def test_members_of_a_group_are_translated(tmp_path):
    page = page_of(run(AGES), tmp_path, "es")
    assert shown([">jóvenes<", ">mayores<", "Quedan", ">young<", "(young)", "Left"], page) == [
        ">jóvenes<",
        ">mayores<",
        "Quedan",
    ]
    assert "one name to each member" in refusal(AGES, "name_es: age  jóvenes")


@pytest.mark.slow
def test_a_workbook_keeps_the_members_that_its_keys_name(tmp_path):
    [path] = run(AGES).write(tmp_path, formats="xlsx", language="es")
    again = reportgen.run(path)
    assert again.runs[0].values == run(AGES).runs[0].values and ">jóvenes<" in page_of(again, tmp_path, "es")


@pytest.mark.parametrize(("share", "said"), [(0.99995, "99.995%"), (0.9994, "99.9%"), (1 - 1e-9, "100%"), (1, "100%")])
def test_nearly_all_is_not_all(share, said):
    assert Language().percent(share) == said
